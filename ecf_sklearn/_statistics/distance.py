"""Distances between the groups' covariance operators, in the span of the data."""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from .._sample import Sample
from .._typing import Array
from .base import Statistic
from .linalg import above_rounding, ratio, span_coordinates
from .rotation import Rotation


def _covariance(factor: Array) -> Array:
    return factor.swapaxes(1, 2) @ factor


def _square_root(factor: Array) -> Array:
    """(FᵀF)^½, through the smaller of FᵀF and FFᵀ."""
    wide = factor.shape[1] < factor.shape[2]
    values, vectors = np.linalg.eigh(
        _covariance(factor.swapaxes(1, 2) if wide else factor)
    )
    root = np.abs(values) ** 0.25
    if wide:
        half = ratio(1.0, root, above_rounding(values))[..., None] * (
            vectors.swapaxes(1, 2) @ factor
        )
    else:
        half = (root * above_rounding(values))[..., None] * vectors.swapaxes(1, 2)
    return _covariance(half)


def _short_factor(factor: Array) -> Array:
    """A factor of the same covariance with no more rows than columns."""
    if factor.shape[1] <= factor.shape[2]:
        return factor
    return np.asarray(np.linalg.qr(factor, mode="r"))


def _hilbert_schmidt(a: Array, b: Array) -> Array:
    return np.linalg.norm(a - b, axis=(1, 2))


def _procrustes(a: Array, b: Array) -> Array:
    overlap = np.linalg.svd(a @ b.swapaxes(1, 2), compute_uv=False).sum(axis=1)
    squared = (a**2).sum(axis=(1, 2)) + (b**2).sum(axis=(1, 2)) - 2 * overlap
    return np.sqrt(squared.clip(0))


def _schatten(order: float, a: Array, b: Array) -> Array:
    return np.linalg.norm(np.linalg.eigvalsh(a - b), order, axis=1)


class _Metric(NamedTuple):
    represent: Callable[[Array], Array]  # from a factor F of the covariance FᵀF
    distance: Callable[[Array, Array], Array]
    degree: int  # the distance's power of the units of X
    # The power of ∬SSE by which d² grows with the tails: 1 as for L2Norm, and less
    # where small eigenvalues weigh much. There 0.5 is liberal and 1 conservative.
    response: float


METRICS = {
    "sqrt": _Metric(_square_root, _hilbert_schmidt, 1, 0.75),
    "procrustes": _Metric(_short_factor, _procrustes, 1, 0.75),
    "hilbert-schmidt": _Metric(_covariance, _hilbert_schmidt, 2, 1.0),
    "trace": _Metric(_covariance, partial(_schatten, 1), 2, 0.75),
    "operator": _Metric(_covariance, partial(_schatten, np.inf), 2, 1.0),
}


class DistanceStatistic(Statistic):
    """Σ_{i<l} (n_i − 1)(n_l − 1) d(γ_i, γ_l)² / (n − k)."""

    def __init__(self, sample: Sample, metric: str) -> None:
        super().__init__(sample)
        self.metric = metric
        self._curves = span_coordinates(sample.weighted)
        self._rotation = Rotation(sample, self._curves)
        degree = METRICS[metric].degree
        self.typical = float(np.vdot(self._curves, self._curves) / sample.dof) ** degree
        self.units = (sample.magnitude, sample.magnitude, sample.grid.span) * degree

    @property
    def cost(self) -> float:
        """See `Statistic.cost`."""
        (n, rank), k = self._curves.shape, len(self.sample.sizes)
        return (4.0 * n + k * (k - 1) * (20 * rank + 1000)) * rank**2

    @property
    def footprint(self) -> int:
        """See `Statistic.footprint`."""
        (n, rank), k = self._curves.shape, len(self.sample.sizes)
        return (n + k * rank) * rank + (n + k * k) * k

    def replicates(self, orders: Array, recenter: bool) -> Array:
        """See `Statistic.replicates`."""
        groups, tails = self._rotation.regroup(orders, recenter)
        dof = self.sample.sizes - 1
        pairs = self._distances(groups) ** 2 @ dof @ dof / (2 * dof.sum())
        return pairs * tails ** METRICS[self.metric].response

    def attributes(self) -> dict[str, Any]:
        """See `Statistic.attributes`."""
        ranks = self.sample.ranks
        groups = [self._curves[None, group] for group in self.sample.groups]
        distances = self._distances(groups)[0]
        with np.errstate(over="ignore", under="ignore"):
            for factor in self.units:
                distances *= np.sqrt(factor)
        return {"distances_": distances[np.ix_(ranks, ranks)]}

    def _distances(self, groups: list[Array]) -> Array:
        represent, distance, *_ = METRICS[self.metric]
        operators = [represent(group / np.sqrt(group.shape[1] - 1)) for group in groups]
        distances = np.zeros((len(groups[0]), len(groups), len(groups)))
        for (i, a), (j, b) in combinations(enumerate(operators), 2):
            distances[:, i, j] = distances[:, j, i] = distance(a, b)
        return distances
