"""Filling gaps for a shuffle, against the recipe written literally."""

import pickle
import tracemalloc
from itertools import groupby

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ecf_sklearn import (
    BootstrapNull,
    CovarianceTest,
    DataWarning,
    L2Norm,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    SizeShape,
    compare_tests,
    inspection,
    pairwise_tests,
    pivot_curves,
    plotting,
)
from ecf_sklearn._residuals.imputation import impute
from ecf_sklearn._results.maps import pairs
from ecf_sklearn._results.maps.base import Region

from .. import literal
from ..helpers import (
    EVERY,
    assert_same,
    each_of_four,
    each_test,
    labels,
    odd_data,
    small_groups,
)
from ..own_test import VarianceRange

OMIT = {"nan_policy": "omit", "random_state": 0}


def literally_filled(v, segments):
    """`v` has NaN in its gaps."""
    result, n_points = v.copy(), v.shape[1]
    for row, curve in enumerate(v):
        squares = pd.DataFrame((v - curve) ** 2).mean(axis=1)
        by_nearness = v[squares.sort_values().index]
        places = groupby(range(n_points), lambda t: (np.isnan(curve[t]), segments[t]))  # noqa: B023
        for run in (list(run) for (is_gap, _), run in places if is_gap):
            edges = [
                t
                for t in (run[0] - 1, run[-1] + 1)
                if 0 <= t < n_points and segments[t] == segments[run[0]]
            ]
            donors = [d for d in by_nearness if not np.isnan(d[run + edges]).any()]
            for t in run:
                if donors:
                    correction = literal_correction(
                        curve - donors[0], segments, edges, t
                    )
                    result[row, t] = donors[0][t] + correction
                else:
                    result[row, t] = next(d[t] for d in by_nearness if d[t] == d[t])
    return result


def literal_correction(e, segments, edges, t):
    pairs = np.c_[e[:-1], e[1:]][segments[:-1] == segments[1:]]
    here, there = pairs[~np.isnan(pairs).any(axis=1)].T
    r = here @ there / np.sqrt(here @ here * (there @ there)) if len(here) else 0
    r = np.clip(r, 0, 0.9999)
    if len(edges) < 2:
        return sum(r ** abs(t - edge) * e[edge] for edge in edges)
    left, right = edges
    l, h = t - left, right - t  # noqa: E741
    weighted = (
        r**l * (1 - r ** (2 * h)) * e[left] + r**h * (1 - r ** (2 * l)) * e[right]
    )
    return weighted / (1 - r ** (2 * (l + h)))


def gappy(sizes=(12, 14), share=0.08, n_points=10, rng=0):
    rng, y = np.random.default_rng(rng), labels(sizes)
    X = rng.normal(size=(len(y), n_points)).cumsum(axis=1)
    X[rng.random(X.shape) < share] = np.nan
    X.flags.writeable = False
    return X, y


@pytest.mark.parametrize("share", [0.05, 0.3, 0.5])
@pytest.mark.parametrize("lengths", [[24], [9, 2, 13]])
def test_the_values_are_those_of_the_recipe(share, lengths):
    v, _ = gappy((14,), share, n_points=24)
    segments = labels(lengths)
    found = impute(np.nan_to_num(v), ~np.isnan(v), segments)
    assert_allclose(found, literally_filled(v, segments), atol=1e-9)


def test_a_curve_that_is_its_donor_but_for_a_shift_is_restored():
    v = np.sin(np.arange(20) / 3) + np.array([[0], [0.3], [5]])
    present = np.ones(v.shape, dtype=bool)
    present[0, [0, 1, 7, 8, 9, 19]] = False
    assert_allclose(impute(v * present, present, np.zeros(20)), v, atol=1e-3)


@each_of_four
def test_the_statistic_is_that_of_the_filled_residuals_in_their_channels(Test):
    X, y = gappy(share=0.12)
    grid = {"hip": [0, 1, 2, 4], "knee": range(6)}
    v = X - pd.DataFrame(X).groupby(y).transform("mean").to_numpy()
    units = np.sqrt(np.nanmean(v**2, axis=0))
    complete = literally_filled(v / units, labels((4, 6))) * units
    w = np.r_[literal.weights(4, np.array(grid["hip"])), np.full(6, 5 / 6)]
    expected = literal.statistics(literal.residual_groups(complete, y), w)
    test = Test(grid=grid, **OMIT).fit(X, y)
    assert test.statistic_ == pytest.approx(expected[Test.__name__])


