"""The long simulations of `tests/diagnostics/test_dependence.py`."""

import numpy as np

from ecf_sklearn import (
    L2Norm,
    OperatorDistance,
    QuasiGPF,
)
from tests.diagnostics.test_dependence import QUICK, rates, repeated
from tests.helpers import labels


def test_twelve_close_pairs_hold_their_level():
    s = np.arange(24) % 12
    tests = [Test(QUICK) for Test in (QuasiGPF, L2Norm, OperatorDistance)]
    table = rates(tests, lambda rng: (repeated(s, 0.9, rng, 16), labels((12, 12)), s))
    assert (table["power"] < 0.07).all()
