"""A sweep's steps for a fixed number of groupings, bound to one thread's buffers."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from math import ceil
from typing import NamedTuple

import numpy as np

from .._utils.typing import Array
from .patches import Patch
from .plan import Bundle, Sweep
from .steps import Step, Workspace, row_length

# Rounding errors do not cancel in a sum of many equal terms, as sparse data gives. So a
# product sums this many curves at most, and longer sums are added up from pieces.
DEPTH = 400


class _Stage(NamedTuple):
    """The steps that compute a patch, and where they leave its SSB and SSE."""

    steps: list[Step]
    patch: Patch
    ssb: Array
    sse: Array


class Program:
    """Sweeps `count` groupings at a time.

    A re-centring sweep that leaves Q out of SSE fills `lengths`, of shape (count, n),
    with each curve's ‖v‖². Their squares sum to ∬Q.
    """

    def __init__(self, sweep: Sweep, work: Workspace, count: int) -> None:
        self._sweep = sweep
        self._work = work
        self._count = count
        n = len(sweep.sample.rows)
        k = len(sweep.sample.sizes)
        self._orders = np.empty((count, n), dtype=np.intp)
        self._means = work("means", count, k, sweep.curves.shape[1])
        self.lengths = work("lengths", count, n)
        self._kept = list(self._stages()) if sweep.keep else None

    def __call__(self, orders: Array) -> Iterator[tuple[Patch, Array, Array]]:
        """Yield SSB and SSE, of shape (count, patch size), valid until the next."""
        self._orders[:] = orders
        for steps, patch, ssb, sse in self._kept or self._stages():
            for step in steps:
                step()
            yield patch, ssb, sse

    def _stages(self) -> Iterator[_Stage]:
        sweep = self._sweep
        anova = self._sweep.anova
        for i, patch in enumerate(sweep.patches()):
            size = self._count * patch.size
            planes = self._work("planes", anova.n_planes, row_length(size))[:, :size]
            ssb, sse = planes[anova.results].reshape(2, self._count, patch.size)
            steps = [*self._sums(patch, planes, first=i == 0), *anova.steps(planes)]
            if sweep.with_fourth and not sweep.fresh_fourth:
                steps.append(partial(np.add, sse, patch.fourth, sse))
            yield _Stage(steps, patch, ssb, sse)

    def _sums(self, patch: Patch, planes: Array, first: bool) -> Iterator[Step]:
        """Fill in the S_i and the parts of Q. The first patch regroups the curves."""
        sweep = self._sweep
        k = len(self._sweep.sample.sizes)
        for i, bundle in enumerate(sweep.bundles):
            curves, squares = self._buffers(bundle)
            if first:
                yield from self._regroup(bundle, curves)
            multiplied = range(k - sweep.subtract)[bundle.groups]
            for groups, stack in self._stacks(multiplied, curves):
                yield from self._product(patch, stack, planes[groups])
            if first and (sweep.fresh_fourth or sweep.recenter):
                yield partial(np.square, curves, squares)
            if sweep.fresh_fourth:
                yield from self._product(patch, squares, planes[2 * k + i])
            elif first and sweep.recenter:
                weights = sweep.plane.scaled_weights
                lengths = self.lengths[:, bundle.rows]
                yield partial(np.matmul, squares[..., : len(weights)], weights, lengths)
        if sweep.subtract:
            yield from self._total(patch, planes[k - 1], first)

    def _buffers(self, bundle: Bundle) -> tuple[Array, Array]:
        """Room for a bundle's curves and their squares."""
        shape = self._count, bundle.size, self._sweep.curves.shape[1]
        if self._sweep.whole:  # no later patch reads them, so all share one buffer
            curves = self._work("curves", *shape)
            return curves, curves
        curves, squares = self._work(f"bundle {bundle.groups.start}", 2, *shape)
        return curves, squares

    def _regroup(self, bundle: Bundle, curves: Array) -> Iterator[Step]:
        orders = self._orders[:, bundle.rows]
        # The default mode would copy through a buffer of its own.
        yield partial(self._sweep.curves.take, orders, 0, curves, "clip")
        if not self._sweep.recenter:
            return
        all_groups = range(bundle.groups.start, bundle.groups.stop)
        for groups, stack in self._stacks(all_groups, curves):
            size = stack.shape[2]
            means = self._means.swapaxes(0, 1)[groups]
            yield partial(np.matmul, np.full(size, 1 / size, stack.dtype), stack, means)
            yield partial(np.subtract, stack, means[:, :, None], stack)

    def _stacks(self, groups: range, curves: Array) -> Iterator[tuple[slice, Array]]:
        """View each run of equal groups as (groups, count, size, points)."""
        start = groups.start
        row = 0
        for size, run in groupby(self._sweep.sample.sizes[groups].tolist()):
            number = len(list(run))
            stack = curves[:, row : row + number * size]
            stack = stack.reshape(self._count, number, size, -1).swapaxes(0, 1)
            yield slice(start, start + number), stack
            start = start + number
            row = row + number * size

    def _product(self, patch: Patch, curves: Array, out: Array) -> Iterator[Step]:
        *batch, depth, length = curves.shape
        if depth <= DEPTH:
            yield from patch.product_steps(curves, out)
            return
        each = ceil(depth / ceil(depth / DEPTH))
        full, rest = divmod(depth, each)
        pieces = curves[..., : full * each, :].reshape(*batch, full, each, length)
        sums = self._work("pieces", full + (rest > 0), *out.shape)
        yield from patch.product_steps(np.moveaxis(pieces, -3, 0), sums[:full])
        if rest:
            yield from patch.product_steps(curves[..., -rest:, :], sums[-1])
        yield partial(np.add.reduce, sums, out=out)

    def _total(self, patch: Patch, plane: Array, first: bool) -> Iterator[Step]:
        """Fill in Σ S_i: the observed total, less n_i m_i m_iᵀ for each new mean."""
        total = plane.reshape(self._count, -1)
        means = self._means
        if not self._sweep.recenter:
            yield partial(np.copyto, total, patch.total)
            return
        if first:
            roots = np.sqrt(self._sweep.sample.sizes, dtype=means.dtype)[:, None]
            yield partial(np.multiply, means, roots, means)
        yield from patch.product_steps(means, total)
        yield partial(np.subtract, patch.total, total, total)
