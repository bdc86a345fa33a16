"""Brown and Forsythe's test at each point, and its maximum or mean over the points.

`score_test.py` has the formula of W. See "Levene" in `docs/method.md`.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Self

import numpy as np

from .._design.factorial import FactorialTerm
from .._residuals.adjustment import for_a_term
from .._residuals.deviations import (
    absolute_deviations,
    centring_factors,
    group_means,
    median_centred,
)
from .._sample import Sample
from .._utils.batches import BLOCK, CACHED, in_batches, slices
from .._utils.gamma import fit_log_linear
from .._utils.linalg import ratio
from .._utils.typing import Array
from .base import Evaluator, Statistic
from .score_test import NO_SCATTER, Model, ScoreTest, for_repeated_measures

# From this many subjects in every group, a permutation hardly moves the medians, and
# the deviations are permuted as they are. `benchmarks/levene.py` measures that.
FIXED_FROM = 50
_POINTS = 256  # in one `ScoreTest`
_WILD_BATCH = 100  # each batch reads all the deviations, so it must be long
_TIED = 1e-12  # a standardised deviation that is 0 but for rounding


class LeveneStatistic(Statistic):
    """The largest or the mean W, for the hypothesis that all groups have one spread.

    With `pooled`, V is Σ r² / (N − 1) in any design, as permutation needs. The
    bootstrap can be kept to some of the sample's `columns`.
    """

    typical = 1.0
    needs_crossed_factor = False
    _prefers_imputation = True
    _prefers_bootstrap_if_crossed = True
    term: FactorialTerm | None = None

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
    def _residuals(self) -> Array:
        return self.sample.standardised

    @cached_property
    def _factors(self) -> Array:
        return centring_factors(self.sample, self._residuals)

    @cached_property
    def centred(self) -> Array:
        """The residuals less their groups' medians, of shape (n, J)."""
        return median_centred(self.sample, self._residuals)

    @cached_property
    def deviations(self) -> Array:
        """The absolute deviations, of shape (n, J); 0 where a value is missing."""
        return absolute_deviations(self.sample, self.centred, self._factors)

    @cached_property
    def tied(self) -> Array:
        """Mask, of shape (k, J), of where a group's median deviation is 0."""
        return _mostly_zero(self.sample, self.deviations)

    @cached_property
    def tested(self) -> Array:
        """The numbers of the sample's columns that count."""
        return np.arange(len(self.sample.weights))[self._columns]

    @cached_property
    def model(self) -> Model:
        """What the score test is of."""
        sample = self.sample
        model = Model(reduced=np.ones((len(sample.sizes), 1)), columns=None)
        if self._pooled or sample.is_nested:
            return model
        return for_repeated_measures(sample, model)

    @cached_property
    def _parts(self) -> list[tuple[ScoreTest, Array]]:
        """The score tests of a few points at a time, with those points' weights."""
        sample = self.sample
        model = self.model
        k, p = model.reduced.shape
        width = p if model.columns is None else p + model.df
        size = min(_POINTS, BLOCK // max(k * width, len(sample.rows)))
        weights = sample.weights / sample.weights[self.tested].sum()
        parts = []
        for part in slices(len(self.tested), size):
            columns = self.tested[part]
            present = None if sample.present is None else sample.present[:, columns]
            test = ScoreTest(sample, model, self.deviations[:, columns], present)
            parts.append((test, weights[columns]))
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
        deviations = self.deviations[:, part]
        n = orders.shape[1]
        sums = []
        for group in self.sample.groups[:-1]:
            members = np.zeros((len(orders), n))
            np.put_along_axis(members, orders[:, group], 1, axis=1)
            sums.append(deviations.T @ members.T)
        last = deviations.sum(axis=0)[:, None] - np.sum(sums, axis=0)
        squares = np.einsum("ij,ij->j", deviations, deviations)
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


class TermStatistic(LeveneStatistic):
    """The same for a main effect, an interaction or a trend."""

    _takes_permutation = False
    term: FactorialTerm

    def __init__(self, sample: Sample, maximum: bool, term: FactorialTerm) -> None:
        super().__init__(sample, maximum)
        self.term = term
        self._classes = np.argsort(sample.ranks)  # of the groups, in the order here
        if not len(self.tested):
            raise ValueError(
                f"The term {term.name!r} cannot be tested, since at every point more "
                "than half of the values in some cell are equal, which leaves it no "
                "spread to take a ratio of. Levene(), with no term, compares such "
                "groups."
            )

    @cached_property
    def _residuals(self) -> Array:
        """With covariates, those of a spread model that has the other terms in it."""
        sample = self.sample
        reduced = self.term.reduced[self._classes]
        if sample.covariate_fit is None or reduced.shape[1] == 1:
            return sample.standardised
        at_average = sample._at_average
        means, counts = group_means(sample, np.abs(at_average.standardised))
        spreads = fit_log_linear(reduced, np.maximum(means.T, _TIED), counts.T).T
        residuals = sample._mean_adjusted.standardised
        return for_a_term(sample, residuals, spreads, sample.covariate_fit)

    @cached_property
    def tested(self) -> Array:
        """Those at which every cell has a spread, of which there is a logarithm."""
        return np.flatnonzero(~self.tied.any(axis=0))

    @cached_property
    def model(self) -> Model:
        sample = self.sample
        term = self.term
        levels = term.levels_code(term.members)[self._classes][sample.visit_codes]
        n_pairs = np.unique([sample.visit_subjects, levels], axis=1).shape[1]
        is_all_the_rest = term.reduced.shape[1] + term.df == len(sample.sizes)
        model = Model(
            reduced=term.reduced[self._classes],
            columns=None if is_all_the_rest else term.columns[self._classes],
        )
        is_within = n_pairs > sample.n_subjects
        return for_repeated_measures(sample, model) if is_within else model

    def replicates(self, orders: Array, recenter: bool) -> Array:
        raise self._no_permutation()

    @classmethod
    def _no_permutation(cls) -> ValueError:
        return ValueError(
            "PermutationNull cannot test a term or a trend, since under that null "
            "hypothesis the groups need not be exchangeable. Use null=None, or "
            "AutoNull() to set the number of resamples."
        )


def _sign_flips(statistics: Sequence[LeveneStatistic], signs: Array) -> Array:
    k = len(statistics[0].sample.sizes)
    size = max(BLOCK // 8 // (k * _POINTS), _WILD_BATCH // k)
    return np.array([in_batches(each.flipped, signs, size) for each in statistics])


def _mostly_zero(sample: Sample, deviations: Array) -> Array:
    is_zero = deviations <= _TIED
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
