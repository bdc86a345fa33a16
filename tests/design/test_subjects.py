"""Repeated trials and pairs."""

from collections import Counter
from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chisquare
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from ecf_sklearn import (
    AsymptoticNull,
    BootstrapNull,
    ChiSquareNull,
    DataWarning,
    ErrorRateWarning,
    L2Norm,
    Levene,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    Sample,
    SizeShape,
    TransportMap,
    compare_tests,
    pairwise_tests,
)
from ecf_sklearn._design.orders import orders_for
from ecf_sklearn.power import simulate_power

from .. import literal
from ..helpers import EVERY, assert_same, each_of_four, labels, small_groups
from ..own_test import OwnTest


def curves_of(subjects, y, rng=0):
    rng = np.random.default_rng(rng)
    own = rng.normal(size=(subjects.max() + 1, 4))[subjects]
    return 2 * own + rng.normal(size=own.shape), y, subjects


def nested(sizes=(12, 12), trials=3, rng=0):
    subjects = np.arange(sum(sizes)).repeat(trials)
    return curves_of(subjects, labels(sizes)[subjects], rng)


def crossed(trials=(1, 2) * 8, k=2, rng=0):
    subjects = np.tile(np.arange(len(trials)).repeat(trials), k)
    return curves_of(subjects, labels([sum(trials)] * k), rng)


def irregular(rng=0):
    subjects = np.arange(24).repeat(np.arange(24) % 3 + 2)
    return curves_of(subjects, subjects % 2, rng)


def assert_enumerates(Test, X, y, subjects, groupings):
    residuals = X - np.array([X[y == label].mean(axis=0) for label in y])
    groups, w = literal.residual_groups(X, y), literal.weights(4)
    place = np.argsort(np.argsort(y, kind="stable"))  # of each row among the groups
    assert_allclose(np.vstack(groups)[place], residuals)
    expected = np.array(
        [
            literal.replicate(groups, place[np.argsort(each)], w, "recenter")[
                Test.__name__
            ]
            for each in groupings
        ]
    )
    if (
        len(set(subjects[y == 0]) & set(subjects[y == 1]))
        and "max" not in Test.__name__
    ):
        unit = pd.DataFrame(residuals / residuals.std(axis=0))
        means = unit.groupby([y, subjects]).mean().to_numpy().reshape(len(groups), -1)
        means = means / np.linalg.norm(means, axis=1, keepdims=True)
        r = (means @ means.T)[np.triu_indices(len(groups), 1)].mean()
        expected *= 1 + r / subjects.max()
    test = Test(PermutationNull(), alpha=0.5).fit(X, y, subjects)
    assert_allclose(np.sort(test.null_distribution_), np.sort(expected))
    assert test.pvalue_ == np.mean(expected >= test.statistic_ * (1 - 1e-10))
    assert f"all {len(expected)} assignments" in test.summary().null


@small_groups
@each_of_four
@pytest.mark.usefixtures("plain_resampling")
def test_few_nested_subjects_are_enumerated_whole(Test):
    X, y, subjects = nested((4, 3), trials=2)
    groupings = [np.isin(subjects, some) for some in combinations(range(7), 3)]
    assert_enumerates(Test, X, y, subjects, groupings)


@small_groups
@each_of_four
@pytest.mark.parametrize(("trials", "k"), [((1, 2, 1, 3, 1), 2), ((2, 1, 2), 3)])
@pytest.mark.usefixtures("plain_resampling")
def test_few_crossed_subjects_are_enumerated_within(Test, trials, k):
    X, y, subjects = crossed(trials, k)
    swaps = product(permutations(range(k)), repeat=len(trials))
    assert_enumerates(Test, X, y, subjects, [np.array(s)[subjects, y] for s in swaps])


@pytest.mark.parametrize("data", [nested((2, 3), 2), crossed((1, 2), 3)])
def test_drawn_orders_are_uniform_over_the_listed_ones(data):
    sample = Sample.from_data(*data[:2], subjects=data[2])

    def groupings(orders):
        return Counter(tuple(frozenset(o[g]) for g in sample.groups) for o in orders)

    listed, count, _, _ = orders_for(sample, 999, 0)
    drawn, _, _, complete = orders_for(sample, 5, 0)
    found = groupings(drawn(range(5000)))
    assert not complete
    assert set(found) == set(groupings(listed(range(count))))
    assert chisquare(list(found.values())).pvalue > 1e-3
    assert_array_equal(drawn(range(7, 11)), drawn(range(20))[7:11])


