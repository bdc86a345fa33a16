"""Workers: the same results, no oversubscription, progress bars and Ctrl-C."""

import _thread
import os
import signal
import threading
import time
import warnings
from contextlib import contextmanager
from functools import partial

import joblib
import numpy as np
import pytest
import sklearn
from numpy.testing import assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from threadpoolctl import threadpool_limits

from ecf_sklearn import BootstrapNull, L2Norm, PermutationNull, QuasiFmax, QuasiGPF
from ecf_sklearn._design import orders
from ecf_sklearn._nulls import resampling
from ecf_sklearn._statistics import pointwise
from ecf_sklearn._utils.batches import split
from ecf_sklearn._utils.blas import one_blas_thread
from ecf_sklearn._utils.parallel import active_backend, or_blas_threads, run_batches
from ecf_sklearn.datasets import make_curves
from ecf_sklearn.power import simulate_power

from ..helpers import blas_threads, small_groups

X, y = make_curves(n_points=40, omega=0.4, random_state=0)


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(resampling, "_BATCH_COST", 1e7)
    monkeypatch.setattr(resampling, "_BRIEF_COST", 0)
    monkeypatch.setattr(pointwise, "_WILD_BATCH", 50)


def replicates(Null=PermutationNull, **params):
    null = Null(499, random_state=0, **params)
    return QuasiFmax(null).fit(X, y).null_distribution_


def small_curves(rng):
    return make_curves((8, 9), n_points=6, omega=1.0, random_state=rng)


def power(make_data=small_curves, **params):
    test = QuasiGPF(PermutationNull(39), alpha=0.3)
    return simulate_power(test, make_data, n_runs=60, random_state=0, **params)["power"]


@small_groups
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing"])
def test_results_do_not_depend_on_the_workers(backend):
    with joblib.parallel_config(backend=backend):
        parallel = replicates(n_jobs=2), replicates(n_jobs=2, early_stop=20)
        assert power(n_jobs=2) == power(n_jobs=1)
        wild = replicates(BootstrapNull, n_jobs=2)
    assert_array_equal(wild, replicates(BootstrapNull))
    assert_array_equal(parallel[0], replicates())
    assert_array_equal(parallel[1], replicates(early_stop=20))


@pytest.mark.parametrize("count", [1, 5, 23, 100])
def test_threads_run_every_batch_once_and_in_order(count):
    batches, seen = split(range(3 * count), 3), []
    run_batches(sum, batches, lambda *each: seen.append(each), 2, prefer="threads")
    assert seen == [(batch, sum(batch)) for batch in batches]


def where_batches_run():
    """Whether batches ran in the calling thread, and with how many BLAS threads."""
    caller, found = threading.get_ident(), set()

    def probe(batch):
        time.sleep(0.002 * (batch.start % 3))  # so that they overlap in many ways
        return threading.get_ident() == caller, max(blas_threads(), default=1)

    batches = split(range(20), 1)
    run_batches(probe, batches, lambda _, each: found.add(each), 2, prefer="threads")
    return found


def test_workers_get_one_blas_thread_and_the_limit_is_lifted():
    with threadpool_limits(2):
        before = blas_threads()
        for _ in range(2):
            assert where_batches_run() == {(False, 1)}
            assert blas_threads() == before


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_no_workers_are_started_inside_workers(backend):
    calls = [joblib.delayed(where_batches_run)()] * 2
    for found in joblib.Parallel(2, backend=backend)(calls):
        assert all(in_caller for in_caller, _ in found)


@small_groups
@pytest.mark.filterwarnings("ignore:IProgress")
@pytest.mark.parametrize("n_jobs", [None, 2])
def test_progress_bars(n_jobs, capsys):
    replicates(n_jobs=n_jobs)
    assert not capsys.readouterr().err
    replicates(n_jobs=n_jobs, verbose=1)
    replicates(BootstrapNull, n_jobs=n_jobs, verbose=1)
    power(n_jobs=n_jobs, verbose=1)
    shown = capsys.readouterr().err
    assert "499/499" in shown
    assert "resample/s" in shown
    assert "60/60" in shown


