"""Robust centring, against its steps written literally."""

import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from fdars.datasets import load_tecator
from numpy.testing import assert_allclose
from sklearn.base import clone

from ecf_sklearn import (
    BootstrapNull,
    L2Norm,
    NormRank,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    Sample,
    SizeShape,
    compare_tests,
    pairwise_tests,
)
from ecf_sklearn._design.orders import orders_for, random_signs
from ecf_sklearn._fitting.run import run
from ecf_sklearn._fitting.settings import Settings
from ecf_sklearn._input.rows import Data
from ecf_sklearn._residuals import robust_centring
from ecf_sklearn._statistics import pointwise, shape
from ecf_sklearn.power import simulate_power

from .. import literal
from ..helpers import (
    assert_same,
    each_of_four,
    labels,
    odd_data,
    small_groups,
)

each_null = pytest.mark.parametrize("Null", [PermutationNull, BootstrapNull])
BURST = 6 * np.hanning(12)[1:-1]


def lumpy(n, rng):
    """Most curves are calm, and one in four has a burst."""
    heights = (rng.random(n) < 0.25) * rng.uniform(0.5, 1.5, n)
    return 0.3 * rng.normal(size=(n, 10)).cumsum(axis=1) + np.outer(heights, BURST)


def off_centre(sizes, trials=1):
    """Bursts in a third of the first group's subjects, which move its mean."""
    subjects = np.arange(sum(sizes)).repeat(trials)
    X = 0.3 * np.random.default_rng(0).normal(size=(len(subjects), 10)).cumsum(axis=1)
    X[subjects < sizes[0] / 3] += BURST
    return X, labels(sizes)[subjects], subjects


def is_robust(test):
    return "robust centring" in test.summary().null


def shifted_curves(sample):
    return robust_centring.robustly_centred(
        sample, sample.standardised, sample.weights, True
    )


def literal_shifts(rows, groups, steps):
    k = groups.max() + 1
    pairs = [
        (a, b) for a, b in combinations(range(len(rows)), 2) if groups[a] != groups[b]
    ]
    gaps = np.array([rows[a] - rows[b] for a, b in pairs])
    model = np.array([np.eye(k)[groups[a]] - np.eye(k)[groups[b]] for a, b in pairs])
    e = 0.2 * np.median(np.sum(gaps**2, axis=1))
    shifts = np.zeros((k, rows.shape[1]))
    for _ in range(steps):
        roots = 1 / (
            1 + np.sum((gaps - model @ shifts) ** 2, axis=1, keepdims=True) / e
        )
        shifts = np.linalg.lstsq(roots * model, roots * gaps, rcond=None)[0]
    return shifts - np.average(shifts, axis=0, weights=np.bincount(groups))


def literally_centred(X, y, subjects, w, steps=400):
    """The residuals less their group's shift, in the units of X."""
    v = X - pd.DataFrame(X).groupby(y).transform("mean").to_numpy()
    units = np.sqrt(np.nanmean(v**2, axis=0) / w)
    rows = pd.DataFrame(v / units).groupby(subjects).mean().fillna(0).to_numpy()
    groups = pd.Series(y).groupby(subjects).first().to_numpy()
    return v - (literal_shifts(rows, groups, steps) * units)[y]


@pytest.fixture
def any_match(monkeypatch):
    """In larger groups, bursts in only one are too plain a difference for a match."""
    monkeypatch.setattr(
        robust_centring, "kernel_test_accepts", lambda rows, groups: True
    )


@pytest.fixture
def all_steps(monkeypatch):
    """Among three groups the steps are not the literal ones, but lead to their end."""
    monkeypatch.setattr(robust_centring, "_SETTLED", 0)
    monkeypatch.setattr(robust_centring, "_MAX_STEPS", 400)
    monkeypatch.setattr(pointwise, "_CHEAP", np.inf)  # so all replicates are float64


