"""The products v(s) v(t) on strips of points, which allows for missing values."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from .._sample import Sample
from .._utils.batches import BLOCK
from .._utils.tiles import upper_area, upper_points
from .._utils.typing import Array

_STRIP_POINTS = 512


class Products:
    """The products of the standardised curves `v`, at those of the points that count.

    Attributes
    ----------
    z, both : ndarray of shape (n_samples, n_points)
        The products, and the mask of those that are there; None if all are.
    counts, sums : ndarray of shape (n_groups, n_points)
        Their number and their sum in each group. Equal counts take one column.
    thick : ndarray of shape (n_points,) or True
        Mask of those that count in a maximum too.
    area, scale : ndarray of shape (n_points,)
        As for a `Patch`.
    """

    def __init__(self, sample: Sample, v: Array, s: Array, t: Array) -> None:
        self.counts = sample.sizes[:, None].astype(v.dtype)
        self.both = None
        self.thick: Array | bool = True
        if sample.present is not None:
            both = sample.present.take(s, 1) & sample.present.take(t, 1)
            subjects = sample.subjects_at(both)
            kept = sample.counted(subjects)
            if not kept.all():
                s = s[kept]
                t = t[kept]
                both = both.compress(kept, axis=1)
                subjects = subjects.compress(kept, axis=1)
            counts = subjects if sample.subjects is None else sample.by_group(both)
            self.both = both
            self.counts = counts.astype(v.dtype)
            self.thick = sample.counted(subjects, maximum=True)
        self.s = s
        self.t = t
        self.z = v.take(s, 1)
        self.z *= v.take(t, 1)
        if sample.variation == "within" and self.both is not None:
            self.z /= sample.shrinkage_within(self.both, s, t)
        self.sums = sample.by_group(self.z)
        self.dof = (self.counts - 1).sum(axis=0)
        self.pooled = self.sums.sum(axis=0) / self.dof
        self.area = upper_area(sample.weights, s, t)
        self.scale = (sample.scales[s] * sample.scales[t]) ** 2

    def points(self) -> tuple[Array, Array, Array]:
        """See `Patch.points`."""
        return np.arange(len(self.s)), self.s, self.t

    @property
    def covariances(self) -> Array:
        """Each group's."""
        return self.sums / (self.counts - 1)

    @property
    def ssb(self) -> Array:
        """The observed SSB."""
        return ((self.counts - 1) * (self.covariances - self.pooled) ** 2).sum(axis=0)

    @property
    def sse(self) -> Array:
        """The observed SSE."""
        explained = self.sums**2 * ((self.counts - 2) / (self.counts - 1) ** 2)
        return np.einsum("jp,jp->p", self.z, self.z) - explained.sum(axis=0)


def strip_width(sample: Sample) -> int:
    """The number of points in a strip."""
    n, n_points = sample.standardised.shape
    # On a large plane, the calls for each strip would cost more than its products.
    return min(max(BLOCK // n, 16), _STRIP_POINTS * (8 if n_points > 1000 else 1))


def strips(sample: Sample, dtype: DTypeLike = np.float64) -> Iterator[Products]:
    """Walk the points with s ≤ t that count."""
    v = sample.standardised.astype(dtype, copy=False)
    for s, t in upper_points(v.shape[1], strip_width(sample)):
        strip = Products(sample, v, s, t)
        if len(strip.s):
            yield strip
