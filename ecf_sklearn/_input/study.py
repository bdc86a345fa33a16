"""All of a fit's input, checked."""

from dataclasses import dataclass
from typing import Any

from .._utils.warnings import Notice
from .curves import Curves, read_curves
from .grid import Grid, read_grid
from .labels import Labels, check_groups
from .rows import Data, read_rows


@dataclass(frozen=True)
class Study:
    """Curves, with where they were sampled and whom they came from."""

    curves: Curves
    grid: Grid
    groups: Labels
    subjects: Labels | None
    notices: list[Notice]


def read_study(data: Data, grid: Any, nan_policy: str) -> Study:
    """Read the arguments of `fit`, and raise if they cannot be used."""
    curves = read_curves(data.X, grid, nan_policy)
    groups, subjects, notices = read_rows(data, curves.values.shape)
    notices += check_groups(groups)
    points = read_grid(grid, curves.values.shape[1], curves.grid)
    return Study(curves, points, groups, subjects, notices)
