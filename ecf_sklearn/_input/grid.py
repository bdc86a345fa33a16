"""`grid`, in any accepted form, as points and integration weights."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from .._utils.typing import Array
from .headers import numbers_in

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([T ][\d:.]+)?)?")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Grid:
    """Sampling points. A point's weight in an integral is `span * weights`."""

    points: Array  # floats, dates or durations
    weights: Array  # they sum to 1
    span: float  # in days for dates and durations
    segments: Array | None = None  # the name of each point's segment
    zone: dt.tzinfo | None = None  # where dates, which are kept in UTC, are shown
    given: bool = True  # false for the even grid that stands in for none

    @property
    def pieces(self) -> list[slice]:
        """The columns of each segment."""
        return pieces_of(self.segments, len(self.points))

    def as_argument(self) -> Any:
        """What to pass as `grid` to get these points and segments again."""
        if self.segments is None:
            return zoned(self.points, self.zone) if self.given else None
        return {
            self.segments[piece.start]: zoned(self.points[piece], self.zone)
            for piece in self.pieces
        }

    def text(self, index: Any) -> str:
        """A point in words, with its segment."""
        return place_text(self.points, self.segments, self.zone, index)


def place_text(
    points: Array, segments: Array | None, zone: dt.tzinfo | None, index: int
) -> str:
    """See `Grid.text`. A date is given in the grid's own time zone."""
    text = point_text(zoned(points[[index]], zone)[0])
    return text if segments is None else f"{segments[index]} {text}"


def pieces_of(segments: Array | None, n_points: int) -> list[slice]:
    """The runs of equal names; one run if there are no names."""
    changes: Any = (
        () if segments is None else np.flatnonzero(segments[1:] != segments[:-1])
    )
    return [
        slice(*ends) for ends in pairwise([0, *(int(c) + 1 for c in changes), n_points])
    ]


def zoned(points: Array, zone: dt.tzinfo | None) -> Array:
    """Dates in UTC as datetimes of a zone; without one, the points as they are."""
    if zone is None:
        return points
    moments = points.astype("datetime64[us]").tolist()
    return np.array([each.replace(tzinfo=dt.UTC).astimezone(zone) for each in moments])


def point_text(point: Any) -> str:
    """A number, date or duration, as short as it can be."""
    if isinstance(point, dt.datetime):
        local = np.datetime64(point.replace(tzinfo=None))
        return f"{point_text(local)} {point.tzname() or ''}".rstrip()
    if isinstance(point, np.datetime64):
        return str(np.datetime_as_string(point, unit="auto"))
    if isinstance(point, np.timedelta64):
        rounded = point.astype("timedelta64[us]")
        is_plain = np.datetime_data(point.dtype)[0] not in "YM" and rounded == point
        return str(rounded.item() if is_plain else point)
    return f"{point:.6g}" if abs(point) < 1e5 else f"{point:.15g}"


def read_grid(grid: Any, n_points: int, own: Any = None) -> Grid:
    """Check and convert a grid, or a dict of them. `own` came with the curves."""
    if grid is None and own is None:
        weights = np.full(n_points, 1 / n_points)
        return Grid(np.linspace(0, 1, n_points), weights, 1.0, given=False)
    chosen = own if grid is None else grid
    read = _segmented(chosen) if isinstance(chosen, Mapping) else _plain(chosen)
    if len(read.points) != n_points:
        raise ValueError(
            f"grid has length {len(read.points)}, but X has {n_points} columns. Pass "
            "one point for each column that reaches the test, or grid=None."
        )
    if own is not None and grid is not None:
        theirs = read_grid(own, n_points)
        positions = np.concatenate([_as_positions(read.points[p]) for p in read.pieces])
        if not np.allclose(positions, theirs.points, rtol=1e-9, atol=0):
            raise ValueError(
                "grid differs from the grid of the FDataGrid X. Leave grid=None to use "
                "X's own, or pass X.data_matrix.squeeze() to use yours."
            )
    return read


def spacings(points: Array) -> Array:
    """The distances between one segment's neighbouring points."""
    return np.abs(np.diff(_as_positions(points)))


def _plain(grid: Any) -> Grid:
    points, zone = as_points(grid), time_zone(grid)
    positions = _as_positions(points)
    if len(points) < 2:
        return Grid(points, np.ones(len(points)), 1.0, zone=zone)
    span = float(positions[-1] - positions[0])
    spacing = np.gradient(positions) / span
    return Grid(points, spacing / spacing.sum(), abs(span), zone=zone)


