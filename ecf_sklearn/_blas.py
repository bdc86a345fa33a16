"""The BLAS that NumPy runs on: its threads, and the shapes that it multiplies best."""

import sys
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController


class Kernels(NamedTuple):
    """What the matrix product prefers. Either choice is right on any processor."""

    lanes: int  # float32 values in a vector
    block: int  # the most multiply-adds worth doing in one product of a narrow tile


# On AVX-512, OpenBLAS does a small product without repacking its operands, which is a
# quarter faster on our shapes. Elsewhere every block is repacked, so fewer are better.
AVX512, GENERAL = Kernels(16, 10**6), Kernels(8, sys.maxsize)
_AVX512_NAMES = {"SkylakeX", "Cooperlake", "SapphireRapids"}


@cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")


@cache
def kernels() -> Kernels:
    """The kernels of this process."""
    names = {library.get("architecture") for library in _libraries().info()}
    return AVX512 if names & _AVX512_NAMES else GENERAL


def one_blas_thread() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread.

    The limit is process-wide in some builds and per thread in others, so both a caller
    and its workers take it. A worker that finds it set must not restore it later.
    """
    is_set = all(library["num_threads"] == 1 for library in _libraries().info())
    return nullcontext() if is_set else _libraries().limit(limits=1)
