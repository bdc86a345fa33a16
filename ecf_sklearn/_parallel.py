"""Running batches through joblib without oversubscribing the cores."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import Any, TypeVar, cast

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend

from ._blas import one_blas_thread
from ._extras import import_extra

Result = TypeVar("Result")
Items = TypeVar("Items", bound=Sequence[Any])

_THREAD_TASK = 4  # batches at most, so that the progress bar keeps moving


def split(items: Items, size: int) -> list[Items]:
    """Cut a sequence into consecutive parts of at most `size`."""
    starts = range(0, len(items), size)
    return [cast(Items, items[start : start + size]) for start in starts]


def run_batches(
    function: Callable[[range], Result],
    batches: Sequence[range],
    collect: Callable[[range, Result], None],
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
    in_threads = getattr(get_active_backend(prefer=prefer)[0], "uses_threads", False)
    alone = n_jobs == 1 or (brief and in_threads) or _inside_worker()
    workers = 1 if alone else effective_n_jobs(n_jobs)
    # The data travels inside the callable. As an argument Dask would scatter it, and
    # scattered data is lost for good with the worker that holds it.
    task = partial(_run_task, function)
    with one_blas_thread():
        if workers == 1:
            results = ([(batch, function(batch))] for batch in batches)
        else:
            size = -(-len(batches) // (workers * tasks_per_worker))
            parts = _tapered(batches, workers) if in_threads else split(batches, size)
            run = Parallel(workers, prefer=prefer, batch_size=1, return_as="generator")
            results = run(delayed(task)(part) for part in parts)
        for batch, result in chain.from_iterable(results):
            collect(batch, result)


def _tapered(batches: Sequence[range], workers: int) -> Iterator[Sequence[range]]:
    """Join batches, since a task stalls every thread, but end on single ones."""
    start = 0
    while start < len(batches):
        size = max(1, min((len(batches) - start) // (2 * workers), _THREAD_TASK))
        yield batches[start : start + size]
        start += size


def _run_task(
    function: Callable[[range], Result], batches: Sequence[range]
) -> list[tuple[range, Result]]:
    with one_blas_thread():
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
