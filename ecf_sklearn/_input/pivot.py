"""Long tables, with a row for each measurement, as a row for each curve."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import Bunch, _safe_indexing

from .._utils.typing import Array
from .._utils.warnings import DataWarning, Notice, announce
from .curves import check_in_memory, read_curves
from .labels import Labels, look_alike, ordered_levels, read_labels
from .points import as_points, point_text, time_zone, zoned


class _Measured(NamedTuple):
    """One channel's measurements, each with its curve and its point on `grid`."""

    rows: Array
    columns: Array
    values: Array
    grid: Array


def pivot_curves(
    table: Any,
    *,
    curve: Any,
    point: Any,
    value: Any,
    group: Any,
    subject: Any = None,
    channel: Any = None,
    grid: Any = None,
) -> Bunch:
    """Turn a table with a row for each measurement into the arguments of `fit`.

    The result does not depend on the order of the table's rows.

    Parameters
    ----------
    table : pandas or polars DataFrame
        The measurements. The next six parameters name its columns.
    curve : column name, or list of them
        What tells the curves apart, such as ``["subject", "trial"]``.
    point : column name
        Where on the curve a measurement lies: numbers, dates or durations.
    value : column name
        What was measured.
    group : column name, or list of them
        The group of the curve.
    subject : column name, or list of them, default=None
        Whom the curve came from, if a subject has several.
    channel : column name, default=None
        The channel of a measurement. Each channel becomes a segment.
    grid : array-like, or dict of them by channel, default=None
        Points to interpolate each curve onto, linearly and within the curve's own
        range only. None means every point in the table, with no interpolation.

    Returns
    -------
    Bunch
        ``X``, with NaN for what was not measured; ``y``, ``subjects`` (None without
        `subject`) and the identifiers ``curves``, each with an entry for each row of
        ``X``; and ``grid``, which is a dict if there are channels.

    Examples
    --------
    >>> import pandas as pd
    >>> from ecf_sklearn import pivot_curves
    >>> table = pd.DataFrame(
    ...     {"id": [1, 1, 2], "day": [0, 7, 0], "g": [41, 90, 43], "diet": list("aab")}
    ... )
    >>> data = pivot_curves(table, curve="id", point="day", value="g", group="diet")
    >>> data.X
    array([[41., 90.],
           [43., nan]])
    >>> data.y.tolist(), data.grid.tolist()
    (['a', 'b'], [0.0, 7.0])
    """
    check_in_memory(table, "table")
    if not hasattr(table, "columns") or not hasattr(table, "dtypes") or not len(table):
        raise TypeError("table must be a pandas or polars DataFrame with some rows.")
    curves = _labels(table, "curve", curve)
    first = np.unique(curves.codes, return_index=True)[1]
    y = _of_each_curve(table, "group", group, curves, first)
    subjects = None
    if subject is not None:
        subjects = _of_each_curve(table, "subject", subject, curves, first)
    values = read_curves(_select(table, "value", [value]), nan_policy="omit").values
    points, zone = _points(table, point)

    rows_by_channel: dict[Any, Array] = {None: np.arange(len(table))}
    if channel is not None:
        channels = _labels(table, "channel", channel)
        names = channels.classes.tolist()
        rows_by_channel = {
            names[code]: np.flatnonzero(channels.codes == code)
            for code in channels.shown
        }
    blocks, grids = [], {}
    for name, rows in rows_by_channel.items():
        own, columns = np.unique(points[rows], return_inverse=True)
        measured = _Measured(curves.codes[rows], columns, values[rows, 0], own)
        _check_single(measured, curves, name)
        if grid is None:
            grids[name] = zoned(own, zone)
            blocks.append(np.full((len(first), len(own)), np.nan))
            blocks[-1][measured.rows, columns] = measured.values
        else:
            grids[name] = _grid_of(grid, name)
            blocks.append(_interpolate(measured, len(first), as_points(grids[name])))
    return Bunch(
        X=np.hstack(blocks),
        y=y,
        grid=grids[None] if channel is None else grids,
        subjects=subjects,
        curves=curves.classes,
    )


