"""A column of the model that varies among trials, under variation="within"."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecf_sklearn import BootstrapNull, Levene
from ecf_sklearn._residuals.attenuation import attenuated, corrections
from ecf_sklearn.inspection import effects, sd_ratio
from ecf_sklearn.power import simulate_power


def within(**params):
    return Levene(
        BootstrapNull(39),
        trend=True,
        variation="within",
        nan_policy="omit",
        random_state=0,
        **params,
    )


def test_the_variances_are_those_of_the_centred_values():
    variances = np.array([[1.0], [4], [9], [100], [2], [3]])
    visits = np.array([0, 0, 0, 0, 1, 1])
    present = np.array([[1], [1], [1], [0], [1], [1]])
    found = attenuated(variances, visits, present)[:, 0]
    for rows in [0, 1, 2], [4, 5]:
        m = len(rows)
        centring = (np.eye(m) - 1 / m) * np.sqrt(m / (m - 1))
        covariance = centring @ np.diag(variances[rows, 0]) @ centring.T
        assert_allclose(found[rows], np.diag(covariance))


@pytest.mark.parametrize(("n_trials", "missing"), [(2, 0), (4, 0), (4, 0.2)])
def test_a_slope_is_not_flattened(n_trials, missing):
    rng = np.random.default_rng(0)
    subjects = np.arange(1200 // n_trials).repeat(n_trials)
    speed = rng.random(1200)
    speed = (speed - speed.min()) / np.ptp(speed)
    X = rng.normal(size=(1200, 12)) * 5 ** speed[:, None] + subjects[:, None]
    X[rng.random(X.shape) < missing] = np.nan
    test = within().fit(X, speed, subjects)
    found = effects(test, n_resamples=199, random_state=0)
    assert found.contrasts == ("per unit of x",)
    assert_allclose(found.overall, 5, rtol=0.15)
    assert np.all((found.low < 5) & (found.high > 5))


def test_unequal_trials_do_not_make_the_slopes_differ():
    subjects = np.arange(80).repeat([8] * 40 + [2] * 40)
    group = subjects >= 40

    def make_data(rng):
        speed = rng.random(400)
        X = rng.normal(size=(400, 20)) * 6 ** speed[:, None]
        return X, {"group": group, "speed": speed}, subjects

    test = within(term="group:speed", aggregate="mean")
    assert simulate_power(test, make_data, n_runs=20, random_state=0)["power"] <= 0.15


@pytest.mark.parametrize("n_trials", [2, 4])
def test_a_covariate_of_the_trial_is_removed_from_the_ratio_of_sds(n_trials):
    rng = np.random.default_rng(0)
    subjects = np.arange(2400 // n_trials).repeat(n_trials)
    group = subjects % 2
    speed = rng.normal(size=2400) + group
    X = rng.normal(size=(2400, 12)) * np.exp(0.25 * speed[:, None])
    test = Levene(BootstrapNull(39), variation="within", random_state=0)
    test.fit(X, group, subjects, covariates=speed)
    found = sd_ratio(test, 0, 1, n_resamples=99, random_state=0)
    assert_allclose(found.overall, 1, rtol=0.04)
    assert found.overall_interval[0] < 1 < found.overall_interval[1]


def test_two_trials_say_nothing_of_what_differs_only_between_them():
    rng = np.random.default_rng(0)
    offsets = np.outer(rng.random(40), [-1, 1]).ravel()
    with pytest.raises(ValueError, match="Use three trials or more"):
        within().fit(rng.normal(size=(80, 4)), offsets, np.arange(80) // 2)


def test_the_order_of_two_trials_as_a_covariate_leaves_nothing_to_test():
    X = np.random.default_rng(0).normal(size=(160, 4))
    order = np.arange(160) % 4
    test = Levene(term="task", variation="within", random_state=0)
    with pytest.raises(ValueError, match="the covariates determine it"):
        test.fit(X, {"task": order // 2}, np.arange(160) // 4, covariates=1.0 * order)


def test_a_missing_trial_with_a_huge_fitted_spread_gets_a_finite_correction():
    logs, present = np.c_[[-9.0, -9, 18]], np.c_[[1.0, 1, 0]]
    assert np.isfinite(corrections(logs, np.zeros(3, int), present)).all()
