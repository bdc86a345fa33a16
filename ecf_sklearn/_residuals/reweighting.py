"""Fitting the slopes again with weights, for the estimates.

Unweighted slopes carry the noise of wide curves into narrow ones, which understates
their difference. See "Covariates" in `docs/method.md`.
"""

import numpy as np

from .._utils.linalg import means_by, ratio
from .._utils.typing import Array
from .regression import Regression, regress

# A point gets weights of its own if one group is this many times as narrow there as
# another, beyond what the rows' weights allow for.
_UNEVEN = 2.5
_MOST_HALVINGS = 10
_ROUNDS = 3  # since the first fit understates how narrow a group is


def reweighted_residuals(fit: Regression, weights: Array, unweighted: Array) -> Array:
    """From the rows' inverse variances to residuals of shape (n, J), NaN in gaps.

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


def _refitted(
    fit: Regression, weights: Array, unweighted: Array, columns: slice | Array
) -> Array:
    """The residuals in some columns, corrected for their leverage."""
    rounding = np.broadcast_to(fit.centring.rounding, fit.curves.shape[1])
    centring = fit.centring._replace(rounding=rounding[columns])
    refit = regress(fit.curves[:, columns], fit.span, centring, weights)
    corrected = centring.centre(refit.adjusted).residuals() * refit.corrections
    had_no_freedom = np.broadcast_to(np.isnan(fit.corrections), unweighted.shape)
    stays = np.isnan(corrected) | had_no_freedom[:, columns]
    return np.where(stays, unweighted[:, columns], corrected)


def _halvings(residuals: Array, groups: Array) -> Array:
    """How often the widest group's mean |v| halves to each group's: of shape (k, J).

    It is 0 for all at a point where none is `_UNEVEN` times as narrow.
    """
    counts = means_by(~np.isnan(residuals), groups)
    sizes = ratio(
        means_by(np.abs(np.nan_to_num(residuals)), groups), counts, counts > 0
    )
    widest = sizes.max(axis=0)
    shares = np.where((counts > 0) & (widest > 0), ratio(sizes, widest, widest > 0), 1)
    halvings = np.rint(-np.log2(np.maximum(shares, 2.0**-_MOST_HALVINGS))).astype(int)
    return halvings * (shares.min(axis=0) < 1 / _UNEVEN)