@small_groups
@each_test
def test_every_test_takes_gaps_in_any_order_and_by_any_name(Test):
    X, y = gappy(n_points=6)
    test = Test(PermutationNull(39), **OMIT)
    expected = clone(test).fit(X, y)
    assert expected.summary().filled == pytest.approx(np.isnan(X).mean())
    rows = np.random.default_rng(0).permutation(len(y))
    test.set_params(null__n_jobs=2).fit(1e3 * X[rows] + 7, -y[rows], np.arange(len(y)))
    assert test.pvalue_ == expected.pvalue_
    with pytest.raises(ValueError, match="nan_policy"):
        Test(nan_policy="drop").fit(X, y)


def test_a_test_of_ones_own_gets_curves_without_gaps():
    class Own(CovarianceTest):
        def make_statistic(self, sample):
            return VarianceRange(sample, 1)

    class Always(Own):
        nan_policy = "omit"

    X, y = gappy()
    X = X * np.where(y, 1, 4)[:, None]
    for test in Own(**OMIT), Always(random_state=0):
        assert clone(test).fit(X, y).reject_
        assert test.fit(X, y)._result.sample.present is None


def test_estimates_use_only_what_was_measured():
    X, y = gappy()
    shuffled = pickle.loads(pickle.dumps(QuasiFmax(**OMIT).fit(X, y)))
    as_it_is = QuasiFmax(BootstrapNull(), **OMIT).fit(X, y)
    assert shuffled.statistic_ != as_it_is.statistic_
    assert shuffled.pointwise_statistic_.max() == pytest.approx(shuffled.statistic_)
    assert shuffled.pointwise_pvalues_.min() == shuffled.pvalue_

    def estimates(test):
        ratio = inspection.sd_ratio(test, 0, 1, n_resamples=39, random_state=0)
        lines = plotting.SpreadDisplay.from_estimator(test).ax_.lines
        lines = [line.get_ydata() for line in lines]
        spreads = inspection.curve_spreads(test)["spread"]
        summed_up = list(test.summary().spreads.values())
        return test.covariances_, test.means_, ratio.low, *lines, spreads, summed_up

    for found, expected in zip(estimates(shuffled), estimates(as_it_is), strict=True):
        assert_array_equal(found, expected)
    assert as_it_is.summary().filled is None
    for text in repr(shuffled.summary()), shuffled.summary().report():
        assert "imputed from the nearest curve" in text


