"""SSB(s, t) and SSE(s, t) for a batch of groupings, one cache-sized tile at a time.

With S_i the sum over group i of the products v(s) v(t), and Q the sum over all curves
of their squares, SSB is a sum of squared contrasts of the S_i, and

    SSE = Q − Σ S_i² (n_i − 2) / (n_i − 1)².

Each S_i and Q is a matrix product of the regrouped curves with themselves.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from math import isqrt, prod
from typing import Any

import numpy as np

from .._sample import Sample
from .._typing import Array
from .linalg import group_contrasts
from .tiles import Tile, upper_tiles

# Room for a tile's values. A quarter of it is a tenth faster on one thread, but steps
# that short leave two threads waiting for the GIL.
_CACHE_BYTES = 2**22
_ALIGNMENT, _LANES = 64, 16  # the widest vector, in bytes and in float32 values
# Up to this many points, what does not depend on the grouping is kept for each tile.
_KEPT_POINTS = 1500
# Contrasts as one matrix product cost k² a point, and beyond this k steps are cheaper.
_FEW_GROUPS = 32
# Time in multiply-adds of a matrix product: one element-wise step, one gathered value.
_STEP, _GATHER = 6, 20


class Patch:
    """A tile with the values on it that no grouping changes, computed on first use."""

    def __init__(self, tile: Tile, sample: Sample, dtype: Any) -> None:
        self.tile, self._sample, self._dtype = tile, sample, dtype

    @cached_property
    def area(self) -> Array:
        """Integration weights."""
        return self.tile.area(self._sample.weights).astype(self._dtype)

    @cached_property
    def scale(self) -> Array:
        """What turns a standardised sum of squares back into that of the data."""
        return self.tile.outer(self._sample.scales**2).astype(self._dtype)

    @cached_property
    def scaled_area(self) -> Array:
        """Weights that integrate a standardised sum of squares as that of the data."""
        return self.area * self.scale

    @cached_property
    def total(self) -> Array:
        """Σ S_i before any re-centring."""
        curves = self._sample.standardised
        return self.tile.product(curves, curves).astype(self._dtype)

    @cached_property
    def fourth(self) -> Array:
        """Q before any re-centring."""
        squares = self._sample.standardised**2
        return self.tile.product(squares, squares).astype(self._dtype)


class Workspace:
    """Buffers that are reused, since fresh ones cost page faults. One for a thread."""

    def __init__(self, dtype: Any) -> None:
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


class Sweep:
    """The plan for sweeping one sample's (s, t) plane, on standardised columns.

    Without `with_fourth`, Q is left out of SSE, which halves the work. With `repeated`,
    totals that save work in later batches are kept.
    """

    def __init__(
        self,
        sample: Sample,
        dtype: Any = np.float64,
        *,
        recenter: bool = False,
        with_fourth: bool = True,
        repeated: bool = False,
    ) -> None:
        self.sample, self.dtype = sample, dtype
        self.recenter, self.with_fourth = recenter, with_fourth
        sizes, k = sample.sizes, len(sample.sizes)
        n, n_points = sample.standardised.shape

        self._keep = repeated and n_points <= _KEPT_POINTS
        # The largest group, which is last, can come from the total by subtraction.
        self._subtract = self._keep and sizes[-1] > _STEP * (k + recenter)
        self._fresh_fourth = with_fourth and (recenter or not self._keep)
        multiplied = n - sizes[-1] * self._subtract
        self._gathered = n if recenter or self._fresh_fourth else multiplied

        room = _CACHE_BYTES // np.dtype(dtype).itemsize
        points = max(room // (2 * k + 2), 256)
        # Tall strips multiply faster, but compute more below the diagonal.
        strips = round(n_points / (72 if n_points > 128 else 32 if n > 160 else 16))
        self._height = _LANES * -(-n_points // (_LANES * max(strips, 1)))
        self._height = min(self._height, max(isqrt(points) // _LANES, 1) * _LANES)
        self._width = min(n_points, points // self._height // _LANES * _LANES)
        self.batch_size = max(
            1, min(points // (self._height * self._width), room // (n * n_points))
        )
        plane = n_points * min(n_points, (n_points + self._height) / 2)
        per_point = multiplied + n * self._fresh_fourth + _STEP * (5 * k + 3)
        self.cost = float(
            plane * per_point + _GATHER * self._gathered * n_points * (1 + 2 * recenter)
        ) * (np.dtype(dtype).itemsize / 4)

    @cached_property
    def _curves(self) -> Array:
        # Padded so that every gathered row is aligned.
        curves = self.sample.standardised.astype(self.dtype)
        return np.pad(curves, [(0, 0), (0, -curves.shape[1] % _LANES)])

    @cached_property
    def _averages(self) -> Array:
        return np.repeat(1 / self.sample.sizes, self.sample.sizes).astype(self.dtype)

    @cached_property
    def _contrasts(self) -> Array:
        sizes = self.sample.sizes
        return (group_contrasts(sizes) / (sizes - 1)).astype(self.dtype)

    @cached_property
    def _mix(self) -> Array:
        """Turns squared contrasts, squared sums and Q into SSB and SSE."""
        sizes, k = self.sample.sizes, len(self.sample.sizes)
        mix = np.zeros((2, 2 * k - 1 + self._fresh_fourth), self.dtype)
        mix[0, : k - 1] = 1
        mix[1, k - 1 : 2 * k - 1] = -(sizes - 2) / (sizes - 1) ** 2
        mix[1, 2 * k - 1 :] = 1
        return mix

    @cached_property
    def _kept_patches(self) -> list[Patch]:
        return list(self._patches())

    def _patches(self) -> Iterator[Patch]:
        for tile in upper_tiles(len(self.sample.scales), self._height, self._width):
            yield Patch(tile, self.sample, self.dtype)

    def regroup(self, orders: Array, work: Workspace) -> tuple[Array, Array | None]:
        """Gather the curves in each order; also give √n_i × any means taken out."""
        n_points = self._curves.shape[1]
        curves = work("curves", len(orders), self._gathered, n_points)
        # The default mode would copy through a buffer of its own.
        self._curves.take(orders[:, : self._gathered], axis=0, out=curves, mode="clip")
        if not self.recenter:
            return curves, None
        sizes = self.sample.sizes
        means = work("means", len(orders), len(sizes), n_points)
        for i, group in enumerate(self.sample.groups):
            np.matmul(self._averages[group], curves[:, group], out=means[:, i])
            curves[:, group] -= means[:, i, None]
        means *= np.sqrt(sizes, dtype=self.dtype)[:, None]
        return curves, means

    def sums_of_squares(
        self, curves: Array, means: Array | None, work: Workspace
    ) -> Iterator[tuple[Patch, Array, Array]]:
        """Yield SSB and SSE, of shape (n_orders, tile size), until the next step."""
        k, count = len(self.sample.sizes), len(curves)
        multiplied = self.sample.groups[: k - self._subtract]
        groups = [curves[:, group] for group in multiplied]
        if self._fresh_fourth:
            squares = np.square(curves, out=work("squares", *curves.shape))
        patches: Iterable[Patch] = self._kept_patches if self._keep else self._patches()
        for patch in patches:
            tile = patch.tile
            size = tile.shape[0] * tile.shape[1]
            planes = work("planes", self._mix.shape[1], count * size)
            sums = planes[k - 1 : 2 * k - 1]
            for group, out in zip(groups, sums, strict=False):
                tile.product(group, group, out)
            if self._subtract:
                _subtract_last(sums.reshape(k, count, size), patch, means)
            if self._fresh_fourth:
                tile.product(squares, squares, planes[-1])
            self._contrast(sums, out=planes[: k - 1])
            np.square(planes[: 2 * k - 1], out=planes[: 2 * k - 1])
            mixed = np.matmul(self._mix, planes, out=work("mixed", 2, count * size))
            ssb, sse = mixed.reshape(2, count, size)
            if self.with_fourth and not self._fresh_fourth:
                sse += patch.fourth
            yield patch, ssb, sse

    def _contrast(self, sums: Array, out: Array) -> None:
        if len(sums) <= _FEW_GROUPS:
            np.matmul(self._contrasts, sums, out=out)
            return
        dof = self.sample.sizes[:, None] - 1.0
        before = dof.cumsum(axis=0)[:-1]
        gap = sums.cumsum(axis=0, dtype=float)[:-1] / before - sums[1:] / dof[1:]
        out[:] = gap * np.sqrt(before * dof[1:] / (before + dof[1:]))


def _subtract_last(sums: Array, patch: Patch, means: Array | None) -> None:
    """Fill in the last S: what the other groups and the means leave of the total."""
    last = sums[-1]
    if means is None:
        np.subtract(patch.total, sums[0], out=last)
    else:
        patch.tile.product(means, means, last)
        last += sums[0]
        np.subtract(patch.total, last, out=last)
    for other in sums[1:-1]:
        last -= other
