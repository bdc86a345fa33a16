"""The model of the covariates' effects on the mean: its columns and its weights."""

from collections.abc import Collection

import numpy as np

from .._utils.linalg import TINY, summing_by
from .._utils.typing import Array
from .centring import Centring
from .own_slopes import own_slope_columns, with_unequal_slopes
from .regression import Regression, regress


def fit_mean(
    curves: Array,
    span: Array,
    covariates: dict[str, Array],
    centring: Centring,
    subjects: Array | None,
    by_group: Collection[str] | None,
) -> tuple[Regression, Collection[str]]:
    """The regression, and the names of the covariates with slopes `by_group`.

    `covariates` has the columns of each, and `span` is a basis of them all. `subjects`
    is None unless some have several rows. If `by_group` is None, the data decide.
    """
    visits = None
    if subjects is not None and centring.visits is None:
        pairs = subjects * (centring.groups.max() + 1) + centring.groups
        visits = np.unique(pairs, return_inverse=True)[1]
    fit = regress(curves, span, centring, visits=visits)

    weights = None
    if visits is not None and np.ptp(np.bincount(visits)):
        residuals = centring.centre(fit.adjusted).standardised
        weights = 1 / _design_effects(residuals, visits)
        fit = regress(curves, span, centring, weights, visits)

    if by_group is None:
        residuals = centring.centre(fit.adjusted).standardised
        by_group = []
        if residuals.size:
            by_group = with_unequal_slopes(covariates, residuals, centring, subjects)
    if by_group:
        own = own_slope_columns(map(covariates.__getitem__, by_group), centring.groups)
        fit = regress(curves, span, centring, weights, visits, own)
    return fit, by_group


def _design_effects(residuals: Array, visits: Array) -> Array:
    """Kish's 1 + (m − 1) ρ for each row, whose visit has m trials.

    Without these, subjects with many trials would pull the fit towards themselves. The
    intraclass correlation ρ is Σ ⟨v_a, v_b⟩ / Σ ‖v_a‖² over a visit's pairs a ≠ b.
    """
    trials = np.bincount(visits)
    squares = np.bincount(visits, np.einsum("ij,ij->i", residuals, residuals))
    sums = summing_by(visits, np.ones(len(visits))) @ residuals
    products = np.vdot(sums, sums) - squares.sum()
    correlation = np.clip(products / ((trials - 1) @ squares + TINY), 0, 1)
    return 1 + (trials[visits] - 1) * correlation
