"""NumPy calls bound to their buffers ahead of time.

A thread holds the GIL between calls, and another that asks for it then is put to sleep.
With every view made beforehand, that gap is short and this seldom happens.
"""

from collections.abc import Callable
from functools import partial
from math import ceil, prod

import numpy as np
from numpy.typing import DTypeLike

from .._utils import blas
from .._utils.tiles import Tile
from .._utils.typing import Array

Step = Callable[[], object]

LANES = 16  # float32 values in the widest vector
_ALIGNMENT = 4 * LANES
_NARROW = 4 * LANES


class Workspace:
    """Buffers that are reused, since fresh ones cost page faults. One for a thread."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype = np.dtype(dtype)
        self._buffers: dict[str, Array] = {}

    def __call__(self, name: str, *shape: int) -> Array:
        """The named buffer in this shape, aligned for vector instructions."""
        size = prod(shape)
        if name not in self._buffers or len(self._buffers[name]) < size:
            raw = np.empty(size * self._dtype.itemsize + _ALIGNMENT, dtype=np.uint8)
            start = -raw.ctypes.data % _ALIGNMENT
            self._buffers[name] = raw[start : start - _ALIGNMENT].view(self._dtype)
        return self._buffers[name][:size].reshape(shape)


def row_length(size: int) -> int:
    """Room for a row, so that rows are aligned and spread over the cache's sets."""
    size += -size % LANES
    return size if size % (4 * LANES) else size + LANES


def product_step(curves: Array, tile: Tile, out: Array) -> Step:
    """Write the tile's part of `curves.T @ curves`, over any leading batch axes."""
    *batch, depth, _ = curves.shape
    height, width = tile.shape
    if width <= _NARROW:  # one call runs many blocks; wider tiles are worth repacking
        height = _part(height, blas.kernels().block // (depth * width))
    if height == width and tile.on_diagonal:
        height //= 2  # NumPy would call syrk, which is slower
    left = curves[..., tile.rows].reshape(*batch, depth, -1, height)
    left = left.swapaxes(-3, -2)
    right = curves[..., None, :, tile.columns]
    out = out.reshape(*batch, -1, height, width)
    return partial(np.matmul, left.swapaxes(-2, -1), right, out)


def combination_step(weights: Array, planes: Array, out: Array) -> Step:
    """Write `weights @ planes`, for planes of whole vectors."""
    vectors = max(blas.kernels().block // (weights.size * LANES), LANES)
    length = LANES * _part(planes.shape[1] // LANES, vectors)
    planes, out = (a.reshape(len(a), -1, length).swapaxes(0, 1) for a in (planes, out))
    return partial(np.matmul, weights, planes, out)


def _part(size: int, limit: int) -> int:
    """The largest divisor of `size` up to `limit`."""
    counts = range(ceil(size / limit), size + 1)
    return next(size // count for count in counts if size % count == 0)
