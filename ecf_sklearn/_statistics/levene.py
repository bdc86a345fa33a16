"""Brown and Forsythe's test at each point, and its maximum or mean over the points.

`_spread/score_test.py` has the formula of W. See "Levene" in `docs/method.md`.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Self

import numpy as np

from .._spread.deviations import median_of_sorted
from .._spread.model import SpreadModel
from .._spread.score_test import NO_SCATTER, ScoreTest
from .._spread.terms import untestable
from .._utils.batches import BLOCK, CACHED, in_batches, slices, split
from .._utils.blas import one_blas_thread
from .._utils.linalg import ratio
from .._utils.parallel import or_blas_threads, run_batches
from .._utils.progress import Progress
from .._utils.typing import Array
from .base import Evaluator, Statistic

# From this many subjects in every group, a permutation hardly moves the medians, and
# the deviations are permuted as they are. That saves a sort for each replicate.
FIXED_FROM = 50
_POINTS = 256  # in one piece of work
_WILD_BATCH = 100  # each batch reads all the deviations, so it must be long
_BRIEF = 2**17  # values, whose fit ends before threads would pay for themselves
_SLOW = (
    "To shorten it, average neighbouring points for a coarser grid. "
    "AutoNull(verbose=1) shows a progress bar in place of this."
)


class LeveneStatistic(Statistic):
    """The largest or the mean W of a model's term.

    A median regression is most of the work, so it has the null's `n_jobs` and
    `verbose`.
    """

    typical = 1.0
    needs_crossed_factor = False
    needs_welch_factor = False
    _share_of_the_bias = 0.0
    _needs_equal_missingness = False

    def __init__(
        self,
        model: SpreadModel,
        maximum: bool,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(model.sample)
        _check_testable(model)
        self.model = model
        self.maximum = maximum
        self._n_jobs = n_jobs
        self._verbose = verbose
        self._takes_permutation = model.term.is_of_the_groups

    @classmethod
    def _no_permutation(cls) -> ValueError:
        return ValueError(
            "PermutationNull cannot test a term or a trend, since under that null "
            "hypothesis the groups need not be exchangeable. Use null=None, or "
            "AutoNull() to set the number of resamples."
        )

    @cached_property
    def _parts(self) -> Sequence[tuple[ScoreTest, Array]]:
        """The score tests of a few points at a time, with those points' weights."""
        model = self.model
        tested = model.tested
        weights = self.sample.weights[tested] / self.sample.weights[tested].sum()
        batches = split(range(len(tested)), model.most_points)
        if not self.sample.regressors:
            return [(model.score_test(tested[each]), weights[each]) for each in batches]
        parts = []

        def collect(batch: range, test: ScoreTest) -> None:
            parts.append((test, weights[batch]))
            progress.advance(len(batch), expected=len(tested))

        with one_blas_thread(), Progress(1, "point", self._verbose, _SLOW) as progress:
            progress.start_run(len(tested))
            run_batches(
                lambda batch: model.score_test(tested[batch]),
                batches,
                collect,
                or_blas_threads(self._n_jobs),
                prefer="threads",
                brief=self.sample.standardised.size < _BRIEF,
            )
        return parts

    @cached_property
    def _values(self) -> Array:
        """W at the `tested` columns."""
        return np.concatenate([test.values for test, _ in self._parts])

    @cached_property
    def observed(self) -> float:
        if self.maximum:
            return float(self._values.max())
        weights = self.sample.weights[self.model.tested]
        return float(np.average(self._values, weights=weights))

    def _effect_size(self) -> float:
        return float(sum(weights @ test.eta_squared for test, weights in self._parts))

    @property
    def pointwise(self) -> Array:
        """W at each column of `X`; 0 at those that do not count."""
        values = np.zeros(len(self.sample.varying))
        values[np.flatnonzero(self.sample.varying)[self.model.tested]] = self._values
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
        n_points = sum(len(each.model.tested) for each in statistics)
        cost = n_points * (2.0 * len(sample.visits) + 200 * len(sample.sizes))
        return Evaluator(partial(_sign_flips, statistics), cost, _WILD_BATCH)

    def flipped(self, signs: Array) -> Array:
        """The replicates for signs of shape (count, n_subjects)."""
        result = np.zeros(len(signs))
        for test, weights in self._parts:
            self._combine(result, test.flipped(signs.T), weights)
        return result * self.model.under_the_null.standardisation(signs.T)

    # Permutation, of complete curves.

    @property
    def _is_large(self) -> bool:
        return bool(self.sample.subject_counts.min() >= FIXED_FROM)

    @property
    def _permutes_scores(self) -> bool:
        """Whether W is more than a function of the groups' sums."""
        return bool(self.sample.regressors) or not self.sample.is_nested

    @property
    def cost(self) -> float:
        is_quick = self._is_large or self._permutes_scores
        return (10.0 if is_quick else 150.0) * self.sample.standardised.size

    @property
    def footprint(self) -> int:
        n, n_points = self.sample.standardised.shape
        k = len(self.sample.sizes)
        return 8 * max(
            n * k if self._permutes_scores else n, k * min(n_points, _POINTS)
        )

    def replicates(self, orders: Array, recenter: bool) -> Array:
        result = np.zeros(len(orders))
        if self._permutes_scores:
            for test, weights in self._parts:
                self._combine(result, test.permuted(orders), weights)
            return result

        sample = self.sample
        takes_new_medians = recenter and not self._is_large
        moments = self._new_moments if takes_new_medians else self._moments
        weights = sample.weights / sample.weights.sum()
        # With many points a batch is short, and its pieces must then be wider.
        width = max(_POINTS, CACHED // (len(orders) * int(sample.sizes.max())))
        for part in slices(len(weights), width):
            sums, squares = moments(orders, part)
            values = _from_moments(sample.sizes, sums, squares)
            self._combine(result, values, weights[part])
        return result

    def _moments(self, orders: Array, part: slice) -> tuple[Array, Array]:
        """Each permuted group's Σ a, (k, m, count), and the Σ a² of all, (m, 1)."""
        abs_deviations = self.model.of_cells[:, part]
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
        return np.ascontiguousarray(self.model.centred.T)

    def _new_moments(self, orders: Array, part: slice) -> tuple[Array, Array]:
        """As `_moments`, of the deviations from each permuted group's own medians."""
        columns = self._by_column[part]
        sums = []
        squares = np.zeros((len(columns), len(orders)))
        for group, factor in zip(
            self.sample.groups, self.model.centring_factors, strict=True
        ):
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


def _check_testable(model: SpreadModel) -> None:
    term = model.term
    if not term.df:
        raise untestable(term)
    if not len(model.tested):
        raise ValueError(
            f"The term {term.name!r} cannot be tested, since at every point most "
            "values are equal in all the cells of some level that it is adjusted for, "
            "which leaves no spread to take a ratio of. Levene() with no term and no "
            "covariates tests such groups."
        )
    if not model.under_the_null.df:
        raise ValueError(
            f"The term {term.name!r} cannot be tested with variation='within', since a "
            "subject's two trials are equally far from their mean, and the term varies "
            "only between those two. Use three trials or more, or variation='total'."
        )


def _deviation_sums(columns: Array, members: Array) -> Array:
    """Σ a and Σ a² of some sets of rows, as `absolute_deviations` has the a.

    `columns` has shape (m, n), `members` (count, size), and the result (2, m, count).
    """
    size = members.shape[1]
    values = columns.take(members, axis=1)
    values.sort()
    values -= median_of_sorted(values)[..., None]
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
