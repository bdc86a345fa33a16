"""Ranks of the curves' distances from their group's median."""

from typing import Self

import numpy as np
from scipy.stats import rankdata

from .._sample import Sample
from .._utils.typing import Array
from .typical import OfTypicalCurves

# Two norms are tied if they differ by this share, or by that share of the largest.
_TIED = 1e-11
_NO_NORM = 1e-28


class NormRankStatistic(OfTypicalCurves):
    """Kruskal and Wallis's tie-corrected H of each curve's ∫ v² n_i / (n_i − 1)."""

    typical = 1.0
    needs_crossed_factor = False
    _needs_equal_missingness = False
    _takes_robust_centring = True

    def __init__(self, sample: Sample, subtract_medians: bool = True) -> None:
        super().__init__(sample)
        self._columns = np.ascontiguousarray(sample.weighted.T)
        if subtract_medians:
            for group in sample.groups:
                self._columns[:, group] -= _median(self._columns[:, group])

    @property
    def cost(self) -> float:
        return 300.0 * self._columns.size

    @property
    def footprint(self) -> int:
        """Overstated, to keep a batch in the cache."""
        return 16 * self._columns.size

    def replicates(self, orders: Array, recenter: bool) -> Array:
        sizes = self.sample.sizes
        n = orders.shape[1]
        norms = np.empty(orders.shape)
        for group, size in zip(self.sample.groups, sizes, strict=True):
            v = self._columns.take(orders[:, group], axis=1)
            if recenter:
                v -= _median(v)
            norms[:, group] = np.einsum("pbj,pbj->bj", v, v) * (size / (size - 1))
        ranks = rankdata(_with_ties(norms), axis=1) - (n + 1) / 2
        sums = np.add.reduceat(ranks, sizes.cumsum() - sizes, axis=1)
        total = np.einsum("bj,bj->b", ranks, ranks)
        return (n - 1) * (sums**2 @ (1 / sizes)) / np.where(total, total, np.inf)

    def _with_sample(self, centred: Sample) -> Self:
        """Robust centring takes the place of the medians."""
        return type(self)(centred, subtract_medians=False)


def _median(values: Array) -> Array:
    """Along the last axis, which is kept. A sort is much faster than `np.median`."""
    ordered = np.sort(values)
    n = values.shape[-1]
    return (ordered[..., [(n - 1) // 2]] + ordered[..., [n // 2]]) / 2


def _with_ties(norms: Array) -> Array:
    """Number each row's values from the least, equal if only rounding parts them."""
    order = np.argsort(norms, axis=1)
    ordered = np.take_along_axis(norms, order, axis=1)
    slack = _TIED * ordered + _NO_NORM * ordered[:, -1:]
    levels = (np.diff(ordered, axis=1, prepend=0) > slack).cumsum(axis=1)
    np.put_along_axis(ordered, order, levels, axis=1)
    return ordered
