"""What the tests and the docstrings' examples share."""

import os

import matplotlib.pyplot as plt
import pytest

plt.switch_backend("Agg")
# For pytest's workers, whose idle BLAS threads would slow each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
