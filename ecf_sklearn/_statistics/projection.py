"""Differences of covariances in the leading principal components."""

from typing import Any

import numpy as np

from .._design.welch import WelchFactor
from .._sample import Sample
from .._utils.linalg import leading, span_coordinates
from .._utils.typing import Array
from .base import Statistic, unsuited
from .rotation import Rotation


class ProjectionStatistic(Statistic):
    """Σ_i (n_i / 2) Σ_ab (C_i − C)²_ab / (λ_a λ_b), over K components."""

    typical = 1.0
    needs_crossed_factor = False
    _share_of_the_bias = 0.3
    _needs_equal_missingness = False

    def __init__(self, sample: Sample, n_components: int | float) -> None:
        super().__init__(sample)
        scores = leading(span_coordinates(sample.weighted), n_components)
        self.n_components = scores.shape[1]
        variances = np.einsum("ij,ij->j", scores, scores)
        self._scores = scores * np.sqrt(len(scores) / variances)
        self._rotation = Rotation(sample, self._scores)

    @property
    def cost(self) -> float:
        return (4.0 * self.n_components + 200) * self.footprint

    @property
    def footprint(self) -> int:
        return len(self._scores) * (self.n_components + 2 * len(self.sample.sizes))

    def replicates(self, orders: Array, recenter: bool) -> Array:
        """C, and so the components, never change."""
        groups, tails = self._rotation.regroup(orders, recenter)
        total = np.zeros(len(orders))
        for group in groups:
            gap = group.sums / group.size - np.eye(self.n_components)
            total += group.size / 2 * np.einsum("brs,brs->b", gap, gap)
        return total * tails

    def _n_components(self) -> int:
        return int(self.n_components)

    def attributes(self) -> dict[str, Any]:
        return {"n_components_": self.n_components}

    def _welch_factor(self) -> WelchFactor:
        return WelchFactor(self.sample, self._scores, np.ones(self.n_components))

    def traces(self, moments: str) -> tuple[float, float]:
        """The limit has K(K + 1)/2 weights, all of 1."""
        if moments != "gaussian":
            raise unsuited(
                f"A null with moments={moments!r}",
                "PermutationNull(), or ChiSquareNull('gaussian') for Gaussian curves",
            )
        terms = self.n_components * (self.n_components + 1) / 2
        return terms, terms

    def limit_draws(self, moments: str, count: int, rng: np.random.Generator) -> Array:
        terms, _ = self.traces(moments)
        return rng.chisquare((len(self.sample.sizes) - 1) * terms, count)
