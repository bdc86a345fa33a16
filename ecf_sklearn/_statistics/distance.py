"""Distances between the groups' covariance operators, in the span of the data."""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from .._design.orders import orders_for
from .._sample import Sample
from .._terms import restoring
from .._utils.batches import BLOCK, in_batches
from .._utils.linalg import above_rounding, ratio, span_coordinates
from .._utils.typing import Array
from .base import Statistic
from .medians import aligned
from .rotation import Group, Rotation

_PILOTS = 24


def _covariance(group: Group) -> Array:
    return group.sums / (group.size - 1)


def _square_root(group: Group) -> Array:
    values, vectors = np.linalg.eigh(group.gram / (group.size - 1))
    root, half = np.abs(values) ** 0.25, vectors.swapaxes(1, 2)
    if group.is_wide:
        half = half @ group.curves
        root = ratio((group.size - 1) ** -0.5, root, above_rounding(values))
    half = (root * above_rounding(values))[..., None] * half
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
    overlap = np.linalg.svd(a @ b.swapaxes(-1, -2), compute_uv=False).sum(axis=-1)
    return np.sqrt((_squared_norm(a) + _squared_norm(b) - 2 * overlap).clip(0))


def _schatten(order: float, a: Array, b: Array) -> Array:
    return np.linalg.norm(np.linalg.eigvalsh(a - b), order, axis=-1)


class _Metric(NamedTuple):
    represent: Callable[[Group], Array]
    distance: Callable[[Array, Array], Array]
    degree: int  # the distance's power of the units of X
    aligns: bool  # on spatial medians, since `Rotation` is liberal on real curves


METRICS = {
    "sqrt": _Metric(_square_root, _hilbert_schmidt, 1, True),
    "procrustes": _Metric(_short_factor, _procrustes, 1, True),
    "hilbert-schmidt": _Metric(_covariance, _hilbert_schmidt, 2, False),
    "trace": _Metric(_covariance, partial(_schatten, 1), 2, True),
    "operator": _Metric(_covariance, partial(_schatten, np.inf), 2, False),
}


class DistanceStatistic(Statistic):
    """Σ_{i<l} (n_i − 1)(n_l − 1) d(γ_i, γ_l)² / (n − k)."""

    def __init__(self, sample: Sample, metric: str) -> None:
        super().__init__(sample)
        self.metric = metric
        self._curves = span_coordinates(sample.weighted)
        self._rotation = Rotation(sample, self._curves)
        _, _, degree, self._shrinks_if_crossed = METRICS[metric]
        self.typical = float(np.vdot(self._curves, self._curves) / sample.dof) ** degree
        self.units = (sample.magnitude, sample.magnitude, sample.grid.span) * degree

    @property
    def cost(self) -> float:
        (n, rank), k = self._curves.shape, len(self.sample.sizes)
        by_pairs = METRICS[self.metric].distance is not _hilbert_schmidt
        solves = k * (k - 1) / 2 if by_pairs else k
        rotation = (8 * n + 20 * k) * k**2
        return (4.0 * n + solves * (40 * rank + 2000)) * rank**2 + rotation

    @property
    def footprint(self) -> int:
        (n, rank), k = self._curves.shape, len(self.sample.sizes)
        return (n + k * rank) * rank + (n + k * k) * k

    def replicates(self, orders: Array, recenter: bool) -> Array:
        return self._values(*self._regroup(orders, recenter))

    def _replicate_factor(self, recenter: bool) -> float:
        """Also make up for what aligning takes from rough curves in small groups.

        It leaves a group's curves leaning away from each other, so that shuffled groups
        overlap. Rotation is free of that, and a few replicates of both show its size.
        """
        factor = super()._replicate_factor(recenter)
        if not (recenter and METRICS[self.metric].aligns):
            return factor
        draw, complete = orders_for(self.sample, _PILOTS, 0)
        orders, size = (
            draw(range(complete[0] if complete else _PILOTS)),
            BLOCK // self.footprint,
        )
        own = in_batches(partial(self.replicates, recenter=True), orders, size)
        rotated = in_batches(
            lambda some: self._values(self._rotation.regroup(some, True)[0], 1.0),
            orders,
            size,
        )
        shortfall = rotated.mean() - factor * own.mean()
        is_clear = shortfall > own.std() / 4 + 1e-9 * self.typical and own.any()
        return float(rotated.mean() / own.mean()) if is_clear else factor

    def _values(self, groups: list[Group], factor: Array | float) -> Array:
        dof = self.sample.sizes - 1
        represent, distance, *_ = METRICS[self.metric]
        if distance is _hilbert_schmidt:  # the sum over pairs is one around the mean
            operators = np.array([represent(group) for group in groups])
            operators -= np.tensordot(dof / dof.sum(), operators, 1)
            pairs = dof @ _squared_norm(operators)
        else:
            pairs = self._distances(groups) ** 2 @ dof @ dof / (2 * dof.sum())
        return pairs * factor

    def attributes(self) -> dict[str, Any]:
        ranks = self.sample.ranks
        groups = self._regroup(self.sample.identity, recenter=False)[0]
        distances = self._distances(groups)[0]
        with np.errstate(over="ignore", under="ignore"):
            for factor in self.units:
                distances *= np.sqrt(factor)
        return {"distances_": distances[np.ix_(ranks, ranks)]}

    @cached_property
    def _aligned(self) -> Array:
        return aligned(self._curves, self.sample.groups)

    def _regroup(self, orders: Array, recenter: bool) -> tuple[list[Group], Array]:
        """The new groups, and what makes up for centring them."""
        _, _, degree, aligns = METRICS[self.metric]
        if not (aligns and recenter):
            return self._rotation.regroup(orders, recenter)
        curves = self.sample.regroup(self._aligned, orders, recenter=True)
        traces = np.sum([_squared_norm(each) for each in curves], axis=0)
        observed = float(_squared_norm(self._curves))
        return list(map(Group, curves)), restoring(observed, traces) ** degree

    def _distances(self, groups: list[Group]) -> Array:
        represent, distance, *_ = METRICS[self.metric]
        operators, k, start = [represent(group) for group in groups], len(groups), 0
        distances = np.zeros((k, k, len(operators[0])))
        for _, run in groupby(operators, np.shape):  # each against many of one shape
            stack = np.array(list(run))
            stop = start + len(stack)
            for i in range(stop - 1):
                later = max(i + 1, start)
                distances[i, later:stop] = distance(
                    operators[i], stack[later - start :]
                )
            start = stop
        return (distances + distances.swapaxes(0, 1)).T
