"""SSB and SSE of the groups as they are, with or without gaps."""

from collections.abc import Iterator
from math import isqrt
from typing import NamedTuple

import numpy as np

from .._input.centring import LEAST_CURVES
from .._sample import Sample
from .._terms import NO_VARIANCE
from .._utils.linalg import ratio
from .._utils.tiles import upper_tiles
from .._utils.typing import Array
from .patches import Patch, Plane
from .plan import Sweep
from .program import Program
from .steps import Workspace

_TILE_VALUES = 2**18


class Observed(NamedTuple):
    """Sums of squares on a patch, of standardised columns; 0 at points left out."""

    patch: Patch
    ssb: Array
    sse: Array
    dof: Array | int  # N − k
    varies: Array

    def values(self, studentised: bool, n_groups: int) -> Array:
        """F, or SSB in units of `sample.magnitude`⁴."""
        if not studentised:
            return self.ssb * self.patch.scale
        return ratio(self.dof / (n_groups - 1) * self.ssb, self.sse, self.varies)


def observed_planes(sample: Sample) -> Iterator[Observed]:
    """Walk the upper triangle. Each item is valid until the next."""
    floor = NO_VARIANCE * len(sample.rows)
    if sample.present is None:
        program = Program(Sweep(sample), Workspace(np.float64), count=1)
        for patch, ssb, sse in program(sample.identity):
            yield Observed(patch, ssb[0], sse[0], sample.dof, sse[0] > floor)
        return
    v, present = sample.standardised, sample.present.astype(float)
    squares, plane = v**2, Plane(sample, np.float64)
    side = isqrt(_TILE_VALUES // len(sample.sizes)) + 1
    for tile in upper_tiles(v.shape[1], side, side):
        sums, counts = (
            np.array([tile.product(each[rows], each[rows]) for rows in sample.groups])
            for each in (v, present)
        )
        kept = counts.min(axis=0) >= LEAST_CURVES
        dof = np.maximum(counts - 1, 1)
        gaps = sums / dof - sums.sum(axis=0) / dof.sum(axis=0)
        ssb = (dof * gaps**2).sum(axis=0) * kept
        sse = tile.product(squares, squares)
        sse -= (sums**2 * (dof - 1) / dof**2).sum(axis=0)
        sse *= kept
        yield Observed(Patch([tile], plane), ssb, sse, dof.sum(axis=0), sse > floor)
