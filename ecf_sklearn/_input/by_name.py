"""A grid that holds the names of X's own columns, in another order than X."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from .curves import Curves


def matched_by_name(curves: Curves, grid: Any) -> tuple[Curves, Any]:
    """Put the grid in the order of the columns; or, if it cannot be, the reverse."""
    columns = curves.columns
    # A frame's default labels are no names, and could be a grid's points by chance.
    if grid is None or not columns or columns == list(range(len(columns))):
        return curves, grid
    segments = grid if isinstance(grid, Mapping) else {None: grid}
    try:
        listed = [(point, name) for name, each in segments.items() for point in each]
        segment_of = dict(listed)
    except TypeError:  # no sequence of points, which `read_grid` will say
        return curves, grid
    points = list(segment_of)
    are_distinct = len(listed) == len(points) == len(columns)
    if not are_distinct or set(points) != set(columns) or points == columns:
        return curves, grid

    # The grid can follow X if each segment lies there in one run, in either direction.
    runs = [(name, list(run)) for name, run in groupby(columns, segment_of.get)]
    if len(runs) == len(segments) and all(
        run in (list(segments[name]), list(segments[name])[::-1]) for name, run in runs
    ):
        return curves, (dict(runs) if segments is grid else columns)

    place = {name: index for index, name in enumerate(columns)}
    order = [place[name] for name in points]
    moved = replace(
        curves,
        values=curves.values[:, order],
        columns=points,
        single=np.broadcast_to(curves.single, len(order))[order],
    )
    return moved, grid
