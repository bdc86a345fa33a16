"""The observed (s, t) surfaces, and summaries that never hold them whole."""

from collections.abc import Iterator

import numpy as np

from .._sample import Sample
from .._typing import Array
from .base import identity
from .linalg import ratio
from .patches import Patch
from .program import Program
from .reduction import NO_VARIANCE
from .steps import Workspace
from .sweep import Sweep

_TIED = 1 - 1e-10  # so that rounding does not choose among equal peaks


def surface(sample: Sample, studentised: bool) -> Array:
    """F, or SSB in units of `sample.magnitude`⁴, at all J×J points."""
    result = np.zeros((len(sample.varying),) * 2)
    for s, t, values in _pointwise(sample, studentised):
        result[s, t] = result[t, s] = values
    return result


def strongest_point(sample: Sample, studentised: bool) -> tuple[int, int]:
    """The columns s ≤ t of `X` at which the surface peaks; the first, if several."""
    peaks = {}
    for s, t, values in _pointwise(sample, studentised):
        height = values.max()
        tied = np.flatnonzero(values >= _TIED * height)
        first = tied[np.lexsort((t[tied], s[tied]))[0]]
        peaks[int(s[first]), int(t[first])] = height
    lowest = _TIED * max(peaks.values())
    return min(point for point, height in peaks.items() if height >= lowest)


def effect_size(sample: Sample) -> float:
    """SSB / (SSB + SSE), averaged with grid weights over the points that vary."""
    total = area = 0.0
    for patch, ssb, sse, varies in _observed(sample):
        total += float(ratio(ssb, ssb + sse, varies) @ patch.area)
        area += float(varies @ patch.area)
    return total / area


def _pointwise(
    sample: Sample, studentised: bool
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield columns s ≤ t of `X` and the surface there, a part at a time."""
    factor = sample.dof / (len(sample.sizes) - 1)
    columns = np.flatnonzero(sample.varying)
    for patch, ssb, sse, varies in _observed(sample):
        values = ratio(factor * ssb, sse, varies) if studentised else ssb * patch.scale
        places, s, t = patch.points()
        yield columns[s], columns[t], values[places]


def _observed(sample: Sample) -> Iterator[tuple[Patch, Array, Array, Array]]:
    program = Program(Sweep(sample), Workspace(np.float64), count=1)
    for patch, ssb, sse in program(identity(sample)):
        yield patch, ssb[0], sse[0], sse[0] > NO_VARIANCE * len(sample.rows)
