"""The steps from a study to its residuals, in their order."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._input.factors import values_of
from .._input.study import Study
from .._utils.typing import Array
from .adjustment import Adjustment, CovariateFit, adjust
from .centring import DOUBLE_ROUNDING, SINGLE_ROUNDING, Centred, Centring
from .columns import Columns, usable_columns
from .mean_model import MeanEffects, fit_mean
from .order import Order, canonical_order
from .overlap import Confounder, Unmatched, matched, with_counterparts
from .regression import Regression
from .regressors import NO_REGRESSORS, Regressors, less_regressors
from .rows import Unusable, usable_rows, visit_codes
from .splines import by_kind


class Residuals(NamedTuple):
    """The rows of `X` that are used, still in their order there."""

    rows: Array  # their numbers
    unusable_rows: dict[Unusable, Array]  # those of the others
    columns: Columns
    means: Array
    adjustment: Adjustment | None
    covariate_fit: CovariateFit | None
    order: Order
    regressors: Regressors
    unmatched: Unmatched | None


def make_residuals(
    study: Study,
    variation: str,
    part: Array | None = None,
    effects: MeanEffects | None = None,
    confounder: Confounder | None = None,
) -> Residuals:
    """Subtract each group's mean, or with ``"within"`` each subject's in its group.

    `part` has the numbers of some usable rows, if not all are to be used. The
    `effects` of the covariates are then those of the whole. The groups are matched on
    any `confounder`.
    """
    rows, unusable_rows = usable_rows(study, variation) if part is None else (part, {})
    unmatched = None
    if study.has_regressors:
        effects = MeanEffects()
    elif confounder is not None:
        rows, unmatched = matched(study, rows, confounder, variation)
    elif part is None:
        rows, unmatched = with_counterparts(study, rows)
    adjustment = None
    covariate_fit = None
    if study.covariate_matrix is None:
        centred = _centring(study, variation, rows).centre(_values(study, rows))
    else:
        fit, effects = _regression(study, variation, rows, effects)
        is_fitted = _fitted_exactly(study, rows, fit)
        if is_fitted.any():
            unusable_rows[Unusable.FITTED] = rows[is_fitted]
            rows = rows[~is_fitted]
            fit, effects = _regression(study, variation, rows, effects)
        centred, adjustment, covariate_fit = adjust(
            fit,
            covariates=study.rows.covariates,
            columns=study.covariate_matrix.columns[rows],
            subjects=_repeated_subjects(study, rows),
            effects=effects,
        )

    regressors = NO_REGRESSORS
    if study.has_regressors:
        centred, regressors = _less_regressors(study, variation, rows)
        if adjustment is not None and regressors.continuous:
            # Those were made without the continuous columns.
            residuals = centred.residuals()
            adjustment = replace(
                adjustment, mean_adjusted=residuals, at_average=residuals
            )
            covariate_fit = None

    groups = study.rows.groups.codes[rows]
    subjects = None if study.rows.subjects is None else study.rows.subjects.codes[rows]
    columns = usable_columns(centred, groups, subjects)
    return Residuals(
        rows=rows,
        unusable_rows=unusable_rows,
        columns=columns,
        means=centred.means,
        adjustment=adjustment,
        covariate_fit=covariate_fit,
        order=canonical_order(columns.standardised, groups, subjects),
        regressors=regressors,
        unmatched=unmatched,
    )


def _less_regressors(
    study: Study, variation: str, rows: Array
) -> tuple[Centred, Regressors]:
    continuous = study.predictors.continuous
    blocks = [each.columns()[rows] for each in study.rows.covariates]
    numbers, indicators = by_kind(blocks, len(rows))
    centred, regressors = less_regressors(
        _values(study, rows),
        numbers=np.hstack([values_of(continuous.values(), rows), numbers]),
        indicators=indicators,
        subjects=rows
        if study.rows.subjects is None
        else study.rows.subjects.codes[rows],
        centring=_centring(study, variation, rows),
    )
    return centred, replace(regressors, continuous=continuous)


def _repeated_subjects(study: Study, rows: Array) -> Array | None:
    """The subject of each of these rows, numbered from 0; None if none has two."""
    if study.rows.subjects is None:
        return None
    _, subjects = np.unique(study.rows.subjects.codes[rows], return_inverse=True)
    return subjects if subjects.max() < len(rows) - 1 else None


def _values(study: Study, rows: Array) -> Array:
    """Not a copy, if all rows are used."""
    values = study.curves.values
    return values if len(rows) == len(values) else values[rows]


def _centring(study: Study, variation: str, rows: Array) -> Centring:
    return Centring(
        groups=study.rows.groups.codes[rows],
        visits=visit_codes(study)[rows] if variation == "within" else None,
        rounding=np.where(study.curves.single, SINGLE_ROUNDING, DOUBLE_ROUNDING),
    )


def _regression(
    study: Study, variation: str, rows: Array, effects: MeanEffects | None
) -> tuple[Regression, MeanEffects]:
    assert study.covariate_matrix is not None
    return fit_mean(
        curves=_values(study, rows),
        span=study.covariate_matrix.span[rows],
        covariates={each.name: each.columns()[rows] for each in study.rows.covariates},
        centring=_centring(study, variation, rows),
        subjects=_repeated_subjects(study, rows),
        effects=effects,
    )


def _fitted_exactly(study: Study, rows: Array, fit: Regression) -> Array:
    """Mask of the rows with no free value; empty if a group cannot spare them."""
    is_fitted = np.isnan(fit.adjusted * fit.corrections).all(axis=1)
    if not is_fitted.any():
        return is_fitted
    return is_fitted & (study.subject_counts(rows[~is_fitted]).min() >= 2)
