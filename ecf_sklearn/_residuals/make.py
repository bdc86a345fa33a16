"""The steps from a study to its residuals, in their order."""

from typing import NamedTuple

import numpy as np

from .._input.study import Study
from .._utils.typing import Array
from .centring import DOUBLE_ROUNDING, SINGLE_ROUNDING, standardise, within_cells
from .columns import Columns, usable_columns
from .order import Order, canonical_order
from .regression import adjusted
from .rows import Unusable, cell_codes, usable_rows


class Residuals(NamedTuple):
    """The rows of `X` that are used, still in their order there."""

    rows: Array  # their numbers
    left_out: dict[Unusable, Array]  # those of the others
    columns: Columns
    means: Array
    covariates: Array | None
    order: Order


def make_residuals(study: Study, variation: str) -> Residuals:
    """Subtract each group's mean, or with ``"within"`` each subject's in its group."""
    rows, left_out = usable_rows(study, variation)
    values = study.curves.values
    if len(rows) < len(values):
        values = values[rows]
    rounding = np.where(study.curves.single, SINGLE_ROUNDING, DOUBLE_ROUNDING)
    groups = study.rows.groups.codes[rows]
    subjects = None if study.rows.subjects is None else study.rows.subjects.codes[rows]
    # The rows with one of these codes share a mean.
    cells = groups if variation == "total" else cell_codes(study)[rows]

    covariates = None
    if study.rows.covariates:
        covariates = np.hstack([each.model() for each in study.rows.covariates])[rows]
        values = adjusted(values, covariates, cells, rounding)

    centred = standardise(values, groups, rounding)
    means = centred.means
    if variation == "within":
        centred = standardise(within_cells(values, cells, rounding), groups, rounding)

    columns = usable_columns(centred, groups, subjects)
    return Residuals(
        rows=rows,
        left_out=left_out,
        columns=columns,
        means=means,
        covariates=covariates,
        order=canonical_order(columns.standardised, groups, subjects),
    )
