"""How much a factor below 1 may raise the value at one pair of points.

The factor f is a mean over the points. If a small group is the steadier at some of
them, f would also raise the values at the others, and give false regions there. So a
pair gets only its own relief: its value is divided by

    max(f, min(r, 1)),    r = R(SSE_i / (n_i − 1))

where SSE_i is group i's part of SSE at that pair, and R is `welch_ratio`. For the
same reason, only variances (s = t) are divided by the factor of `_design/disparity.py`.
"""

import numpy as np

from .._design.welch import welch_ratio
from .._sample import Sample
from .._utils.typing import Array
from .observed import Observed
from .patches import Patch


def relief(sample: Sample, plane: Observed, welch_factor: float) -> Array:
    """What each value on a patch is divided by: both factors of the header."""
    divisors = np.ones(len(plane.ssb))
    if welch_factor < 1:
        divisors = _by_noise(sample, plane, welch_factor)
    if (disparity := sample._disparity) is not None:
        places, s, t = plane.patch.points()
        divisors[places[s == t]] *= disparity.pointwise[s[s == t]]
    return divisors


def _by_noise(sample: Sample, plane: Observed, welch_factor: float) -> Array:
    """The divisor max(f, min(r, 1)), on a patch of complete curves."""
    patch = plane.patch
    assert isinstance(patch, Patch)
    noise = np.empty((len(sample.sizes), patch.size))
    for out, rows, size in zip(noise, sample.groups, sample.sizes, strict=True):
        sums = patch.moment(rows, squared=False)
        sse = patch.moment(rows, squared=True) - sums**2 * (size - 2) / (size - 1) ** 2
        out[:] = np.maximum(sse, 0) / (size - 1)
    return np.clip(welch_ratio(noise.T, sample.subject_counts), welch_factor, 1)
