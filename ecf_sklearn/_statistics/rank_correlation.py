"""The largest difference between the groups' Spearman correlations.

`_sweep/spearman.py` has the formula. Ranking again within each permuted group is what
makes the test valid: a replicate goes through what the data went through.
"""

import numpy as np

from .._sample import Sample
from .._sweep.spearman import RankedCurves
from .._utils.typing import Array
from .base import Statistic


class RankCorrelationStatistic(Statistic):
    """The maximum of W(s, t) over s ≠ t. Ranks need no re-centring."""

    typical = 1.0
    needs_crossed_factor = False

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.ranked = RankedCurves(sample)

    @property
    def footprint(self) -> int:
        """Overstated, to keep a batch in the cache."""
        n, n_points = self.sample.standardised.shape
        return 16 * n_points * max(n, 32 * len(self.sample.sizes))

    @property
    def cost(self) -> float:
        n, n_points = self.sample.standardised.shape
        return n_points * (250.0 * n + n_points * (n + 100 * len(self.sample.sizes)))

    def _effect_size(self) -> float:
        """The mean of W / (W + Σ (n_i − 3)), since z has the variance 1 / (n_i − 3)."""
        sample = self.sample
        within = np.maximum(sample.sizes - 3.0, 1).sum()
        weights = sample.weights[self.ranked.columns]
        total = area = 0.0
        for tile, values in self.ranked.tiles(sample.identity):
            s, t = np.mgrid[tile.rows, tile.columns]
            areas = weights[s] * weights[t] * (s < t)
            total += np.sum(areas * values[0] / (values[0] + within))
            area += areas.sum()
        return float(total / area)

    def replicates(self, orders: Array, recenter: bool) -> Array:
        largest = np.zeros(len(orders))
        for _, values in self.ranked.tiles(orders):
            np.maximum(largest, values.max(axis=(1, 2)), out=largest)
        return largest
