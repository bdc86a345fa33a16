"""A grid that holds the names of X's own columns, in another order than X."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from .._utils.warnings import DataWarning, Notice
from .curves import Curves


def matched_by_name(curves: Curves, grid: Any) -> tuple[Curves, Any, list[Notice]]:
    """Put the grid in the order of the columns; or, if it cannot be, the reverse."""
    columns = curves.columns
    # A frame's default labels are no names, and could be a grid's points by chance.
    if grid is None or not columns or columns == list(range(len(columns))):
        return curves, grid, []
    segments = grid if isinstance(grid, Mapping) else {None: grid}
    try:
        owners = [(point, name) for name, each in segments.items() for point in each]
        owner = dict(owners)
    except TypeError:  # no sequence of points, which `read_grid` will say
        return curves, grid, []
    is_own = len(owners) == len(owner) == len(columns) and set(owner) == set(columns)
    if not is_own or list(owner) == columns:
        return curves, grid, []
    runs = [(name, list(run)) for name, run in groupby(columns, owner.get)]
    if len(runs) == len(segments) and all(
        run in (list(segments[name]), list(segments[name])[::-1]) for name, run in runs
    ):
        return curves, dict(runs) if segments is grid else columns, []
    place = {name: index for index, name in enumerate(columns)}
    order = [place[name] for name in owner]
    single = np.broadcast_to(curves.single, len(order))[order]
    text = (
        "grid names the columns of X in another order than X has them. They are taken "
        "by name, so means_ and the other results follow the order of grid. Put the "
        "columns of X in that order."
    )
    moved = replace(
        curves, values=curves.values[:, order], columns=list(owner), single=single
    )
    return moved, grid, [Notice("columns by name", text, DataWarning)]