@pytest.mark.parametrize("Test", [*EVERY, OwnTest])
@pytest.mark.parametrize("design", [nested, crossed])
def test_every_test_takes_subjects_in_any_order_and_by_any_name(Test, design):
    X, y, subjects = design()
    test = Test(PermutationNull(99), random_state=0)
    if Test is TransportMap:  # whose default counts the subjects
        test.set_params(n_components=2)
    with pytest.warns(ErrorRateWarning, match="serially correlated|match as pairs"):
        plain = clone(test).fit(X, y)
    fitted = clone(test).fit(X, y, subjects)
    name = "shape_statistic_" if Test is SizeShape else "statistic_"
    if (Test, design) != (Levene, crossed):  # whose V is then within subjects
        assert getattr(fitted, name) == pytest.approx(getattr(plain, name))
    assert "subjects" in fitted.summary().null
    rows = np.random.default_rng(0).permutation(len(y))
    names = [f"s{7 * each % 29}" for each in subjects[rows]]
    assert_same(clone(test).fit(X[rows], 1 - y[rows], names), fitted, 1e-8)
    assert_same(test.fit(X, y, np.arange(len(y))[::-1]), plain)


def test_subjects_mend_the_error_rate():
    def rate(make_data):
        test = QuasiGPF(PermutationNull(39, early_stop=2))
        return simulate_power(test, make_data, n_runs=300, random_state=0)["power"][0]

    with pytest.warns(ErrorRateWarning, match="300 of 300 runs: Neighbouring rows"):
        assert rate(lambda rng: nested((15, 15), 6, rng)[:2]) > 0.5
    assert rate(lambda rng: nested((15, 15), 6, rng)) < 0.1


@pytest.mark.parametrize("test", [QuasiGPF(PermutationNull()), OperatorDistance()])
def test_unequal_trials_are_shuffled_among_their_like(test):
    assert "whole subjects within 3 strata" in test.fit(*irregular()).summary().null


@small_groups
def test_a_design_in_which_too_little_can_move_is_evened_out():
    X, y, subjects = irregular()
    for other in subjects // 2, np.where(y, subjects, np.arange(len(y)) + 99):
        tested = OperatorDistance().fit(X, y, other).summary().tested
        assert sum(tested.values()) < len(y)


@pytest.mark.parametrize("null", [ChiSquareNull(), AsymptoticNull()])
def test_large_sample_nulls_refuse_subjects(null):
    with pytest.raises(ValueError, match="repeated subjects"):
        QuasiGPF(null).fit(*nested())


@each_of_four
def test_variation_within(Test):
    X, y, subjects = irregular()
    cells = pd.DataFrame(X).groupby([subjects, y])
    m = cells.transform("count")
    within = ((X - cells.transform("mean")) * np.sqrt(m / (m - 1))).to_numpy()
    test = Test(variation="within", nan_policy="omit", random_state=0)
    expected = Test(nan_policy="omit", random_state=0).fit(within, y, subjects)
    assert_same(test.fit(X, y, subjects), expected)
    assert_allclose(test.means_[0], np.nanmean(X[y == 0], axis=0))
    assert_same(test.fit(X + 1e3 * subjects[:, None], y, subjects), expected, 1e-8)
    with pytest.warns(DataWarning, match=rf"1 row.*row {len(y)} .*only curve"):
        test.fit(np.vstack([X, X[1]]), [*y, 0], [*subjects, 99])
    assert_same(test, expected)


