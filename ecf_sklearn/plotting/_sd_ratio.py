"""The ratio of two groups' standard deviations, with its band."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._input.grid import Axis
from .._results.wording import with_variation
from ..inspection import SDRatio, sd_ratio
from ._base import (
    AS_TYPED,
    COLOURS,
    Display,
    footnote,
    line_style,
    take_style,
    wrapped,
)
from ._ratios import make_room_above, ratio_axis
from ._ruler import Ruler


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
        return footnote(
            self.result.adjustment, self.result._steps
        ), self.result.cautions

    def _draw(self, ax: Any, style: dict[str, Any]) -> None:
        result = self.result
        ruler = Ruler(result)
        ratio = np.where(np.isnan(result.low), np.nan, result.ratio)
        (self.line_,) = ruler.plot(ax, ratio, line_style(self.result._colour, style))
        self.band_ = ruler.band(ax, result.low, result.high, self.line_.get_color())
        equal = ratio_axis(ax)
        quantity = "ratio of standard deviations"
        ax.set_ylabel(with_variation(quantity, result.variation, "\n"))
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
            make_room_above(ax, self.legend_)
