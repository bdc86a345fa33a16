"""The bootstrap-t of a log variance ratio, at each point and overall.

This is "The ratio of standard deviations" in `docs/method.md`. At one point, let a
group have N values with the mean m and the sum of squares Q around it, and let subject
u have N_u of them, with the sum S_u and the sum of squares Q_u around 0. Then

    variance     V = Q / (N − 1)
    influence    I_u = (Q_u − 2 m S_u + (m² − Q / N) N_u) / (N − 1)
    log ratio    L = log V₁ − log V₂
    its error    √ Σ w_u (I_u1 / V₁ − I_u2 / V₂)²

where u was drawn w_u times, and has no influence on a group that it is not in. Overall,
V and I are integrated over the grid first.

If subjects are in both groups, one that is much larger than the rest dominates both
variances, and its two influences cancel. The error at such a point is far too small.
So it is moderated, as in limma: its square is shrunk towards the mean of the sample's
squared errors over the points, and that mean stays fixed in the resamples.

A resample is a row of weights: how often each subject was drawn. All that it needs of
the curves are each subject's count, sum and sum of squares at each point, so a batch
of resamples is a few matrix products, and the cost is linear in J.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from .._sample import Sample
from .._utils.batches import BLOCK, CACHED, slices
from .._utils.typing import Array

_COLLAPSED = 1e-10  # a resample's variance, over the sample's, that is rounding
_NO_ERROR = 1e-6  # a standard error of a log ratio that is rounding
_MOST_POINTS = 64  # in one piece of work
# Of a point's own squared error. With a half, the band missed in over a tenth of runs
# on event-related potentials with one large subject.
_OWN_WEIGHT = 1 / 4


class _Side(NamedTuple):
    """One of the two groups."""

    units: Array  # its subjects, as columns of the weights
    sums: Array  # (3, subjects, points): Σ v², Σ v and the count
    variance: Array


class _Resampled(NamedTuple):
    """A group in each resample. The fields have shape (resamples, points)."""

    variance: Array
    # A subject's influence on the variance is these three times its `_Side.sums`.
    factors: tuple[Array, Array, Array]
    collapsed: Array  # mask of where the resample has no variance


class LogRatio:
    """log(variance in a sample's first class / in its second), subjects resampled.

    Subjects are drawn among those that are in the same groups: the first, the second
    or both. Row 0 of every result is the sample itself.

    Attributes
    ----------
    variances : ndarray of shape (2, n_varying)
        Those of the standardised curves.
    is_paired : bool
        Whether some subject is in both groups.
    """

    def __init__(self, sample: Sample, count: int, seed: int) -> None:
        positions = sample.ranks
        visits = [sample.visit_groups[i] for i in positions]
        whose = [sample.visit_subjects[each] for each in visits]
        subjects = np.union1d(*whose)
        self._sides = []
        for position, each, own in zip(positions, visits, whose, strict=True):
            rows = sample.groups[position]
            v = sample.standardised[rows]
            there = np.ones_like(v) if sample.present is None else sample.present[rows]
            sums = np.array([v**2, v, there])
            if sample.subjects is not None:
                sums = np.add.reduceat(sums, sample.visits[each] - rows.start, axis=1)
            variance = sums[0].sum(axis=0) / (sums[2].sum(axis=0) - 1)
            self._sides.append(_Side(np.searchsorted(subjects, own), sums, variance))
        self.variances = np.array([side.variance for side in self._sides])
        self._area = sample.weights * sample.scales**2
        # By position in the sample, so that swapping the groups changes no draw.
        first, second = (np.isin(subjects, whose[i]) for i in np.argsort(positions))
        self._weights = _draw_weights(first + 2 * second, count, seed)
        self.is_paired = bool((first & second).any())

    def pointwise(self, columns: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Yield some of these columns, their log ratios and their standard errors."""
        return self._pointwise(columns, self._weights)

    def mean_squared_error(self, columns: Array) -> float:
        """The mean of the sample's squared standard errors in these columns."""
        pieces = self._pointwise(columns, self._weights[:1])
        return float(np.hstack([errors[0] ** 2 for _, _, errors in pieces]).mean())

    def _pointwise(
        self, columns: Array, weights: Array
    ) -> Iterator[tuple[Array, Array, Array]]:
        count, n_subjects = weights.shape
        width = min(max(BLOCK // max(count, 12 * n_subjects), 1), _MOST_POINTS)
        for part in slices(len(columns), width):
            some = columns[part]
            sides = [
                _Side(units, sums.take(some, axis=2), variance[some])
                for units, sums, variance in self._sides
            ]
            terms = list(_terms(sides))
            size = min(CACHED // len(some), BLOCK // n_subjects)
            found = [_at_points(sides, terms, each) for each in _batches(weights, size)]
            logs, errors, collapsed = map(np.concatenate, zip(*found, strict=True))
            yield some, logs, _usable(errors, collapsed, n_subjects)

    def overall(self) -> tuple[Array, Array]:
        """The log ratio of the integrated variances, and its standard error."""
        n_subjects = self._weights.shape[1]
        found = []
        size = BLOCK // 8 // max(n_subjects, len(self._area))
        for weights in _batches(self._weights, size):
            logs = np.zeros(len(weights))
            influence = np.zeros_like(weights)
            collapsed = np.zeros(len(weights), dtype=bool)
            for sign, side in zip((1, -1), self._sides, strict=True):
                fit = _fit(side, weights)
                total = fit.variance @ self._area
                logs += sign * np.log(total)
                terms = zip(fit.factors, side.sums, strict=True)
                own = sum((factor * self._area) @ sums.T for factor, sums in terms)
                influence[:, side.units] += own * (sign / total[:, None])
                collapsed |= fit.collapsed.all(axis=1)
            errors = np.sqrt((weights * influence**2).sum(axis=1))
            found.append((logs, errors, collapsed))
        logs, errors, collapsed = map(np.concatenate, zip(*found, strict=True))
        return logs, _usable(errors, collapsed, n_subjects)


def moderated(errors: Array, mean_square: float) -> Array:
    """Standard errors, shrunk towards the root of `LogRatio.mean_squared_error`."""
    return np.sqrt(_OWN_WEIGHT * errors**2 + (1 - _OWN_WEIGHT) * mean_square)


def _batches(weights: Array, size: int) -> Iterator[Array]:
    for part in slices(len(weights), size):
        yield weights[part].astype(float)


def _draw_weights(strata: Array, count: int, seed: int) -> Array:
    """How often each subject is drawn, within its stratum: (1 + count, n_subjects)."""
    rng = np.random.default_rng(seed)
    weights = np.ones((1 + count, len(strata)), dtype=np.uint8)
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        n = len(members)
        for part in slices(count, BLOCK // n):
            size = part.stop - part.start
            draws = rng.integers(n, size=(size, n)) + n * np.arange(size)[:, None]
            times = np.bincount(draws.ravel(), minlength=size * n).reshape(size, n)
            weights[1:][part, members] = times
    return weights


def _fit(side: _Side, weights: Array) -> _Resampled:
    """V, and the factors of Q_u, S_u and N_u in I_u, for each row of `weights`."""
    squares, total, count = weights[:, side.units] @ side.sums
    few = count < 2
    count[few] = 2
    mean = total / count
    squares -= mean * total  # Q
    variance = squares / (count - 1)
    collapsed = few | (variance <= _COLLAPSED * side.variance)
    if collapsed.any():  # as if one curve had kept a typical deviation
        np.copyto(variance, side.variance / count, where=collapsed)
    scale = 1 / (count - 1)
    factors = scale, -2 * mean * scale, (mean**2 - squares / count) * scale
    return _Resampled(variance, factors, collapsed)


class _Term(NamedTuple):
    """One term of a subject's squared influence: a product of two of its sums."""

    sides: tuple[int, int]
    sums: tuple[int, int]  # which of each side's three
    units: Array  # the subjects who are on both sides
    products: Array  # (subjects, points), times how often the term occurs


def _terms(sides: list[_Side]) -> Iterator[_Term]:
    """Multiply out (influence on the first side − influence on the second)²."""
    for a, b in (0, 0), (1, 1), (0, 1):
        units, left, right = np.intersect1d(
            sides[a].units, sides[b].units, assume_unique=True, return_indices=True
        )
        if not len(units):
            continue
        for i, j in product(range(3), repeat=2):
            if a != b:
                times = -2
            elif i <= j:
                times = 1 if i == j else 2
            else:
                continue
            products = times * sides[a].sums[i, left] * sides[b].sums[j, right]
            yield _Term(sides=(a, b), sums=(i, j), units=units, products=products)


def _at_points(
    sides: list[_Side], terms: list[_Term], weights: Array
) -> tuple[Array, Array, Array]:
    """Each resample's log ratios, their errors, and the mask of collapsed points."""
    fits = [_fit(side, weights) for side in sides]
    first, second = fits
    factors = [[factor / fit.variance for factor in fit.factors] for fit in fits]
    units = {term.sides: term.units for term in terms}
    own_weights = {pair: weights[:, each] for pair, each in units.items()}
    squares = np.zeros_like(first.variance)
    for term in terms:
        total = own_weights[term.sides] @ term.products
        for side, which in zip(term.sides, term.sums, strict=True):
            total *= factors[side][which]
        squares += total
    logs = np.log(first.variance / second.variance)
    return logs, np.sqrt(squares.clip(0)), first.collapsed | second.collapsed


def _usable(errors: Array, collapsed: Array, n_subjects: int) -> Array:
    """Keep t finite: a resample without an error of its own takes the sample's."""
    errors[0] = np.where(errors[0] > _NO_ERROR, errors[0], 1 / n_subjects)
    return np.where(collapsed | (errors <= _NO_ERROR), errors[0], errors)
