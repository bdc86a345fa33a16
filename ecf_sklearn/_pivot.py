"""Long tables, with a row for each measurement, as a row for each curve."""

import datetime as dt
from collections.abc import Mapping, Sized
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from ._diagnostics.arguments import look_alike_keys
from ._diagnostics.long_tables import long_gaps, own_points, unequal_smoothing
from ._input.columns import ordered_levels
from ._input.curves import check_in_memory, read_curves
from ._input.foreign import in_native_byte_order
from ._input.labels import (
    Labels,
    a_row_of_each,
    combined,
    read_labels,
)
from ._input.points import as_points, from_local, point_text, time_zone, zoned
from ._input.rows import take_rows
from ._long_tables.interpolation import Interpolation
from ._long_tables.measurements import (
    PASS_GRID,
    Measured,
    check_size,
    laid_out,
    without_rounding,
)
from ._utils.text import joined_up_to
from ._utils.typing import Array
from ._utils.warnings import announce, each_said_once

_CHECK_CHANNEL = "Check that channel names the channels, and is no identifier."
_COARSER_GRID = (
    "Pass a grid with about as many points as one curve has measurements, and check "
    "that curve names whole curves."
)


@each_said_once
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
    max_gap: Any = None,
    covariates: Any = None,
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
        The group of the curve, or the factors whose combinations are the groups.
    subject : column name, or list of them, default=None
        The subject ID, if a subject has several curves.
    channel : column name, default=None
        The channel of a measurement. Each channel becomes a segment.
    grid : array-like, or dict of them by channel, default=None
        Points to interpolate each curve onto, linearly and within the curve's own
        range only. None means every point in the table, with no interpolation; those
        that differ only by rounding count as one. Dates without a time zone are read
        in that of the others.
    max_gap : float or timedelta, default=None
        With `grid`, the widest interval between two measurements to interpolate
        across, in the units of the points. The result is NaN in wider ones. None
        interpolates across all, and warns of long ones.
    covariates : column name, or list of them, default=None
        Columns to adjust for, each of which is constant within a curve.

    Returns
    -------
    Bunch
        ``X``, with NaN for what was not measured; ``y``, ``subjects`` (None without
        `subject`), ``covariates`` (a data frame, or None) and the identifiers
        ``curves``, each with an entry for each row of ``X``; and ``grid``, which is a
        dict if there are channels. ``factors`` is a data frame of the `group` columns.
        Pass it in place of ``y`` to test a factor or an interaction by name.

    Notes
    -----
    An `X` with over 20 values for each measurement in the table is refused beyond 2
    GiB.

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
    curve, group, subject, covariates = map(
        _as_names, (curve, group, subject, covariates)
    )
    if not hasattr(table, "columns") or not hasattr(table, "dtypes") or not len(table):
        raise TypeError("table must be a pandas or polars DataFrame with some rows.")
    if isinstance(value, list):
        raise ValueError(
            "value must name one column. For several, melt them into one, as "
            "table.melt(id_vars=...) does, and pass the new column of names as channel."
        )
    table = in_native_byte_order(table)
    columns = _Columns(table, curve)
    curves = columns.curves
    y, groups = columns.of_each_curve("group", group)
    subjects = None if subject is None else columns.of_each_curve("subject", subject)[0]
    values = read_curves(_select(table, "value", value), nan_policy="omit")
    points, codes, zone = columns.points(point)
    widest = _widest(max_gap, points, grid)

    rows_by_channel = columns.rows_by_channel(channel)
    check = partial(check_size, len(curves.classes), n_measured=len(table))
    check(len(rows_by_channel), remedy=_CHECK_CHANNEL)
    by_channel = {}
    for name, rows in rows_by_channel.items():
        used, places = _used_points(codes[rows], len(points))
        measured = Measured(
            rows=curves.codes[rows],
            columns=places,
            values=values.values[rows, 0],
            points=points[used],
            n_curves=len(curves.classes),
        )
        _check_single(measured, curves, name)
        by_channel[name] = without_rounding(measured) if grid is None else measured
    if grid is None:
        n_points = sum(len(each.points) for each in by_channel.values())
        check(n_points, remedy=f"The curves have their own points. {PASS_GRID}")
    else:
        n_points = sum(_length(_grid_of(grid, name)) for name in by_channel)
        check(n_points, remedy=_COARSER_GRID)

    blocks = []
    grids = {}
    for name, measured in by_channel.items():
        if grid is None:
            grids[name] = zoned(measured.points, zone)
            blocks.append(laid_out(measured))
            announce(*own_points(measured))
        else:
            grids[name] = _grid_of(grid, name)
            line = _interpolation(measured, zone, grids[name], widest)
            blocks.append(line.X)
            outages = list(long_gaps(line)) if max_gap is None else []
            announce(*(outages or unequal_smoothing(line, groups)))
    return Pivoted(
        # Its precision tells a test what is rounding.
        X=np.hstack(blocks, dtype=np.float32 if values.single.all() else float),
        y=y,
        factors=columns.by_curve(_select(table, "group", group)),
        grid=grids[None] if channel is None else grids,
        subjects=subjects,
        curves=curves.classes,
        covariates=None if covariates is None else columns.covariates(covariates),
    )


