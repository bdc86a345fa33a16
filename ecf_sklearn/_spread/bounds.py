"""Confidence bounds on one coefficient of the gamma model, by inverting the score test.

This is "Effects" in `docs/method.md`. Let x be the coefficient's column after
projecting the others out, scaled to length 1 over the values at a point. For a value β
of the coefficient, fit the others with β x as an offset, and take r and each subject's
U_s as in `score_test.py`. Then

    z(β) = |Σ U_s| / √((v(β) + 1) / 2)

where v is the average of the test's V and Σ U_s², each over its mean over the points
at the estimate. The first guards against a small group that lacks the rare large
values, and the second against one that has too many.

The band is where z stays below a quantile of its largest sign-flip replicate at the
estimate. The overall interval moves β by one amount at all points, and holds what the
sign-flip test of the mean score does not reject. Between subjects, its replicates are
raised to the pooled variance if they fall short of it, for the first of those reasons.
The interval is then widened on one side by the bias of the estimate, and on one by that
which a median regression can leave in the deviations.
"""

import math
from collections.abc import Callable

import numpy as np

from .._design.design import Design
from .._residuals.attenuation import attenuated, corrections
from .._utils.batches import BLOCK, slices, some_columns
from .._utils.linalg import TINY
from .._utils.typing import Array
from .score_test import ScoreModel

_OWN_WEIGHT = 1 / 2  # of a point's own V
_MOST_POINTS = 256  # in one piece of work
_FOR_THE_BIAS = 32  # points, at most
_REDUNDANT = 1e-9  # the squared length that missing values leave of a unit column
_SETTLED = 1e-4  # the change in a log spread, at which a fit ends
# An end is open if the test does not reject a spread that is so many times as large
# as fitted, at one end of the coefficient's column against the other.
_OPEN = 1e4
_TOLERANCE = 1e-3  # of a bound's distance from the estimate
_MOST_STEPS = 50


class _Points:
    """A few points, with their `ratios` of deviation to fitted spread: shape (n, m)."""

    def __init__(
        self,
        model: ScoreModel,
        x: Array,
        ratios: Array,
        present: Array,
        logs: Array | None,
    ) -> None:
        self._model = model
        self._ratios = ratios
        self._present = present
        self._logs = logs
        self._own_x = x[:, None]
        x = attenuated(x[:, None], model.visits)[:, 0]
        self._x = x = _projected(x, model.reduced, present * model.weights)
        squares = np.sum(model.weights * x**2, axis=0) * np.ones(ratios.shape[1])
        self.lengths = np.sqrt(np.maximum(squares, _REDUNDANT))
        self._axes = model.weights * x / self.lengths
        self.scores, self.variance = self.at(np.zeros(ratios.shape[1]))

    def at(self, shifts: Array) -> tuple[Array, Array]:
        """The U_s, (n_subjects, m), and both V, (2, m), so far from the estimate."""
        r = self.residuals(shifts)
        scores = self.scores_of(r)
        x = self._axes.T[:, :, None]
        of_the_test = self._model.variance_of(r, x, self._present)
        return scores, np.array([of_the_test, np.sum(scores**2, axis=0)])

    def scores_of(self, r: Array) -> Array:
        return self._model.by_subject(r * self._axes)

    def residuals(self, shifts: Array) -> Array:
        """The r, of shape (n, m), so far from the estimate."""
        model = self._model
        moved = self._ratios * np.exp(-shifts * self._x)
        visits = model.visits
        if visits is not None and self._logs is not None:
            moved /= corrections(self._logs, visits, self._present)
            moved *= corrections(
                self._logs + shifts * self._own_x, visits, self._present
            )
        return moved / model.gamma.fit(moved, self._present, _SETTLED) - self._present


