"""One channel of a long table, interpolated onto common points."""

import numpy as np

from .._utils.batches import runs
from .._utils.typing import Array
from .measurements import Measured

_SLACK = 1e-4  # a point this near a measured one is that one; as a share of a step


class Interpolation:
    """The curves at `wanted` points, along straight lines within their own ranges.

    Attributes
    ----------
    X : ndarray of shape (n_curves, n_wanted)
        The result.
    widths, rises, shares : ndarray of shape (n_curves, n_wanted)
        For a value between two measurements: the interval's width, the curve's rise
        over it, and how far into it the value lies. The width of any other is 0.
    steps : ndarray
        All the intervals between a curve's neighbouring measurements.
    """

    def __init__(self, measured: Measured, wanted: Array, max_gap: float) -> None:
        known = np.flatnonzero(~np.isnan(measured.values))
        cells = measured.rows[known] * len(measured.points) + measured.columns[known]
        known = known[np.argsort(cells)]  # by curve, and then by point
        rows = measured.rows[known]
        values = measured.values[known]
        places = measured.positions(measured.points)[measured.columns[known]]
        in_one_curve = np.diff(rows) == 0
        self.steps = np.diff(places)[in_one_curve]
        slack = _SLACK * np.median(self.steps) if len(self.steps) else 0.0

        shape = measured.n_curves, len(wanted)
        self.X = np.full(shape, np.nan)
        self.widths = np.zeros(shape)
        self.rises = np.zeros(shape)
        self.shares = np.zeros(shape)
        wanted = measured.positions(wanted)
        counts = np.bincount(rows, minlength=measured.n_curves)
        for row, own in enumerate(runs(counts)):
            if counts[row]:
                self._fill(row, places[own], values[own], wanted, slack)
        self.X[self.widths > max_gap + slack] = np.nan
        self.widths[np.isnan(self.X)] = 0

    def _fill(self, row: int, t: Array, x: Array, wanted: Array, slack: float) -> None:
        """Interpolate one curve, which has the values `x` at the rising points `t`."""
        inside = (wanted >= t[0] - slack) & (wanted <= t[-1] + slack)
        self.X[row, inside] = np.interp(wanted[inside], t, x)
        left = np.searchsorted(t, wanted + slack, side="right") - 1
        between = inside & (wanted > t[left] + slack)
        left = left[between]
        widths = t[left + 1] - t[left]
        self.widths[row, between] = widths
        self.rises[row, between] = x[left + 1] - x[left]
        self.shares[row, between] = (wanted[between] - t[left]) / widths
