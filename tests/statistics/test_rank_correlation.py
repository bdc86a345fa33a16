"""RankCorrelation against SciPy and its formulas, and as a user meets it."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from fdars.datasets import load_sonar
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone

from ecf_sklearn import (
    BootstrapNull,
    ErrorRateWarning,
    Levene,
    PermutationNull,
    QuasiFmax,
    RankCorrelation,
    TmaxSup,
    compare_tests,
    inspection,
    plotting,
)
from ecf_sklearn._design.orders import orders_for
from ecf_sklearn._sweep import spearman
from ecf_sklearn.power import simulate_power

from ..helpers import assert_same, labels, odd_data, small_groups

QUICK = PermutationNull(39)
CHANNELS = {"hip": range(3), "knee": range(3), "ankle": range(3)}
INCREASING = [np.exp, np.arctan, np.cbrt, lambda x: x**3 + x, lambda x: 1e6 * x - 7]


def typical_squares(u):
    """D, from the quantiles in the real groups."""
    u = u - 0.5
    d = u[:, :, None] - u[:, None, :] * np.sign(u.T @ u)
    return np.sum(d**4, axis=0) / (np.sum(d**2, axis=0) + 1e-300)


def literal_surface(groups, D):
    n = np.array([len(each) for each in groups])[:, None, None]
    rho = np.array([stats.spearmanr(each).statistic for each in groups])
    z = np.arctanh((1 - 3 * D / n.min() - 2 / n.min() ** 2) * rho)
    mean = np.sum((n - 3) * z, axis=0) / np.sum(n - 3)
    W = np.sum((n - 3) * (z - mean) ** 2, axis=0)
    np.fill_diagonal(W, 0)
    return W


def coupled(n=60):
    """Hip 1 and ankle 2 are correlated only in group 1."""
    y = labels((n, n))
    X = np.random.default_rng(0).normal(size=(2 * n, 9))
    X[y == 1, 8] = 0.9 * X[y == 1, 1] + np.sqrt(1 - 0.81) * X[y == 1, 8]
    return X, y


@small_groups
@pytest.mark.parametrize("sizes", [(8, 16, 32), (4, 512)])
@pytest.mark.usefixtures("plain_resampling")
def test_the_statistic_and_its_replicates_follow_the_formulas(sizes, monkeypatch):
    """At these sizes, no two groups have a (rank − ½) / n in common."""
    monkeypatch.setattr(spearman, "_TILE", (2, 3))
    y = labels(sizes)
    X = np.random.default_rng(0).normal(size=(len(y), 7)).cumsum(axis=1)
    test = RankCorrelation(PermutationNull(19), random_state=0).fit(X, y)
    ranks = pd.DataFrame(X).groupby(y).rank().to_numpy()
    u = (ranks - 0.5) / np.array(sizes)[y, None]
    D = typical_squares(u)
    expected = literal_surface([X[y == i] for i in range(len(sizes))], D)
    assert_allclose(test.pointwise_statistic_, expected, atol=1e-12)
    assert test.statistic_ == pytest.approx(expected.max())
    assert test.pointwise_pvalues_.min() == test.pvalue_

    sample = test._result.sample
    u = u[sample.rows]
    replicates = [
        literal_surface([u[order[rows]] for rows in sample.groups], D).max()
        for order in orders_for(sample, 19, 0).draw(range(19))
    ]
    assert_allclose(test.null_distribution_, replicates)


@small_groups
@odd_data
@settings(max_examples=25)
@given(
    sizes=st.lists(st.integers(4, 12), min_size=2, max_size=3),
    seed=st.integers(0, 1000),
)
def test_no_increasing_transformation_within_a_group_changes_the_statistic(sizes, seed):
    rng = np.random.default_rng(seed)
    y = labels(sizes)
    X = rng.normal(size=(len(y), 4)).cumsum(axis=1)
    transformed = X.copy()
    for group in range(len(sizes)):
        for column in range(4):
            function = INCREASING[rng.integers(len(INCREASING))]
            transformed[y == group, column] = function(X[y == group, column])
    test = RankCorrelation(QUICK, alpha=0.5)
    expected = clone(test).fit(X, y).pointwise_statistic_
    assert_allclose(test.fit(transformed, y).pointwise_statistic_, expected, atol=1e-12)


def test_equal_groups_keep_a_perfect_correlation_when_they_are_mixed():
    X = np.random.default_rng(0).normal(size=(30, 1)) * [1, 2]
    test = RankCorrelation(QUICK).fit(X, labels((15, 15)))
    assert_allclose(test.null_distribution_, 0, atol=1e-20)


@odd_data
@pytest.mark.parametrize("design", ["ties", "pairs", "within", "missing"])
def test_the_result_depends_on_no_order_label_or_worker(design):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(48, 6)).cumsum(axis=1), labels((24, 24))
    subjects = {"pairs": np.arange(48) % 24, "within": np.arange(48) // 2}.get(design)
    if design == "ties":
        X = X.round()
    X[rng.random(X.shape) < 0.05 * (design == "missing")] = np.nan
    variation = "within" if design == "within" else "total"
    test = RankCorrelation(variation=variation, nan_policy="omit", random_state=0)
    expected = clone(test).fit(X, y, subjects)
    rows = rng.permutation(48)
    test.set_params(null__n_jobs=2)
    test.fit(X[rows], -y[rows], None if subjects is None else -subjects[rows])
    assert_same(test, expected)


def test_the_summary_and_the_regions_give_spearmans_correlations():
    X, y = coupled()
    X[5, 1] = np.nan
    fitted = RankCorrelation(grid=CHANNELS, nan_policy="omit", random_state=0).fit(X, y)
    test = pickle.loads(pickle.dumps(fitted))
    rho = [
        stats.spearmanr(X[y == i, 1], X[y == i, 8], nan_policy="omit").statistic
        for i in (0, 1)
    ]
    table = inspection.regions(test)
    assert table["joins"].tolist() == ["hip with ankle"]
    assert_allclose([table["correlation_0"][0], table["correlation_1"][0]], rho)
    report = test.summary().report()
    assert (
        f"Spearman correlation was {rho[0]:+.2f} in group 0 and {rho[1]:+.2f}" in report
    )
    assert "covariance" not in report + repr(test.summary()) + repr(table)
    display = plotting.PointwiseDisplay.from_estimator(test)
    assert_array_equal(display.significant, test.pointwise_pvalues_ <= 0.05)


@pytest.mark.parametrize("Test", [RankCorrelation, QuasiFmax, TmaxSup])
def test_each_pair_of_channels_gets_its_smallest_adjusted_pvalue(Test):
    test = Test(grid=CHANNELS, random_state=0).fit(*coupled(150))
    blocks = test.pointwise_pvalues_.reshape(3, 3, 3, 3).min(axis=(1, 3))
    names = list(CHANNELS)
    expected = {
        (names[a], names[b]): blocks[a, b] for a in range(3) for b in range(a, 3)
    }
    assert test.summary().channel_pairs == expected
    table = inspection.regions(test, by_channel=True)
    pairs = zip(table["s_segment"], table["t_segment"], strict=True)
    assert dict(zip(pairs, table["pvalue"], strict=True)) == expected
    assert table["joins"][table["reject"]].tolist() == ["hip with ankle"]
    assert "1 of 6 pairs of channels: hip with ankle" in test.summary().report()


def test_levene_has_a_row_for_each_channel_and_none_without_channels():
    X, y = coupled()
    X[y == 1, 4] *= 4
    test = Levene(grid=CHANNELS, random_state=0).fit(X, y)
    table = inspection.regions(test, by_channel=True)
    assert (table["segment"][0], table["reject"].tolist()) == ("knee", [1, 0, 0])
    with pytest.raises(ValueError, match="dict as grid"):
        inspection.regions(Levene().fit(X, y), by_channel=True)


def test_a_table_tells_variance_from_correlation():
    X, y = coupled()
    tests = [Levene(), RankCorrelation()]
    assert_array_equal(compare_tests(tests, X, y, random_state=0)["reject"], [0, 1])
    rng = np.random.default_rng(0)
    X = rng.normal(size=(120, 10)) + rng.normal(size=(120, 1))
    X[60:, 5:] *= 3
    table = compare_tests(tests, X, y, random_state=0)
    assert_array_equal(table["reject"], [1, 0])
    assert "tests of spread and correlation" in table.report()


def test_a_point_that_is_constant_in_some_group_is_left_out():
    X, y = coupled()
    X[:, 0] = 0
    X[y == 0, 4] = 0.5
    test = RankCorrelation(random_state=0).fit(X, y)
    assert not test.pointwise_statistic_[[0, 4]].any()
    assert test.statistic_ == clone(test).fit(X[:, [1, 8]], y).statistic_
    assert "and 1 at which some group is constant" in test.summary().report()
    with pytest.raises(ValueError, match=r"only 1 feature.*Levene"):
        test.fit(X[:, [0, 1, 4]], y)


def test_groups_of_three_count_and_warn():
    X = np.random.default_rng(0).normal(size=(6, 4))
    with pytest.warns(ErrorRateWarning, match="only 3 curves"):
        test = RankCorrelation(alpha=0.1).fit(X, labels((3, 3)))
    assert 0 < test.statistic_ < np.inf


def test_covariates_and_the_bootstrap_are_refused():
    X, y = coupled()
    with pytest.raises(ValueError, match=r"no covariates.*Level by level"):
        RankCorrelation().fit(X, y, covariates=np.cos(np.arange(120)))
    with pytest.raises(ValueError, match="PermutationNull"):
        RankCorrelation(BootstrapNull()).fit(X, y)


@pytest.mark.parametrize("missing", [0, 0.05])
def test_real_curves_with_unequal_sds_hold_the_level(missing):
    sonar = load_sonar(return_fdata=False)[1][:, ::6]

    def make_data(rng):
        X = rng.permutation(sonar)[:40]
        X[:20] *= 10 ** rng.uniform(-1, 1, 10)
        X[rng.random(X.shape) < missing] = np.nan
        return X, labels((20, 20))

    test = RankCorrelation(QUICK, nan_policy="omit")
    assert simulate_power(test, make_data, n_runs=150, random_state=0)["power"] < 0.09


def with_artefact(kind, rng):
    y = labels((50, 50))
    X = rng.normal(size=(100, 1)) + 0.3 * rng.normal(size=(100, 6))
    if kind == "rounded":
        X[:50] = X[:50].round()
    elif kind == "floors":
        X = np.maximum(X, np.where(y, -1, 0)[:, None])
    else:
        X = rng.normal(size=(100, 1)) + 0.01 * rng.normal(size=(100, 6))
        if kind == "missing":
            X[:50][rng.random((50, 6)) < 0.15] = np.nan
        else:
            X = np.where(rng.random((100, 1)) < 0.02, rng.normal(size=(100, 6)), X)
    return X, y


@odd_data
@pytest.mark.parametrize("kind", ["rounded", "floors", "missing", "broken by a few"])
def test_an_artefact_is_not_taken_for_a_difference(kind):
    test = RankCorrelation(QUICK, nan_policy="omit")
    make_data = partial(with_artefact, kind)
    assert simulate_power(test, make_data, n_runs=80, random_state=0)["power"] < 0.11


def test_nearly_perfect_correlations_can_still_differ():
    rng, y = np.random.default_rng(0), labels((100, 100))
    noise = rng.normal(size=(200, 6)) * np.where(y, 0.1, 0.02)[:, None]
    X = rng.normal(size=(200, 1)) + noise  # correlated at 0.99 and at 0.9996
    assert RankCorrelation(random_state=0).fit(X, y).pvalue_ == 0.001


@odd_data
def test_with_missing_values_it_is_nearly_that_of_the_complete_pairs():
    X, y = coupled(400)
    X[np.random.default_rng(1).random(X.shape) < 0.2] = np.nan
    test = RankCorrelation(QUICK, nan_policy="omit").fit(X, y)
    pairs = [pd.DataFrame(X[y == i][:, [1, 8]]).dropna() for i in (0, 1)]
    z = np.arctanh([stats.spearmanr(each).statistic for each in pairs])
    variance = sum(1 / (len(each) - 3) for each in pairs)
    expected = (z[0] - z[1]) ** 2 / variance
    assert 0.9 * expected < test.pointwise_statistic_[1, 8] < expected
