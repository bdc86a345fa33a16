"""All of a fit's input, checked."""

from dataclasses import dataclass
from typing import Any

from .by_name import matched_by_name
from .covariates import Model, checked_model
from .curves import Curves, read_curves
from .grid import Grid, read_grid
from .labels import check_groups
from .rows import Data, Rows, read_rows


@dataclass(frozen=True)
class Study:
    """Curves, with where they were sampled and their groups and subjects."""

    curves: Curves
    grid: Grid
    rows: Rows
    model: Model | None  # of the covariates
    columns_moved: bool  # whether those of `X` were put in the order of the grid


def read_study(data: Data, grid: Any, nan_policy: str, is_a_part: bool) -> Study:
    """Read the arguments of `fit`, or raise. See `checked_model` for `is_a_part`."""
    as_given = read_curves(data.X, grid, nan_policy)
    rows = read_rows(data, as_given.values.shape)
    curves, grid = matched_by_name(as_given, grid)
    check_groups(rows.groups)
    model = None
    if rows.covariates:
        model = checked_model(rows.covariates, rows.groups, rows.subjects, is_a_part)
    return Study(
        curves=curves,
        grid=read_grid(grid, curves.values.shape[1], curves.grid),
        rows=rows,
        model=model,
        columns_moved=curves is not as_given,
    )