@each_of_four
@pytest.mark.usefixtures("all_steps")
@pytest.mark.parametrize(("sizes", "trials"), [((12, 15), 1), ((12, 13, 14), 2)])
@pytest.mark.usefixtures("plain_resampling")
def test_a_shuffle_is_that_of_the_shifted_curves(Test, sizes, trials):
    X, y, subjects = off_centre(sizes, trials)
    grid = np.arange(10.0) ** 1.5
    w = literal.weights(10, grid)
    test = Test(PermutationNull(19), grid=grid, alpha=0.5, random_state=0)
    test.fit(X, y, subjects)
    sample = Sample.from_data(X, y, grid, subjects=subjects)
    shifted = literally_centred(X, y, subjects, w)[sample.rows]
    real = literal.residual_groups(X, y)
    expected = []
    for order in orders_for(sample, 19, 0).draw(range(19)):
        groups = [shifted[order[rows]] for rows in sample.groups]
        groups = [v - v.mean(axis=0) for v in groups]
        value = literal.statistics(groups, w)[Test.__name__]
        if not Test.__name__.startswith("Quasi"):
            before, after = (w @ literal.surfaces(g)[1] @ w for g in (real, groups))
            value *= before / after
        expected.append(value)
    assert_allclose(test.null_distribution_, expected, 1e-6)
    assert_allclose(test.statistic_, literal.statistics(real, w)[Test.__name__])


@each_of_four
@pytest.mark.usefixtures("all_steps")
@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.usefixtures("plain_resampling")
def test_a_resample_is_that_of_the_shifted_curves_scaled_back(Test, gaps):
    X, y, subjects = off_centre((12, 15), trials=np.arange(27) % 2 + 1)
    X[np.random.default_rng(1).random(X.shape) < gaps] = np.nan
    w, name = literal.weights(10), Test.__name__
    test = Test(BootstrapNull(9), nan_policy="omit", alpha=0.5, random_state=0)
    test.fit(X, y, subjects)
    sample = Sample.from_data(X, y, subjects=subjects, nan_policy="omit")
    shifted = literally_centred(X, y, subjects, w)
    signs = random_signs(27, 0, range(9))[:, sample.subjects[np.argsort(sample.rows)]]
    own, *replicates = (
        literal.with_gaps(shifted, y, w, each, subjects, centre=False)[name]
        for each in (None, *signs)
    )
    observed = literal.with_gaps(X, y, w, subjects=subjects)[name]
    assert_allclose(test.statistic_, observed)
    assert_allclose(
        test.null_distribution_, np.multiply(replicates, observed / own), 1e-6
    )


def test_most_gaussian_groups_are_left_as_they_are():
    rng, found = np.random.default_rng(0), []
    for _ in range(100):
        sample = Sample.from_data(rng.normal(size=(30, 10)).cumsum(1), labels((15, 15)))
        found.append(shifted_curves(sample))
    assert 55 <= sum(each is None for each in found) <= 85


@pytest.mark.parametrize(
    ("test", "data"),
    [
        (QuasiGPF(PermutationNull(scheme="residual")), off_centre((12, 12))),
        (QuasiGPF(), off_centre((50, 50))),
        (QuasiGPF(BootstrapNull()), off_centre((100, 100))),
        (QuasiGPF(), (*off_centre((12, 12))[:2], np.arange(24) % 12)),
        (QuasiGPF(variation="within"), off_centre((12, 12), 3)),
        (OperatorDistance(), off_centre((12, 12))),
        (SizeShape(part="size"), off_centre((12, 12))),
    ],
)
@small_groups
def test_where_it_does_not_apply(test, data):
    assert not is_robust(test.fit(*data))


@pytest.mark.parametrize(("Null", "size"), [(PermutationNull, 49), (BootstrapNull, 99)])
@pytest.mark.usefixtures("any_match")
def test_the_largest_groups_that_are_matched(Null, size):
    assert is_robust(QuasiGPF(Null(99)).fit(*off_centre((size, size))))


