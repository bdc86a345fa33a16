"""The plan for computing SSB(s, t) and SSE(s, t) for batches of groupings.

It says which of the S_i and Q to compute, and in pieces of what shape.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from math import isqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._sample import Sample
from .._utils.tiles import upper_tiles
from .._utils.typing import Array
from .anova import ByContrasts, ByDeviations
from .patches import Patch, Plane, padded
from .steps import LANES, row_length

# Room for a batch's planes and for a bundle's curves.
_PLANES_BYTES = 12 * 2**20
_CURVES_BYTES = 2**20
# Up to this many points, what does not depend on the grouping is kept for each patch.
_KEPT_POINTS = 1500
_FEW_GROUPS = 32  # up to which `ByContrasts` is the cheaper
_BUNDLE_CURVES = 256
_STRIP = 32  # wider strips multiply faster, but compute more below the diagonal
# Time in multiply-adds of a matrix product: one element-wise step, one gathered value.
_STEP = 6
_GATHER = 20


class Bundle(NamedTuple):
    """Groups whose curves are gathered and multiplied together, while in the cache."""

    groups: slice
    rows: slice

    @property
    def size(self) -> int:
        """The number of curves."""
        return int(self.rows.stop - self.rows.start)


class Sweep:
    """The plan for sweeping one sample's (s, t) plane, on standardised columns.

    Without `with_fourth`, Q is left out of SSE, which halves the work. With `repeated`,
    totals that save work in later batches are kept.

    Attributes
    ----------
    keep : bool
        Whether the patches, and so their totals, outlive a batch.
    subtract : bool
        Whether the last group, which is the largest, comes from Σ S_i by subtraction.
    fresh_fourth : bool
        Whether Q is computed for each grouping, in one part for each bundle.
    whole : bool
        Whether one patch covers the plane.
    cost : float
        Time for one grouping, in float32 multiply-adds.
    """

    def __init__(
        self,
        sample: Sample,
        dtype: DTypeLike = np.float64,
        *,
        recenter: bool = False,
        with_fourth: bool = True,
        repeated: bool = False,
    ) -> None:
        self.sample = sample
        self.plane = Plane(sample, dtype)
        self.recenter = recenter
        self.with_fourth = with_fourth
        n = len(sample.rows)
        k = len(sample.sizes)
        n_points = self.plane.n_points
        itemsize = self.plane.dtype.itemsize

        self.keep = repeated and n_points <= _KEPT_POINTS
        self.subtract = bool(
            self.keep and k <= _FEW_GROUPS and sample.sizes[-1] > _STEP * (1 + recenter)
        )
        self.fresh_fourth = with_fourth and (recenter or not self.keep)
        n_gathered = k if recenter or self.fresh_fourth else k - self.subtract
        bundles = _bundles(sample.groups[:n_gathered])
        # The largest first, so that the others fit in its buffer.
        self.bundles = sorted(bundles, key=lambda bundle: -bundle.size)
        self._n_fourths = len(self.bundles) * self.fresh_fourth

        area = n_points * min(n_points, (n_points + _STRIP) // 2)
        room = _PLANES_BYTES // (itemsize * (2 * k + self._n_fourths))
        side = max(isqrt(room) // _STRIP * _STRIP, LANES)
        self.whole = area <= room or n_points <= side
        self._side = n_points if self.whole else side

        multiplied = n - int(sample.sizes[-1]) * self.subtract
        per_point = multiplied + n * self.fresh_fourth + _STEP * (5 * k + 3)
        gathered = sample.groups[n_gathered - 1].stop * n_points * (1 + 2 * recenter)
        self.cost = (area * per_point + _GATHER * gathered) * itemsize / 4

        cached = _CURVES_BYTES / (self.bundles[0].size * n_points * itemsize)
        self.batch_size = max(1, min(room // area, int(cached)))

    @cached_property
    def anova(self) -> ByContrasts | ByDeviations:
        """The way from the S_i and Q to SSB and SSE."""
        sizes = self.sample.sizes
        dtype = self.plane.dtype
        if len(sizes) > _FEW_GROUPS:
            return ByDeviations(sizes, self._n_fourths, dtype)
        return ByContrasts(sizes, self._n_fourths, dtype, from_total=self.subtract)

    @cached_property
    def curves(self) -> Array:
        """The rows to gather from."""
        curves = self.sample.standardised.astype(self.plane.dtype)
        return padded(curves, slice(0, row_length(self.plane.n_points)))

    def patches(self) -> Iterable[Patch]:
        """The patches that cover the upper triangle."""
        return self._kept_patches if self.keep else self._new_patches()

    @cached_property
    def _kept_patches(self) -> list[Patch]:
        return list(self._new_patches())

    def _new_patches(self) -> Iterator[Patch]:
        for tile in upper_tiles(self.plane.n_points, self._side, self._side):
            yield Patch(tile.staircase(_STRIP), self.plane)


def _bundles(groups: list[slice]) -> Iterator[Bundle]:
    """Join groups until they hold `_BUNDLE_CURVES` curves."""
    first = 0
    for end, group in enumerate(groups, 1):
        bundle = Bundle(slice(first, end), slice(groups[first].start, group.stop))
        if bundle.size >= _BUNDLE_CURVES or end == len(groups):
            yield bundle
            first = end