@small_groups
@pytest.mark.parametrize(
    ("sizes", "share", "subjects", "variation", "shuffles"),
    [
        ((29, 80), 0.05, None, "total", True),
        ((30, 30), 0.05, None, "total", False),
        ((20, 20), 0.3, None, "total", True),
        ((20, 20), 0.05, np.arange(40) % 20, "total", True),
        ((20, 20, 20), 0.05, np.arange(60) % 20, "total", False),
        ((42, 42), 0.05, np.arange(84) // 3, "total", True),
        ((42, 42), 0.05, np.arange(84) // 3, "within", False),
        ((41, 42), 0.05, np.arange(1, 84) // 3, "total", True),
    ],
)
@odd_data
def test_the_default_shuffles_small_studies_with_modest_gaps(
    sizes, share, subjects, variation, shuffles
):
    test = QuasiGPF(variation=variation, **OMIT).fit(*gappy(sizes, share), subjects)
    assert isinstance(test.null_, PermutationNull) == shuffles


@small_groups
@odd_data
@pytest.mark.parametrize("Test", [QuasiFmax, SizeShape])
def test_a_curve_with_one_value_and_curves_with_no_point_in_common(Test):
    X, y = gappy(share=0)
    X = X.copy()
    X[0, 1:] = np.nan
    X[1::2, :5] = np.nan
    X[2::2, 5:] = np.nan
    test = Test(PermutationNull(), alpha=0.999, **OMIT).fit(X, y)
    assert np.isfinite(test.null_distribution_).all()
    assert np.isnan(test.covariances_[:, 0, 9]).all()
    assert "nan" not in test.summary().report().replace("variance", "")
    if Test is QuasiFmax:
        assert set(inspection.regions(test)["strongest"]) <= {0, 1}


@small_groups
@odd_data
def test_a_peak_where_nothing_was_measured_has_no_covariances(monkeypatch):
    X, y = gappy(share=0)
    X = X * np.where(y, 1, 9)[:, None]
    X[:6, 0] = X[6:12, 9] = np.nan
    test = QuasiFmax(**OMIT).fit(X, y)
    assert np.isfinite(list(test.summary().at_strongest.values())).all()
    monkeypatch.setattr(pairs, "_first_highest", lambda _: Region(1.0, (0, 9), ()))
    assert test.reject_
    assert test.summary().at_strongest is None
    assert repr(test.summary()).endswith("column 9 (counting from 0)")


def test_columns_that_gaps_rule_out_are_not_filled():
    X, y = gappy()
    X = X.copy()
    X[2:12, 4] = np.nan
    X[:, 0] = 1
    with pytest.warns(DataWarning, match="1 of the 10 columns"):
        test = SizeShape(**OMIT).fit(X, y)
    assert test.summary().left_out == pytest.approx(1 - 0.9**2)
    assert test.constant_points_.tolist() == [True] + [False] * 9
    assert test.pvalue_ == SizeShape(**OMIT).fit(np.delete(X, [0, 4], 1), y).pvalue_
    found = inspection.modes(test, 0, 1, random_state=0)
    assert np.isnan(found.patterns).any(axis=0).tolist() == [j == 4 for j in range(10)]
    assert "imputed" in repr(found)
    plotting.ModesDisplay(found).plot()


def test_modes_find_with_gaps_what_they_find_without():
    X, y = np.random.default_rng(0).normal(size=(200, 6)), np.arange(200) % 2
    X[y == 1, 4] *= 3
    whole = inspection.modes(L2Norm().fit(X, y), 1, 0, random_state=0)
    X[np.random.default_rng(1).random(X.shape) < 0.05] = np.nan
    found = inspection.modes(L2Norm(**OMIT).fit(X, y), 1, 0, random_state=0)
    assert_allclose(found.patterns[0], whole.patterns[0], atol=0.2)
    assert found.sd_ratios[0] == pytest.approx(whole.sd_ratios[0], rel=0.15)


def test_in_pipelines_tables_and_pairs_with_covariates():
    X, y = gappy((20, 20, 20))
    age = np.random.default_rng(1).normal(size=60)
    test = SizeShape(PermutationNull(99), **OMIT)
    expected = clone(test).fit(X, y, covariates=age)
    pipeline = make_pipeline(StandardScaler(), clone(test))
    assert_same(pipeline.fit(X, y, sizeshape__covariates=age)[-1], expected)
    others = [Test(PermutationNull(99), **OMIT) for Test in EVERY[:2]]
    table = compare_tests([test, pipeline, *others], X, y, covariates=age)
    assert table["pvalue"][:2].tolist() == [expected.pvalue_] * 2
    assert table["correction"][0] == "westfall-young"
    pair = clone(test).fit(X[:40], y[:40], covariates=age[:40])
    table = pairwise_tests(test, X, y, covariates=age, correction=None)
    assert table["pvalue"][0] == pair.pvalue_


def test_many_curves_need_no_square_matrix_and_a_rare_column_finds_its_donor():
    v, _ = gappy((20_000,), n_points=6)
    present = ~np.isnan(v)
    present[:, 5] = np.arange(20_000) == 1
    v = np.nan_to_num(v) * present
    tracemalloc.start()
    found = impute(v, present, np.arange(6))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 20_000**2 / 20
    assert (found[:, 5] == v[1, 5]).all()


@small_groups
def test_every_chick_counts(shared):
    chicks = pd.read_csv(shared / "data" / "chick_weight_long.csv")
    names = {"curve": "chick", "point": "day", "value": "weight", "group": "diet"}
    data = pivot_curves(chicks, **names)
    test = SizeShape(grid=data.grid, **OMIT).fit(data.X, data.y)
    assert test.group_sizes_.sum() == 50
    assert test.summary().filled == pytest.approx(22 / 600)
