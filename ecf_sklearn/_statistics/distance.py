"""Distances between the groups' covariance operators, in the span of the data."""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from .._sample import Sample
from .._typing import Array
from .base import Statistic, identity, sse_factor
from .linalg import above_rounding, ratio, span_coordinates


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
    # Re-centring lightens heavy tails, which ∬SSE measures. This is the power of ∬SSE
    # that d² grows by: 1 as for L2Norm, and less where small eigenvalues weigh much.
    # There 0.5 is liberal in simulations, and 1 conservative.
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
        curves = self._curves[orders]
        factor = np.ones(len(orders))
        if recenter:
            curves = _recentre_by_rotation(curves, orders, self.sample.sizes)
            sse = self._integrated_sse(curves)
            factor = (
                sse_factor(self._observed_sse, sse) ** METRICS[self.metric].response
            )
        dof = self.sample.sizes - 1
        return factor * (self._distances(curves) ** 2 @ dof @ dof) / (2 * dof.sum())

    @cached_property
    def _observed_sse(self) -> float:
        return float(self._integrated_sse(self._curves[None])[0])

    def _integrated_sse(self, curves: Array) -> Array:
        sse = (np.einsum("bjr,bjr->bj", curves, curves) ** 2).sum(axis=1)
        for group, size in zip(self.sample.groups, self.sample.sizes, strict=True):
            sums = _covariance(curves[:, group])
            sse -= np.einsum("brs,brs->b", sums, sums) * (size - 2) / (size - 1) ** 2
        return sse

    def attributes(self) -> dict[str, Any]:
        """See `Statistic.attributes`."""
        ranks = self.sample.ranks
        distances = self._distances(self._curves[identity(self.sample)])[0]
        with np.errstate(over="ignore", under="ignore"):
            for factor in self.units:
                distances *= np.sqrt(factor)
        return {"distances_": distances[np.ix_(ranks, ranks)]}

    def _distances(self, curves: Array) -> Array:
        represent, distance, *_ = METRICS[self.metric]
        operators = [
            represent(curves[:, group] / np.sqrt(size - 1))
            for group, size in zip(self.sample.groups, self.sample.sizes, strict=True)
        ]
        distances = np.zeros((len(curves), len(operators), len(operators)))
        for (i, a), (j, b) in combinations(enumerate(operators), 2):
            distances[:, i, j] = distances[:, j, i] = distance(a, b)
        return distances


def _recentre_by_rotation(curves: Array, orders: Array, sizes: Array) -> Array:
    """Centre the new groups while keeping the pooled covariance exactly as observed.

    Subtracting the new means would remove variance that the old means' removal did not.
    Instead the rows are mixed by the smallest rotation that carries the old groups'
    indicators, to which the residuals are orthogonal, into the span of the new ones.
    """
    codes = np.repeat(np.arange(len(sizes)), sizes)
    new = np.eye(len(sizes))[codes] / np.sqrt(sizes)
    old = new[orders]
    left, cosines, right = np.linalg.svd(old.swapaxes(1, 2) @ new)
    old, new = old @ left, new @ right.swapaxes(1, 2)  # paired by principal angle
    means = new.swapaxes(1, 2) @ curves
    return curves - (old + new) @ (means / (1 + cosines[..., None]))
