"""A vertical axis for ratios, on which half and double are equally far from 1."""

from typing import Any

from ._base import ink, matplotlib

_LEGEND_MARGIN = 1.2  # the room for a legend, over its height
_MOST_FOR_LEGEND = 0.6  # of the height of the axes


def ratio_axis(ax: Any) -> Any:
    """Make it logarithmic, with a tick and a line at 1, and give that line."""
    from ._locator import RatioLocator  # which imports matplotlib

    line = ax.axhline(1, color=ink(0.7), ls="--", lw=1)
    ticker = matplotlib("ticker")
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_locator(ticker.NullLocator())
    ax.yaxis.set_major_locator(RatioLocator())
    return line


def make_room_above(ax: Any, legend: Any) -> None:
    """Extend the axis upward by the legend's share of its height."""
    height = _LEGEND_MARGIN * legend.get_window_extent().height
    share = min(height / ax.bbox.height, _MOST_FOR_LEGEND)
    low, high = ax.get_ylim()
    # By the data limits, so that shared axes can still grow.
    top = low * (high / low) ** (1 / (1 - share))
    ax.update_datalim([(0, top)], updatex=False)
    ax.autoscale_view(scalex=False)
