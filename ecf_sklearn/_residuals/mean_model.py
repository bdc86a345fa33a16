"""The model of the covariates' effects on the mean: its columns and its weights."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from .._design.clustering import design_effects
from .._utils.typing import Array
from .bends import widened, with_bends
from .centring import Centring
from .own_slopes import own_slope_columns, with_unequal_slopes
from .regression import Regression, regress


class MeanEffects(NamedTuple):
    """The names of the covariates whose effect is more than one line or shift."""

    curved: Collection[str] = ()
    by_group: Collection[str] = ()


def fit_mean(
    curves: Array,
    span: Array,
    covariates: dict[str, Array],
    centring: Centring,
    subjects: Array | None,
    effects: MeanEffects | None,
) -> tuple[Regression, MeanEffects]:
    """The regression, and the `effects` that it has.

    `covariates` has the columns of each, and `span` is a basis of them all. `subjects`
    is None unless some have several rows. If `effects` is None, the data decide.
    """
    visits = None
    if subjects is not None and centring.visits is None:
        pairs = subjects * (centring.groups.max() + 1) + centring.groups
        visits = np.unique(pairs, return_inverse=True)[1]
    if effects is not None:
        span = widened(span, covariates, effects.curved, subjects)
    fit = regress(curves, span, centring, visits=visits)
    residuals = centring.centre(fit.adjusted).standardised
    if not residuals.size:
        return fit, MeanEffects()

    curved = (
        effects.curved
        if effects is not None
        else with_bends(covariates, span, residuals, centring, subjects)
    )
    if effects is None and curved:
        span = widened(span, covariates, curved, subjects)
        fit = regress(curves, span, centring, visits=visits)
        residuals = centring.centre(fit.adjusted).standardised

    weights = None
    if visits is not None and np.ptp(np.bincount(visits)):
        # Or subjects with many trials would pull the fit towards themselves.
        weights = 1 / design_effects(residuals, visits)
        fit = regress(curves, span, centring, weights, visits)
        residuals = centring.centre(fit.adjusted).standardised

    if effects is None:
        by_group = with_unequal_slopes(covariates, residuals, centring, subjects)
        effects = MeanEffects(curved, by_group)
    if effects.by_group:
        by_name = {name: covariates[name] for name in effects.by_group}
        own = own_slope_columns(by_name, effects.curved, centring.groups, subjects)
        fit = regress(curves, span, centring, weights, visits, own)
    return fit, effects