@each_null
@each_of_four
@pytest.mark.parametrize("sizes", [(12, 12), (12, 12, 15)])
def test_order_labels_units_and_workers_do_not_matter(Null, Test, sizes):
    X, y, subjects = off_centre(sizes)
    test = Test(Null(199), random_state=0)
    expected = clone(test).fit(X, y, subjects)
    assert is_robust(expected)
    rows = np.random.default_rng(0).permutation(len(y))
    units = np.logspace(-5, 5, 10) if Test.__name__.startswith("Quasi") else 1e5
    test.set_params(null__n_jobs=2).fit(X[rows] * units + 7, -y[rows], subjects)
    assert test.pvalue_ == expected.pvalue_


@each_null
@each_of_four
@pytest.mark.usefixtures("any_match")
def test_single_precision_counts_as_double_does(Null, Test):
    X, y, subjects = off_centre((20, 25))
    X = X.repeat(9, axis=1) + np.random.default_rng(1).normal(0, 0.1, (45, 90))
    test = Test(Null(), random_state=0).fit(X, y, subjects)
    assert is_robust(test)
    assert compare_tests(test, X, y, subjects=subjects)["pvalue"] == test.pvalue_


@each_null
def test_the_pointwise_pvalues_and_the_critical_value_still_agree(Null):
    test = QuasiFmax(Null(), random_state=0).fit(*off_centre((15, 15)))
    assert is_robust(test)
    assert test.pointwise_pvalues_.min() == test.pvalue_
    assert (test.statistic_ > test.critical_value_) == test.reject_


def test_with_channels_covariates_and_in_pairs():
    X, y, subjects = off_centre((24, 24, 24))
    age = np.random.default_rng(1).normal(size=72)
    test = QuasiGPF(grid={"hip": range(5), "knee": range(5)}, random_state=0)
    pair = clone(test).fit(X[:48], y[:48], subjects[:48], covariates=age[:48])
    assert is_robust(pair)
    table = pairwise_tests(test, X, y, subjects=subjects, covariates=age)
    assert table["pvalue"][0] == pair.pvalue_


@small_groups
@odd_data
@each_null
@pytest.mark.parametrize("sizes", [(2, 2), (2, 9), (3, 3, 3), (12, 12), (2,) * 150])
@pytest.mark.parametrize("kind", ["binary", "copies", "flat group", "one apart"])
def test_ties_copies_and_groups_of_two_give_a_pvalue(Null, sizes, kind):
    rng, y = np.random.default_rng(1), labels(sizes)
    X = {
        "binary": np.arange(len(y))[:, None] % 2 * np.ones(4),
        "copies": rng.normal(size=(3, 4))[np.arange(len(y)) % 3],
        "flat group": rng.normal(size=(len(y), 4)) * y[:, None],
        "one apart": np.eye(len(y), 4),
    }[kind]
    for Test in QuasiFmax, L2Norm:
        test = Test(Null(39), alpha=0.9).fit(X, y)
        assert np.isfinite(test.null_distribution_).all()
        assert 0 < test.pvalue_ <= 1


@pytest.mark.parametrize("sizes", [(20,) * 100, (20, 50_000)])
def test_many_curves_need_no_square_matrix(sizes):
    X, y, _ = off_centre(sizes)
    sample = Sample.from_data(X[:, 4:6], y)
    tracemalloc.start()
    shifted_curves(sample)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6 < 8 * len(y) ** 2


@pytest.mark.usefixtures("any_match")
def test_large_groups_are_not_shifted_apart():
    X, y, _ = off_centre((20, 300, 400))
    sample = Sample.from_data(X, y)
    shifted = shifted_curves(sample)
    small, *large = (shifted[rows].mean(axis=0) for rows in sample.groups)
    assert_allclose(*large, atol=1e-12)
    calm = sample.rows[:20] >= 7
    assert np.abs(shifted[:20][calm].mean(axis=0) - large[0]).max() < small.max() / 3


@pytest.mark.usefixtures("all_steps")
def test_more_points_than_curves():
    X, y, subjects = off_centre((12, 15))
    X = X.repeat(6, axis=1) + np.random.default_rng(1).normal(0, 0.1, (27, 60))
    sample = Sample.from_data(X, y)
    shifted = shifted_curves(sample)
    expected = literally_centred(X, y, subjects, literal.weights(60))
    assert_allclose(shifted * sample.deviations, expected[sample.rows], atol=1e-9)


