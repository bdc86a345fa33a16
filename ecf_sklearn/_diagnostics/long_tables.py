"""What turning a long table into curves can do to their variance."""

from collections.abc import Iterator

import numpy as np

from .._input.labels import Labels
from .._long_tables.interpolation import Interpolation
from .._long_tables.measurements import PASS_GRID, Measured
from .._utils.typing import Array
from .._utils.warnings import Notice, mistake

_NEARLY_EMPTY = 0.1  # the share of the curves in a typical column
_LONG_GAP = 5  # times a usual step, which is the 90% quantile of the steps
_UNEQUAL_POINTS = 0.2  # the share by which the groups' blurs must differ


def own_points(measured: Measured) -> Iterator[Notice]:
    """Curves that were laid out without a grid, and hardly share a point."""
    typical = np.median(np.bincount(measured.columns))
    if measured.n_curves >= 4 and typical <= max(_NEARLY_EMPTY * measured.n_curves, 1):
        yield mistake(
            "own points",
            cause=f"The curves have their own points: {measured.n_curves:,} curves "
            f"have {len(measured.points):,} between them, so most columns of X are "
            "nearly empty",
            remedy=PASS_GRID,
        )


def long_gaps(line: Interpolation) -> Iterator[Notice]:
    """Warn of long gaps that were interpolated."""
    if not len(line.steps):
        return
    usual = np.quantile(line.steps, 0.9, method="lower")
    is_long = line.widths > _LONG_GAP * usual
    if is_long.any():
        yield mistake(
            "long gaps",
            cause=f"Long gaps were interpolated linearly, for {is_long.sum():,} "
            f"values in {is_long.any(axis=1).sum():,} curve(s); the longest is "
            f"{line.widths.max() / usual:.0f} times a usual step",
            remedy="That makes those curves vary too little. Pass max_gap, beyond "
            "which the result is NaN, and test with nan_policy='omit'.",
        )


def unequal_smoothing(line: Interpolation, groups: Labels) -> Iterator[Notice]:
    """Groups whose points make them lose unequal shares of their variance."""
    sizes = np.bincount(groups.codes)
    tested = np.flatnonzero(sizes > 1)
    if len(tested) < 2:
        return
    losses = np.array([_lost_share(line, groups.codes == i) for i in tested])
    blurs = np.array([_blur(line, groups.codes == i) for i in tested])
    most = tested[losses.argmax()]
    least = tested[losses.argmin()]
    noise = np.sqrt(1 / sizes[most] + 1 / sizes[least])
    # If their points are spaced equally, the groups just differ in roughness.
    if np.ptp(losses) > noise / 2 and np.ptp(blurs) > _UNEQUAL_POINTS * blurs.max():
        yield mistake(
            "unequal smoothing",
            cause="Interpolation smooths the groups unequally, as their points lie "
            f"differently on the grid: group {groups.names[most]!r} loses about "
            f"{losses.max():.0%} of its variance and group {groups.names[least]!r} "
            f"{losses.min():.0%}, which a test takes for a difference",
            remedy="Take as the grid only points at which every group was measured. If "
            "there are none, a difference cannot be told from that of the points.",
        )


def _lost_share(line: Interpolation, rows: Array) -> float:
    """The share of their variance that some curves lose, on average over the points.

    A share w into an interval, a value loses w (1 − w) times the rise's variance.
    """
    there = ~np.isnan(line.X[rows])
    X = np.nan_to_num(line.X[rows])
    unit = np.abs(X).max(initial=0) or 1  # so that no square overflows
    X = X / unit
    widths = line.widths[rows]
    rises = line.rises[rows] / unit

    mean_slopes = (rises * widths).sum(axis=0) / ((widths**2).sum(axis=0) + 1e-300)
    lost = (_mixing(line, rows) * (rises - mean_slopes * widths) ** 2).sum(axis=0)
    means = X.sum(axis=0) / np.maximum(there.sum(axis=0), 1)
    kept = ((X - means) ** 2 * there).sum(axis=0)
    total = lost + kept
    varies = total > 1e-24
    return float(np.sum(lost[varies] / total[varies]) / max(varies.sum(), 1))


def _blur(line: Interpolation, rows: Array) -> float:
    """What their points alone do: the mean of w (1 − w) times the interval's width."""
    n_values = int(np.count_nonzero(~np.isnan(line.X[rows])))
    return float(np.sum(_mixing(line, rows) * line.widths[rows]) / max(n_values, 1))


def _mixing(line: Interpolation, rows: Array) -> Array:
    shares = line.shares[rows]
    return shares * (1 - shares) * (line.widths[rows] > 0)
