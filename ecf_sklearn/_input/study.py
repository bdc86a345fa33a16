"""All of a fit's input, checked."""

from dataclasses import dataclass
from typing import Any

from .curves import Curves, read_curves
from .grid import Grid, read_grid
from .labels import Labels, check_groups
from .rows import read_rows


@dataclass(frozen=True)
class Study:
    """Curves, with where they were sampled and whom they came from."""

    curves: Curves
    grid: Grid
    groups: Labels
    subjects: Labels | None


def read_study(X: Any, y: Any, grid: Any, subjects: Any, nan_policy: str) -> Study:
    """Read the arguments of `fit`, and raise if they cannot be used."""
    curves = read_curves(X, grid, nan_policy)
    groups, people = read_rows(X, curves.values.shape, y, subjects)
    check_groups(groups)
    points = read_grid(grid, curves.values.shape[1], curves.grid)
    return Study(curves, points, groups, people)
