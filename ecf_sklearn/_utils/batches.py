"""Cutting work into pieces of bounded size."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, TypeVar, cast

import numpy as np

from .typing import Array

Items = TypeVar("Items", bound=Sequence[Any])

# The values in an array that is to fit the cache, and in any other piece of work.
CACHED = 2**16
BLOCK = 2**21


def split(items: Items, size: int) -> list[Items]:
    """Cut a sequence into consecutive parts of at most `size`, and at least 1."""
    size = max(size, 1)
    starts = range(0, len(items), size)
    return [cast(Items, items[start : start + size]) for start in starts]


def slices(count: int, size: int) -> list[slice]:
    """The parts that `split` cuts `count` items into, as slices."""
    return [slice(part.start, part.stop) for part in split(range(count), size)]


def runs(lengths: Array) -> list[slice]:
    """Consecutive slices of these lengths."""
    return [slice(*ends) for ends in pairwise([0, *lengths.cumsum().tolist()])]


def some_columns(matrix: Array, most: int) -> Array:
    """A view of evenly spaced columns, no more than `most` of them."""
    return matrix[:, :: math.ceil(matrix.shape[1] / most)]


def evenly(numbers: Array, most: int) -> Array:
    """At most so many of the numbers, evenly spaced among them."""
    count = min(len(numbers), most)
    places = (np.arange(count) + 0.5) * len(numbers) / max(count, 1)
    return numbers[places.astype(int)]


def in_batches(function: Callable[[Array], Array], rows: Array, size: int) -> Array:
    """Apply a function to `size` rows at a time, joining along the last axis."""
    results = [function(rows[part]) for part in slices(len(rows), size)]
    return np.concatenate(results, axis=-1)