def _segmented(grids: Mapping[Any, Any]) -> Grid:
    parts = []
    for name, grid in grids.items():
        try:
            parts.append(_plain(grid))
        except ValueError as error:
            raise ValueError(f"In segment {name!r}: {error}") from error
        if len(parts[-1].points) < 2:
            raise ValueError(
                f"Segment {name!r} has fewer than two points, and so no length to "
                "weigh it by. Drop it, or join it to its neighbour."
            )
    if len({part.points.dtype.kind for part in parts}) != 1:
        raise ValueError(
            "grid must have one or more segments, and all of one kind: numbers, dates "
            "or durations."
        )
    span = sum(part.span for part in parts)
    names = np.fromiter(grids, dtype=object)
    return Grid(
        np.concatenate([part.points for part in parts]),
        np.concatenate([part.weights * (part.span / span) for part in parts]),
        span,
        names.repeat([len(part.points) for part in parts]),
        parts[0].zone,
    )


def time_zone(grid: Any) -> dt.tzinfo | None:
    """The zone that a sequence of dates is in."""
    if name := getattr(getattr(grid, "dtype", None), "time_zone", None):  # polars
        return ZoneInfo(name)
    return getattr(next(iter(grid), None), "tzinfo", None)


def as_points(grid: Any) -> Array:
    """Convert a sequence to floats, dates in UTC or durations, in any order."""
    points = np.ma.filled(grid.astype(float), np.nan) if np.ma.isMA(grid) else grid
    points = np.array(points, dtype=object if isinstance(grid, list | tuple) else None)
    if points.ndim != 1:
        raise ValueError(
            f"grid must be 1-D, one point for each column of X; got shape "
            f"{points.shape}. Pass a sequence such as np.linspace(0, 1, n_points), or "
            "a dict of them for several segments."
        )
    if points.dtype.kind in "mM":
        return points
    if points.dtype.kind in "biuf":
        return points.astype(np.float64)
    given = points.tolist()
    try:
        converted = [_as_point(point, index) for index, point in enumerate(given)]
    except ValueError:
        if not (numbers := numbers_in(list(map(str, given)))):
            raise
        converted = numbers
    if len(set(map(type, converted))) > 1:
        raise ValueError("grid mixes numbers, dates and durations. Use one kind.")
    return np.array(converted)


def _as_point(point: Any, index: int) -> Any:
    try:
        if isinstance(point, np.datetime64 | np.timedelta64):
            return point
        if hasattr(point, "to_timestamp"):  # a pandas period
            point = point.to_timestamp()
        if getattr(point, "nanosecond", 0) or getattr(point, "nanoseconds", 0):
            return point.to_numpy()  # pandas' own, which keeps them
        if isinstance(point, dt.datetime) and point.tzinfo is not None:
            point = point.astimezone(dt.UTC).replace(tzinfo=None)
        if isinstance(point, dt.date):
            return np.datetime64(point)
        if isinstance(point, str | dt.time) and (
            clock := _CLOCK.fullmatch(str(point).strip())
        ):
            hours, minutes, seconds = map(float, clock.groups())
            point = dt.timedelta(hours=hours, minutes=minutes, seconds=seconds)
        if isinstance(point, dt.timedelta):
            return np.timedelta64(point)
        if isinstance(point, str) and _ISO_DATE.fullmatch(point.strip()):
            return np.datetime64(point.strip())
        return float(point)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"grid[{index}] is {point!r}, which is not a number, a date (as "
            "2024-01-31) or a duration (as 0:45:00), and the points do not all have "
            "the same text around one number (as X850 or 850 nm). Drop a column that "
            "is no point, convert the grid, or pass grid=None for evenly spaced points."
        ) from error


def _as_positions(points: Array) -> Array:
    positions = points
    if points.dtype.kind in "mM":
        if np.datetime_data(points.dtype)[0] in "YM":  # units of no fixed length
            positions = points.astype(f"{points.dtype.kind}8[s]")
        positions = (positions - positions[:1]) / _DAY
    finite = np.abs(positions) < np.finfo(float).max / 2  # so that differences are too
    if not finite.all():
        index = finite.argmin()
        raise ValueError(f"grid[{index}] is {points[index]}. Give it a finite value.")
    steps = np.sign(np.diff(positions))
    orderly = steps == (-1 if steps.sum() < 0 else 1)
    if not orderly.all():
        index = orderly.argmin() + 1
        raise ValueError(
            f"grid must be strictly decreasing or strictly increasing, but "
            f"grid[{index}] = {points[index]} follows {points[index - 1]}. Sort the "
            "grid and the columns of X together and drop repeated points, or pass a "
            "dict of grids if X has several channels."
        )
    return positions
