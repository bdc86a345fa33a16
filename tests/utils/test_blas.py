"""BLAS threads: held to one while they would harm, and then put back."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from ecf_sklearn import ChiSquareNull, L2Norm, PermutationNull, QuasiGPF
from ecf_sklearn._limit import empirical_kernel
from ecf_sklearn._utils import linalg
from ecf_sklearn._utils.blas import one_blas_thread
from ecf_sklearn.datasets import make_curves

from ..helpers import blas_threads

X, y = make_curves((24, 26), n_points=20, random_state=0)


@pytest.fixture
def two_threads():
    """Two BLAS threads, set as at start-up: by no thread that is still there."""
    with ThreadPoolExecutor(1) as pool:
        limit = pool.submit(threadpool_limits, 2).result()
    if set(blas_threads()) != {2}:
        pytest.skip("this BLAS does not take a process-wide limit of two threads")
    yield
    with ThreadPoolExecutor(1) as pool:
        pool.submit(limit.restore_original_limits).result()


@pytest.mark.usefixtures("two_threads")
def test_concurrent_fits_leave_blas_as_it_was():
    for _ in range(5):
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda _: QuasiGPF(PermutationNull(49)).fit(X, y), range(24)))
            assert set(blas_threads()) == {2}


@pytest.mark.usefixtures("two_threads")
def test_the_first_to_finish_lifts_no_others_limit():
    entered, leave = threading.Event(), threading.Event()

    def first():
        with one_blas_thread():
            entered.set()
            leave.wait(60)

    with ThreadPoolExecutor(1) as pool:
        finished = pool.submit(first)
        entered.wait(60)
        with one_blas_thread():
            leave.set()
            finished.result()
            assert set(blas_threads()) == {1}
        assert set(blas_threads()) == {2}


@pytest.mark.usefixtures("two_threads")
def test_large_products_and_traces_run_on_one_thread(monkeypatch):
    """With two, OpenBLAS crashes on a surface at J = 30,000, which needs 7 GiB."""
    test, seen = L2Norm().fit(X, y), []

    def spy(function):
        return lambda *a, **k: (seen.append(max(blas_threads())), function(*a, **k))[1]

    monkeypatch.setattr(empirical_kernel, "traces", spy(empirical_kernel.traces))
    QuasiGPF(ChiSquareNull()).fit(X, y)
    monkeypatch.setattr(linalg, "_THREADED_SIDE", 19)
    monkeypatch.setattr(np, "matmul", spy(np.matmul))
    assert test.covariances_.shape[1:] == test.pooled_covariance_.shape
    assert seen == [1] * 4
