"""What the tests and the docstrings' examples share."""

import gc
import os

import matplotlib.pyplot as plt
import pytest

plt.switch_backend("Agg")
# For pytest's workers, whose idle BLAS threads would slow each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# With so many libraries loaded, frequent garbage collection takes a tenth of the time.
gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
