"""A model of the spread, for curves that are less their visits' means.

Such a curve takes on some of the variance of its visit's m − 1 others. After the factor
√(m / (m − 1)), a curve with the variance σ² has

    σ² − (σ² − the visit's mean σ²) / (m − 1)

So a slope on a column z that varies within visits would be too flat. To first order the
log spread is linear in the same mixture of z, and a correction removes the rest.
"""

import numpy as np

from .._utils.gamma import SETTLED, LogLinear
from .._utils.linalg import less_means, ratio, summing_by
from .._utils.typing import Array

_REDUNDANT = 1e-8  # a singular value, over the largest
_FARTHEST = 10.0  # a log spread from its visit's mean, so that no square overflows
_CORRECTED = 1e-3  # the change in the logarithm of a correction
_MOST_STEPS = 20


def attenuated(
    values: Array, visits: Array | None, present: Array | None = None
) -> Array:
    """Z − (z − its visit's mean) / (m − 1), for (n, p) `values` z.

    The mean and the count m are of the visit's values that are `present`.
    Without `visits`, and where a value is alone in its visit, it stays as it is.
    """
    if visits is None:
        return values
    weights = np.ones((len(visits), 1)) if present is None else present
    by_visit = summing_by(visits, np.ones(len(visits)))
    counts = (by_visit @ weights)[visits]
    totals = (by_visit @ (weights * values))[visits]
    means = ratio(totals, counts, counts > 0)
    shares = ratio(1.0, counts - 1, counts > 1)
    # As a mixture, since a difference of variances could cancel to 0.
    return (1 - shares) * values + shares * means


def corrections(logs: Array, visits: Array, present: Array) -> Array:
    """exp(attenuated η) / √(attenuated exp 2η), for own log spreads η of (n, m)."""
    logs = np.clip(less_means(logs, visits), -_FARTHEST, _FARTHEST)
    first_order = np.exp(attenuated(logs, visits))
    variances = attenuated(np.exp(2 * logs), visits, present)
    return first_order / np.sqrt(variances)


class AttenuatedLogLinear(LogLinear):
    """μ = exp(attenuated(model) @ β), where a curve's own spread is exp(model @ β).

    Each of the model's K rows stands for `counts` curves, which have its `weights`.
    """

    def __init__(
        self,
        model: Array,
        visits: Array | None,
        counts: Array | None = None,
        weights: Array | None = None,
    ) -> None:
        mixed = attenuated(model, visits)
        weights = np.ones(len(model)) if weights is None else weights
        super().__init__(mixed, weights if counts is None else weights * counts)
        self._weights = weights[:, None]
        self._model = model
        self._visits = visits
        if visits is not None:
            self._to_coefficients = np.linalg.pinv(mixed, _REDUNDANT)

    def fit(self, totals: Array, counts: Array, settled: float = SETTLED) -> Array:
        """The μ of shape (K, m), from totals and counts that are not yet weighted."""
        return super().fit(totals * self._weights, counts * self._weights, settled)

    def own_logs(self, fitted: Array) -> Array:
        """The logarithms of the curves' own spreads, from μ of shape (n, m)."""
        if self._visits is None:
            return np.log(fitted)
        return self._model @ (self._to_coefficients @ np.log(fitted))

    def corrected(self, abs_deviations: Array, counts: Array) -> Array:
        """The (n, m) deviations times the `corrections` of their own fit."""
        if self._visits is None:
            return abs_deviations
        factors = np.ones(abs_deviations.shape)
        for _ in range(_MOST_STEPS):
            logs = self.own_logs(self.fit(abs_deviations * factors, counts, _CORRECTED))
            before = factors
            factors = corrections(logs, self._visits, counts)
            if np.abs(np.log(factors / before)).max() < _CORRECTED:
                break
        return abs_deviations * factors
