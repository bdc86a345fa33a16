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
    columns = np.flatnonzero(sample.varying)
    result = np.zeros((len(sample.varying),) * 2)
    for patch, values in _pointwise(sample, studentised):
        places, s, t = patch.points()
        s, t = columns[s], columns[t]
        result[s, t] = result[t, s] = values[places]
    return result


def strongest_point(sample: Sample, studentised: bool) -> tuple[int, int]:
    """The columns s ≤ t of `X` at which the surface peaks; the first, if several."""
    peaks, best = {}, 0.0
    for patch, values in _pointwise(sample, studentised):
        if values.max() < _TIED * best:
            continue
        places, s, t = patch.points()
        height = values[places].max()
        tied = values[places] >= _TIED * height
        first = np.lexsort((t[tied], s[tied]))[0]
        peaks[s[tied][first], t[tied][first]], best = height, max(best, height)
    s, t = min(point for point, height in peaks.items() if height >= _TIED * best)
    columns = np.flatnonzero(sample.varying)
    return int(columns[s]), int(columns[t])


def effect_size(sample: Sample) -> float:
    """SSB / (SSB + SSE), averaged with grid weights over the points that vary."""
    total = area = 0.0
    for patch, ssb, sse, varies in _observed(sample):
        total += float(ratio(ssb, ssb + sse, varies) @ patch.area)
        area += float(varies @ patch.area)
    return total / area


def _pointwise(sample: Sample, studentised: bool) -> Iterator[tuple[Patch, Array]]:
    factor = sample.dof / (len(sample.sizes) - 1)
    for patch, ssb, sse, varies in _observed(sample):
        values = ratio(factor * ssb, sse, varies) if studentised else ssb * patch.scale
        yield patch, values


def _observed(sample: Sample) -> Iterator[tuple[Patch, Array, Array, Array]]:
    program = Program(Sweep(sample), Workspace(np.float64), count=1)
    for patch, ssb, sse in program(identity(sample)):
        yield patch, ssb[0], sse[0], sse[0] > NO_VARIANCE * len(sample.rows)
