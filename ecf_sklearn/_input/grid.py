"""`grid`, in any accepted form, as points and integration weights."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import Array

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([T ][\d:.]+)?)?")
_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Grid:
    """Sampling points. A point's weight in an integral is `span * weights`."""

    points: Array  # floats, dates or durations
    weights: Array  # they sum to 1
    span: float  # in days for dates and durations


def read_grid(grid: Any, n_points: int, own: Array | None = None) -> Grid:
    """Check and convert a grid. `own` is one that came with the curves."""
    if grid is None and own is None:
        return Grid(np.linspace(0, 1, n_points), np.full(n_points, 1 / n_points), 1.0)
    points = _as_points(own if grid is None else grid)
    if len(points) != n_points:
        raise ValueError(
            f"grid has length {len(points)}, but X has {n_points} columns. Pass one "
            "point for each column that reaches the test, or grid=None."
        )
    positions = _as_positions(points)
    if own is not None and not np.allclose(positions, own, rtol=1e-9, atol=0):
        raise ValueError(
            "grid differs from the grid of the FDataGrid X. Leave grid=None to use "
            "X's own, or pass X.data_matrix[:, :, 0] to use yours."
        )
    if n_points == 1:
        return Grid(points, np.ones(1), 1.0)
    span = float(positions[-1] - positions[0])
    spacing = np.gradient(positions) / span
    return Grid(points, spacing / spacing.sum(), span)


def _as_points(grid: Any) -> Array:
    points = np.ma.filled(grid.astype(float), np.nan) if np.ma.isMA(grid) else grid
    points = np.array(points, dtype=object if isinstance(grid, list | tuple) else None)
    if points.ndim != 1:
        raise ValueError(
            f"grid must be 1-D, one point for each column of X; got shape "
            f"{points.shape}. Pass a sequence such as np.linspace(0, 1, n_points)."
        )
    if points.dtype.kind in "mM":
        return points
    if points.dtype.kind in "biuf":
        return points.astype(np.float64)
    converted = [_as_point(point, index) for index, point in enumerate(points.tolist())]
    if len(set(map(type, converted))) > 1:
        raise ValueError("grid mixes numbers, dates and durations. Use one kind.")
    return np.array(converted)


def _as_point(point: Any, index: int) -> Any:
    try:
        if isinstance(point, np.datetime64 | np.timedelta64):
            return point
        if hasattr(point, "to_timestamp"):  # a pandas period
            point = point.to_timestamp()
        if isinstance(point, dt.datetime) and point.tzinfo is not None:
            point = point.astimezone(dt.UTC).replace(tzinfo=None)
        if isinstance(point, dt.date):
            return np.datetime64(point)
        if isinstance(point, dt.timedelta):
            return np.timedelta64(point)
        if isinstance(point, str) and _ISO_DATE.fullmatch(point.strip()):
            return np.datetime64(point.strip())
        return float(point)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"grid[{index}] is {point!r}, which is not a number (with a decimal "
            "point), a date (as 2024-01-31) or a duration. Convert the grid to one "
            "of these, or pass grid=None for evenly spaced points."
        ) from error


def _as_positions(points: Array) -> Array:
    positions = points
    if points.dtype.kind in "mM":
        if np.datetime_data(points.dtype)[0] in "YM":  # units of no fixed length
            positions = points.astype(f"{points.dtype.kind}8[s]")
        positions = (positions - positions[0]) / _DAY
    finite = np.abs(positions) < np.finfo(float).max / 2  # so that differences are too
    if not finite.all():
        index = finite.argmin()
        raise ValueError(f"grid[{index}] is {points[index]}. Give it a finite value.")
    rising = np.diff(positions) > 0
    if not rising.all():
        index = rising.argmin() + 1
        raise ValueError(
            f"grid must be strictly increasing, but grid[{index}] = {points[index]} "
            f"follows {points[index - 1]}. Sort the grid and the columns of X together "
            "(X[:, ::-1] and grid[::-1] if it falls), and drop repeated points."
        )
    return positions