@pytest.fixture
def interruptible():
    """A process that was started in the background ignores SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("n_jobs", [None, 2])
def test_interrupt_abandons_the_remaining_batches(n_jobs, monkeypatch):
    done, run = [], resampling._Job.__call__

    def interrupting(job, batch):
        done.append(len(batch))
        if batch.start == 0:
            _thread.interrupt_main()
        return run(job, batch)

    monkeypatch.setattr(resampling._Job, "__call__", interrupting)
    test = QuasiGPF(PermutationNull(10**6, n_jobs=n_jobs))
    with pytest.raises(KeyboardInterrupt):
        test.fit(X, y)
    assert sum(done) < 10**5
    assert not hasattr(test, "pvalue_")


@contextmanager
def local_cluster(n_workers, processes):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            processes=processes,
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with local_cluster(2, processes=True) as client:
        yield client


@small_groups
def test_dask_gives_the_same_results_from_a_few_tasks(client):
    from distributed import get_task_stream

    with joblib.parallel_config(backend="dask"):
        with get_task_stream(client) as stream:
            on_cluster = replicates()
        others = replicates(early_stop=20), power(), replicates(BootstrapNull)
    assert_array_equal(on_cluster, replicates())
    assert_array_equal(others[0], replicates(early_stop=20))
    assert others[1] == power()
    assert_array_equal(others[2], replicates(BootstrapNull))
    assert 2 <= len(stream.data) <= 8


def die_once(flag, parent):
    """End the first worker process that comes here."""
    if os.getpid() != parent:
        try:
            flag.touch(exist_ok=False)
        except FileExistsError:
            return
        os._exit(1)


def deadly_curves(die, rng):
    die()
    return small_curves(rng)


class DeadlyOrders(orders.RandomOrders):
    def __call__(self, batch):
        if batch.start > 250:
            self.die()
        return super().__call__(batch)


@small_groups
@pytest.mark.parametrize("job", ["permutations", "power"])
def test_dask_survives_a_lost_worker(job, client, tmp_path, monkeypatch):
    die = partial(die_once, tmp_path / "died", os.getpid())

    def deadly_orders(*arguments):
        deadly = DeadlyOrders(*arguments)
        deadly.die = die
        return deadly

    if job == "power":
        run = partial(power, partial(deadly_curves, die))
    else:
        monkeypatch.setattr(orders, "RandomOrders", deadly_orders)
        run = replicates
    client.wait_for_workers(2, timeout=120)
    with joblib.parallel_config(backend="dask"):
        on_cluster = run()
    assert (tmp_path / "died").exists()
    assert np.array_equal(on_cluster, run())


@pytest.mark.parametrize("n_workers", [0, 1])
def test_dask_with_one_thread_or_none(n_workers, monkeypatch):
    distributed = pytest.importorskip("distributed")
    with (
        local_cluster(n_workers, processes=False) as client,
        joblib.parallel_config(backend="dask", wait_for_workers_timeout=0, retries=3),
    ):
        if not n_workers:
            with pytest.raises(RuntimeError, match=r"no workers.*wait_for_workers"):
                replicates()
            return
        asked, submit = [], client.submit
        monkeypatch.setattr(
            client, "submit", lambda *a, **k: asked.append(k) or submit(*a, **k)
        )
        with distributed.get_task_stream(client) as stream:
            on_cluster = replicates()
    assert {each["retries"] for each in asked} == {3}
    assert 1 <= len(stream.data) <= 4
    assert_array_equal(on_cluster, replicates())


def test_joblib_still_tells_its_backend():
    assert active_backend("threads").uses_threads
    assert not getattr(active_backend(), "uses_threads", False)
    assert active_backend().supports_return_generator
    assert not active_backend().nesting_level
    levels = [joblib.delayed(lambda: active_backend().nesting_level)()]
    assert joblib.Parallel(2, backend="threading")(levels) == [1]
    with joblib.parallel_config(backend="multiprocessing"):
        assert not active_backend("threads").supports_return_generator


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_configuration_reaches_the_workers(backend):
    def make_data(rng):
        curves, groups = make_curves((15, 15), n_points=10, omega=1, random_state=rng)
        return curves * np.logspace(0, 2, 10), groups

    # A frame's std is by column, and an array's is one number.
    steps = StandardScaler(with_std=False), FunctionTransformer(lambda Z: Z / Z.std())
    pipeline = make_pipeline(*steps, L2Norm(PermutationNull(39)))

    def power(n_jobs):
        with joblib.parallel_config(backend=backend):
            options = {"n_runs": 60, "n_jobs": n_jobs, "random_state": 0}
            return simulate_power(pipeline, make_data, **options)["power"]

    plain = power(1)
    with sklearn.config_context(transform_output="pandas"):
        assert power(2) == power(1) != plain


@pytest.mark.skipif(sklearn.__version__.startswith("1.6"), reason="new in 1.7")
def test_warning_filters_reach_the_workers():
    def make_data(rng):
        warnings.warn("mine", UserWarning, stacklevel=1)
        return X, y

    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(UserWarning, match="mine"),
    ):
        simulate_power(L2Norm(), make_data, n_runs=4, n_jobs=2)


def test_by_default_there_are_as_many_threads_as_blas_had():
    with threadpool_limits(2, user_api="blas"):
        with one_blas_thread():
            assert or_blas_threads(None) == 2
        assert or_blas_threads(1) == 1
        with joblib.parallel_config(n_jobs=1):
            assert joblib.effective_n_jobs(or_blas_threads(None)) == 1
    with threadpool_limits(1, user_api="blas"):
        assert or_blas_threads(None) == 1
