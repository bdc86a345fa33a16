"""The long simulations of `tests/statistics/test_size_shape.py`."""

import numpy as np
import pytest
from fdars.datasets import load_sonar

from ecf_sklearn import (
    SizeShape,
)
from ecf_sklearn.power import simulate_power
from tests.helpers import labels
from tests.statistics.test_size_shape import QUICK


@pytest.mark.parametrize("design", ["real", "pairs", "nested"])
def test_it_holds_its_level(design):
    sonar = load_sonar(return_fdata=False)[1][:, ::3]
    subjects = np.arange(24) % 12 if design == "pairs" else np.arange(72) // 3

    def make_data(rng):
        if design == "real":
            return rng.choice(sonar, 40, replace=False), labels((20, 20))
        X = 3 * rng.normal(size=(24, 12))[subjects] + rng.normal(
            size=(len(subjects), 12)
        )
        return X, labels([len(X) // 2] * 2), subjects

    tests = [SizeShape(QUICK), SizeShape(QUICK, part="shape")]
    table = simulate_power(tests, make_data, n_runs=300, random_state=0)
    assert (table["power"] < 0.085).all()