class ScoreBounds:
    """Distances from the estimate to the bounds, for the coefficient of the column `x`.

    `others` is an orthonormal basis of the model's other columns. `ratios`, of shape
    (n, J), are the deviations over their fitted spreads, and 0 where not `present`.
    `visits` and `logs` are the curves' visits and own log spreads, if
    `attenuation.py` applies. `weights` are the curves', as in `ScoreModel`.
    `signs` has shape (n_subjects, count), and `rank` is that of the critical replicate.
    """

    def __init__(
        self,
        design: Design,
        visits: Array | None,
        weights: Array | None,
        x: Array,
        others: Array,
        ratios: Array,
        present: Array | None,
        logs: Array | None,
        signs: Array,
        rank: int,
    ) -> None:
        self._model = model = ScoreModel(
            design, others, x[:, None] / np.abs(x).max(), visits, weights
        )
        # What turns the curves' log spreads into β.
        axis = (model.weights * model.columns)[:, 0]
        self._coefficient = axis / (axis @ attenuated(x[:, None], visits)[:, 0])
        self._some_residuals = some_columns(ratios, _FOR_THE_BIAS) - (
            1 if present is None else some_columns(present, _FOR_THE_BIAS)
        )
        self._signs = signs
        self._rank = rank
        self._farthest = math.log(_OPEN) / np.ptp(x)
        n, n_points = ratios.shape
        size = min(_MOST_POINTS, BLOCK // max(n, others.size * (present is not None)))
        self._pieces = []
        for part in slices(n_points, size):
            is_there = np.ones((n, 1)) if present is None else 1.0 * present[:, part]
            own = None if logs is None else logs[:, part]
            self._pieces.append(_Points(model, x, ratios[:, part], is_there, own))

    def band(self) -> Array:
        """Of shape (2, J): downward and upward, and infinite where an end is open."""
        model = self._model
        variances = np.hstack([each.variance for each in self._pieces])
        means = variances.mean(axis=1, keepdims=True) + TINY

        def errors(variance: Array) -> Array:
            own = np.mean(variance / means, axis=0)
            return np.sqrt(_OWN_WEIGHT * own + 1 - _OWN_WEIGHT)

        largest = np.zeros(self._signs.shape[1])
        for points in self._pieces:
            replicates = (points.scores / errors(points.variance)).T @ self._signs
            largest = np.maximum(largest, np.abs(replicates).max(axis=0))
        factors = model.standardisation(self._signs, is_fitted=True)
        critical = np.sort(largest * np.sqrt(factors))[self._rank] + TINY

        def distances(points: _Points, side: int) -> Array:
            def excess(distance: Array) -> Array:
                scores, variance = points.at(side * distance)
                return -side * scores.sum(axis=0) / errors(variance) / critical - 1

            wald = critical * errors(points.variance) / points.lengths
            return _first_root(excess, wald, self._farthest)

        return np.hstack(
            [[distances(each, -1), distances(each, 1)] for each in self._pieces]
        )

    def overall(self, weights: Array, shortfalls: Array | float) -> Array:
        """Of shape (2,), for the mean of β with these weights of the points.

        Each curve's log deviations may be too small by up to its `shortfalls`.
        """
        model = self._model
        factors = np.sqrt(model.standardisation(self._signs))
        weights = weights / np.hstack([each.lengths for each in self._pieces])
        x = model.by_subject(model.weights * model.columns)[:, 0]
        counts = np.bincount(model.design.row_subjects)

        def total_and_critical(shift: Array) -> tuple[float, float]:
            scores = np.zeros(len(self._signs))
            totals = np.zeros(len(model.rows))  # each curve's weighted sum of r
            start = 0
            for points in self._pieces:
                stop = start + len(points.lengths)
                r = points.residuals(shift)
                scores += points.scores_of(r) @ weights[start:stop]
                totals += r @ weights[start:stop]
                start = stop
            replicates = np.abs(scores @ self._signs) * factors
            squares = (model.by_subject(totals) / counts) ** 2
            pooled = np.sum(x**2) * squares.mean()
            shortfall = max(pooled / (x**2 @ squares + TINY), 1)
            if model.variance == "pooled":
                replicates *= np.sqrt(shortfall)
            return scores.sum(), np.sort(replicates)[self._rank] + TINY

        _, wald = total_and_critical(np.zeros(1))

        def distance(side: int) -> Array:
            def excess(distance: Array) -> Array:
                total, critical = total_and_critical(side * distance)
                return np.array([-side * total / critical - 1])

            return _first_root(excess, np.array([wald]), self._farthest)

        biases = np.array([self._bias(), -np.sum(self._coefficient * shortfalls)])
        widening = np.maximum([biases, -biases], 0).sum(axis=1)
        return np.hstack([distance(-1), distance(1)]) + widening

    def _bias(self) -> float:
        """That of the estimate, as a mean over some points: −Σ x var(log μ) / 2 Σ x².

        A mean over many points has a small error, but keeps all of this. With a basis f
        of the model and T_s = Σ w f r over a subject's rows, var(log μ) is Σ (fᵀ T_s)².
        """
        model = self._model
        fitted = np.hstack([model.reduced, model.columns])
        weighting = fitted.T @ (self._coefficient[:, None] * fitted)
        biases = []
        for r in self._some_residuals.T:
            sums = model.by_subject(r[:, None] * model.weights * fitted)
            biases.append(-np.vdot(sums @ weighting, sums) / 2)
        return float(np.mean(biases))


def _projected(x: Array, axes: Array, weights: Array) -> Array:
    """X less its weighted fit by the axes, at each point: (n, m or 1); 0 if missing."""
    weighted = weights.T[:, None] * axes.T  # (m, p, n)
    inverses = np.linalg.pinv(weighted @ axes, _REDUNDANT, hermitian=True)
    slopes = inverses @ (weighted @ x)[:, :, None]
    return (x[:, None] - axes @ slopes[:, :, 0].T) * (weights > 0)


def _first_root(
    excess: Callable[[Array], Array], guess: Array, farthest: float
) -> Array:
    """Where each of m functions, which are −1 at 0, reaches 0; infinite beyond reach.

    The guess grows until it is past the root, and the Illinois method finds that.
    """
    low = np.zeros(len(guess))
    at_low = np.full(len(guess), -1.0)
    high = np.minimum(guess, farthest)
    at_high = excess(high)
    while (is_short := (at_high < 0) & (high < farthest)).any():
        low = np.where(is_short, high, low)
        at_low = np.where(is_short, at_high, at_low)
        high = np.where(is_short, np.minimum(2 * high, farthest), high)
        at_high = excess(high)

    is_open = at_high < 0
    # From here on the two ends only bracket the root, and `high` is the later one.
    for _ in range(_MOST_STEPS):
        is_done = is_open | (np.abs(at_high) <= _TOLERANCE)
        if is_done.all():
            break
        slope = np.where(is_done, np.inf, at_high - at_low)
        new = high - at_high * (high - low) / slope
        at_new = excess(new)
        crossed = at_new * at_high < 0
        low = np.where(crossed, high, low)
        at_low = np.where(crossed, at_high, at_low / 2)
        high, at_high = new, at_new
    return np.where(is_open, np.inf, high)
