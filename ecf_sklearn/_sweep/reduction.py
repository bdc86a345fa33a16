"""The four pointwise statistics of a batch of groupings, from one sweep."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._pointwise_anova import NO_VARIANCE, SINGLE_FLOOR, Kind, restoring
from .._sample import Sample
from .._utils.batches import in_batches
from .._utils.typing import Array
from .plan import Sweep
from .program import DEPTH, Program
from .steps import Workspace

# The relative error of one float32 operation, and the least allowed for a replicate.
_SINGLE_ROUNDING = 2.0**-24
SINGLE_MARGIN = 2e-4

_Programs = Callable[[int], Program]


class Reduction:
    """Integrals and maxima of F and SSB.

    In float32, a replicate whose digits cannot be trusted comes out as NaN.
    """

    def __init__(
        self,
        sample: Sample,
        kinds: Sequence[Kind],
        dtype: DTypeLike = np.float64,
        *,
        recenter: bool = False,
        repeated: bool = False,
    ) -> None:
        self.sample = sample
        self.kinds = kinds
        self._single = dtype == np.float32
        self._studentised = np.array([kind.studentised for kind in kinds])
        self._any_f = any(self._studentised)
        self._rescale = recenter and not all(self._studentised)
        self._sweep = Sweep(
            sample, dtype, recenter=recenter, with_fourth=self._any_f, repeated=repeated
        )
        self.cost = self._sweep.cost
        self._idle: list[_Programs] = []

    def __getstate__(self) -> dict[str, Any]:
        # Programs stay behind: a pickle would turn their views into unrelated copies.
        return vars(self) | {"_idle": []}

    def __call__(self, orders: Array) -> Array:
        """Return the statistics, of shape (n_kinds, n_orders)."""
        return self.with_margins(orders)[0]

    def with_margins(self, orders: Array) -> tuple[Array, Array]:
        """Also bound each one's float32 error, as a share of it plus a typical one."""
        try:
            programs = self._idle.pop()  # atomic, so no two threads share one
        except IndexError:
            programs = _programs(self._sweep)
        reduce = partial(self._reduce, programs)
        with np.errstate(under="ignore", invalid="ignore"):
            totals = in_batches(reduce, orders, self._sweep.batch_size)
            values = totals[:-2]
            least_sse, sse = totals[-2:]
            values[self._studentised] *= self.sample.dof / (len(self.sample.sizes) - 1)
            if self._rescale:
                if self._single:
                    sse[sse < SINGLE_FLOOR * self._observed_sse] = np.nan
                values[~self._studentised] *= restoring(self._observed_sse, sse)
        self._idle.append(programs)
        return values, self._margins(least_sse)

    def _margins(self, least_sse: Array) -> Array:
        """Allow for every rounding in a sum going one way, as on two-valued data.

        An S_i is then off by a share `drift` of n_i, while its contrasts are only √n_i
        times the products' deviation. SSE is off by that share of n.
        """
        n = len(self.sample.rows)
        root = np.sqrt(self.sample.sizes[-1])
        drift = min(n, DEPTH) * _SINGLE_ROUNDING
        variance = np.maximum(least_sse / n, SINGLE_FLOOR)
        of_f = root / np.sqrt(variance) + 1 / variance
        of_ssb = root + 1 / SINGLE_FLOOR
        growth = np.where(self._studentised[:, None], of_f, of_ssb)
        return np.maximum(drift * growth, SINGLE_MARGIN)

    @cached_property
    def _observed_sse(self) -> float:
        sweep = Sweep(self.sample, recenter=True, with_fourth=self._any_f)
        return float(self._reduce(_programs(sweep), self.sample.identity)[-1, 0])

    def _floor(self, sse: Array, least: Array) -> None:
        """Keep the `least` SSE of each row, and mark any too small to divide by."""
        low = len(self.sample.rows) * (SINGLE_FLOOR if self._single else NO_VARIANCE)
        here = sse.min(axis=1)
        np.minimum(least, here, out=least)
        if not here.min() > low:
            sse[sse <= low] = np.nan if self._single else np.inf

    def _reduce(self, programs: _Programs, orders: Array) -> Array:
        """Return a row for each kind, not yet normalised, then min SSE and ∬SSE."""
        totals = np.zeros((len(self.kinds) + 2, len(orders)))
        totals[-2] = len(self.sample.rows)  # a larger SSE earns no narrower margin
        # Those of F come first, since those of SSB may write over it.
        rows = sorted(enumerate(self.kinds), key=lambda row: not row[1].studentised)
        program = programs(len(orders))
        for patch, ssb, sse in program(orders):
            # Integrals use dot, since @ holds the GIL when its result is small.
            if self._rescale:
                totals[-1] += sse.dot(patch.scaled_area)
            if self._any_f:
                self._floor(sse, totals[-2])
                f = np.divide(ssb, sse, out=sse)
            for row, (studentised, maximum) in rows:
                if maximum:
                    surface = f if studentised else np.multiply(ssb, patch.scale, sse)
                    np.maximum(totals[row], surface.max(axis=1), out=totals[row])
                elif studentised:
                    totals[row] += f.dot(patch.area)
                else:
                    totals[row] += ssb.dot(patch.scaled_area)
        if self._rescale and not self._any_f:  # the sweep left Q out
            fourth = np.square(program.lengths, dtype=float).sum(axis=1)
            totals[-1] += fourth
            if program.lengths.dtype == np.float32:
                totals[-1, totals[-1] < SINGLE_FLOOR * fourth] = np.nan
        return totals


def _programs(sweep: Sweep) -> _Programs:
    """One thread's programs by their number of groupings, on shared buffers."""
    return lru_cache(4)(partial(Program, sweep, Workspace(sweep.plane.dtype)))
