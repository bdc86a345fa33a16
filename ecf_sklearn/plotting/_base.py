"""What the displays share: axes, colours, and text that stays text."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._estimators.base import CovarianceTest
from .._extras import import_extra
from .._suite import final_test
from .._typing import Array

# Okabe and Ito's palette for colour-blind readers, without its pale yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")
AS_TYPED = {"parse_math": False, "usetex": False}


class Display(ABC):
    """A picture that holds its data."""

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and set `ax_` and `figure_`."""
        self.ax_ = self._new_axes() if ax is None else ax
        self.figure_ = np.ravel(self.ax_)[0].figure
        self._draw(self.ax_)
        return self

    def _new_axes(self) -> Any:
        return subplots(figsize=(6, 4.5))

    @abstractmethod
    def _draw(self, ax: Any) -> None: ...


def subplots(*shape: int, **options: Any) -> Any:
    """The axes of a new figure."""
    pyplot = import_extra("matplotlib.pyplot", "plot")
    return pyplot.subplots(*shape, layout="constrained", **options)[1]


def fitted_test(estimator: Any) -> CovarianceTest:
    """The fitted test, alone or at the end of a pipeline."""
    test = final_test(estimator)
    check_is_fitted(test)
    return test


def line_style(index: int) -> dict[str, str]:
    """A colour, with dashes once the colours run out."""
    turn, place = divmod(index, len(COLOURS))
    return {"color": COLOURS[place], "linestyle": _DASHES[turn % len(_DASHES)]}


def legend(ax: Any, handles: list[Any], labels: Iterable[Any]) -> Any:
    """Add a legend whose labels are shown as typed."""
    box = ax.legend(handles, ["-"] * len(handles))  # a leading _ could hide an entry
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=str(label), **AS_TYPED)
    return box


def positions(grid: Array) -> tuple[Array, str]:
    """The grid in a form that matplotlib can place, and a suffix with its unit."""
    if grid.dtype.kind != "m":
        return grid, ""
    seconds = grid / np.timedelta64(1, "s")
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if np.ptp(seconds) >= 2 * length:
            return seconds / length, f" ({unit})"
    return seconds, " (seconds)"


def tidy_dates(grid: Array, *axes: Any) -> None:
    """Keep the labels of dates short enough not to overlap."""
    if grid.dtype.kind == "M":
        dates = import_extra("matplotlib.dates", "plot")
        for axis in axes:
            axis.set_major_locator(
                locator := dates.AutoDateLocator(maxticks=7, minticks=3)
            )
            axis.set_major_formatter(dates.ConciseDateFormatter(locator))


def cell_edges(grid: Array) -> Array:
    """The borders of the cells around the grid's points."""
    points = positions(grid)[0]
    if grid.dtype.kind == "M":
        points = points.astype("datetime64[us]")
    if len(points) == 1:
        return np.array([points[0] - 1, points[0] + 1])
    half = np.diff(points) / 2
    return np.concatenate(
        [points[:1] - half[0], points[:-1] + half, points[-1:] + half[-1]]
    )


def draw_surface(ax: Any, grid: Array, values: Array, **style: Any) -> Any:
    """Draw values over the (s, t) plane, in the grid's units."""
    edges, unit = cell_edges(grid), positions(grid)[1]
    mesh = ax.pcolormesh(edges, edges, values, rasterized=True, **style)
    ax.set(xlabel=f"s{unit}", ylabel=f"t{unit}", box_aspect=1)
    tidy_dates(grid, ax.xaxis, ax.yaxis)
    return mesh
