"""Running batches through joblib without oversubscribing the cores."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

from ._extras import import_extra

Result = TypeVar("Result")


class _OneBlasThread:
    """Holds BLAS to one thread while any thread of this process is inside.

    The limit is process-wide, so overlapping uses of threadpoolctl's own context
    manager could restore each other's value and leave it at one for good.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._controller = cache(ThreadpoolController)

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._limit = self._controller().limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()


def split(span: range, size: int) -> list[range]:
    """Cut a range into consecutive batches of at most `size`."""
    return [span[start : start + size] for start in range(0, len(span), size)]


def run_batches(
    function: Callable[[range], Result],
    batches: Sequence[range],
    n_jobs: int | None,
    *,
    prefer: str | None = None,
    tasks_per_worker: int = 4,
    brief: bool = False,
) -> Iterator[tuple[range, Result]]:
    """Yield each batch with its result, in order.

    `prefer` is joblib's. Workers in other processes get `function`, and the data it
    holds, `tasks_per_worker` times at most. A `brief` job is not worth starting
    threads for.
    """
    in_threads = getattr(get_active_backend(prefer=prefer)[0], "uses_threads", False)
    alone = n_jobs == 1 or (brief and in_threads) or _inside_worker()
    workers = 1 if alone else effective_n_jobs(n_jobs)
    # The data travels inside the callable. As an argument Dask would scatter it, and
    # scattered data is lost for good with the worker that holds it.
    task = partial(_run_task, function)
    if workers == 1:
        for batch in batches:
            yield from task([batch])
        return
    size = 1 if in_threads else -(-len(batches) // (workers * tasks_per_worker))
    parallel = Parallel(workers, prefer=prefer, batch_size=1, return_as="generator")
    for results in parallel(
        delayed(task)(batches[start : start + size])
        for start in range(0, len(batches), size)
    ):
        yield from results


def _run_task(
    function: Callable[[range], Result], batches: Sequence[range]
) -> list[tuple[range, Result]]:
    with one_blas_thread:
        return [(batch, function(batch)) for batch in batches]


def _inside_worker() -> bool:
    """Tell whether an outer parallel loop has the cores already."""
    if get_active_backend()[0].nesting_level:
        return True
    try:  # joblib does not count Dask's nesting
        sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return False
    return True


@contextmanager
def progress(total: int, unit: str, verbose: int) -> Iterator[Callable[[int], Any]]:
    """Give a function that advances a progress bar, which is shown if `verbose`."""
    if not verbose:
        yield lambda count: None
        return
    with import_extra("tqdm.auto", "progress").tqdm(total=total, unit=unit) as bar:
        yield bar.update
