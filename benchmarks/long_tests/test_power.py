"""The long simulations of `tests/power/test_power.py`."""

import numpy as np
import pytest

from ecf_sklearn import (
    ECFWarning,
    PermutationNull,
    QuasiFmax,
)
from ecf_sklearn.datasets import make_covariances, make_curves
from ecf_sklearn.power import asymptotic_power, required_sample_size, simulate_power
from tests.helpers import FOUR


def test_theory_matches_simulation_in_large_groups():
    sizes, params = (200, 250, 300), {"n_points": 6, "omega": 0.2}
    null, grid = PermutationNull(99, scheme="residual"), [0, 1, 2, 9, 10, 11]
    tests = [Test(null, grid=grid) for Test in FOUR]
    table = simulate_power(
        tests,
        lambda rng: make_curves(sizes, random_state=rng, **params),
        n_runs=500,
        random_state=0,
    )
    theory = [asymptotic_power(t, make_covariances(**params), sizes) for t in tests]
    assert min(theory) > 0.2
    assert table["power"] == pytest.approx(theory, abs=0.08)


def test_the_limit_warns_in_small_groups_and_simulation_mends_it():
    covariances = np.array([np.eye(4), np.diag([6.0, 1, 1, 1])])
    test = QuasiFmax(PermutationNull(39))
    with pytest.warns(ECFWarning, match="optimistic.*method at 'simulation'"):
        hopeful = required_sample_size(test, covariances, method="limit")
    needed = required_sample_size(test, covariances, n_runs=300)

    def power(size):
        def make_data(rng):
            X = rng.normal(size=(2 * size, 4))
            X[size:, 0] *= np.sqrt(6)
            return X, np.arange(2).repeat(size)

        return simulate_power(test, make_data, n_runs=600, random_state=1)["power"][0]

    assert power(hopeful) < 0.7
    assert power(needed) == pytest.approx(0.8, abs=0.08)  # three standard errors