def test_rows_that_use_other_curves_do_not_share_their_draws():
    X, y, subjects = irregular()
    data, grid = (X[1:], y[1:]), {"variation": ["total", "within"]}
    with pytest.warns(DataWarning, match="only curve"):
        table = compare_tests(L2Norm(), *data, subjects=subjects[1:], param_grid=grid)
    assert table["correction"][0] == "holm"
    table = compare_tests(L2Norm(), X, y, subjects=subjects, param_grid=grid)
    assert table["correction"][0] == "westfall-young"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s[1:], "X and subjects differ in length"),
        (lambda s: [None, *s[1:]], "subjects has 1 missing label"),
        (lambda s: ["0", *s[1:].tolist()], "subjects mixes labels"),
        (lambda s: pd.Series(s)[::-1], "indexes of X and subjects"),
        (lambda s: s // 12, "only one subject"),
    ],
)
def test_bad_subjects(change, message):
    X, y, subjects = nested()
    with pytest.raises((ValueError, TypeError), match=message):
        QuasiGPF().fit(pd.DataFrame(X), y, change(subjects))


def test_groups_is_pointed_to_subjects():
    X, y, subjects = nested()
    for call in QuasiGPF().fit, lambda *a, **k: pairwise_tests(QuasiGPF(), *a, **k):
        with pytest.raises(TypeError, match="name here is subjects"):
            call(X, y, groups=subjects)


def test_within_needs_subjects():
    with pytest.raises(ValueError, match="needs subjects"):
        QuasiGPF(variation="within").fit(*nested()[:2])


def test_subjects_that_look_alike():
    X, y, subjects = nested()
    with pytest.warns(DataWarning, match="'S0' and 's0'.*two subjects"):
        QuasiGPF().fit(X, y, ["S0", *(f"s{each}" for each in subjects[1:])])


@pytest.mark.parametrize("routing", [False, True])
def test_subjects_reach_the_test_through_every_tool(routing):
    X, y, subjects = nested((24, 24, 24))
    test = QuasiFmax(PermutationNull(99), random_state=0)
    expected = clone(test).fit(X, y, subjects).pvalue_
    pair = clone(test).fit(X[y < 2], y[y < 2], subjects[y < 2]).pvalue_
    assert expected != clone(test).fit(X, y, range(len(y))).pvalue_
    pipeline = make_pipeline(StandardScaler(), test)
    given = {"subjects" if routing else "quasifmax__subjects": subjects}
    cv = StratifiedGroupKFold(2)
    search = GridSearchCV(
        pipeline, {"quasifmax__alpha": [0.05]}, cv=cv, error_score="raise"
    )
    with sklearn.config_context(enable_metadata_routing=routing):
        assert pipeline.fit(X, y, **given)[-1].pvalue_ == expected
        assert compare_tests(pipeline, X, y, subjects=subjects)["pvalue"] == expected
        assert pairwise_tests(pipeline, X, y, subjects=subjects)["pvalue"][0] == pair
        if routing and not sklearn.__version__.startswith("1.6"):
            search.fit(X, y, groups=subjects, **given)
            rows = next(cv.split(X, y, subjects))[1]
            fold = clone(test).fit(X[rows], y[rows], subjects[rows]).pvalue_
            assert_allclose(search.cv_results_["split0_test_score"], -np.log10(fold))
        else:  # scikit-learn then has no way to pass them to score
            with pytest.warns(ErrorRateWarning) as caught:
                search.fit(X, y, groups=subjects, **given)
            assert "enable_metadata_routing" in str(caught[0].message)
    assert search.best_estimator_[-1].pvalue_ == expected


@pytest.mark.parametrize(
    ("design", "gaps"), [(nested, False), (crossed, False), (irregular, True)]
)
@pytest.mark.usefixtures("plain_resampling")
def test_a_row_of_a_comparison_moves_the_curves_that_the_first_row_moves(design, gaps):
    X, y, subjects = design()
    X[np.random.default_rng(1).random(X.shape) < 0.15 * gaps] = np.nan
    # Repeating a column changes the order of the sample's rows, but not a maximum.
    repeat = FunctionTransformer(lambda X: X[:, [*range(4), *[0] * 20]])
    null = BootstrapNull() if gaps else None  # since imputation sees the copies
    test = QuasiFmax(null, nan_policy="omit", random_state=0)
    table = compare_tests([test, make_pipeline(repeat, test)], X, y, subjects=subjects)
    assert_allclose(table["statistic"], test.fit(X, y, subjects).statistic_)
    assert_allclose([*table["pvalue"], *table["adjusted_pvalue"]], test.pvalue_)
