"""Covariates that change the spread, in every design, against the known truth."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ecf_sklearn import (
    BootstrapNull,
    DataWarning,
    L2Norm,
    PermutationNull,
    QuasiGPF,
    SizeShape,
)
from ecf_sklearn._residuals.centring import Centring
from ecf_sklearn._residuals.reweighting import weighted_residuals
from ecf_sklearn._utils.linalg import basis
from ecf_sklearn.inspection import _jackknife, sd_ratio
from ecf_sklearn.power import simulate_power

from ..helpers import labels, odd_data, small_groups

SHUFFLE = QuasiGPF(PermutationNull(39, early_stop=2))
BOOTSTRAP = QuasiGPF(BootstrapNull(39, early_stop=2), nan_policy="omit")


def walks(rng, n):
    return rng.normal(size=(n, 6)).cumsum(axis=1)


def by_age(rng, ratios=(1, 1)):
    y = labels((50, 50))
    age = rng.normal(size=100) + y
    spreads = np.exp(0.3 * age) * np.take(ratios, y)
    return walks(rng, 100) * spreads[:, None], y, None, age


def with_gaps(rng):
    X, *rest = by_age(rng)
    return np.where(rng.random(X.shape) < 0.05, np.nan, X), *rest


def with_a_lost_trial(rng):
    who = np.arange(40).repeat(4)[1:]
    age = rng.normal(size=40)[who] + (who >= 20)
    X = (walks(rng, 40)[who] + walks(rng, 159)) * np.exp(0.3 * age)[:, None]
    return X, who >= 20, who, age


def speed_of_each_trial(rng):
    who = np.arange(40).repeat(10)
    speed = rng.normal(size=400) * np.where(who < 20, 1.5, 0.5)
    X = walks(rng, 40)[who] / 2 + walks(rng, 400) * np.exp(0.4 * speed)[:, None]
    return X, who < 20, who, speed


def pairs_at_two_speeds(rng):
    who, y = np.arange(60) % 30, labels((30, 30))
    speed = rng.normal(1.2 + 0.2 * y, 0.15)
    X = (walks(rng, 30)[who] + walks(rng, 60)) * np.exp(1.5 * speed)[:, None]
    return X, y, who, speed


@pytest.mark.parametrize("ratios", [(1.4, 1), (1, 1.4)])
def test_either_group_is_found_to_vary_more(ratios):
    table = simulate_power(
        SHUFFLE, lambda rng: by_age(rng, ratios), n_runs=100, random_state=0
    )
    assert table["power"] > 0.25


@small_groups
def test_the_noise_of_wide_curves_does_not_draw_the_ratio_towards_one():
    rng, ratios, y = np.random.default_rng(0), [], labels((30, 30))
    site = np.r_[np.arange(30) < 8, np.arange(30) >= 8]
    spreads = np.where(y, 1, 3) * np.where(site, 2, 1)
    for _ in range(100):
        X = rng.normal(size=(60, 20)) * spreads[:, None]
        covariances = L2Norm(BootstrapNull(19)).fit(X, y, covariates=site).covariances_
        ratios.append(np.sqrt(np.trace(covariances[0]) / np.trace(covariances[1])))
    assert np.mean(ratios) == pytest.approx(3, rel=0.05)


def test_the_bounds_widen_by_the_share_of_the_groups_that_covariates_explain():
    rng, y = np.random.default_rng(0), labels((60, 80))
    site = rng.random(140) < np.where(y, 0.8, 0.2)
    test = L2Norm().fit(walks(rng, 140), y, covariates=site)
    adjusted = sd_ratio(test, 1, 0, random_state=0)
    same_curves = np.vstack([test._result.estimated.residuals(i) for i in (0, 1)])
    plain = L2Norm().fit(same_curves, y, range(140))
    widths = [
        np.ptp(np.log(each.overall_interval))
        for each in (adjusted, sd_ratio(plain, 1, 0, random_state=0))
    ]
    r = np.corrcoef(site, y)[0, 1]
    assert widths[0] / widths[1] == pytest.approx((1 - r**2) ** -0.5, rel=0.08)


@small_groups
def test_sites_of_two_curves_do_not_shrink_their_group():
    site = np.r_[np.zeros(76, int), 1 + np.arange(44) // 2].astype(str)
    X = np.random.default_rng(0).normal(size=(120, 30))
    test = L2Norm().fit(X, labels((60, 60)), covariates=site)
    assert_allclose(list(test.summary().spreads.values()), 1, atol=0.04)


@small_groups
def test_columns_with_little_freedom_keep_their_variance():
    rng = np.random.default_rng(0)
    facts = pd.DataFrame({"site": rng.integers(0, 8, 80).astype(str)})
    X = rng.normal(size=(80, 400))
    X[10:40, 6:] = X[50:, 6:] = np.nan
    test = L2Norm(BootstrapNull(19), nan_policy="omit")
    test.fit(X, labels((40, 40)), covariates=facts)
    assert test.pooled_covariance_.diagonal()[6:].mean() == pytest.approx(1, abs=0.12)


def test_columns_with_no_freedom_are_left_out_and_not_called_constant():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 8))
    X[3:100, 6:] = X[103:, 6:] = np.nan
    test = L2Norm(nan_policy="omit")
    with pytest.warns(DataWarning, match="2 of the 8 columns"):
        test.fit(X, labels((100, 100)), covariates=rng.normal(size=(200, 4)))
    assert not test.constant_points_.any()


def test_the_only_curve_of_a_site_is_left_out_and_makes_no_gap():
    X, y, *_ = by_age(np.random.default_rng(0))
    site = np.array(["a", "b"] * 50)
    expected = SizeShape(random_state=0).fit(X[1:], y[1:], covariates=site[1:])
    site[0] = "c"
    test = SizeShape(random_state=0).fit(X, y, covariates=site)
    assert test.shape_statistic_ == pytest.approx(expected.shape_statistic_)


@small_groups
@odd_data
@pytest.mark.parametrize("scale", [1e-150, 1e150])
@pytest.mark.parametrize("kind", ["cauchy", "binary", "flat site", "flat group"])
def test_hard_curves_give_finite_results_at_any_scale(kind, scale):
    rng, y = np.random.default_rng(0), labels((40, 40))
    facts = pd.DataFrame({"dose": rng.standard_cauchy(80), "site": [True, False] * 40})
    X = {
        "cauchy": rng.standard_cauchy((80, 5)),
        "binary": rng.random((80, 5)) < 0.1,
        "flat site": walks(rng, 80) * facts[["site"]].to_numpy(),
        "flat group": walks(rng, 80) * y[:, None],
    }[kind]
    first, second = (
        QuasiGPF(random_state=0).fit(X * each, y, covariates=facts)
        for each in (1, scale)
    )
    assert second.statistic_ == pytest.approx(first.statistic_, rel=1e-6)
    assert np.isfinite(first.covariances_).all()


def test_many_levels_in_many_groups_take_little_memory():
    rng = np.random.default_rng(0)
    X, site = rng.normal(size=(6000, 20)), rng.integers(0, 40, 6000).astype(str)
    tracemalloc.start()
    L2Norm(PermutationNull(19)).fit(X, np.arange(6000) % 30, covariates=site)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def small_sites(rng, ratio=1):
    """Half of 20 sites are wider, and have 5 of 7 curves in group 1, and not 2."""
    site = np.arange(140) % 20
    y = np.arange(140) // 20 < np.where(site % 2, 5, 2)
    spreads = np.where(site % 2, 2.5, 1) * np.where(y, ratio, 1)
    return walks(rng, 140) * spreads[:, None], y, None, site.astype(str)


def test_small_sites_are_adjusted_for_in_the_spread():
    assert (
        simulate_power(BOOTSTRAP, small_sites, n_runs=100, random_state=0)["power"]
        < 0.09
    )


@small_groups
@pytest.mark.parametrize("ratio", [1, 1.5])
def test_and_the_ratio_is_that_at_one_site(ratio):
    rng, found = np.random.default_rng(0), []
    for _ in range(30):
        X, y, _, site = small_sites(rng, ratio)
        spreads = L2Norm(BootstrapNull(19)).fit(X, y, covariates=site).summary().spreads
        found.append(spreads[True] / spreads[False])
    assert np.mean(found) == pytest.approx(ratio, rel=0.07)


@small_groups
@pytest.mark.parametrize(
    ("Null", "jitter"), [(PermutationNull, 0), (BootstrapNull, 0), (BootstrapNull, 0.5)]
)
def test_a_bend_that_gives_the_group_away_is_left_out(Null, jitter):
    rng, y = np.random.default_rng(0), labels((40, 40))
    degrees = np.r_[[20.0] * 40, [15.0, 25.0] * 20] + rng.normal(0, jitter, 80)
    X = walks(rng, 80) * np.where(y, 30, 1)[:, None]
    test = QuasiGPF(Null(), random_state=0).fit(X, y, covariates=degrees)
    assert test.reject_
    assert 20 < sd_ratio(test, 1, 0, n_resamples=19).overall < 45


def idle_traits(rng, n_subjects=30, trials=8):
    """Three covariates of the subject that do nothing."""
    who = np.arange(n_subjects).repeat(trials)
    X = walks(rng, n_subjects)[who] + walks(rng, len(who)) / 2
    return X, who >= n_subjects // 2, who, rng.normal(size=(n_subjects, 3))[who]


def test_slopes_on_covariates_of_the_subject_do_not_shrink_the_variances():
    """Corrected by the leverage of rows alone, they would lose about 8%."""
    rng, shares = np.random.default_rng(0), []
    for _ in range(200):
        X, y, who, traits = idle_traits(rng)
        centring = Centring(groups=1 * y, visits=None, rounding=np.array(0.0))
        span = basis(traits - traits.mean(axis=0))
        adjusted = weighted_residuals(X, span, centring, np.ones(len(X)), who)
        plain = centring.centre(X).residuals()
        shares.append(np.sum(adjusted**2) / np.sum(plain**2))
    assert np.mean(shares) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("n_subjects", [30, 400])
@small_groups
def test_the_covariates_are_fitted_again_at_most_40_times(n_subjects, monkeypatch):
    X, y, who, traits = idle_traits(np.random.default_rng(0), n_subjects, 2)
    test = L2Norm(BootstrapNull(19)).fit(X, y, who, covariates=traits)
    left_out, refitted = [], _jackknife._Adjuster.refitted

    def noting(model, rows):
        left_out.append(set(who) - set(who[test._result.measured.rows[rows]]))
        return refitted(model, rows)

    monkeypatch.setattr(_jackknife._Adjuster, "refitted", noting)
    sd_ratio(test, True, False, n_resamples=19)
    assert len(left_out) == min(n_subjects, 40)
    assert sorted(each for fold in left_out for each in fold) == list(range(n_subjects))


@pytest.mark.filterwarnings("ignore::ecf_sklearn.ECFWarning")
@pytest.mark.parametrize("variation", ["total", "within"])
@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_the_bounds_take_thin_points_tiny_groups_and_any_scale(variation, scale):
    rng = np.random.default_rng(0)
    X, _, who, traits = idle_traits(rng, 24, 3)
    y = labels((33, 30, 9))
    X[rng.random(X.shape) < 0.1] = np.nan
    X[y == 2, 0] = np.nan
    X[:, 1] = 5
    site = np.where(who == 0, "alone", who % 2)
    facts = pd.DataFrame(traits).assign(site=site)
    test = L2Norm(BootstrapNull(19), variation=variation, nan_policy="omit")

    def bounds(X, pair):
        found = sd_ratio(test.fit(X, y, who, covariates=facts), *pair, random_state=0)
        return [*found.overall_interval, *found.low[2:], *found.high[2:]]

    for pair in (0, 1), (2, 1):
        assert np.isfinite(bounds(X, pair)).all()
        assert_allclose(bounds(X * scale, pair), bounds(X, pair), 1e-4)