class Pivoted(Bunch):
    """A `Bunch` that prints the shape of each entry, and not its values."""

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        lines = [f"  {key:<{width}}  {_in_brief(each)}" for key, each in self.items()]
        return "\n".join(["Curves from a long table", *lines])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # IPython would print a dict's subclass as a dict


def _in_brief(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"dict of the channels {joined_up_to(list(value))}"
    if value is None:
        return "None"
    return f"{type(value).__name__} of shape {np.shape(value)}"


class _Columns:
    """Reads each column of labels once."""

    def __init__(self, table: Any, curve: Any) -> None:
        self._table = table
        self._read = dict[Any, Labels]()
        self.curves = self.labels("curve", curve)
        self._first = a_row_of_each(self.curves.codes)

    def labels(self, role: str, names: Any) -> Labels:
        """The labels of one column, or the combinations of a list."""
        listed = list(_select(self._table, role, names).columns)
        for name in listed:
            if name not in self._read:
                self._read[name] = read_labels(self._table[name], f"table[{name!r}]")
        labels = combined([self._read[name] for name in listed])
        # Groups and subjects are checked when they reach a test.
        if role in ("curve", "channel"):
            announce(*look_alike_keys(labels, role, names))
        return labels

    def of_each_curve(self, role: str, names: Any) -> tuple[Any, Labels]:
        """The one label that each curve has, as it is to be returned and as read."""
        labels = self.labels(role, names)
        whose = self.curves.codes
        own = labels._replace(codes=labels.codes[self._first])
        expected = own.codes[whose]
        is_other = labels.codes != expected
        if is_other.any():
            row = is_other.argmax()
            a = labels.names[expected[row]]
            b = labels.names[labels.codes[row]]
            raise ValueError(
                f"Curve {self.curves.names[whose[row]]!r} is in two {role}s, {a!r} and "
                f"{b!r}. If these are two curves, add {names!r} to the list of columns "
                "in curve."
            )
        listed = names if isinstance(names, list) else [names]
        if any(ordered_levels(self._table[each]) for each in listed):  # which must last
            return self.by_curve(self._table[names]), own
        return own.classes[own.codes], own

    def rows_by_channel(self, name: Any) -> dict[Any, Array | slice]:
        """The table's rows in each channel; all under None if there is no column."""
        if name is None:
            return {None: slice(None)}
        channels = self.labels("channel", name)
        names = channels.names
        order = np.argsort(channels.codes, kind="stable")
        rows = np.split(order, np.bincount(channels.codes).cumsum()[:-1])
        return {names[i]: rows[i] for i in channels.shown}

    def covariates(self, names: Any) -> Any:
        """Columns that are constant within each curve, in their own types."""
        frame = _select(self._table, "covariates", names)
        for name in frame.columns:
            codes = self.labels("covariates", [name]).codes
            whose = self.curves.codes
            if (differs := codes != codes[self._first][whose]).any():
                raise ValueError(
                    f"The covariate {name!r} changes within curve "
                    f"{self.curves.names[whose[differs.argmax()]]!r}. Give each curve "
                    "one value, such as its mean."
                )
        return self.by_curve(frame)

    def by_curve(self, columns: Any) -> Any:
        """The first row of each curve."""
        kept = take_rows(columns, self._first)
        return kept.reset_index(drop=True) if hasattr(kept, "iloc") else kept

    def points(self, name: Any) -> tuple[Array, Array, dt.tzinfo | None]:
        """The rising points, each row's place among them, and their time zone."""
        labels = self.labels("point", [name])
        try:
            points, places = np.unique(as_points(labels.classes), return_inverse=True)
        except ValueError as error:
            raise ValueError(f"Column {name!r} cannot be the grid: {error}") from error
        return points, places[labels.codes], time_zone(self._table[name])


def _used_points(codes: Array, n_points: int) -> tuple[Array, Array]:
    """The mask of the points that some row has, and each row's place among those."""
    used = np.bincount(codes, minlength=n_points) > 0
    return used, (used.cumsum() - 1)[codes]


def _length(grid: Any) -> int:
    """Its number of points, without converting what may be a huge range."""
    if isinstance(grid, np.ndarray):
        return grid.size
    return len(grid) if isinstance(grid, Sized) else 1


def _as_names(names: Any) -> Any:
    """An index or an array of column names as a list. A tuple may be one name."""
    is_array = hasattr(names, "ndim") and names.ndim == 1
    return names.tolist() if is_array else names


def _select(table: Any, role: str, names: Any) -> Any:
    names = names if isinstance(names, list) else [names]
    known = list(table.columns)
    for name in names or [names]:
        if known.count(name) != 1:
            how = "several columns" if name in known else "no column"
            raise ValueError(
                f"{role}={name!r}, but the table has {how} of that name. Its columns "
                f"are {known}."
            )
    return table[names]


def _check_single(measured: Measured, curves: Labels, channel: Any) -> None:
    repeats = measured.repeats()
    if len(repeats):
        cells, counts = np.unique(repeats, return_counts=True)
        row, column = divmod(cells[counts.argmax()], len(measured.points))
        where = "" if channel is None else f" in channel {channel!r}"
        raise ValueError(
            f"Curve {curves.names[row]!r} has {counts.max() + 1} measurements at point "
            f"{point_text(measured.points[column])}{where}. Add what tells them apart, "
            "such as a trial, to the list of columns in curve, or pass it as channel. "
            "If they are repeats, keep one of each."
        )


def _widest(max_gap: Any, points: Array, grid: Any) -> float:
    """`max_gap` as a number, in seconds if the points are times."""
    if max_gap is None:
        return np.inf
    if grid is None:
        raise ValueError("max_gap limits interpolation, and so needs grid. Pass both.")
    is_time = points.dtype.kind in "mM"
    widest = np.nan
    if isinstance(max_gap, dt.timedelta | np.timedelta64):
        widest = as_points([max_gap])[0] / np.timedelta64(1, "s") if is_time else widest
    elif isinstance(max_gap, Real) and not isinstance(max_gap, bool):
        widest = float(max_gap) if not is_time or max_gap == np.inf else widest
    if not widest >= 0:
        kind = "duration, such as timedelta(hours=2)" if is_time else "number"
        raise ValueError(
            f"max_gap is in the units of the points, so it must be a positive {kind}; "
            f"got {max_gap!r}."
        )
    return widest


def _grid_of(grid: Any, channel: Any) -> Any:
    if not isinstance(grid, Mapping):
        return grid
    if channel not in grid:
        raise ValueError(
            f"grid is a dict without the channel {channel!r}. Pass one grid, or the "
            "channel column and a grid for each of its values."
        )
    return grid[channel]


def _interpolation(
    measured: Measured, zone: dt.tzinfo | None, grid: Any, max_gap: float
) -> Interpolation:
    wanted = as_points(grid)
    if measured.points.dtype.kind != wanted.dtype.kind:
        raise ValueError(
            "grid must be of the same kind as the point column: numbers, dates or "
            "durations."
        )
    if (grid_zone := time_zone(grid)) is None:
        wanted = from_local(wanted, zone)
    elif zone is None:  # the table has what the clocks of the grid's zone showed
        wanted = as_points([t.replace(tzinfo=None) for t in zoned(wanted, grid_zone)])
    return Interpolation(measured, wanted, max_gap)
