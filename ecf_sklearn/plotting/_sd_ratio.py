"""The ratio of two groups' standard deviations, with its band."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..inspection import SDRatio, sd_ratio
from ._base import (
    AS_TYPED,
    Display,
    footnote,
    ink,
    line_style,
    matplotlib,
    take_style,
    wrapped,
)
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
        The ratio and its band.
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

    def _note(self) -> str:
        return footnote(self.result.adjustment, self.result.cautions)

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
        labels = "ratio", f"{100 * result.confidence:g}% band", "equal spread"
        self.legend_ = self._add_legend(ax, [self.line_, self.band_, equal], labels)
