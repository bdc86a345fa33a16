"""A vertical axis for ratios, on which half and double are equally far from 1."""

from functools import partial
from typing import Any

import numpy as np

from ._base import ink, matplotlib
from ._late import before_drawing

_LEGEND_MARGIN = 1.2  # the room for a legend, over its height
_MOST_FOR_LEGEND = 0.6  # of the height of the axes
_MOST_TICKS = 9
# The top of the axis over its bottom, up to which ticks are even, and at 1, 2 and 5.
_EVEN_TICKS = 5
_THREE_IN_A_DECADE = 1000


def ratio_axis(ax: Any) -> Any:
    """Make it logarithmic, with a tick and a line at 1, and give that line."""
    line = ax.axhline(1, color=ink(0.7), ls="--", lw=1)
    ticker = matplotlib("ticker")
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_locator(ticker.NullLocator())
    ax.yaxis.set_major_locator(locator := ticker.FixedLocator([1]))
    before_drawing(ax, partial(_place_ticks, ax, locator))
    return line


def _place_ticks(ax: Any, locator: Any) -> None:
    """For the limits as they are now."""
    low, high = sorted(ax.get_ylim())
    if low <= 0 or high < _EVEN_TICKS * low:
        even = matplotlib("ticker").MaxNLocator(6, steps=[1, 2, 5, 10])
        ticks = 1 + even.tick_values(low - 1, high - 1)
    else:
        first, last = np.floor(np.log10(low)), np.ceil(np.log10(high))
        powers = np.arange(first, last + 1)
        stride = np.ceil(len(powers) / _MOST_TICKS)
        steps = [1, 2, 5] if high < _THREE_IN_A_DECADE * low else [1]
        ticks = np.outer(10 ** powers[powers % stride == 0], steps).ravel()
    locator.locs = ticks[(low <= ticks) & (ticks <= high)]


def make_room_above(ax: Any, legend: Any) -> None:
    """Extend the axis upward by the legend's share of its height."""
    height = _LEGEND_MARGIN * legend.get_window_extent().height
    share = min(height / ax.bbox.height, _MOST_FOR_LEGEND)
    low, high = ax.get_ylim()
    # By the data limits, so that shared axes can still grow.
    top = low * (high / low) ** (1 / (1 - share))
    ax.update_datalim([(0, top)], updatex=False)
    ax.autoscale_view(scalex=False)
