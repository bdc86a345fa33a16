"""Ranks of the curves' distances from their group's median."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import rankdata

from .._diagnostics.cautions import unlike_tails
from .._diagnostics.diagnosis import Diagnosis
from .._sample import Sample
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .base import Statistic


class NormRankStatistic(Statistic):
    """Kruskal and Wallis's tie-corrected H of each curve's ∫ v² n_i / (n_i − 1)."""

    typical = 1.0

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self._columns = np.ascontiguousarray(sample.weighted.T)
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
        sizes, n = self.sample.sizes, orders.shape[1]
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

    def _pooling_cautions(self, diagnosis: Diagnosis) -> Iterator[Notice]:
        yield from unlike_tails(diagnosis, "ranks take that")
        # The errors that make even norms look unlike also shift their ranks.
        if diagnosis.unlike_norms and not diagnosis.unlike_tails:
            yield caution(
                "even norms",
                "The curves all lie about as far from their group's centre, as when "
                "each is standardised, and NormRank then rejects up to three times as "
                "often as alpha. Use QuasiFmax.",
            )._replace(if_rejected=True)


def _median(values: Array) -> Array:
    """Along the last axis, which is kept. A sort is much faster than `np.median`."""
    ordered, n = np.sort(values), values.shape[-1]
    return (ordered[..., [(n - 1) // 2]] + ordered[..., [n // 2]]) / 2


def _with_ties(norms: Array) -> Array:
    """Number each row's values from the least, alike if only rounding parts them."""
    order = np.argsort(norms, axis=1)
    ordered = np.take_along_axis(norms, order, axis=1)
    slack = 1e-11 * ordered + 1e-28 * ordered[:, -1:]
    levels = (np.diff(ordered, axis=1, prepend=0) > slack).cumsum(axis=1)
    np.put_along_axis(ordered, order, levels, axis=1)
    return ordered
