"""The points of a grid, read and written: numbers, dates or durations."""

import datetime as dt
import re
from decimal import Decimal
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from .._utils.typing import Array
from .foreign import unwrap_cells
from .headers import numbers_in
from .missing import as_float64

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([T ][\d:.]+)?)?")
_CLOCK = re.compile(r"(-?)(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_DAY = np.timedelta64(1, "D")


def time_zone(grid: Any) -> dt.tzinfo | None:
    """The zone that a sequence of dates is in."""
    if name := getattr(getattr(grid, "dtype", None), "time_zone", None):  # polars
        return ZoneInfo(name)
    first: Any = next(iter(grid), None)
    if hasattr(first, "as_py"):  # Arrow
        first = first.as_py()
    return getattr(first, "tzinfo", None)


def as_points(grid: Any) -> Array:
    """Convert a sequence to floats, dates in UTC or durations, in any order."""
    points = np.ma.filled(grid.astype(float), np.nan) if np.ma.isMA(grid) else grid
    points = np.array(points, dtype=object if isinstance(grid, list | tuple) else None)
    if points.ndim == 2 and 1 in points.shape:  # MATLAB has no 1-D arrays
        points = unwrap_cells(points.ravel())
    if points.ndim != 1:
        raise ValueError(
            f"grid must be 1-D, one point for each column of X; got shape "
            f"{points.shape}. Pass a sequence such as np.linspace(0, 1, n_points), or "
            "a dict of them for several segments."
        )
    if points.dtype.kind in "mM":
        return points
    if points.dtype.kind in "biuf":
        return as_float64(points)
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
        is_text = isinstance(point, str | dt.time)
        if is_text and (clock := _CLOCK.fullmatch(str(point).strip())):
            hours, minutes, seconds = map(float, clock.groups("0")[1:])
            point = dt.timedelta(hours=hours, minutes=minutes, seconds=seconds)
            point = -point if clock[1] else point
        if isinstance(point, dt.timedelta):
            return np.timedelta64(point)
        if isinstance(point, str) and _ISO_DATE.fullmatch(point.strip()):
            return np.datetime64(point.strip())
        return float(point)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"grid[{index}] is {point!r}, which is not a number, a date (as "
            "2024-01-31) or a time (as 8:15 or 0:45:00), and the points do not all "
            "have the same text around one number (as X850 or 850 nm). Drop a column "
            "that is no point, convert the grid, or pass grid=None for evenly spaced "
            "points. For several channels, use a dict of segments: "
            "grid={'lead1': ..., 'lead2': ...}."
        ) from error


def on_a_line(values: Array) -> Array | None:
    """Sorted values as points on a line, if they are numbers or times."""
    if values.dtype.kind in "mM":
        return values
    first = values[0]
    if isinstance(first, dt.date | dt.timedelta) or hasattr(first, "to_timestamp"):
        return as_points(values)
    ends = values[[0, -1]].tolist()
    if all(isinstance(x, Real | Decimal) and not isinstance(x, bool) for x in ends):
        return values.astype(float)
    return None


def as_positions(points: Array) -> Array:
    """Points as floats, with times in days. They must all rise, or all fall."""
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


def spacings(points: Array) -> Array:
    """The distances between one segment's neighbouring points."""
    return np.abs(np.diff(as_positions(points)))


def zoned(points: Array, zone: dt.tzinfo | None) -> Array:
    """Dates in UTC as datetimes of a zone; without one, the points as they are."""
    if zone is None:
        return points
    moments = points.astype("datetime64[us]").tolist()
    return np.array([each.replace(tzinfo=dt.UTC).astimezone(zone) for each in moments])


def from_local(points: Array, zone: dt.tzinfo | None) -> Array:
    """Dates as the clocks of a zone show them, in UTC."""
    if zone is None or points.dtype.kind != "M":
        return points
    moments = points.astype("datetime64[us]").tolist()
    # As the zones of pytz must be attached, and those of zoneinfo cannot be.
    attach = getattr(zone, "localize", lambda moment: moment.replace(tzinfo=zone))
    return points - np.array([attach(each).utcoffset() for each in moments], "m8[s]")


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
        if not is_plain:
            return str(point)
        seconds = rounded / np.timedelta64(1, "s")
        if abs(seconds) < 60:
            return f"{seconds:.8g} s"
        return "-" * int(seconds < 0) + str(abs(rounded).item())
    return f"{point:.6g}" if abs(point) < 1e5 else f"{point:.15g}"
