"""How much more one group varies: sd_ratio."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import f
from sklearn.pipeline import make_pipeline

from ecf_sklearn import BootstrapNull, ErrorRateWarning, L2Norm, Sample
from ecf_sklearn.inspection import _bootstrap_t, sd_ratio

from .. import literal
from ..helpers import labels, odd_data, small_groups

GRID = np.array([0, 1, 2, 5, 9.0])


def study(repeated=False, gaps=False):
    rng = np.random.default_rng(0)
    y = rng.permutation(labels((30, 40, 20)))
    X = rng.normal(size=(90, 5)).cumsum(axis=1) * (1 + y[:, None]) + 5
    X[(rng.random(X.shape) < 0.1) & gaps] = np.nan
    return X, y, rng.integers(40, size=90) if repeated else np.arange(90)


def log_ratio(X, y, whose, w):
    """At each point and then overall: the log variance ratio and its standard error."""
    logs, influence = 0, np.zeros((whose.max() + 1, X.shape[1] + 1))
    for sign, label in (1, 1), (-1, 0):
        squares = (X[y == label] - np.nanmean(X[y == label], axis=0)) ** 2
        dof = np.isfinite(squares).sum(axis=0) - 1
        variance = np.nansum(squares, axis=0) / dof
        own = np.nan_to_num(squares - np.nanmean(squares, axis=0)) / dof
        variance, own = np.r_[variance, variance @ w], np.c_[own, own @ w]
        np.add.at(influence, whose[y == label], sign * own / variance)
        logs = logs + sign * np.log(variance)
    return logs, np.sqrt((influence**2).sum(axis=0))


@pytest.mark.parametrize("repeated", [False, True])
@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("block", [500, 2**21])
@small_groups
def test_bounds_are_the_bootstrap_t_written_literally(
    repeated, gaps, block, monkeypatch
):
    monkeypatch.setattr(_bootstrap_t, "BLOCK", block)
    X, y, subjects = study(repeated, gaps)
    test = L2Norm(grid=GRID, nan_policy="omit").fit(X, y, subjects)
    result = sd_ratio(test, 1, 0, confidence=0.9, n_resamples=99, random_state=0)

    sample = Sample.from_data(X, y, GRID, subjects=subjects, nan_policy="omit")
    X, y = X[sample.rows], y[sample.rows]
    whose = np.arange(90) if sample.subjects is None else sample.subjects
    units = np.unique(whose[y < 2])
    weights = _bootstrap_t.LogRatio(sample.of_groups([1, 0]), 99, 0)._weights
    strata = np.array(
        [sum({1 + label for label in y[whose == u] if label < 2}) for u in units]
    )
    for stratum in set(strata):
        assert (
            weights[:, strata == stratum].sum(axis=1) == sum(strata == stratum)
        ).all()
    found = []
    for times in weights:
        rows = [np.flatnonzero(whose == unit) for unit in units.repeat(times)]
        drawn = np.concatenate(rows)
        fresh = labels([len(each) for each in rows])
        found.append(log_ratio(X[drawn], y[drawn], fresh, literal.weights(5, GRID)))
    (logs, errors), *others = found
    t = np.array([(each - logs) / error for each, error in others])
    roots = np.sqrt(np.sort(np.abs(t[:, :5]), axis=0)[89])
    band = np.sort(np.abs(t[:, :5] / roots).max(axis=1))[89] * roots * errors[:5]
    half = np.sort(np.abs(t[:, 5]))[89] * errors[5]
    bounds = logs[:5] - np.sort(t[:, :5], axis=0)[[9, 89]] * errors[:5]
    if repeated:
        shrunk = [
            np.sqrt(error[:5] ** 2 / 4 + np.mean(errors[:5] ** 2) * 3 / 4)
            for _, error in found
        ]
        t = np.array([each[:5] - logs[:5] for each, _ in others]) / shrunk[1:]
        band = np.sort(np.abs(t).max(axis=1))[89] * shrunk[0]
        bounds = [bounds, logs[:5] - np.sort(t, axis=0)[[9, 89]] * shrunk[0]]
    assert_allclose([*result.ratio, result.overall], np.exp(logs / 2))
    assert_allclose(
        [result.low, result.high], np.exp((logs[:5] + np.array([-band, band])) / 2)
    )
    assert_allclose(
        result.overall_interval, np.exp((logs[5] + np.array([-half, half])) / 2)
    )
    assert_allclose(result.equivalence_margin, np.exp(np.abs(bounds).max() / 2))


def test_one_point_of_many_normal_values_gives_the_f_interval():
    X, y = np.random.default_rng(0).normal(size=(4000, 1)), labels((1500, 2500))
    result = sd_ratio(
        make_pipeline(L2Norm()).fit(X * (1 + y[:, None]), y), 1, 0, random_state=0
    )
    expected = result.overall / np.sqrt(f.ppf([0.975, 0.025], 2499, 1499))
    assert_allclose(result.overall_interval, expected, 0.006)


def test_swapping_the_groups_inverts_everything():
    test = L2Norm().fit(*study())
    one, other = (sd_ratio(test, *pair, random_state=0) for pair in ((2, 0), (0, 2)))
    assert_allclose(one.low * other.high, 1)
    assert one.equivalence_margin == pytest.approx(other.equivalence_margin)
    assert one.overall == pytest.approx(
        test.summary().spreads[2] / test.summary().spreads[0]
    )
    assert f"{one.overall:.3g} (95% confidence interval" in repr(one)


@odd_data
@small_groups  # and they look like pairs
def test_points_with_little_or_no_variance():
    X, y = np.random.default_rng(0).normal(size=(24, 4)), labels((12, 12))
    X[:, 0] = 1
    X[:, 1] = np.isin(range(24), [0, 12])  # a third of the resamples miss that curve
    X[:, 2] = np.arange(24) % 2  # whose squares do not vary
    result = sd_ratio(L2Norm().fit(X, y), 0, 1, random_state=0)
    assert np.isnan([result.ratio[0], result.low[0], result.high[0]]).all()
    assert np.isfinite([*result.high[1:], result.equivalence_margin]).all()
    assert (result.low[1:] > 0).all()
    X[12, 1] = 0
    result = sd_ratio(L2Norm().fit(X, y), 0, 1, random_state=0)
    assert result.ratio[1] == result.equivalence_margin == np.inf
    assert "one group is constant" in repr(result)
    X[12:] = 0
    with pytest.raises(ValueError, match="vary at no common point"):
        sd_ratio(L2Norm().fit(X, y), 0, 1)


def test_as_a_frame_with_segments():
    test = L2Norm(grid={"a": [0, 1], "b": [5, 4, 3]}).fit(*study())
    result = sd_ratio(test, 1, 0, n_resamples=99)
    row = ["b", 4, result.ratio[3], result.low[3], result.high[3]]
    assert result.to_frame().loc[3].tolist() == row


def test_bad_requests_and_small_groups():
    test = L2Norm().fit(*study())
    for pair in (0, 0), (0, "1"):
        with pytest.raises(ValueError, match=r"labels from \[0, 1, 2\]"):
            sd_ratio(test, *pair)
    with pytest.raises(ValueError, match="confidence must"):
        sd_ratio(test, 0, 1, confidence=95)
    with pytest.raises(ValueError, match="at least 99"):
        sd_ratio(test, 0, 1, confidence=0.99, n_resamples=98)
    with pytest.warns(ErrorRateWarning):
        test.fit(study()[0][:12], labels((6, 6)))
    with pytest.warns(ErrorRateWarning, match="6 curves, and the confidence bounds"):
        sd_ratio(test, 0, 1)


@pytest.mark.filterwarnings("ignore::ecf_sklearn.ECFWarning")
def test_one_wild_point_does_not_blank_the_band_on_the_ecg(shared):
    ecg = pd.read_csv(shared / "data" / "ecg_leads.csv")
    test = L2Norm().fit(ecg.drop(columns="group"), ecg["group"])
    result = sd_ratio(test, "lbbb", "healthy", random_state=0)
    assert (result.low > 1).sum() > 36


@odd_data
def test_the_band_of_pairs_covers_beside_one_large_subject():
    """With each point's own error, a third of these would miss."""
    subjects, y = np.divmod(np.arange(30), 2)
    misses = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(15, 60))[subjects] + 0.5 * rng.normal(size=(30, 60))
        X[subjects == 0] *= 4
        test = L2Norm(BootstrapNull(1), alpha=0.5).fit(X, y, subjects)
        result = sd_ratio(test, 0, 1, n_resamples=199, random_state=seed)
        misses.append(np.any((result.low > 1) | (result.high < 1)))
    assert np.mean(misses) <= 0.075


