"""In which ways the curves vary, whatever their size: by spatial sign covariances."""

from functools import cached_property
from typing import Self

import numpy as np

from .._residuals.robust_centring import group_shifts
from .._sample import Sample
from .._utils.linalg import TINY, ratio, self_product
from .._utils.typing import Array
from .medians import aligned
from .typical import OfTypicalCurves

_RIDGE = 0.01  # as a share of the trace: components far below it stay small
_NESTED = 0.25  # stands for the correlation in the factor of nested subjects
_ROUNDING = 1e-7  # a squared length below this share of the mean's is none
_NO_LENGTH = 1e-20  # nor is one below this, where a typical one is 1
_FLAT_GROUP = 1e-12  # a group's mean length, over the longest row of any group
_AT_THE_CENTRE = 1e-4  # a group's median length, over its mean one
_LEAST_FOR_GRAM = 5  # in a smaller group that form could lose digits, and gains nothing


def whitened(rows: Array, groups: list[slice]) -> tuple[Array, Array]:
    """Ridge whitening of aligned rows: the whitened rows, and the matrix."""
    rows = _at_unit_length(rows, groups)
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    shortened = rows / np.maximum(lengths, 1)
    values, vectors = np.linalg.eigh(self_product(shortened))
    whitener = vectors / np.sqrt(values + _RIDGE * values.sum())
    white = aligned(rows @ whitener, groups)
    return _at_unit_length(white, groups), whitener


def sign_covariances(groups: Array) -> Array:
    """The S of each in a stack of shape (..., size, rank), which it changes."""
    means = groups.mean(axis=-2, keepdims=True)
    groups -= means
    squares = np.einsum("...j,...j->...", groups, groups)
    weights = _weights(squares, np.sum(means**2, axis=-1))
    groups *= np.sqrt(weights)[..., None]
    return groups.swapaxes(-1, -2) @ groups


