"""The long simulations of `tests/residuals/test_kernel_test.py`."""

import numpy as np

from ecf_sklearn import (
    BootstrapNull,
    QuasiGPF,
)
from ecf_sklearn.power import simulate_power
from tests.helpers import labels, small_groups

pytestmark = small_groups


def test_mirrored_responders_hold_the_bootstraps_level():
    """30% respond in one group and 70% in the other, so the covariances are equal."""
    y = labels((50, 100))

    def make_data(rng):
        responds = rng.random(150) < np.where(y, 0.7, 0.3)
        noise = rng.normal(0, 0.5, (150, 8))
        return np.outer(responds, 3 * np.hanning(10)[1:-1]) + noise, y

    test = QuasiGPF(BootstrapNull(99, early_stop=5))
    assert simulate_power(test, make_data, n_runs=200, random_state=0)["power"] < 0.09
