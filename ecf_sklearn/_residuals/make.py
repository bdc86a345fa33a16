"""The steps from a study to its residuals, in their order."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._input.covariates import Model
from .._input.study import Study
from .._utils.linalg import means_by
from .._utils.typing import Array
from .centring import (
    DOUBLE_ROUNDING,
    SINGLE_ROUNDING,
    Centred,
    standardise,
    within_cells,
)
from .columns import Columns, usable_columns
from .order import Order, canonical_order
from .regression import Regression, regress
from .rows import Unusable, cell_codes, usable_rows
from .spread_model import at_average_spread, imbalance, row_weights, spread_terms


class Adjustment(NamedTuple):
    """The fields of a `Sample` that come from its covariates."""

    covariates: Array | None = None
    covariate_span: Array | None = None
    mean_adjusted: Array | None = None
    at_average: Array | None = None
    imbalance: Array | None = None
    freedom_taken: Array | None = None


class Residuals(NamedTuple):
    """The rows of `X` that are used, still in their order there."""

    rows: Array  # their numbers
    left_out: dict[Unusable, Array]  # those of the others
    columns: Columns
    means: Array
    adjustment: Adjustment
    order: Order


def make_residuals(study: Study, variation: str) -> Residuals:
    """Subtract each group's mean, or with ``"within"`` each subject's in its group."""
    rows, left_out = usable_rows(study, variation)
    values = study.curves.values
    rounding = np.where(study.curves.single, SINGLE_ROUNDING, DOUBLE_ROUNDING)
    # The rows with one of these codes share a mean.
    cells = study.rows.groups.codes if variation == "total" else cell_codes(study)

    fit = None
    if study.model is not None:
        fit = regress(values[rows], study.model.span[rows], cells[rows], rounding)
        is_fitted = _fitted_exactly(study, rows, fit)
        if is_fitted.any():
            left_out[Unusable.FITTED] = rows[is_fitted]
            rows = rows[~is_fitted]
            fit = regress(values[rows], study.model.span[rows], cells[rows], rounding)
        values = fit.values
    elif len(rows) < len(values):
        values = values[rows]

    groups = study.rows.groups.codes[rows]
    centred = standardise(values, groups, rounding)
    means = centred.means
    if variation == "within":
        within = within_cells(values, cells[rows], rounding)
        centred = standardise(within, groups, rounding)

    adjustment = Adjustment()
    if study.model is not None and fit is not None:
        refit = partial(
            _weighted_residuals,
            values=study.curves.values[rows],
            span=study.model.span[rows],
            cells=cells[rows],
            groups=groups,
            rounding=rounding,
            variation=variation,
        )
        centred, adjustment = _adjust_spread(
            study, study.model, rows, centred, fit, refit
        )

    subjects = None if study.rows.subjects is None else study.rows.subjects.codes[rows]
    columns = usable_columns(centred, groups, subjects)
    return Residuals(
        rows=rows,
        left_out=left_out,
        columns=columns,
        means=means,
        adjustment=adjustment,
        order=canonical_order(columns.standardised, groups, subjects),
    )


def _fitted_exactly(study: Study, rows: Array, fit: Regression) -> Array:
    """Mask of the rows with no free value; empty if a group cannot spare them."""
    is_fitted = np.isnan(fit.values * fit.corrections).all(axis=1)
    if not is_fitted.any():
        return is_fitted
    groups = study.rows.groups
    kept = rows[~is_fitted]
    whose = kept if study.rows.subjects is None else study.rows.subjects.codes[kept]
    cell_groups, _ = np.unique([groups.codes[kept], whose], axis=1)
    subjects_left = np.bincount(cell_groups, minlength=len(groups.classes))
    return is_fitted & (subjects_left.min() >= 2)


def _weighted_residuals(
    weights: Array,
    *,
    values: Array,
    span: Array,
    cells: Array,
    groups: Array,
    rounding: Array,
    variation: str,
) -> Array:
    """Those of a regression with weighted rows, corrected for their leverage."""
    fit = regress(values, span, cells, rounding, weights)
    adjusted = fit.values
    if variation == "within":
        adjusted = within_cells(adjusted, cells, rounding)
    return standardise(adjusted, groups, rounding).residuals() * fit.corrections


def _adjust_spread(
    study: Study,
    model: Model,
    rows: Array,
    centred: Centred,
    fit: Regression,
    refit: Callable[[Array], Array],
) -> tuple[Centred, Adjustment]:
    """The residuals to test, and the others that covariates bring."""
    groups = study.rows.groups.codes[rows]

    def centre(residuals: Array) -> Centred:
        return standardise(residuals, groups, np.array(DOUBLE_ROUNDING))

    residuals = centred.residuals()
    corrected = residuals * fit.corrections
    could_not_go = np.isnan(corrected).all(axis=1)
    corrected[could_not_go] = residuals[could_not_go]
    mean_adjusted = centre(corrected)

    # Without the groups in the model, the test is a score test, whose replicates are
    # centred. An estimate needs them in it, or it would understate their difference.
    span = model.span[rows]
    z = spread_terms(study.rows.covariates, rows, span)
    tested = centre(at_average_spread(mean_adjusted, z, np.zeros_like(groups)))

    # Unweighted slopes carry the noise of wide curves into narrow ones, which would
    # understate it too. A value that either fit cannot correct stays as it was.
    refitted = refit(row_weights(mean_adjusted, z, groups))
    stays = np.isnan(refitted * fit.corrections)
    reweighted = centre(np.where(stays, corrected, refitted))
    estimated = centre(at_average_spread(reweighted, z, groups))

    present = ~np.isnan(residuals)
    taken = means_by((1 - fit.freedom) * present, groups)
    return tested, Adjustment(
        covariates=model.columns[rows],
        covariate_span=span,
        mean_adjusted=mean_adjusted.residuals(),
        at_average=estimated.residuals(),
        imbalance=imbalance(z, groups),
        freedom_taken=taken / np.maximum(means_by(present, groups), 1e-300),
    )
