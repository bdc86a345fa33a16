"""Brown and Forsythe's test at each point, and its maximum or mean over the points.

`score_test.py` has the formula of W. See "Levene" in `docs/method.md`.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Self

import numpy as np

from .._design.terms import Term
from .._residuals.deviations import (
    absolute_deviations,
    centring_factors,
    median_centred,
)
from .._sample import Sample
from .._utils.batches import BLOCK, CACHED, in_batches, slices
from .._utils.linalg import ratio
from .._utils.typing import Array
from .base import Evaluator, Statistic
from .row_score_test import RowScoreTest
from .score_test import NO_SCATTER, CellModel, ScoreTest, for_repeated_measures

# From this many subjects in every group, a permutation hardly moves the medians, and
# the deviations are permuted as they are. That saves a sort for each replicate.
FIXED_FROM = 50
_POINTS = 256  # in one `ScoreTest`
_WILD_BATCH = 100  # each batch reads all the deviations, so it must be long
TIED = 1e-12  # a standardised deviation that is 0 but for rounding


class LeveneStatistic(Statistic):
    """The largest or the mean W, for the hypothesis that all groups have one spread.

    With `pooled`, V is Σ r² / (N − 1) in any design, as permutation needs. The
    bootstrap can be kept to some of the sample's `columns`.
    """

    typical = 1.0
    needs_crossed_factor = False
    needs_welch_factor = False
    _needs_equal_missingness = False
    _prefers_imputation = True
    _prefers_bootstrap_if_crossed = True
    term: Term | None = None

    def __init__(
        self,
        sample: Sample,
        maximum: bool,
        pooled: bool = False,
        columns: slice | None = None,
    ) -> None:
        super().__init__(sample)
        self._columns = columns or slice(None)
        self.maximum = maximum
        self._pooled = pooled

    @cached_property
    def _factors(self) -> Array:
        return centring_factors(self.sample, self.sample.standardised)

    @cached_property
    def centred(self) -> Array:
        """The residuals less their groups' medians, of shape (n, J)."""
        return median_centred(self.sample, self.sample.standardised)

    @cached_property
    def abs_deviations(self) -> Array:
        """The absolute deviations, of shape (n, J); 0 where a value is missing."""
        return absolute_deviations(self.sample, self.centred, self._factors)

    @cached_property
    def tied(self) -> Array:
        """Mask, of shape (k, J), of where a group's median deviation is 0."""
        return _mostly_zero(self.sample, self.abs_deviations)

    @cached_property
    def tested(self) -> Array:
        """The numbers of the sample's columns that count."""
        return np.arange(len(self.sample.weights))[self._columns]

    @cached_property
    def model(self) -> CellModel:
        """What the score test is of."""
        sample = self.sample
        model = CellModel(reduced=np.ones((len(sample.sizes), 1)), columns=None)
        if self._pooled or sample.is_nested:
            return model
        return for_repeated_measures(sample, model)

    @property
    def df(self) -> int:
        """The degrees of freedom of the groups, or of the term."""
        return self.model.df

    @cached_property
    def _weights(self) -> Array:
        """The columns' shares of the grid that is tested."""
        return self.sample.weights / self.sample.weights[self.tested].sum()

    @cached_property
    def _parts(self) -> Sequence[tuple[ScoreTest | RowScoreTest, Array]]:
        """The score tests of a few points at a time, with those points' weights."""
        sample = self.sample
        model = self.model
        k, p = model.reduced.shape
        width = p if model.columns is None else p + model.df
        size = min(_POINTS, BLOCK // max(k * width, len(sample.rows)))
        parts = []
        for part in slices(len(self.tested), size):
            columns = self.tested[part]
            present = None if sample.present is None else sample.present[:, columns]
            test = ScoreTest(sample, model, self.abs_deviations[:, columns], present)
            parts.append((test, self._weights[columns]))
        return parts

    @cached_property
    def _values(self) -> Array:
        """W at the `tested` columns."""
        return np.concatenate([test.values for test, _ in self._parts])

    @cached_property
    def observed(self) -> float:
        if self.maximum:
            return float(self._values.max())
        weights = self.sample.weights[self.tested]
        return float(np.average(self._values, weights=weights))

    def _effect_size(self) -> float:
        return float(sum(weights @ test.eta_squared for test, weights in self._parts))

    @property
    def pointwise(self) -> Array:
        """W at each column of `X`; 0 at those that do not count."""
        values = np.zeros(len(self.sample.varying))
        values[np.flatnonzero(self.sample.varying)[self.tested]] = self._values
        return values

    def _combine(self, so_far: Array, values: Array, weights: Array) -> None:
        """Take in the replicates of some more points, of shape (m, count)."""
        if self.maximum:
            np.maximum(so_far, values.max(axis=0), out=so_far)
        else:
            so_far += weights @ values

    # The bootstrap.

    @classmethod
    def wild_evaluator(cls, statistics: Sequence[Self], exact: bool) -> Evaluator:
        sample = statistics[0].sample
        n_points = sum(len(each.tested) for each in statistics)
        cost = n_points * (2.0 * len(sample.visits) + 200 * len(sample.sizes))
        return Evaluator(partial(_sign_flips, statistics), cost, _WILD_BATCH)

    def flipped(self, signs: Array) -> Array:
        """The replicates for signs of shape (count, n_subjects)."""
        by_visit = signs.T[self.sample.visit_subjects]
        result = np.zeros(len(signs))
        for test, weights in self._parts:
            self._combine(result, test.replicates(by_visit), weights)
        return result

    # Permutation, of complete curves.

    @property
    def _is_large(self) -> bool:
        return bool(self.sample.subject_counts.min() >= FIXED_FROM)

    @property
    def cost(self) -> float:
        return (10.0 if self._is_large else 150.0) * self.sample.standardised.size

    @property
    def footprint(self) -> int:
        n, n_points = self.sample.standardised.shape
        k = len(self.sample.sizes)
        return 8 * max(n, k * min(n_points, _POINTS))

    def replicates(self, orders: Array, recenter: bool) -> Array:
        sample = self.sample
        takes_new_medians = recenter and not self._is_large
        moments = self._new_moments if takes_new_medians else self._moments
        weights = sample.weights / sample.weights.sum()
        result = np.zeros(len(orders))
        # With many points a batch is short, and its pieces must then be wider.
        width = max(_POINTS, CACHED // (len(orders) * int(sample.sizes.max())))
        for part in slices(len(weights), width):
            sums, squares = moments(orders, part)
            values = _from_moments(sample.sizes, sums, squares)
            self._combine(result, values, weights[part])
        return result

    def _moments(self, orders: Array, part: slice) -> tuple[Array, Array]:
        """Each permuted group's Σ a, (k, m, count), and the Σ a² of all, (m, 1)."""
        abs_deviations = self.abs_deviations[:, part]
        n = orders.shape[1]
        sums = []
        for group in self.sample.groups[:-1]:
            members = np.zeros((len(orders), n))
            np.put_along_axis(members, orders[:, group], 1, axis=1)
            sums.append(abs_deviations.T @ members.T)
        last = abs_deviations.sum(axis=0)[:, None] - np.sum(sums, axis=0)
        squares = np.einsum("ij,ij->j", abs_deviations, abs_deviations)
        return np.array([*sums, last]), squares[:, None]

    @cached_property
    def _by_column(self) -> Array:
        return np.ascontiguousarray(self.centred.T)

    def _new_moments(self, orders: Array, part: slice) -> tuple[Array, Array]:
        """As `_moments`, of the deviations from each permuted group's own medians."""
        columns = self._by_column[part]
        sums = []
        squares = np.zeros((len(columns), len(orders)))
        for group, factor in zip(self.sample.groups, self._factors, strict=True):
            members = orders[:, group]
            size = CACHED // (len(columns) * members.shape[1])
            first, second = in_batches(partial(_deviation_sums, columns), members, size)
            sums.append(factor * first)
            squares += factor**2 * second
        return np.array(sums), squares


def _sign_flips(statistics: Sequence[LeveneStatistic], signs: Array) -> Array:
    k = len(statistics[0].sample.sizes)
    size = max(BLOCK // 8 // (k * _POINTS), _WILD_BATCH // k)
    return np.array([in_batches(each.flipped, signs, size) for each in statistics])


def _mostly_zero(sample: Sample, abs_deviations: Array) -> Array:
    is_zero = abs_deviations <= TIED
    if sample.present is None:
        return 2 * sample.by_group(is_zero) > sample.sizes[:, None]
    zeros = sample.by_group(is_zero & sample.present)
    return 2 * zeros > sample.by_group(sample.present)


def _deviation_sums(columns: Array, members: Array) -> Array:
    """Σ a and Σ a² of some sets of rows, as `absolute_deviations` has the a.

    `columns` has shape (m, n), `members` (count, size), and the result (2, m, count).
    """
    size = members.shape[1]
    values = columns.take(members, axis=1)
    values.sort()
    below = values[..., (size - 1) // 2]
    above = values[..., size // 2]
    values -= ((below + above) / 2)[..., None]
    first = values @ np.sign(np.arange(size) - (size - 1) / 2)
    second = np.einsum("jbi,jbi->jb", values, values)
    if size % 2:
        middle = size // 2
        raised = np.minimum(-values[..., middle - 1], values[..., middle + 1]) / 2
        first += raised
        second += raised**2
    return np.array([first, second])


def _from_moments(sizes: Array, sums: Array, squares: Array) -> Array:
    """W = (N − 1) × the sum of squares between the groups / the total one."""
    n = sizes.sum()
    of_the_mean = sums.sum(axis=0) ** 2 / n  # N ā²
    between = np.tensordot(1 / sizes, sums**2, axes=1) - of_the_mean
    total = squares - of_the_mean
    varies = total / (n - 1) > NO_SCATTER * of_the_mean / n
    return (n - 1) * ratio(np.maximum(between, 0), total, varies)
