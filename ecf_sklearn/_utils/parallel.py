"""Running batches through joblib without oversubscribing the cores."""

import math
import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import copy_context
from functools import partial
from itertools import chain
from typing import Any, TypeVar

import joblib
import sklearn
import sklearn.utils.parallel

from .batches import split
from .blas import blas_threads, one_blas_thread

Output = TypeVar("Output")

_THREAD_TASK = 4  # batches at most, so that the progress bar keeps moving


def run_batches(
    function: Callable[[range], Output],
    batches: Sequence[range],
    collect: Callable[[range, Output], None],
    n_jobs: int | None,
    *,
    prefer: str | None = None,
    tasks_per_worker: int = 4,
    brief: bool = False,
) -> None:
    """Pass each batch and its result to `collect`, in order.

    `prefer` is joblib's. Workers in other processes get `function`, and the data it
    holds, `tasks_per_worker` times at most. A `brief` job is not worth starting
    threads for.
    """
    backend = active_backend(prefer)
    in_threads = getattr(backend, "uses_threads", False)
    alone = n_jobs == 1 or (brief and in_threads) or _inside_worker()
    workers = 1 if alone else joblib.effective_n_jobs(n_jobs)
    if not workers:
        raise RuntimeError(
            "The cluster has no workers. Start some and wait for them, with "
            "client.wait_for_workers(1), or pass n_jobs=1 to work here."
        )
    client = None if alone else getattr(backend, "client", None)  # Dask's
    # The data travels inside the callable. As an argument Dask would scatter it, and
    # scattered data is lost for good with the worker that holds it.
    task = partial(_run_task, function, sklearn.get_config())
    results: Iterable[Any]
    options = {"batch_size": 1, **_preferring(prefer)}
    with one_blas_thread():
        if workers == 1 and client is None:
            results = ([(batch, function(batch))] for batch in batches)
        elif in_threads:
            # Not scikit-learn's loop, which resets the warning filters in each task:
            # threads share them.
            run = joblib.Parallel(workers, return_as="generator", **options)
            context = copy_context()  # for whoever listens to our warnings
            results = run(
                joblib.delayed(context.copy().run)(task, part)
                for part in _tapered(batches, workers)
            )
        else:
            n_tasks = workers * tasks_per_worker
            parts = split(batches, math.ceil(len(batches) / n_tasks))
            if client is not None and workers == 1:  # joblib would keep these at home
                asked = {"pure": False} | getattr(backend, "submit_kwargs", {})
                results = (client.submit(task, p, **asked).result() for p in parts)
            else:
                form = "generator" if backend.supports_return_generator else "list"
                run = sklearn.utils.parallel.Parallel(
                    workers, return_as=form, **options
                )
                results = run(map(sklearn.utils.parallel.delayed(task), parts))
        try:
            for batch, result in chain.from_iterable(results):
                collect(batch, result)
        except BaseException as error:
            # joblib stops its workers only when told. Left to the garbage collector,
            # that would come later, and hit whatever job has them then.
            if isinstance(results, Generator):
                results.throw(error)
            raise


def or_blas_threads(n_jobs: int | None) -> int | None:
    """For None, as many threads as BLAS has, unless `joblib.parallel_config` decides.

    That is for work that NumPy would have shared among them.
    """
    _, configured = joblib.parallel.get_active_backend()
    in_threads = getattr(active_backend("threads"), "uses_threads", False)
    if n_jobs is None and configured is None and in_threads:
        return blas_threads()
    return n_jobs


@contextmanager
def threads_by_default(n_jobs: int | None) -> Iterator[int | None]:
    """For a loop of fits, whose workers are otherwise processes: `or_blas_threads`."""
    chosen = or_blas_threads(n_jobs)
    with (
        nullcontext() if chosen == n_jobs else joblib.parallel_config(prefer="threads")
    ):
        yield chosen


def active_backend(prefer: str | None = None) -> Any:
    """The backend that joblib would use. No exported name of joblib's tells it."""
    return joblib.parallel.get_active_backend(**_preferring(prefer))[0]


def _preferring(prefer: str | None) -> dict[str, Any]:
    """Even None would override the preference in the user's `parallel_config`."""
    return {"prefer": prefer} if prefer else {}


def _tapered(batches: Sequence[range], workers: int) -> Iterator[Sequence[range]]:
    """Join batches, since a task stalls every thread, but end on single ones."""
    start = 0
    while start < len(batches):
        size = max(1, min((len(batches) - start) // (2 * workers), _THREAD_TASK))
        yield batches[start : start + size]
        start += size


def _run_task(
    function: Callable[[range], Output],
    config: dict[str, Any],
    batches: Sequence[range],
) -> list[tuple[range, Output]]:
    with sklearn.config_context(**config), one_blas_thread():
        return [(batch, function(batch)) for batch in batches]


def _inside_worker() -> bool:
    """Tell whether an outer parallel loop has the cores already."""
    if active_backend().nesting_level:
        return True
    try:  # joblib does not count Dask's nesting
        sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return False
    return True
