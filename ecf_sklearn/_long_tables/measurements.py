"""One channel of a long table, laid out on its own points."""

from typing import NamedTuple

import numpy as np

from .._utils.checks import MAX_SPARSE_BYTES
from .._utils.typing import Array

_SPARSE = 20  # values of the result for each measured one
# Points are one if they are this close, as a share of a typical step: by the rounding
# of whoever wrote them, or by that of float64.
_WRITTEN_ROUNDING = 1e-3
_DOUBLE_ROUNDING = 1e-9
PASS_GRID = "Pass grid, the common points to interpolate each curve onto."


class Measured(NamedTuple):
    """Measurements, each with its curve and its place among the rising `points`."""

    rows: Array
    columns: Array
    values: Array
    points: Array
    n_curves: int

    def positions(self, points: Array) -> Array:
        """Points as floats; times in seconds from the first measured one."""
        if points.dtype.kind not in "mM":
            return points
        if np.datetime_data(points.dtype)[0] in "YM":  # units of no fixed length
            points = points.astype(f"{points.dtype.kind}8[s]")
        return (points - self.points[0]) / np.timedelta64(1, "s")

    def repeats(self) -> Array:
        """Each further measurement of a curve at a point, as row × points + column."""
        cells = np.sort(self.rows * len(self.points) + self.columns)
        return cells[1:][cells[1:] == cells[:-1]]


def without_rounding(measured: Measured) -> Measured:
    """Join the points that only rounding parts, as it does times from an onset."""
    places = measured.positions(measured.points)
    longest_curve = np.bincount(measured.rows).max()
    step = np.ptp(places) / longest_curve
    # What is coarser than float64's rounding must be the rule, and not chance.
    joined = _joined(measured, _WRITTEN_ROUNDING * step, most=len(places) // 2)
    if joined is None:
        joined = _joined(measured, _DOUBLE_ROUNDING * step, most=len(places) - 1)
    return measured if joined is None else joined


def _joined(measured: Measured, slack: float, most: int) -> Measured | None:
    """Each cluster of points within `slack` as its commonest one.

    None if that leaves more than `most` points, or puts two of one curve's together.
    """
    places = measured.positions(measured.points)
    is_first = np.diff(places, prepend=-np.inf) > slack
    clusters = is_first.cumsum() - 1
    beyond_first = places - places[is_first][clusters]
    if is_first.sum() > most or beyond_first.max() > slack:
        return None
    commonest_first = np.lexsort((-np.bincount(measured.columns), clusters))
    joined = measured._replace(
        points=measured.points[commonest_first[is_first]],
        columns=clusters[measured.columns],
    )
    return None if len(joined.repeats()) else joined


def check_size(n_curves: int, n_columns: int, n_measured: int, remedy: str) -> None:
    """Refuse a result that is huge and mostly not measured, before it is allocated."""
    size = n_curves * n_columns
    if 8 * size > MAX_SPARSE_BYTES and size > _SPARSE * n_measured:
        raise ValueError(
            f"{n_curves:,} curves at {n_columns:,} points would take "
            f"{8 * size / 2**30:,.1f} GiB for {n_measured:,} measurements, past the "
            f"limit of {MAX_SPARSE_BYTES // 2**30} GiB. {remedy}"
        )


def laid_out(measured: Measured) -> Array:
    """A row for each curve and a column for each point; NaN where nothing is known."""
    X = np.full((measured.n_curves, len(measured.points)), np.nan)
    X[measured.rows, measured.columns] = measured.values
    return X
