"""The long simulations of `tests/residuals/test_spread_model.py`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecf_sklearn import (
    BootstrapNull,
    L2Norm,
)
from ecf_sklearn.inspection import sd_ratio
from ecf_sklearn.power import simulate_power
from tests.helpers import labels, small_groups
from tests.residuals.test_spread_model import (
    BOOTSTRAP,
    SHUFFLE,
    by_age,
    idle_traits,
    pairs_at_two_speeds,
    speed_of_each_trial,
    walks,
    with_a_lost_trial,
    with_gaps,
)


@pytest.mark.parametrize(
    ("test", "make_data"),
    [
        (BOOTSTRAP, with_gaps),
        (BOOTSTRAP, with_a_lost_trial),
        (SHUFFLE, speed_of_each_trial),
        (SHUFFLE, pairs_at_two_speeds),
    ],
)
def test_the_level_holds_with_no_warning(test, make_data):
    table = simulate_power(test, make_data, n_runs=150, random_state=0)
    assert table["power"] < 0.09
    assert table["warned"] < 0.06


@small_groups
def test_the_ratio_is_that_at_one_age_and_its_interval_covers():
    rng, ratios, covered = np.random.default_rng(0), [], []
    for _ in range(100):
        X, y, _, age = by_age(rng, (1, 1.4))
        test = L2Norm(BootstrapNull(19)).fit(X, y, covariates=age)
        found = sd_ratio(test, 1, 0, n_resamples=99, random_state=rng)
        low, high = found.overall_interval
        ratios.append(found.overall)
        covered.append(low < 1.4 < high)
    assert np.mean(ratios) == pytest.approx(1.4, abs=0.05)
    assert np.mean(covered) >= 0.88


@small_groups
@pytest.mark.parametrize("times", [5, 30, 300])
@pytest.mark.parametrize("gaps", [0, 0.1])
def test_a_large_ratio_at_a_few_points_is_not_drawn_in_by_idle_covariates(times, gaps):
    rng, y, shares = np.random.default_rng(0), labels((40, 40)), []
    for _ in range(10):
        X = walks(rng, 80)
        X[:40, :2] /= times
        X[rng.random(X.shape) < gaps] = np.nan
        with_them, without = (
            sd_ratio(
                L2Norm(BootstrapNull(19), nan_policy="omit").fit(X, y, covariates=each),
                *(1, 0),
                n_resamples=19,
            ).ratio
            for each in (rng.normal(size=(80, 3)), None)
        )
        shares.append(with_them / without)
    assert_allclose(np.mean(shares, axis=0), 1, atol=0.06)


@small_groups
@pytest.mark.parametrize(("n_subjects", "trials"), [(30, 8), (20, 1)])
def test_the_bounds_cover_with_covariates_of_the_subject(n_subjects, trials):
    rng, misses = np.random.default_rng(0), []
    for _ in range(40):
        X, y, who, traits = idle_traits(rng, n_subjects, trials)
        test = L2Norm(BootstrapNull(19)).fit(X, y, who, covariates=traits)
        found = sd_ratio(test, True, False, n_resamples=99, random_state=rng)
        low, high = found.overall_interval
        misses += [not low < 1 < high, (found.low > 1).any() or (found.high < 1).any()]
    assert np.mean(misses) < 0.1
