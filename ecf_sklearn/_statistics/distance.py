"""Distances between the groups' covariance operators, in the span of the data."""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from .._design.orders import orders_for
from .._design.welch import WelchFactor
from .._pointwise_anova import restoring
from .._sample import Sample
from .._utils.batches import BLOCK, in_batches
from .._utils.linalg import above_rounding, ratio, span_coordinates
from .._utils.typing import Array
from .base import Statistic
from .medians import aligned
from .rotation import Group, Rotation

_PILOTS = 12  # the replicates that are aligned a second time
_NO_DISTANCE = 1e-9  # a statistic, over a typical one, that is rounding


def _covariance(group: Group) -> Array:
    return group.sums / (group.size - 1)


def _square_root(group: Group) -> Array:
    """V Λ^½ Vᵀ of the covariance V Λ Vᵀ, as HᵀH for H = Λ^¼ Vᵀ."""
    values, vectors = np.linalg.eigh(group.gram / (group.size - 1))
    is_real = above_rounding(values)
    scales = np.abs(values) ** 0.25 * is_real
    axes = vectors.swapaxes(1, 2)
    if group.is_wide:
        # The vectors U are over the curves X, and Vᵀ = Uᵀ X / √((n − 1) Λ).
        axes = axes @ group.curves
        scales = ratio((group.size - 1) ** -0.5, scales, is_real)
    half = scales[..., None] * axes
    return half.swapaxes(1, 2) @ half


def _short_factor(group: Group) -> Array:
    """A factor F of the covariance FᵀF with no more rows than columns."""
    factor = group.curves / np.sqrt(group.size - 1)
    return factor if group.is_wide else np.asarray(np.linalg.qr(factor, mode="r"))


def _squared_norm(a: Array) -> Array:
    return np.einsum("...rs,...rs->...", a, a)


def _hilbert_schmidt(a: Array, b: Array) -> Array:
    return np.sqrt(_squared_norm(a - b))


def _procrustes(a: Array, b: Array) -> Array:
    """Min ‖A − R B‖ over rotations R: √(‖A‖² + ‖B‖² − 2 Σ singular values of A Bᵀ)."""
    singular = np.linalg.svd(a @ b.swapaxes(-1, -2), compute_uv=False)
    squared = _squared_norm(a) + _squared_norm(b) - 2 * singular.sum(axis=-1)
    return np.sqrt(squared.clip(0))


def _schatten(order: float, a: Array, b: Array) -> Array:
    return np.linalg.norm(np.linalg.eigvalsh(a - b), order, axis=-1)


class _Metric(NamedTuple):
    represent: Callable[[Group], Array]
    distance: Callable[[Array, Array], Array]
    degree: int  # the distance's power of the units of X
    aligns: bool  # on spatial medians, since `Rotation` is liberal on real curves


METRICS = {
    "sqrt": _Metric(_square_root, _hilbert_schmidt, degree=1, aligns=True),
    "procrustes": _Metric(_short_factor, _procrustes, degree=1, aligns=True),
    "hilbert-schmidt": _Metric(_covariance, _hilbert_schmidt, degree=2, aligns=False),
    "trace": _Metric(_covariance, partial(_schatten, 1), degree=2, aligns=True),
    "operator": _Metric(
        _covariance, partial(_schatten, np.inf), degree=2, aligns=False
    ),
}


