"""The Welch factor: "Studentising" in `docs/method.md`.

A permutation pools the groups' noise, as Student's t does. The test is then liberal if
a small group is the noisier, and blind if it is the steadier. So T / f is compared in
place of a statistic T, with f computed afresh for each grouping.

Let A be a subject's mean square at each point. With means over the c_i subjects of
group i, and ⟨ ⟩ a weighted mean over the points,

    q_i = ⟨ mean A² / (mean A)² − 1 ⟩
    κ_i = q_i c_i / max(c_i − 1 − q_i, 1)
    σ_i = ⟨ mean A ⟩
    f = min(max(R(κ), 1), R(κ σ²)) × √max(κ_low / κ_high, 1)

κ is the kurtosis less 1, without the bias that q has in a small group.
R is `welch_ratio`, and low and high are the groups with the least and the greatest σ.
The root allows for a group that varies less only as it lacks its rare large curves.
"""

from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from .._utils.batches import CACHED, in_batches
from .._utils.linalg import TINY
from .._utils.typing import Array
from .design import Design

_MOST_POINTS = 64  # which stand for all, so that the cost does not grow with J
_FEW_GROUPS = 16  # up to which a dense matrix of the members is the faster
_LEAST_BATCH = 16  # orders, for which it pays to read all subjects' squares
_NO_SQUARE = 1e-24  # a mean square of standardised residuals that is rounding
# An empirical power. A maximum lies far in the tail, and that is heavier if a few
# subjects' trials make up a group.
_FOR_TRIALS = 2
_LEAST_KURTOSIS = 1e-3  # stands in for a κ of 0, as in a constant group


def welch_ratio(noise: Array, counts: Array) -> Array:
    """R: the noise of a contrast of the groups, over what pooling takes it to be.

        R(x) = (Σ x_i (1 − c_i / c) / (k − 1)) / (Σ x_i c_i / c)

    `noise` has shape (..., k), for groups of `counts` c_i. At equal counts R is 1.
    """
    shares = counts / counts.sum()
    of_a_contrast = noise @ (1 - shares) / (len(shares) - 1)
    pooled = noise @ shares
    return (of_a_contrast + TINY) / (pooled + TINY)


class WelchFactor:
    """f, for complete curves. A subject who is in several groups counts in each.

    `curves` has shape (n, J), and `weights` has one for each of its columns. A
    statistic of roots or ratios `is_scale_free`: its noise does not fall with σ, and so
    its f has no R(κ σ²).
    """

    def __init__(
        self, design: Design, curves: Array, weights: Array, is_scale_free: bool = False
    ) -> None:
        self._is_scale_free = is_scale_free
        self._counts = counts = design.subject_counts
        self._subjects = _NewSubjects(design)
        for_centring = (counts / (counts - 1))[design.visit_codes, None]
        squares = design.visit_means(curves**2) * for_centring  # A
        squares, self._weights = _some_points(squares, weights / weights.sum())
        self._powers = np.hstack([squares, squares**2])
        self.cost = 4.0 * min(len(counts), _FEW_GROUPS) * self._powers.size

    def __call__(self, orders: Array) -> Array:
        """From row orders of shape (n_orders, n) to f, of shape (n_orders,)."""
        size = CACHED // (len(self._counts) * max(self._powers.shape))
        return in_batches(self._factors, orders, max(size, _LEAST_BATCH))

    def _factors(self, orders: Array) -> Array:
        kurtosis, spread = self._moments(orders)
        factors = np.maximum(welch_ratio(kurtosis, self._counts), 1)
        if not self._is_scale_free:
            of_noise = welch_ratio(kurtosis * spread**2, self._counts)
            factors = np.minimum(factors, of_noise)

        each = np.arange(len(orders))
        of_lowest = kurtosis[each, spread.argmin(axis=1)]
        of_highest = kurtosis[each, spread.argmax(axis=1)]
        for_rare_curves = np.sqrt(np.maximum(of_lowest / of_highest, 1))
        return factors * for_rare_curves

    def _moments(self, orders: Array) -> tuple[Array, Array]:
        """κ and σ, each of shape (n_orders, k)."""
        counts = self._counts
        means = _averaging(self._subjects(orders), counts) @ self._powers
        means = means.reshape(len(orders), len(counts), 2, -1)
        first = means[:, :, 0]
        second = means[:, :, 1]
        # It is at least 1, which also stands in where a group is constant.
        ratios = np.maximum(second / (first * first + _NO_SQUARE**2), 1)
        kurtosis = ratios @ self._weights - 1
        kurtosis *= counts / np.maximum(counts - 1 - kurtosis, 1)
        return np.maximum(kurtosis, _LEAST_KURTOSIS), first @ self._weights


class RatioOfNoise:
    """f = max(R(x), 1), for each group's mean x of its subjects' known `noise`.

    With trials, f is the square of that.
    """

    def __init__(self, design: Design, noise: Array) -> None:
        self._counts = design.subject_counts
        self._subjects = _NewSubjects(design)
        self._noise = noise
        self._power = _FOR_TRIALS if design.visit_sizes.max() > 1 else 1
        self.cost = 20.0 * len(noise)

    def __call__(self, orders: Array) -> Array:
        """From row orders of shape (n_orders, n) to f, of shape (n_orders,)."""
        counts = self._counts
        noise = self._noise[self._subjects(orders)]
        means = np.add.reduceat(noise, counts.cumsum() - counts, axis=1) / counts
        return np.maximum(welch_ratio(means, counts), 1) ** self._power


AnyWelchFactor: TypeAlias = WelchFactor | RatioOfNoise


class _NewSubjects:
    """From row orders to the visit that each of the design's visits then holds."""

    def __init__(self, design: Design) -> None:
        self._first_rows = design.visits
        self._visit_of_row = design.row_visits

    def __call__(self, orders: Array) -> Array:
        return self._visit_of_row[orders[:, self._first_rows]]


def _averaging(subjects: Array, counts: Array) -> Array | csr_array:
    """The (n_orders × k, c) matrix that averages each new group's `subjects`."""
    n_orders, n_subjects = subjects.shape
    k = len(counts)
    shares = (1 / counts).repeat(counts)
    if k > _FEW_GROUPS:
        starts = np.r_[0, np.tile(counts, n_orders).cumsum()]
        entries = np.tile(shares, n_orders), subjects.ravel(), starts
        return csr_array(entries, (n_orders * k, n_subjects))
    matrix = np.zeros((n_orders * k, n_subjects))
    rows = k * np.arange(n_orders)[:, None] + np.arange(k).repeat(counts)
    matrix.ravel()[n_subjects * rows + subjects] = shares
    return matrix


def _some_points(squares: Array, weights: Array) -> tuple[Array, Array]:
    """A systematic sample of the columns, by their weights, and its own weights.

    They are first sorted by their kurtosis, so that their order does not matter.
    """
    if len(weights) <= _MOST_POINTS:
        return squares, weights
    kurtosis = np.einsum("ij,ij->j", squares, squares).astype(np.float32)
    order = np.argsort(kurtosis, kind="stable")
    # Off the middle of each step, where equal weights could end exactly.
    quantiles = (np.arange(_MOST_POINTS) + 1 / np.e) / _MOST_POINTS
    chosen = order[np.searchsorted(weights[order].cumsum(), quantiles)]
    return squares[:, chosen], np.full(_MOST_POINTS, 1 / _MOST_POINTS)