class ShapeStatistic(OfTypicalCurves):
    """Σ n_i ‖S_i − S‖², for each group's sign covariance S_i, of trace 1.

    Its `rows` are `whitened` already.
    """

    typical = 1.0
    _takes_robust_centring = True
    _needs_kernel_test = False  # it scales each group first, and finds its own shifts

    def __init__(self, sample: Sample, rows: Array) -> None:
        super().__init__(sample)
        self._rows = rows
        n, rank = rows.shape
        k = len(sample.sizes)
        self._span_cost = 2.0 * (n + 20 * k) * rank**2
        self._gram_cost = 2.0 * k * n * (n + 4 * rank + 100)
        is_safe = sample.gram_fits and sample.sizes.min() >= _LEAST_FOR_GRAM
        self._by_gram = is_safe and self._gram_cost < self._span_cost

    @property
    def cost(self) -> float:
        return self._gram_cost if self._by_gram else self._span_cost

    @property
    def footprint(self) -> int:
        n, rank = self._rows.shape
        k = len(self.sample.sizes)
        return 4 * k * n if self._by_gram else 4 * (n + 2 * rank) * rank

    def replicates(self, orders: Array, recenter: bool) -> Array:
        n = len(self._rows)
        shares = self.sample.sizes / n
        norms = self._gram_norms if self._by_gram else self._span_norms
        of_groups, of_mean = norms(orders, shares)
        return n * np.maximum(shares @ of_groups - of_mean, 0)

    def _replicate_factor(self, recenter: bool) -> float:
        sample = self.sample
        if sample.subjects is None:
            return 1.0
        if not sample.is_nested:
            return sample.replicate_factor(sample.unitless)
        return 1 + _NESTED / (float(sample.subject_counts.mean()) - 1)

    def _with_sample(self, centred: Sample) -> Self:
        """Its rows are whitened and scaled by group, and so need their own shifts."""
        sample = self.sample
        shifts = group_shifts(sample.visit_means(self._rows), sample.visit_codes)
        return type(self)(sample, self._rows - shifts[sample.row_codes])

    def _span_norms(self, orders: Array, shares: Array) -> tuple[Array, Array]:
        """Each ‖S_i‖², of shape (k, n_orders), and ‖S‖², of shape (n_orders,)."""
        rank = self._rows.shape[1]
        of_groups = []
        mean = np.zeros((len(orders), rank, rank))
        for group, share in zip(self.sample.groups, shares, strict=True):
            signs = sign_covariances(self._rows[orders[:, group]])
            of_groups.append(np.einsum("brs,brs->b", signs, signs))
            mean += share * signs
        return np.array(of_groups), np.einsum("brs,brs->b", mean, mean)

    @cached_property
    def _squared_gram(self) -> Array:
        return self_product(self._rows.T) ** 2

    def _gram_norms(self, orders: Array, shares: Array) -> tuple[Array, Array]:
        """As `_span_norms`, from the rows' inner products and no rank × rank matrix.

        For a group's rows b with mean m and weights w, let d = Σ w (b − m / 2). Then

            S_i = Σ w (b − m)(b − m)ᵀ = A_i − B_i,  A = Σ w b bᵀ,  B = d mᵀ + m dᵀ

        and ⟨S_i, S_l⟩ = ⟨A_i, A_l − 2 B_l⟩ + ⟨B_i, B_l⟩, once i and l are summed over.
        In the subscripts, i and l are groups, o is an order and j a row.
        """
        sample = self.sample
        rows = self._rows
        weights = sample.members(orders)  # (k, n_orders, n): 1 for a member, so far
        means = _times(weights, rows) / sample.sizes[:, None, None]
        row_dot_mean = _times(means, rows.T)
        mean_squares = np.sum(means**2, axis=2, keepdims=True)
        row_squares = np.sum(rows**2, axis=1)
        each_order = np.arange(len(orders))[:, None]
        for i, group in enumerate(sample.groups):
            members = orders[:, group]
            cross = row_dot_mean[i][each_order, members]
            squares = row_squares[members] - 2 * cross + mean_squares[i]  # ‖b − m‖²
            weights[i][each_order, members] = _weights(squares, mean_squares[i])
        d = _times(weights, rows) - means * weights.sum(axis=2, keepdims=True) / 2

        row_with_a = _times(weights, self._squared_gram)  # ⟨b bᵀ, A_l⟩
        row_with_b = 2 * row_dot_mean * _times(d, rows.T)  # ⟨b bᵀ, B_l⟩
        a_terms = _by_pairs(weights, row_with_a - 2 * row_with_b)
        mean_dot_d = _by_pairs(means, d)
        b_terms = _by_pairs(means, means) * _by_pairs(d, d)
        b_terms += mean_dot_d * mean_dot_d.swapaxes(1, 2)
        products = a_terms + 2 * b_terms  # (n_orders, k, k)
        return np.einsum("oii->io", products), products @ shares @ shares


def _times(stack: Array, matrix: Array) -> Array:
    """`stack @ matrix` as one large product, which is faster than many small ones."""
    k, n_orders, width = stack.shape
    return (stack.reshape(-1, width) @ matrix).reshape(k, n_orders, -1)


def _by_pairs(left: Array, right: Array) -> Array:
    """``einsum("ioj,loj->oil")``, by a matrix product."""
    return left.transpose(1, 0, 2) @ right.transpose(1, 2, 0)


def _weights(squares: Array, mean_square: Array) -> Array:
    """What shortens long rows to the median length, and gives a trace of 1.

    `squares` has a group's squared lengths along its last axis.
    """
    has_length = squares > _ROUNDING * mean_square + _NO_LENGTH
    squares = squares * has_length
    n = squares.shape[-1]
    middle_two = np.sort(squares)[..., [(n - 1) // 2, n // 2]]
    median = np.sqrt(middle_two).mean(axis=-1, keepdims=True)
    weights = ratio(1.0, np.maximum(squares, median**2), has_length)
    trace = np.sum(weights * squares, axis=-1, keepdims=True)
    return weights / np.maximum(trace, TINY)


def _at_unit_length(rows: Array, groups: list[slice]) -> Array:
    """Each group over its median length; over the mean if most are at the centre."""
    lengths = np.linalg.norm(rows, axis=1)
    result = np.zeros_like(rows)
    for group in groups:
        median = np.median(lengths[group])
        mean = lengths[group].mean()
        if mean > _FLAT_GROUP * lengths.max():  # or the group does not vary
            unit = median if median > _AT_THE_CENTRE * mean else mean
            result[group] = rows[group] / unit
    return result
