"""The ratio of two groups' standard deviations, with its band."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._input.grid import Axis
from ..inspection import SDRatio, sd_ratio
from ._base import (
    AS_TYPED,
    COLOURS,
    Display,
    ink,
    line_style,
    matplotlib,
    take_style,
    wrapped,
)
from ._ruler import Ruler

_LEGEND_MARGIN = 1.2  # the room for a legend, over its height
_MOST_FOR_LEGEND = 0.6  # of the height of the axes


@dataclass(eq=False, repr=False)
class SDRatioDisplay(Display):
    """The ratio of two groups' standard deviations along the curve, with its band.

    The scale is logarithmic, so that half and double are equally far from 1.

    Parameters
    ----------
    result : SDRatio
        A result of `inspection.sd_ratio`.

    Attributes
    ----------
    line_, band_ : Line2D and PolyCollection
        The ratio and its simultaneous confidence band.
    intervals_ : list of Rectangle
        The shading of the ranges where the band excludes 1.
    ax_, figure_, legend_
        The Axes, the Figure and the Legend.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, datasets, plotting
    >>> test = L2Norm().fit(*datasets.make_curves(omega=1.0, random_state=0))
    >>> display = plotting.SDRatioDisplay.from_estimator(test, 2, 0)
    """

    result: SDRatio

    @classmethod
    def from_estimator(
        cls, test: Any, group: Any, reference: Any, *, ax: Any = None, **options: Any
    ) -> Self:
        """Run `inspection.sd_ratio` and draw the result.

        Parameters
        ----------
        test, group, reference
            As in `inspection.sd_ratio`.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        **options
            Keywords for `inspection.sd_ratio`. Any others are for ``plot``.

        Returns
        -------
        SDRatioDisplay
        """
        style = take_style(options, sd_ratio)
        return cls(sd_ratio(test, group, reference, **options)).plot(ax, **style)

    def _notes(self) -> tuple[str, tuple[str, ...]]:
        return self.result.adjustment, self.result.cautions

    def _draw(self, ax: Any, style: dict[str, Any]) -> None:
        result = self.result
        ticker = matplotlib("ticker")
        ruler = Ruler(result)
        ratio = np.where(np.isnan(result.low), np.nan, result.ratio)
        (self.line_,) = ax.plot(ruler.points, ruler.lay(ratio), **line_style(0, style))
        band = ruler.lay(result.low), ruler.lay(result.high)
        colour = self.line_.get_color()
        self.band_ = ax.fill_between(ruler.points, *band, color=colour, alpha=0.2, lw=0)
        equal = ax.axhline(1, color=ink(0.7), ls="--", lw=1)
        ax.set(yscale="log", ylabel="ratio of standard deviations")
        low, high = ax.get_ylim()
        steps = (1, 2, 5) if high / low < 3000 else (1,)
        fine = ticker.MaxNLocator(6, steps=[1, 2, 5, 10])
        ax.yaxis.set_major_locator(
            fine if high / low < 10 else ticker.LogLocator(subs=steps)
        )
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_locator(ticker.NullLocator())
        title = wrapped(f"{result.group} over {result.reference}", 56)
        ax.set_title(title, size="medium", **AS_TYPED)
        ruler.mark_curve(ax)
        entries = {
            "ratio": self.line_,
            f"simultaneous {100 * result.confidence:g}% band": self.band_,
            "equal SDs": equal,
        }
        axis = Axis.of(result)
        runs = axis.runs(result.low > 1) + axis.runs(result.high < 1)
        self.intervals_ = [ruler.shade(ax, each, COLOURS[4]) for each in runs]
        if runs:
            entries["band excludes 1"] = self.intervals_[0]
        handles = list(entries.values())
        self.legend_ = self._add_legend(ax, handles, entries, loc="upper left", ncols=2)
        if self._legend is True:  # inside the axes, where it must not cover the band
            _make_room_above(ax, self.legend_)


def _make_room_above(ax: Any, legend: Any) -> None:
    """Extend a logarithmic axis upward by the legend's share of its height."""
    height = _LEGEND_MARGIN * legend.get_window_extent().height
    share = min(height / ax.bbox.height, _MOST_FOR_LEGEND)
    low, high = ax.get_ylim()
    # By the data limits, so that shared axes can still grow.
    top = low * (high / low) ** (1 / (1 - share))
    ax.update_datalim([(0, top)], updatex=False)
    ax.autoscale_view(scalex=False)
