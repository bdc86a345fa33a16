"""Gamma quasi-likelihood with a log link, for many columns of responses at once.

A row of the design stands for c values with the total t: one curve, or a whole group.
With an intercept a for each code, and μ = exp(a + zᵀb), a column's fit minimises

    Σ (t / μ + c log μ) + ridge ‖b‖² / 2

Given b, each intercept is the one at which its rows' t / μ add up to their c.
"""

import numpy as np

from .batches import BLOCK, slices
from .linalg import TINY, centred_basis, ratio, summing_by
from .typing import Array

_MAX_STEPS = 200
# Fisher scoring has one matrix for all columns, so its steps are cheap. It is slow
# where the model fits badly, so after this many steps Newton's method takes over.
_SCORING_STEPS = 25
_MOST_FOR_NEWTON = 200  # terms, beyond which a matrix for each column costs too much
# Of the usual curvature, for a term that has no value in some column.
_DAMPING = 1e-5
SETTLED = 1e-10  # the largest change in a log mean
# A score up to this share of its sum is rounding error. Following it would send a
# coefficient off to infinity if no value determines it, as the curvature is then 0.
_ROUNDING = 1e-13


class GammaRegression:
    """For terms `z` of shape (n, p). `weights` are the rows' usual c, by default 1."""

    def __init__(self, z: Array, codes: Array, weights: Array | None = None) -> None:
        weights = np.ones(len(z)) if weights is None else weights
        self._z = z
        self._codes = codes
        self._sums = summing_by(codes, np.ones(len(codes)))
        self._information = self._curvature(weights[:, None])[0]

    def slopes(
        self,
        totals: Array,
        counts: Array,
        ridge: float = 0.0,
        settled: float = SETTLED,
    ) -> Array:
        """From t of shape (n, m), and c of that shape or (n, 1), to b of (p, m).

        Each step has Newton's length along its direction, which allows for missing
        values and for outliers. It ends when no log μ changes by more than `settled`.
        """
        z = self._z
        penalty = ridge * np.eye(z.shape[1])
        inverse = np.linalg.inv(self._information + penalty)
        code_counts = self._sums @ counts
        z_counts = z.T @ counts
        rounding = _ROUNDING * (np.abs(z).T @ counts).max(axis=0)
        slopes = np.zeros((z.shape[1], totals.shape[1]))
        ratios = totals.copy()  # t / μ, but for the intercepts
        for step in range(_MAX_STEPS):
            ratios *= (code_counts / np.maximum(self._sums @ ratios, TINY))[self._codes]
            score = z.T @ ratios - z_counts - ridge * slopes
            score *= np.abs(score).max(axis=0) > rounding
            if step < _SCORING_STEPS or z.shape[1] > _MOST_FOR_NEWTON:
                direction = inverse @ score
            else:
                direction = self._newton_direction(ratios, score, penalty)

            change = z @ direction  # of log μ
            weighted = ratios * change
            by_intercepts = (self._sums @ weighted) ** 2 / np.maximum(code_counts, 1)
            curvature = np.einsum("ij,ij->j", weighted, change)
            curvature -= by_intercepts.sum(axis=0)
            curvature += ridge * np.sum(direction**2, axis=0)
            length = np.sum(score * direction, axis=0) / np.maximum(curvature, TINY)
            # The curvature holds only while no μ changes more than e-fold.
            largest = np.maximum(change.max(axis=0), -change.min(axis=0))
            length = np.minimum(length, 1 / np.maximum(largest, TINY))

            slopes += length * direction
            if (length * largest).max() <= settled:
                break
            change *= -length
            ratios *= np.exp(change, out=change)
        return slopes

    def _newton_direction(self, ratios: Array, score: Array, penalty: Array) -> Array:
        direction = np.empty(score.shape)
        damping = _DAMPING * self._information
        for part in slices(score.shape[1], BLOCK // self._z.size):
            hessians = self._curvature(ratios[:, part]) + penalty + damping
            solved = np.linalg.solve(hessians, score.T[part, :, None])
            direction[:, part] = solved[:, :, 0].T
        return direction

    def _curvature(self, weights: Array) -> Array:
        """Σ w (z − its code's weighted mean)², for weights (n, m): (m, p, p)."""
        z = self._z
        weighted = weights[:, :, None] * z[:, None]  # (n, m, p)
        sums = self._sums @ weighted.reshape(len(z), -1)
        sums = sums.reshape(len(sums), *weighted.shape[1:])
        sums = sums.swapaxes(0, 1)  # (m, n_codes, p)
        totals = (self._sums @ weights).T[:, :, None]
        of_the_means = sums.swapaxes(1, 2) @ ratio(sums, totals, totals > 0)
        return z.T @ weighted.swapaxes(0, 1) - of_the_means


class LogLinear:
    """μ = exp(model @ β), for a `model` of shape (n, p) that spans the constant."""

    def __init__(self, model: Array, weights: Array | None = None) -> None:
        self._z = centred_basis(model)
        self._regression = GammaRegression(self._z, np.zeros(len(model), int), weights)

    def fit(self, totals: Array, counts: Array, settled: float = SETTLED) -> Array:
        """The μ of shape (n, m). See `GammaRegression.slopes`."""
        trend = np.ones(totals.shape)
        if self._z.size:  # or else a row's total may be 0
            slopes = self._regression.slopes(totals, counts, settled=settled)
            trend = np.exp(self._z @ slopes)
        return trend * np.sum(totals / trend, axis=0) / counts.sum(axis=0)
