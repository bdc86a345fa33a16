"""In which ways the curves vary, whatever their size: by spatial sign covariances."""

from functools import cached_property

import numpy as np

from .._sample import Sample
from .._utils.linalg import ratio, self_product
from .._utils.typing import Array
from .base import Statistic
from .medians import aligned

_RIDGE = 0.01  # as a share of the trace: components far below it stay small
_NESTED = 0.25  # stands for the correlation in the factor of nested subjects
_ROUNDING = 1e-7  # a squared length below this share of the mean's is none


def whitened(rows: Array, groups: list[slice]) -> tuple[Array, Array]:
    """Aligned rows with their components evened out, and the matrix that does that."""
    rows = _at_unit_length(rows, groups)
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(self_product(rows / np.maximum(lengths, 1)))
    whitener = vectors / np.sqrt(values + _RIDGE * values.sum())
    return _at_unit_length(aligned(rows @ whitener, groups), groups), whitener


def sign_covariances(groups: Array) -> Array:
    """The S of each in a stack of groups, which it centres in place."""
    means = groups.mean(axis=-2, keepdims=True)
    groups -= means
    squares = np.einsum("...j,...j->...", groups, groups)
    groups *= np.sqrt(_weights(squares, np.sum(means**2, axis=-1)))[..., None]
    return groups.swapaxes(-1, -2) @ groups


class ShapeStatistic(Statistic):
    """Σ n_i ‖S_i − S‖², for each group's sign covariance S_i, of trace 1."""

    typical = 1.0

    def __init__(self, sample: Sample, rows: Array) -> None:
        super().__init__(sample)
        self._rows = whitened(rows, sample.groups)[0]
        (n, rank), k = rows.shape, len(sample.sizes)
        self._costs = 2.0 * (n + 20 * k) * rank**2, 2.0 * k * n * (n + 4 * rank + 100)
        # In a tiny group the Gram form could lose its digits, and it gains nothing.
        is_safe = sample.gram_fits and sample.sizes[0] >= 5
        self._by_gram = is_safe and self._costs[1] < self._costs[0]

    @property
    def cost(self) -> float:
        return self._costs[int(self._by_gram)]

    @property
    def footprint(self) -> int:
        (n, rank), k = self._rows.shape, len(self.sample.sizes)
        return 4 * k * n if self._by_gram else 4 * (n + 2 * rank) * rank

    def replicates(self, orders: Array, recenter: bool) -> Array:
        shares = self.sample.sizes / len(self._rows)
        norms = self._gram_norms if self._by_gram else self._span_norms
        own, of_mean = norms(orders, shares)
        return len(self._rows) * np.maximum(shares @ own - of_mean, 0)

    def _replicate_factor(self, recenter: bool) -> float:
        sample = self.sample
        if sample.arrangement == "crossed":
            return sample.replicate_factor(sample.unitless)
        c = float(sample.subject_counts.mean())
        return 1.0 if sample.subjects is None else 1 + _NESTED / (c - 1)

    def _span_norms(self, orders: Array, shares: Array) -> tuple[Array, Array]:
        """Each ‖S_i‖², and ‖S‖²."""
        own, mean = [], np.zeros((len(orders), *self._rows.shape[1:] * 2))
        for group, share in zip(self.sample.groups, shares, strict=True):
            each = sign_covariances(self._rows[orders[:, group]])
            own.append(np.einsum("brs,brs->b", each, each))
            mean += share * each
        return np.array(own), np.einsum("brs,brs->b", mean, mean)

    @cached_property
    def _squared_gram(self) -> Array:
        return self_product(self._rows.T) ** 2

    def _gram_norms(self, orders: Array, shares: Array) -> tuple[Array, Array]:
        """The same, from S_i = Σ w_j b_j b_jᵀ − d mᵀ − m dᵀ for rows b with mean m.

        Here d = Σ w_j (b_j − m / 2). Arrays run over groups, orders, and then rows.
        """
        rows, sample = self._rows, self.sample

        def times(stack: Array, matrix: Array) -> Array:  # as one large product
            return (stack.reshape(-1, len(matrix)) @ matrix).reshape(
                *stack.shape[:2], -1
            )

        w = sample.members(orders)
        m = times(w, rows) / sample.sizes[:, None, None]
        to_m, m_squared = times(m, rows.T), np.sum(m**2, axis=2, keepdims=True)
        lengths, each = np.sum(rows**2, axis=1), np.arange(len(orders))[:, None]
        for i, group in enumerate(sample.groups):
            own = orders[:, group]
            squares = lengths[own] - 2 * to_m[i][each, own] + m_squared[i]
            w[i][each, own] = _weights(squares, m_squared[i])
        d = times(w, rows) - m * w.sum(axis=2, keepdims=True) / 2
        # Each row's b bᵀ against the sum in S_i, and twice against the rest of it.
        against = times(w, self._squared_gram) - 4 * to_m * times(d, rows.T)
        m, d = m.swapaxes(0, 1), d.swapaxes(0, 1)
        mixed = m @ d.swapaxes(1, 2)
        rest = (m @ m.swapaxes(1, 2)) * (d @ d.swapaxes(1, 2)) + mixed * mixed.swapaxes(
            1, 2
        )
        products = w.swapaxes(0, 1) @ against.transpose(1, 2, 0) + 2 * rest
        return np.einsum("bii->ib", products), products @ shares @ shares


def _weights(squares: Array, mean_square: Array) -> Array:
    """What shortens long rows to the median length, and gives a trace of 1."""
    there = squares > _ROUNDING * mean_square + 1e-20
    squares, n = squares * there, squares.shape[-1]
    middle = np.sqrt(np.sort(squares)[..., [(n - 1) // 2, n // 2]]).mean(axis=-1)
    weights = ratio(1.0, np.maximum(squares, middle[..., None] ** 2), there)
    return weights / np.maximum(
        np.sum(weights * squares, axis=-1, keepdims=True), 1e-30
    )


def _at_unit_length(rows: Array, groups: list[slice]) -> Array:
    """Each group over its median length; over the mean if most are at the centre."""
    lengths, result = np.linalg.norm(rows, axis=1), np.zeros_like(rows)
    for group in groups:
        middle, mean = np.median(lengths[group]), lengths[group].mean()
        if mean > 1e-12 * lengths.max():
            result[group] = rows[group] / (middle if middle > 1e-4 * mean else mean)
    return result
