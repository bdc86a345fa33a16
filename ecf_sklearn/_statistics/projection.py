"""Differences of covariances in the leading principal components."""

from typing import Any

import numpy as np

from .._sample import Sample
from .._typing import Array
from .base import Statistic, unsuited
from .linalg import above_rounding, ratio, span_coordinates


class ProjectionStatistic(Statistic):
    """Σ_i (n_i / 2) Σ_ab (C_i − C)²_ab / (λ_a λ_b), over K components."""

    typical = 1.0

    def __init__(self, sample: Sample, n_components: int | float) -> None:
        super().__init__(sample)
        self._scores = span_coordinates(sample.weighted)
        variances = np.einsum("ij,ij->j", self._scores, self._scores)
        rank = int(above_rounding(variances[::-1]).sum())
        if isinstance(n_components, float):
            shares = variances.cumsum() / variances.sum()
            n_components = min(int(np.searchsorted(shares, n_components)) + 1, rank)
        if n_components > rank:
            raise ValueError(
                f"n_components={n_components}, but the residual curves span only "
                f"{rank} dimension(s). Ask for fewer, or for a share such as 0.9."
            )
        self.n_components = n_components

    @property
    def cost(self) -> float:
        """See `Statistic.cost`."""
        n, rank = self._scores.shape
        return (4.0 * n + 60 * rank + 4000) * rank**2 + 100 * n * rank

    @property
    def footprint(self) -> int:
        """See `Statistic.footprint`."""
        return 3 * self._scores.size

    def replicates(self, orders: Array, recenter: bool) -> Array:
        """See `Statistic.replicates`. A replicate keeps the observed K."""
        n, count = len(self._scores), self.n_components
        if recenter:  # the pooled covariance moves, and its eigenfunctions with it
            groups = self.sample.regroup(self._scores, orders, recenter)
            pooled = sum(group.swapaxes(1, 2) @ group for group in groups) / n
            values, vectors = np.linalg.eigh(pooled)
            real = values > np.vdot(self._scores, self._scores) / n * 1e-15
            scale = ratio(1.0, np.sqrt(np.abs(values)), real)
            whiten = (vectors * scale[:, None])[..., -count:]
            groups = [group @ whiten for group in groups]
            unit = np.eye(count) * real[:, None, -count:]
        else:
            scores = self._scores[:, :count]
            whitened = scores / np.sqrt((scores**2).mean(axis=0))
            groups, unit = self.sample.regroup(whitened, orders, False), np.eye(count)
        total = np.zeros(len(orders))
        for group, size in zip(groups, self.sample.sizes, strict=True):
            gap = group.swapaxes(1, 2) @ group / size - unit
            total += size / 2 * (gap**2).sum(axis=(1, 2))
        return total

    def attributes(self) -> dict[str, Any]:
        """See `Statistic.attributes`."""
        return {"n_components_": self.n_components}

    def traces(self, moments: str) -> tuple[float, float]:
        """See `Statistic.traces`. The limit has K(K + 1)/2 weights, all of 1."""
        if moments != "gaussian":
            raise unsuited(
                f"A null with moments={moments!r}",
                "PermutationNull(), or ChiSquareNull('gaussian') for Gaussian curves",
            )
        terms = self.n_components * (self.n_components + 1) / 2
        return terms, terms

    def limit_draws(self, moments: str, count: int, rng: np.random.Generator) -> Array:
        """See `Statistic.limit_draws`."""
        terms, _ = self.traces(moments)
        return rng.chisquare((len(self.sample.sizes) - 1) * terms, count)
