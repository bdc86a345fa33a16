"""All of a fit's input, checked."""

from dataclasses import dataclass
from typing import Any

from .by_name import matched_by_name
from .covariates import check_covariates
from .curves import Curves, read_curves
from .grid import Grid, read_grid
from .labels import check_groups
from .rows import Data, Rows, read_rows


@dataclass(frozen=True)
class Study:
    """Curves, with where they were sampled and whom they came from."""

    curves: Curves
    grid: Grid
    rows: Rows


def read_study(data: Data, grid: Any, nan_policy: str) -> Study:
    """Read the arguments of `fit`, and raise if they cannot be used."""
    curves = read_curves(data.X, grid, nan_policy)
    rows = read_rows(data, curves.values.shape)
    curves, grid, moved = matched_by_name(curves, grid)
    rows.notices.extend(check_groups(rows.groups) + moved)
    if rows.covariates:
        check_covariates(rows.covariates, rows.groups, rows.subjects)
    return Study(curves, read_grid(grid, curves.values.shape[1], curves.grid), rows)