def _select(table: Any, role: str, names: Any) -> Any:
    names, known = names if isinstance(names, list) else [names], list(table.columns)
    for name in names or [names]:
        if known.count(name) != 1:
            how = "several columns" if name in known else "no column"
            raise ValueError(
                f"{role}={name!r}, but the table has {how} of that name. Its columns "
                f"are {known}."
            )
    return table[names]


def _labels(table: Any, role: str, names: Any) -> Labels:
    labels = read_labels(_select(table, role, names), f"table[{names!r}]")
    # Groups and subjects are checked when they reach a test.
    if role in ("curve", "channel") and (twins := look_alike(labels.classes.tolist())):
        text = f"{twins}They count as two {role}s; clean {names!r} if they are one."
        announce(Notice(f"look-alike {role}s", text, DataWarning))
    return labels


def _of_each_curve(
    table: Any, role: str, names: Any, curves: Labels, first: Array
) -> Any:
    """The one label that each curve has. `first` holds a row of each."""
    labels = _labels(table, role, names)
    other = np.flatnonzero(labels.codes != labels.codes[first][curves.codes])[:1]
    if len(other):
        (name,) = curves.of_rows(other).tolist()
        a, b = labels.of_rows(np.r_[first[curves.codes[other]], other]).tolist()
        raise ValueError(
            f"Curve {name!r} is in two {role}s, {a!r} and {b!r}. If these are two "
            f"curves, add {names!r} to the list of columns in curve."
        )
    listed = names if isinstance(names, list) else [names]
    if any(ordered_levels(table[name]) for name in listed):  # whose order must last
        kept = _safe_indexing(table[names], first)
        return kept.reset_index(drop=True) if hasattr(kept, "iloc") else kept
    return labels.of_rows(first)


def _points(table: Any, name: Any) -> tuple[Array, Any]:
    """Each row's point, and their time zone."""
    labels = read_labels(_select(table, "point", [name]), f"table[{name!r}]")
    try:
        return as_points(labels.classes)[labels.codes], time_zone(table[name])
    except ValueError as error:
        raise ValueError(f"Column {name!r} cannot be the grid: {error}") from error


def _check_single(measured: _Measured, curves: Labels, channel: Any) -> None:
    grid = measured.grid
    cells = measured.rows * len(grid) + measured.columns
    distinct, counts = np.unique(cells, return_counts=True)
    if counts.max() > 1:
        row, column = divmod(distinct[counts.argmax()], len(grid))
        where = "" if channel is None else f" in channel {channel!r}"
        raise ValueError(
            f"Curve {curves.classes.tolist()[row]!r} has {counts.max()} measurements "
            f"at point {point_text(grid[column])}{where}. Add what tells them apart, "
            "such as a trial, to the list of columns in curve, or pass it as channel. "
            "If they are repeats, average or drop them first."
        )


def _grid_of(grid: Any, channel: Any) -> Any:
    if not isinstance(grid, Mapping):
        return grid
    if channel not in grid:
        raise ValueError(
            f"grid is a dict without the channel {channel!r}. Pass one grid, or the "
            "channel column and a grid for each of its values."
        )
    return grid[channel]


def _interpolate(measured: _Measured, n_curves: int, wanted: Array) -> Array:
    points = measured.grid
    if points.dtype.kind != wanted.dtype.kind:
        raise ValueError(
            "grid must be of the same kind as the point column: numbers, dates or "
            "durations."
        )
    if points.dtype.kind in "mM":
        second = np.timedelta64(1, "s")
        points, wanted = (points - points[0]) / second, (wanted - points[0]) / second
    known = np.lexsort((measured.columns, measured.rows))
    known = known[~np.isnan(measured.values[known])]
    ends = np.bincount(measured.rows[known], minlength=n_curves).cumsum()
    X = np.full((n_curves, len(wanted)), np.nan)
    for out, own in zip(X, np.split(known, ends[:-1]), strict=True):
        if len(own):
            places = points[measured.columns[own]]
            out[:] = np.interp(wanted, places, measured.values[own], np.nan, np.nan)
    return X
