"""The long simulations of `tests/nulls/test_bootstrap.py`."""

import numpy as np
import pytest

from ecf_sklearn import (
    BootstrapNull,
    PermutationNull,
    QuasiGPF,
)
from ecf_sklearn.power import simulate_power
from tests.helpers import (
    labels,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*left out, since some group")


def test_unlike_tails_hold_their_level_under_either_method():
    def make_data(rng):
        X = rng.normal(size=(250, 12))
        X[:50] *= np.sqrt(rng.exponential(size=(50, 1)))
        return X, labels((50, 200))

    tests = [
        QuasiGPF(Null(39, early_stop=2)) for Null in (PermutationNull, BootstrapNull)
    ]
    table = simulate_power(tests, make_data, n_runs=300, random_state=0)
    assert (table["power"] < 0.1).all()
    assert not table["warned"].any()
