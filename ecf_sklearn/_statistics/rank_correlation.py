"""The largest difference between the groups' Spearman correlations.

`_sweep/spearman.py` has the formula. Ranking again within each permuted group is what
makes the test valid: a replicate goes through what the data went through.
"""

import math

import numpy as np

from .._design.sphericity import sphericity_factor
from .._design.welch import RatioOfNoise
from .._sample import Sample
from .._sweep.spearman import RankedCurves
from .._utils.batches import evenly
from .._utils.linalg import TINY
from .._utils.typing import Array
from .base import Statistic

_MOST_POINTS = 16  # whose pairs stand for all in the Welch factor


class RankCorrelationStatistic(Statistic):
    """The maximum of W(s, t) over s ≠ t. Ranks need no re-centring."""

    typical = 1.0
    needs_crossed_factor = False
    _share_of_the_bias = 0.0
    _needs_equal_missingness = False

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.ranked = RankedCurves(sample)
        self.needs_welch_factor = bool(np.ptp(sample.subject_counts))  # or it is 1

    @property
    def footprint(self) -> int:
        """Overstated, to keep a batch in the cache."""
        n, n_points = self.sample.standardised.shape
        return 16 * n_points * max(n, 32 * len(self.sample.sizes))

    @property
    def cost(self) -> float:
        n, n_points = self.sample.standardised.shape
        return n_points * (250.0 * n + n_points * (n + 100 * len(self.sample.sizes)))

    def _welch_factor(self) -> RatioOfNoise:
        """A subject's noise is its squared influence on z, over some pairs of points.

        Heavy tails raise it, and so do correlated trials.
        """
        sample = self.sample
        scores = self.ranked.normal_scores
        chosen = evenly(self.ranked.rising, _MOST_POINTS)
        influences = [_influences(scores[rows][:, chosen]) for rows in sample.groups]
        squares = sample.visit_means(np.vstack(influences)) ** 2
        counts = sample.subject_counts
        # Among e independent curves, z has (e + 1) / (e − 3) times the variance that
        # its influences show, and W allows for that as if e were the number of curves.
        means = np.bincount(sample.visit_codes, squares.mean(axis=1)) / counts
        effective = np.clip(counts / (means + TINY), counts, sample.sizes)
        factors = (effective + 1) / np.maximum(effective - 3, 1)
        factors *= np.maximum(sample.sizes - 3, 1) / sample.sizes
        squares *= factors[sample.visit_codes, None]
        # Every pair counts alike.
        noise = np.mean(squares / (squares.mean(axis=0) + TINY), axis=1)
        return RatioOfNoise(sample, noise)

    def _sphericity_factor(self, epsilon: float) -> float:
        n_pairs = math.comb(len(self.ranked.columns), 2)
        return sphericity_factor(epsilon, len(self.sample.sizes) - 1, n_pairs)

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


def _influences(scores: Array) -> Array:
    """Each curve's on Fisher's z, from one group's (n, m) scores: (n, n_pairs).

    It is (x y − ρ (x² + y²) / 2) / (1 − ρ²), for the standardised scores x and y.
    """
    scores = scores / (np.sqrt(np.mean(scores**2, axis=0)) + TINY)
    s, t = np.triu_indices(scores.shape[1], 1)
    x = scores[:, s]
    y = scores[:, t]
    rho = np.mean(x * y, axis=0)
    shrunk = rho * (1 - 1 / len(scores))
    return (x * y - rho * (x**2 + y**2) / 2) / (1 - shrunk**2)
