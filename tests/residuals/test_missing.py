"""Gaps where they meet subjects, segments and `variation`, against the truth."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ecf_sklearn import BootstrapNull, DataWarning, L2Norm, QuasiFmax, QuasiGPF
from ecf_sklearn.inspection import sd_ratio
from ecf_sklearn.plotting import CovarianceDisplay, CurvesDisplay, SpreadDisplay
from ecf_sklearn.power import simulate_power

from ..helpers import labels, odd_data, small_groups

QUICK = BootstrapNull(39, early_stop=2)


@odd_data  # the gaps empty some rows
@settings(max_examples=25)
@given(
    st.sampled_from(["total", "within"]),
    st.sampled_from([None, {"hip": [0, 1], "knee": [9, 3]}]),
    st.sampled_from(["nested", "crossed"]),
    st.tuples(st.floats(0, 0.35), st.floats(0, 0.35)),
    st.integers(0, 1000),
)
def test_a_large_samples_covariances_are_the_true_ones(
    variation, grid, kind, gaps, seed
):
    rng = np.random.default_rng(seed)
    cells = np.arange(16_000).repeat(rng.integers(2, 5, 16_000))
    y, subjects = cells % 2, cells if kind == "nested" else cells // 2
    trial = 0.2 * np.eye(4) + 0.8
    X = rng.multivariate_normal(np.zeros(4), trial, len(y)) * (1 + y[:, None])
    X += rng.normal(size=(16_000, 4))[subjects] + 5 * y[:, None]
    X[rng.random(X.shape) < np.array(gaps)[y, None]] = np.nan
    between = np.eye(4) * (variation == "total")
    test = L2Norm(BootstrapNull(1), grid=grid, variation=variation, alpha=0.5)
    test.set_params(nan_policy="omit").fit(X, y, subjects)
    assert_allclose(test.covariances_, [trial + between, 4 * trial + between], 0.07)


@odd_data
def test_gaps_in_one_groups_trials_keep_the_level():
    s = np.arange(400).repeat(3)

    def make_data(rng):
        X = rng.normal(size=(len(s), 1)) + 0.5 * rng.normal(size=(len(s), 6))
        X[(rng.random(X.shape) < 0.3) & (s >= 200)[:, None]] = np.nan
        return X, s >= 200, s

    test = QuasiGPF(QUICK, variation="within", nan_policy="omit")
    assert simulate_power(test, make_data, n_runs=200, random_state=0)["power"] < 0.09


@odd_data
def test_a_thin_tail_does_not_cost_the_maximum_its_power():
    y = labels((40, 40))

    def make_data(rng):
        X = rng.normal(size=(80, 30)).cumsum(axis=1) * (1 + y[:, None])
        return np.where(np.arange(30) < rng.integers(15, 31, (80, 1)), X, np.nan), y

    test = QuasiFmax(BootstrapNull(99), nan_policy="omit")
    assert simulate_power(test, make_data, n_runs=100, random_state=0)["power"] > 0.85


def test_a_third_groups_gaps_hide_nothing_of_the_other_two():
    X, y = np.random.default_rng(0).normal(size=(600, 10)), np.repeat(list("abc"), 200)
    X[y == "b", 5:] *= 5
    X[y == "c", 5:] = np.nan
    with pytest.warns(DataWarning, match="5 of the 10 columns of X, first column 5"):
        test = QuasiGPF(nan_policy="omit").fit(X, y)
    found, alone = (
        sd_ratio(each, "b", "a", random_state=0)
        for each in (test, L2Norm().fit(X[:400], y[:400]))
    )
    assert_allclose([*found.ratio, found.overall], [*alone.ratio, alone.overall])
    assert found.equivalence_margin > 5
    assert "has bounds, 5 of 10" in " ".join(repr(sd_ratio(test, "c", "a")).split())
    spreads = SpreadDisplay.from_estimator(test).deviations
    assert_allclose(spreads["b"], X[y == "b"].std(axis=0, ddof=1))
    assert np.isnan(spreads["c"][5:]).all()
    assert_allclose(
        CovarianceDisplay.from_estimator(test).covariances[1], np.cov(X[200:400].T)
    )
    assert_allclose(
        CurvesDisplay.from_estimator(test).groups["b"].max(0), X[200:400].max(0)
    )


def test_one_subjects_five_curves_do_not_make_a_point():
    rng, s = np.random.default_rng(0), np.arange(60).repeat(5)
    X = 2 * rng.normal(size=(60, 10))[s] + rng.normal(size=(300, 10))
    X[5:150, -1] = np.nan
    with pytest.warns(DataWarning, match="fewer than 3 subjects"):
        test = L2Norm(nan_policy="omit").fit(X, s // 30, s)
    assert_array_equal(np.isnan(sd_ratio(test, 0, 1).high), np.arange(10) == 9)


def test_much_of_the_plane_left_out_is_warned_of():
    X = np.random.default_rng(0).normal(size=(60, 8))
    X[:15, :4] = X[15:30, 4:] = np.nan
    with pytest.warns(DataWarning, match="About 50% of the pairs of points"):
        test = QuasiGPF(nan_policy="omit").fit(X, labels((30, 30)))
    assert test.summary().left_out == 0.5


@small_groups
@odd_data
@pytest.mark.parametrize("subjects", [None, np.arange(48) // 12])
def test_data_too_thin_for_the_rule_still_runs_on_what_there_is(subjects):
    X, y = np.random.default_rng(0).normal(size=(48, 4)), labels((24, 24))
    X[np.arange(48)[:, None] % 4 != np.arange(4)] = np.nan  # six curves a column
    test = QuasiFmax(BootstrapNull(), nan_policy="omit").fit(X, y, subjects)
    assert test.statistic_ == test.pointwise_statistic_.max() > 0


def test_gaps_filled_with_the_subjects_own_mean_make_within_reject():
    rng, subjects = np.random.default_rng(0), np.arange(60).repeat(6)
    X = pd.DataFrame(rng.normal(size=(360, 8)))
    X = X.mask((rng.random(X.shape) < 0.3) & (subjects < 30)[:, None])
    filled = X.fillna(X.groupby(subjects).transform("mean"))
    test = QuasiGPF(variation="within", nan_policy="omit", random_state=0)
    assert test.fit(filled, subjects < 30, subjects).reject_
    assert not test.fit(X, subjects < 30, subjects).reject_
