"""All of a fit's input, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.typing import Array
from .by_name import matched_by_name
from .covariates import CovariateMatrix, checked_matrix
from .curves import Curves, read_curves
from .formula import Regressing
from .grid import Grid, read_grid
from .labels import check_groups
from .predictors import Predictors, read_predictors
from .rows import Data, Rows, read_rows


@dataclass(frozen=True)
class Study:
    """Curves, with where they were sampled and their groups and subjects."""

    curves: Curves
    grid: Grid
    rows: Rows
    covariate_matrix: CovariateMatrix | None  # of the covariates
    columns_moved: bool  # whether those of `X` were put in the order of the grid
    predictors: Predictors
    has_regressors: bool  # continuous columns or covariates, as terms of a model

    def subject_counts(self, rows: Array) -> Array:
        """The number of subjects that each class has in these rows."""
        groups = self.rows.groups
        subjects = self.rows.subjects
        whose = rows if subjects is None else subjects.codes[rows]
        visit_groups, _ = np.unique([groups.codes[rows], whose], axis=1)
        return np.bincount(visit_groups, minlength=len(groups.classes))


def read_study(
    data: Data,
    grid: Any,
    nan_policy: str,
    is_a_part: bool,
    regressing: Regressing | None,
) -> Study:
    """Read the arguments of `fit`, or raise. See `checked_matrix` for `is_a_part`."""
    as_given = read_curves(data.X, grid, nan_policy)
    rows = read_rows(data, as_given.values.shape, regressing, nan_policy)
    curves, grid = matched_by_name(as_given, grid)
    predictors = read_predictors(rows, curves.values, regressing)
    rows = rows._replace(groups=predictors.cells)
    if not predictors.continuous or len(rows.groups.classes) > 1:
        check_groups(rows.groups)
    covariate_matrix = None
    if rows.covariates:
        covariate_matrix = checked_matrix(
            rows.covariates, rows.groups, rows.subjects, is_a_part
        )
    return Study(
        curves=curves,
        grid=read_grid(grid, curves.values.shape[1], curves.grid),
        rows=rows,
        covariate_matrix=covariate_matrix,
        columns_moved=curves is not as_given,
        predictors=predictors,
        has_regressors=regressing is not None
        and bool(predictors.continuous or rows.covariates),
    )
