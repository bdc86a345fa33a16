"""Weighted least squares of the mean, for the estimates.

Unweighted slopes carry the noise of the more variable curves into the others, which
understates their difference. See "Covariates" in `docs/method.md`.
"""

import numpy as np

from .._utils.linalg import means_by, ratio
from .._utils.typing import Array
from .centring import Centring
from .regression import Regression, regress

# A point gets weights of its own if two groups' spreads differ so many times there,
# beyond what the rows' weights allow for. These three numbers are conventions.
_UNEVEN = 2.5
_MOST_HALVINGS = 10
_ROUNDS = 3  # since the first fit understates that ratio


def reweighted_residuals(fit: Regression, weights: Array, unweighted: Array) -> Array:
    """From the rows' inverse variances to residuals of shape (n, J), NaN if missing.

    A value that either fit cannot correct for its leverage stays as in `unweighted`.
    """
    groups = fit.centring.groups
    residuals = _refitted(fit, weights, unweighted, slice(None))
    used = np.zeros((groups.max() + 1, residuals.shape[1]), dtype=int)
    for _ in range(_ROUNDS):
        halvings = _halvings(residuals * np.sqrt(weights)[:, None], groups)
        changed = np.flatnonzero((halvings > used).any(axis=0))
        if not len(changed):
            break
        used[:, changed] = halvings[:, changed]
        # Points with the same weights are fitted together.
        patterns, which = np.unique(used[:, changed], axis=1, return_inverse=True)
        for number, pattern in enumerate(patterns.T):
            columns = changed[which.ravel() == number]
            own = weights * 4.0 ** pattern[groups]
            residuals[:, columns] = _refitted(fit, own, unweighted, columns)
    return residuals


def weighted_residuals(
    curves: Array,
    span: Array,
    centring: Centring,
    weights: Array,
    visits: Array | None,
    own: Array | None = None,
) -> Array:
    """Those of `regress`, corrected for their leverage; NaN where it is 1."""
    refit = regress(curves, span, centring, weights, visits, own)
    return refit.corrected(centring.centre(refit.adjusted).residuals())


def _refitted(
    fit: Regression,
    weights: Array,
    unweighted: Array,
    columns: slice | Array,
) -> Array:
    """The residuals in some columns, corrected for their leverage."""
    rounding = np.broadcast_to(fit.centring.rounding, fit.curves.shape[1])
    centring = fit.centring._replace(rounding=rounding[columns])
    curves = fit.curves[:, columns]
    if fit.weights is not None:
        weights = weights * fit.weights
    corrected = weighted_residuals(
        curves, fit.span, centring, weights, fit.visits, fit.own
    )
    had_no_freedom = np.broadcast_to(np.isnan(fit.corrections), unweighted.shape)
    stays = np.isnan(corrected) | had_no_freedom[:, columns]
    return np.where(stays, unweighted[:, columns], corrected)


def _halvings(residuals: Array, groups: Array) -> Array:
    """log₂ of the largest mean |v| over each group's, rounded: of shape (k, J).

    It is 0 for all at a point where no two groups differ `_UNEVEN` times.
    """
    counts = means_by(~np.isnan(residuals), groups)
    sizes = ratio(
        means_by(np.abs(np.nan_to_num(residuals)), groups), counts, counts > 0
    )
    widest = sizes.max(axis=0)
    shares = np.where((counts > 0) & (widest > 0), ratio(sizes, widest, widest > 0), 1)
    halvings = np.rint(-np.log2(np.maximum(shares, 2.0**-_MOST_HALVINGS))).astype(int)
    return halvings * (shares.min(axis=0) < 1 / _UNEVEN)
