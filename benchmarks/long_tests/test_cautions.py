"""The long simulations of `tests/diagnostics/test_cautions.py`."""

import warnings

import numpy as np
import pytest

from ecf_sklearn import (
    L2Norm,
    NormRank,
    OperatorDistance,
)
from ecf_sklearn.power import simulate_power
from tests.diagnostics.test_cautions import FEW, gaussian
from tests.helpers import labels


@pytest.mark.parametrize("omega", [0, 4])
def test_gaussian_groups_seldom_look_unlike_even_if_their_covariances_differ(omega):
    table = simulate_power(
        L2Norm(FEW),
        lambda rng: gaussian(40, 160, rho=0.9, omega=omega, random_state=rng),
        n_runs=300,
        random_state=0,
    )
    assert table["warned"][0] <= 0.03


def test_standardised_curves_do_not_seem_to_have_unlike_tails():
    def make_data(rng):
        phases = rng.uniform(0, 2 * np.pi, (40, 1)) + np.arange(24) * np.pi / 6
        X = np.sin(phases) + rng.normal(0, 0.3, (40, 24))
        return X / X.std(axis=1, keepdims=True), labels((20, 20))

    tests = [OperatorDistance(FEW), NormRank(FEW)]
    with warnings.catch_warnings(action="ignore"):
        table = simulate_power(tests, make_data, n_runs=200, random_state=0)
    assert table["warned"][0] < 0.03
    assert 0 < table["warned"][1] <= table["power"][1] + table["warned"][0]