class DistanceStatistic(Statistic):
    """Σ_{i<l} (n_i − 1)(n_l − 1) d(γ_i, γ_l)² / (n − k)."""

    _share_of_the_bias = 0.3

    def __init__(self, sample: Sample, metric: str) -> None:
        super().__init__(sample)
        self.metric = metric
        self._metric = METRICS[metric]
        self._curves = span_coordinates(sample.weighted)
        self._rotation = Rotation(sample, self._curves)
        self.needs_crossed_factor = self._metric.aligns
        degree = self._metric.degree
        total_variance = float(np.vdot(self._curves, self._curves) / sample.dof)
        self.typical = total_variance**degree
        self.units = (sample.magnitude, sample.magnitude, sample.grid.span) * degree

    @property
    def cost(self) -> float:
        n, rank = self._curves.shape
        k = len(self.sample.sizes)
        by_pairs = self._metric.distance is not _hilbert_schmidt
        decompositions = k * (k - 1) / 2 if by_pairs else k
        rotation = (8 * n + 20 * k) * k**2
        return (4.0 * n + decompositions * (40 * rank + 2000)) * rank**2 + rotation

    @property
    def footprint(self) -> int:
        n, rank = self._curves.shape
        k = len(self.sample.sizes)
        return (n + k * rank) * rank + (n + k * k) * k

    def replicates(self, orders: Array, recenter: bool) -> Array:
        groups, factors = self._regroup(orders, recenter)
        return self._sum_over_pairs(groups) * factors

    def attributes(self) -> dict[str, Any]:
        ranks = self.sample.ranks
        groups, _ = self._regroup(self.sample.identity, recenter=False)
        distances = self._distances(groups)[0]
        with np.errstate(over="ignore", under="ignore"):
            for factor in self.units:
                distances *= np.sqrt(factor)
        return {"distances_": distances[np.ix_(ranks, ranks)]}

    def _replicate_factor(self, recenter: bool) -> float:
        """Also make up for what aligning takes from rough curves in small groups.

        A group's aligned curves share the error of its median, so permuted groups
        overlap more than the real ones. As in a fast double bootstrap, aligning and
        permuting a second time shows by how much that shrinks a replicate.
        """
        factor = super()._replicate_factor(recenter)
        if not (recenter and self._metric.aligns):
            return factor
        pilots = orders_for(self.sample, 2 * _PILOTS, seed=0)
        orders = pilots.draw(range(pilots.size))
        first = orders[-_PILOTS:]
        second = orders[:_PILOTS]
        twice = sum(map(self._aligned_twice, first, second))
        # Of the same final groups, so that all else cancels.
        both = np.take_along_axis(first, second, axis=1)
        permuted = partial(self.replicates, recenter=True)
        once = in_batches(permuted, both, BLOCK // self.footprint).sum()
        is_known = twice > _NO_DISTANCE * self.typical
        return factor * max(float(once / twice), 1) if is_known else factor

    def _aligned_twice(self, first: Array, second: Array) -> float:
        """The replicate for the `second` order, if the `first` gave the real groups."""
        curves = aligned(self._aligned_curves[first], self.sample.groups)
        groups, factors = self._recentred(curves, second[None])
        return float(self._sum_over_pairs(groups)[0] * factors[0])

    def _welch_factor(self) -> WelchFactor:
        sample = self.sample
        weights = sample.weights * sample.scales ** (2 * self._metric.degree)
        is_of_roots = self._metric.degree == 1
        return WelchFactor(sample, sample.standardised, weights, is_of_roots)

    @cached_property
    def _aligned_curves(self) -> Array:
        """In the span of the data, each less its group's spatial median."""
        return aligned(self._curves, self.sample.groups)

    def _regroup(self, orders: Array, recenter: bool) -> tuple[list[Group], Array]:
        """The new groups, and for each order what makes up for centring them."""
        if self._metric.aligns and recenter:
            return self._recentred(self._aligned_curves, orders)
        return self._rotation.regroup(orders, recenter)

    def _recentred(self, curves: Array, orders: Array) -> tuple[list[Group], Array]:
        """As `_regroup`, by subtracting the new means from some aligned `curves`."""
        groups = self.sample.regroup(curves, orders, recenter=True)
        traces = np.sum([_squared_norm(each) for each in groups], axis=0)
        observed_trace = float(_squared_norm(self._curves))
        factors = restoring(observed_trace, traces) ** self._metric.degree
        return [Group(each) for each in groups], factors

    def _sum_over_pairs(self, groups: list[Group]) -> Array:
        """The statistic, of shape (n_orders,)."""
        dof = self.sample.sizes - 1
        if self._metric.distance is not _hilbert_schmidt:
            return self._distances(groups) ** 2 @ dof @ dof / (2 * dof.sum())
        # For a Euclidean distance it is the sum of squares around the mean.
        operators = np.array([self._metric.represent(group) for group in groups])
        operators -= np.tensordot(dof / dof.sum(), operators, 1)
        return dof @ _squared_norm(operators)

    def _distances(self, groups: list[Group]) -> Array:
        """Between every two groups, of shape (n_orders, k, k)."""
        operators = [self._metric.represent(group) for group in groups]
        k = len(groups)
        upper = np.zeros((k, k, len(operators[0])))
        # One call holds an operator against all the later ones of one shape.
        start = 0
        for _, run in groupby(operators, np.shape):
            stack = np.array(list(run))
            stop = start + len(stack)
            for i in range(stop - 1):
                first = max(i + 1, start)
                later = stack[first - start :]
                upper[i, first:stop] = self._metric.distance(operators[i], later)
            start = stop
        return (upper + upper.swapaxes(0, 1)).T
