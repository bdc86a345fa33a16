"""Fitted tests that were pickled by a release must open in every later one."""

import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).with_name("stored").iterdir()), ids=lambda p: p.stem
)
def test_pickles_open_whole(path):
    for test, summary, arrays in pickle.loads(path.read_bytes()):
        assert test.summary().pvalue == summary.pvalue
        # These curves are periodic: a peak at the last point is found at the first.
        first, last = test.grid_[[0, -1]]
        peak = sorted(first if t == last else t for t in summary.strongest_difference)
        assert list(test.summary().strongest_difference) == peak
        for name, expected in arrays.items():
            assert_allclose(getattr(test, name), expected, err_msg=name)
