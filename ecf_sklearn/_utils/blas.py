"""The BLAS that NumPy runs on: its threads, and the shapes that it multiplies best."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController


class Kernels(NamedTuple):
    """What the matrix product prefers. Either choice is right on any processor."""

    lanes: int  # float32 values in a vector
    block: int  # the most multiply-adds worth doing in one product of a narrow tile


# On AVX-512, OpenBLAS does a small product without repacking its operands, which is a
# quarter faster on our shapes. Elsewhere every block is repacked, so fewer are better.
AVX512 = Kernels(16, 10**6)
GENERAL = Kernels(8, sys.maxsize)
_AVX512_NAMES = {"SkylakeX", "Cooperlake", "SapphireRapids"}


@cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")


@cache
def kernels() -> Kernels:
    """The kernels of this process."""
    names = {library.get("architecture") for library in _libraries().info()}
    return AVX512 if names & _AVX512_NAMES else GENERAL


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread. Any number of threads may do so at once."""
    with _SHARED_LIMIT, ExitStack() as own:
        # Some builds keep a limit for each thread. And if the user has set a limit in
        # this thread, threadpoolctl lets no other thread change it.
        if threaded := _threaded():
            own.enter_context(_libraries().select(filepath=threaded).limit(limits=1))
            if _threaded() == threaded:  # ignored, so there is nothing to put back
                own.close()
        yield


def blas_threads() -> int:
    """The number that BLAS has, or had before `one_blas_thread` took them away."""
    return _SHARED_LIMIT.threads_before or _count()


def _count() -> int:
    return min((pool["num_threads"] for pool in _libraries().info()), default=1)


def _threaded() -> list[str]:
    """The libraries that would now give this thread's product several threads."""
    pools = _libraries().info()
    return [pool["filepath"] for pool in pools if pool["num_threads"] != 1]


class _SharedLimit:
    """A process-wide limit that the first user sets and the last one lifts.

    Those may be different threads, and threadpoolctl (3.8) ignores all but the thread
    that set the limit. So a thread of its own keeps it.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Start afresh, as a forked child must: it has none of the other threads."""
        self._lock = threading.Lock()
        self._users = 0
        self.threads_before: int | None = None  # while the limit holds
        self._keeper: tuple[threading.Thread, threading.Event] | None = None

    def __enter__(self) -> None:
        with self._lock:
            if self._keeper is None and _threaded():
                self.threads_before = _count()
                is_set = threading.Event()
                lift = threading.Event()
                thread = threading.Thread(
                    target=_keep, args=(is_set, lift), daemon=True
                )
                thread.start()
                self._keeper = thread, lift
                is_set.wait()
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users = max(self._users - 1, 0)
            if self._keeper and not self._users:
                thread, lift = self._keeper
                self._keeper = None
                lift.set()
                thread.join()
                self.threads_before = None


def _keep(is_set: threading.Event, lift: threading.Event) -> None:
    try:
        threaded = _threaded()
        with _libraries().limit(limits=1):
            is_set.set()
            if _threaded() != threaded:  # else ignored, as above
                lift.wait()
    finally:
        is_set.set()


_SHARED_LIMIT = _SharedLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_SHARED_LIMIT.reset)
