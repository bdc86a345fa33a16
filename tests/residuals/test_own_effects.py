"""Covariates that act differently in the groups, or that only one group has."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from ecf_sklearn import (
    AutoNull,
    BootstrapNull,
    L2Norm,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    Sample,
    compare_tests,
    inspection,
    pairwise_tests,
)
from ecf_sklearn.power import simulate_power

from ..helpers import assert_same, labels

QUICK = AutoNull(99, early_stop=6)


def rates(tests, make_data, n_runs=120):
    return simulate_power(tests, make_data, n_runs=n_runs, random_state=0)["power"]


def own_slope(rng, sizes=(20, 60), sd=1):
    y = labels(sizes)
    age = rng.normal(size=len(y)) + 0.7 * (y == 0)
    X = rng.normal(size=(len(y), 6)).cumsum(axis=1) * np.where(y, 1, sd)[:, None]
    return X + 4 * np.outer(age * (y == 0), np.ones(6)), y, None, {"age": age}


def own_site_effects(rng):
    y, site = labels((15, 15)), np.arange(30) % 3
    X = rng.normal(size=(30, 30)) + 2 * rng.normal(size=(6, 30))[3 * y + site]
    return X, y, None, site.astype(str)


def site_changes_correlations(rng):
    y = labels((50, 50))
    site = rng.random(100) < 0.3 + 0.4 * y
    X = rng.normal(size=(100, 6)).cumsum(axis=1)
    X[site, 3:] *= -1
    return np.where(rng.random(X.shape) < 0.03, np.nan, X), y, None, site


@pytest.mark.parametrize(
    "make_data", [own_slope, own_site_effects, site_changes_correlations]
)
def test_the_level_holds(make_data):
    tests = [Test(QUICK, nan_policy="omit") for Test in (QuasiFmax, QuasiGPF)]
    assert rates(tests, make_data).max() < 0.1


@pytest.mark.parametrize("null", [PermutationNull(39), BootstrapNull(39)])
def test_small_sites_with_unequal_trials_hold_the_level(null):
    def make_data(rng):
        subjects = np.arange(60).repeat(np.repeat([6, 1], 30))
        X = 2 * rng.normal(size=(60, 8))[subjects] + rng.normal(size=(210, 8))
        return X, subjects < 30, subjects, (subjects % 6).astype(str)

    assert rates(QuasiGPF(null), make_data, 30) < 0.15


def test_each_group_has_its_own_least_squares_line():
    X, y, _, table = own_slope(np.random.default_rng(0))
    age = table["age"] - table["age"].mean()
    sample = Sample.from_data(X, y, covariates=table)
    for label in 0, 1:
        design = np.c_[np.ones(80), age][y == label]
        fit = np.linalg.lstsq(design, X[y == label], rcond=None)[0]
        assert_allclose(sample.means[label], fit[0], atol=1e-9)
    # Each group has lost one of its c − 1 degrees of freedom.
    assert sample._freedom_factor == pytest.approx(3 / 4 * 19 / 18 + 1 / 4 * 59 / 58)


def test_a_real_difference_is_found_measured_and_described():
    X, y, _, table = own_slope(np.random.default_rng(0), (100, 100), sd=0.5)
    table["noise"] = np.random.default_rng(1).normal(size=200)
    test = QuasiFmax(random_state=0).fit(X, y, covariates=table)
    assert test.reject_
    assert test.summary().report().count("each group's own effect") == 1
    opened = pickle.loads(pickle.dumps(test))
    low, high = inspection.sd_ratio(opened, 0, 1, random_state=0).overall_interval
    assert 0.35 < low < 0.5 < high < 0.65
    rows = np.random.default_rng(0).permutation(200)
    shuffled = pd.DataFrame(table).to_numpy()[rows]
    assert_same(clone(test).fit(X[rows], 1 - y[rows], covariates=shuffled), test, 1e-6)


def one_batch():
    rng, y = np.random.default_rng(0), np.repeat(["a", "b"], [60, 100])
    X = rng.normal(size=(160, 6)) * np.where(y == "b", 2, 1)[:, None]
    X[:120] = X[:120].cumsum(axis=1)
    return X, y, np.where(np.arange(160) < 120, np.arange(160) % 2, 2).astype(str)


def test_a_level_in_one_group_is_left_out_and_counted():
    X, y, batch = one_batch()
    test = QuasiFmax(random_state=0).fit(X, y, covariates={"batch": batch})
    assert test.reject_
    assert_same(test, clone(test).fit(X[:120], y[:120], covariates=batch[:120]), 1e-6)
    words = "40 curves of group b, at a level of batch"
    opened = pickle.loads(pickle.dumps(test))
    assert words in repr(opened.summary())
    for tool in pairwise_tests, compare_tests:
        assert words in tool(test, X, y, covariates={"batch": batch}).report()


def test_a_number_with_two_values_counts_as_levels_for_that():
    X, y, batch = one_batch()
    test = L2Norm(random_state=0).fit(X, y, covariates=1.0 * (batch == "2"))
    assert test.group_sizes_.tolist() == [60, 60]


def test_too_few_shared_levels_are_refused():
    X = np.random.default_rng(0).normal(size=(12, 3))
    with pytest.raises(ValueError, match="Fewer than two subjects of group 0"):
        L2Norm().fit(X, labels((2, 10)), covariates=["c", *"ab" * 5, "a"])


def test_a_curved_effect_on_the_mean_gets_a_spline():
    y = np.arange(80) // 40
    rejections = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        age = rng.uniform(-1, 1, 80) * (2 - y)
        X = rng.normal(size=(80, 6)) + 3 * age[:, None] ** 2
        test = QuasiFmax(random_state=0).fit(X, y, covariates=age)
        rejections += test.reject_
    assert rejections <= 3
    assert "with a curved effect" in test.summary().report()
    assert test.fit(X * (1 + 2 * y[:, None]), y, covariates=age).reject_