@odd_data
@small_groups
def test_a_group_too_small_to_hold_the_rare_curves_of_another_is_pointed_out():
    X, y = np.random.default_rng(0).normal(size=(315, 6)), labels((15, 300))
    assert sd_ratio(L2Norm().fit(X, y), 0, 1, n_resamples=19).cautions == ()
    X[20::60] *= 12
    test = L2Norm().fit(X, y)
    with pytest.warns(ErrorRateWarning, match="group 0, with 15 curves, may lack"):
        sd_ratio(test, 0, 1, n_resamples=19)


@odd_data
def test_a_floor_that_covariates_would_hide_gets_no_bounds():
    rng = np.random.default_rng(0)
    X, y, age = rng.normal(size=(60, 6)), labels((40, 20)), rng.random(60)
    X[41:, 2] = -3
    X[45, 2] = np.nan
    test = L2Norm(nan_policy="omit", random_state=0).fit(X, y, covariates=age)
    found = sd_ratio(test, 0, 1, n_resamples=19)
    assert np.isnan(found.low).tolist() == [j == 2 for j in range(6)]
    assert found.equivalence_margin == np.inf
    test.fit(np.delete(X, 2, axis=1), y, covariates=age)
    assert sd_ratio(test, 0, 1, n_resamples=19).equivalence_margin < 4
