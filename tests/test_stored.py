"""Fitted tests that were pickled by a release must open in every later one."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).with_name("stored").iterdir()), ids=lambda p: p.stem
)
def test_pickles_open_whole(path):
    for test, summary, arrays in pickle.loads(path.read_bytes()):
        assert test.summary().pvalue == summary.pvalue
        # These curves are periodic, so a peak at 1 is the same peak as at 0.
        peaks = test.summary().strongest_difference, summary.strongest_difference
        assert_array_equal(*np.sort(np.mod(peaks, 1)))
        for name, expected in arrays.items():
            assert_allclose(getattr(test, name), expected, err_msg=name)
