"""The observed (s, t) surfaces, and summaries that never hold them whole."""

from collections.abc import Iterator

import numpy as np

from .._sample import Sample
from .._typing import Array
from .base import identity
from .linalg import ratio
from .reduction import NO_VARIANCE
from .sweep import Patch, Sweep, Workspace


def surface(sample: Sample, studentised: bool) -> Array:
    """F, or SSB in units of `sample.magnitude`⁴, at all J×J points."""
    columns = np.flatnonzero(sample.varying)
    result = np.zeros((len(sample.varying),) * 2)
    for patch, values in _pointwise(sample, studentised):
        s, t = np.ix_(columns[patch.tile.rows], columns[patch.tile.columns])
        values = values.reshape(patch.tile.shape)
        # Both mirror images get the larger, so that the result is exactly symmetric.
        result[s, t] = values
        result[t, s] = np.maximum(result[t, s], values)
    return result


def strongest_point(sample: Sample, studentised: bool) -> tuple[int, int]:
    """The columns s ≤ t of `X` at which the surface peaks."""
    best, s, t = -1.0, 0, 0
    for patch, values in _pointwise(sample, studentised):
        if values.max() > best:
            best = values.max()
            row, column = divmod(int(values.argmax()), patch.tile.shape[1])
            s, t = patch.tile.rows.start + row, patch.tile.columns.start + column
    columns = np.flatnonzero(sample.varying)
    return int(columns[min(s, t)]), int(columns[max(s, t)])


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
        yield (
            patch,
            ratio(factor * ssb, sse, varies) if studentised else ssb * patch.scale,
        )


def _observed(sample: Sample) -> Iterator[tuple[Patch, Array, Array, Array]]:
    sweep, work = Sweep(sample), Workspace(np.float64)
    curves, means = sweep.regroup(identity(sample), work)
    for patch, ssb, sse in sweep.sums_of_squares(curves, means, work):
        yield patch, ssb[0], sse[0], sse[0] > NO_VARIANCE * len(sample.rows)
