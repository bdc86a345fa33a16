"""One channel of a long table, laid out on its own points or interpolated."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._utils.typing import Array
from .._utils.warnings import DataWarning, Notice

# A result of more values than this is refused if under a twentieth are measured.
MAX_SPARSE_VALUES = 2**28
_ROUNDING = 1e-3  # as a share of a typical step
_PASS_GRID = "Pass grid, the common points to interpolate each curve onto."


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
    step = np.ptp(places) / np.bincount(measured.rows).max()
    # What is coarser than float64's rounding must be the rule, and not chance.
    for slack, most in (
        (_ROUNDING * step, len(places) / 2),
        (1e-9 * step, len(places) - 1),
    ):
        starts = np.diff(places, prepend=-np.inf) > slack
        cluster = starts.cumsum() - 1
        if starts.sum() > most or (places - places[starts][cluster]).max() > slack:
            continue
        commonest = np.lexsort((-np.bincount(measured.columns), cluster))[starts]
        points, columns = measured.points[commonest], cluster[measured.columns]
        if not len(
            (joined := measured._replace(points=points, columns=columns)).repeats()
        ):
            return joined
    return measured


def laid_out(measured: Measured) -> tuple[Array, list[Notice]]:
    """A column for each point."""
    n, n_points = measured.n_curves, len(measured.points)
    own = (
        f"The curves have their own points: {n:,} curves have {n_points:,} between them"
    )
    if n * n_points > max(MAX_SPARSE_VALUES, 20 * len(measured.rows)):
        size = f"{8 * n * n_points / 2**30:,.1f} GiB"
        raise ValueError(
            f"{own}, and a column for each would take {size}. {_PASS_GRID}"
        )
    X = np.full((n, n_points), np.nan)
    X[measured.rows, measured.columns] = measured.values
    if n < 4 or np.median(np.bincount(measured.columns)) > max(n / 10, 1):
        return X, []
    text = f"{own}, so most columns of X are nearly empty. {_PASS_GRID}"
    return X, [Notice("own points", text, DataWarning)]


class Interpolation:
    """The curves at `wanted` points, along straight lines within their own ranges.

    Attributes
    ----------
    X : ndarray of shape (n_curves, n_wanted)
        The result.
    """

    def __init__(self, measured: Measured, wanted: Array, max_gap: float) -> None:
        places, wanted = measured.positions(measured.points), measured.positions(wanted)
        known = np.flatnonzero(~np.isnan(measured.values))
        known = known[
            np.argsort(measured.rows[known] * len(places) + measured.columns[known])
        ]
        rows, values = measured.rows[known], measured.values[known]
        places = places[measured.columns[known]]
        self._steps = np.diff(places)[np.diff(rows) == 0]
        slack = _ROUNDING / 10 * np.median(self._steps) if len(self._steps) else 0.0
        # For each value: the interval that it lies in, the rise there, and how far in.
        shape = measured.n_curves, len(wanted)
        self.X, (self._widths, self._rises, self._shares) = (
            np.full(shape, np.nan),
            np.zeros((3, *shape)),
        )
        ends = np.bincount(rows, minlength=shape[0]).cumsum()
        for row, (start, stop) in enumerate(zip([0, *ends], ends, strict=False)):
            if start < stop:
                self._fill(row, places[start:stop], values[start:stop], wanted, slack)
        self.X[self._widths > max_gap + slack] = np.nan
        self._widths[np.isnan(self.X)] = 0

    def _fill(self, row: int, t: Array, x: Array, wanted: Array, slack: float) -> None:
        inside = (wanted >= t[0] - slack) & (wanted <= t[-1] + slack)
        self.X[row, inside] = np.interp(wanted[inside], t, x)
        left = np.searchsorted(t, wanted + slack, side="right") - 1
        between = inside & (wanted > t[left] + slack)
        left = left[between]
        self._widths[row, between] = widths = t[left + 1] - t[left]
        self._rises[row, between] = x[left + 1] - x[left]
        self._shares[row, between] = (wanted[between] - t[left]) / widths

    def long_gaps(self) -> Iterator[Notice]:
        """Warn of outages that were filled in."""
        if not len(self._steps):
            return
        usual = np.quantile(self._steps, 0.9, method="lower")
        if (is_long := self._widths > 5 * usual).any():
            text = (
                f"Long gaps were filled in with straight lines, for {is_long.sum():,} "
                f"values in {is_long.any(axis=1).sum():,} curve(s); the longest is "
                f"{self._widths.max() / usual:.0f} times a usual step. That makes "
                "those curves vary too little. Pass max_gap, beyond which the result "
                "is NaN, and test with nan_policy='omit'."
            )
            yield Notice("long gaps", text, DataWarning)

    def unequal_smoothing(self, codes: Array, names: list[object]) -> Iterator[Notice]:
        """Warn if the groups' points make them lose unlike shares of their variance."""
        sizes = np.bincount(codes)
        tested = np.flatnonzero(sizes > 1)
        if len(tested) < 2:
            return
        losses, blurs = np.transpose([self._smoothing(codes == i) for i in tested])
        most, least = losses.argmax(), losses.argmin()
        noise = np.sqrt(np.sum(1 / sizes[tested[[most, least]]]))
        # Without unlike points, the groups are just unlike in how rough they are.
        if np.ptp(losses) > noise / 2 and np.ptp(blurs) > blurs.max() / 5:
            text = (
                "Interpolation smooths the groups unequally, as their points lie "
                f"differently on the grid: group {names[tested[most]]!r} loses about "
                f"{losses[most]:.0%} of its variance and group "
                f"{names[tested[least]]!r} {losses[least]:.0%}, which a test takes for "
                "a difference. Choose a grid that lies equally far from each group's "
                "points, or first average every curve in the same wider bins."
            )
            yield Notice("unequal smoothing", text, DataWarning)

    def _smoothing(self, rows: Array) -> tuple[float, float]:
        """The share of their variance that some curves lose, and what their points do.

        A share w into an interval, a value loses w (1 − w) times the rise's variance.
        """
        there = ~np.isnan(X := self.X[rows])
        unit = np.abs(X[there]).max(initial=0) or 1
        X, widths, rises = (
            np.nan_to_num(X) / unit,
            self._widths[rows],
            self._rises[rows] / unit,
        )
        mixing = self._shares[rows] * (1 - self._shares[rows]) * (widths > 0)
        slopes = (rises * widths).sum(axis=0) / ((widths**2).sum(axis=0) + 1e-300)
        lost = (mixing * (rises - slopes * widths) ** 2).sum(axis=0)
        X -= X.sum(axis=0) / np.maximum(there.sum(axis=0), 1)
        total = lost + (X**2 * there).sum(axis=0)
        varies = total > 1e-24
        share = np.sum(lost[varies] / total[varies]) / max(varies.sum(), 1)
        return float(share), float(np.sum(mixing * widths) / max(there.sum(), 1))
