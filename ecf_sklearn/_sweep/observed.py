"""SSB and SSE of the groups as they are, with or without missing values."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._pointwise_anova import NO_VARIANCE, Kind
from .._sample import Sample
from .._utils.linalg import ratio
from .._utils.typing import Array
from .patches import Patch
from .plan import Sweep
from .products import Products, strips
from .program import Program
from .steps import Workspace


class Observed(NamedTuple):
    """Sums of squares on a patch, of standardised columns."""

    patch: Patch | Products
    ssb: Array
    sse: Array
    dof: Array | int  # N − k
    varies: Array
    thick: Array | bool = True

    def values(self, kind: Kind, n_groups: int) -> Array:
        """F, or SSB in units of `sample.magnitude`⁴; 0 where `kind` does not look."""
        ssb = self.ssb * self.thick if kind.maximum else self.ssb
        if not kind.studentised:
            return ssb * self.patch.scale
        return ratio(self.dof / (n_groups - 1) * ssb, self.sse, self.varies)


def observed_planes(sample: Sample) -> Iterator[Observed]:
    """Walk the upper triangle. Each item is valid until the next."""
    floor = NO_VARIANCE * len(sample.rows)
    if sample.present is None:
        program = Program(Sweep(sample), Workspace(np.float64), count=1)
        for patch, ssb, sse in program(sample.identity):
            yield Observed(patch, ssb[0], sse[0], sample.dof, sse[0] > floor)
    else:
        for strip in strips(sample):
            sse = strip.sse
            yield Observed(strip, strip.ssb, sse, strip.dof, sse > floor, strip.thick)