@each_null
def test_bursts_hold_their_level_only_with_it(Null, request):
    def rate():
        return simulate_power(
            QuasiGPF(Null(99, early_stop=5)),
            lambda rng: (lumpy(20, rng), labels((10, 10))),
            n_runs=300,
            random_state=0,
        )["power"][0]

    assert rate() < 0.08
    request.getfixturevalue("mean_centring")
    assert rate() > 0.08


def test_real_spectra_in_groups_of_ten():
    X = np.unique(load_tecator(return_fdata=False)[1][:, ::10], axis=0)
    table = simulate_power(
        QuasiGPF(PermutationNull(99, early_stop=5)),
        lambda rng: (rng.choice(X, 20, replace=False), labels((10, 10))),
        n_runs=400,
        random_state=0,
    )
    assert table["power"][0] < 0.075


@small_groups
@pytest.mark.parametrize("Test", [SizeShape, NormRank])
def test_other_tests_keep_their_statistic_and_their_invariance(Test, request):
    X, y, subjects = off_centre((12, 14))
    test = Test(random_state=0).fit(X, y, subjects)
    assert is_robust(test)
    assert_same(clone(test).fit(X[::-1], 1 - y[::-1], subjects), test, 1e-6)
    request.getfixturevalue("mean_centring")
    plain = clone(test).fit(X, y, subjects)
    name = "shape_statistic_" if Test is SizeShape else "statistic_"
    assert getattr(test, name) == getattr(plain, name)
    assert not np.allclose(test.null_distribution_, plain.null_distribution_)


def test_a_row_says_matched_only_if_its_own_statistic_was():
    tests = [Settings(SizeShape(part=part)) for part in ("size", "both")]
    outcomes = run(tests, Data(*off_centre((12, 12))), seed=0)
    assert [each.result.procedure.robust_centring for each in outcomes] == [False, True]


@small_groups
@pytest.mark.usefixtures("any_match")
def test_the_gram_form_shuffles_matched_curves_with_unequal_trials_rightly():
    """The shifts sum to zero over the subjects, which is not over the curves."""
    trials = np.r_[[1] * 8, [6] * 4, [1] * 4, [6] * 8]
    X, y, subjects = off_centre((12, 12), trials)
    X = X.repeat(30, axis=1)  # so many points that L2Norm takes the Gram form
    null = PermutationNull(99)
    alone = L2Norm(null, random_state=0).fit(X, y, subjects)
    assert is_robust(alone)
    together = [Settings(L2Norm(null)), Settings(QuasiGPF(null))]
    by_tiles = run(together, Data(X, y, subjects), seed=0, exact=True)[0].result
    assert_allclose(alone._result.distribution.values, by_tiles.distribution.values)


def test_a_matched_row_is_not_changed_by_an_unmatched_one_before_it(monkeypatch):
    X, y, _ = off_centre((12, 14))
    X = X.repeat(6, axis=1) + np.random.default_rng(1).normal(0, 0.1, (26, 60))
    tests = [SizeShape(PermutationNull(99, scheme=s)) for s in ("residual", "recenter")]
    both = run([Settings(test) for test in tests], Data(X, y), seed=0)
    monkeypatch.setattr(shape, "_LEAST_FOR_GRAM", 99)  # the form that keeps nothing
    (alone,) = run([Settings(tests[1])], Data(X, y), seed=0)
    assert alone.result.procedure.robust_centring
    assert_allclose(
        both[1].result.distribution.values, alone.result.distribution.values
    )


def test_a_large_group_is_stood_for_by_its_short_and_its_long_rows_alike():
    """Its rows are sorted by length, and the shortest are a small cluster."""
    rng = np.random.default_rng(0)
    large = np.repeat([0.0, 2.0], [200, 1800])
    rows = np.r_[np.full(20, 5.0), large][:, None] + rng.normal(0, 0.1, (2020, 1))
    small_shift, large_shift = robust_centring.group_shifts(rows, labels((20, 2000)))[
        :, 0
    ]
    assert small_shift - large_shift == pytest.approx(5 - 2, abs=0.1)
