"""The effects on the spread, with their bands."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..inspection import Effects, effects
from ._base import (
    AS_TYPED,
    Display,
    footnote,
    label_outer,
    line_style,
    panels,
    take_style,
    wrapped,
)
from ._ratios import make_room_above, ratio_axis
from ._ruler import Ruler, turn_of

_MOST_IN_A_PANEL = 3  # contrasts, whose bands can still be told apart
_LONGEST_IN_A_LEGEND = 70  # characters
_MOST_BEYOND = 10  # times the largest effect, where the axis ends if the band does not
_FAR = 1e30  # where an open end is drawn


@dataclass(eq=False, repr=False)
class EffectsDisplay(Display):
    """Each contrast of `inspection.effects` along the curve, with its band.

    The scale is logarithmic, and an open end of a band runs to the edge. Up to three
    contrasts get a colour each, and more, or those with long names, a panel each.

    Parameters
    ----------
    result : Effects
        A result of `inspection.effects`.

    Attributes
    ----------
    lines_, bands_ : dict
        By the name of a contrast, its Line2D and its confidence band.
    ax_, figure_, legend_
        The Axes or an array of them, the Figure, and the Legend of a single panel.

    Examples
    --------
    >>> from ecf_sklearn import Levene, datasets, plotting
    >>> test = Levene().fit(*datasets.make_curves(omega=1.0, random_state=0))
    >>> list(plotting.EffectsDisplay.from_estimator(test).lines_)
    ['group 1 / group 0', 'group 2 / group 0']
    """

    result: Effects

    @classmethod
    def from_estimator(
        cls, test: Any, reference: Any = None, *, ax: Any = None, **options: Any
    ) -> Self:
        """Run `inspection.effects` and draw the result.

        Parameters
        ----------
        test, reference
            As in `inspection.effects`.
        ax : matplotlib Axes, or one for each contrast, default=None
            Where to draw. None makes a new figure.
        **options
            Keywords for `inspection.effects`. Any others are for ``plot``.

        Returns
        -------
        EffectsDisplay
        """
        style = take_style(options, effects)
        return cls(effects(test, reference, **options)).plot(ax, **style)

    def _notes(self) -> tuple[str, tuple[str, ...]]:
        return footnote(
            self.result.adjustment, self.result._steps
        ), self.result.cautions

    def _new_axes(self) -> Any:
        count = len(self.result.contrasts)
        fit_a_legend = max(map(len, self.result.contrasts)) <= _LONGEST_IN_A_LEGEND
        if count == 1 or (count <= _MOST_IN_A_PANEL and fit_a_legend):
            return super()._new_axes()
        return panels(count, (3.0, 2.5))[0]

    def _draw(self, ax: Any, style: dict[str, Any]) -> None:
        result = self.result
        axes = np.ravel(ax)
        count = len(result.contrasts)
        if len(axes) not in (1, count):
            raise ValueError(
                f"ax must be one Axes, or one for each of the {count} contrasts. Pass "
                "those, or None."
            )
        ruler = Ruler(result)
        is_shared = len(axes) == 1
        low, high = np.clip([result.low, result.high], 1 / _FAR, _FAR)
        self.lines_ = {}
        self.bands_ = {}
        for number, name in enumerate(result.contrasts):
            panel = axes[0 if is_shared else number]
            look = line_style(result._colour(number), style)
            turn = turn_of(number, count) if is_shared else 0
            (line,) = ruler.plot(panel, result.effect[number], look, turn)
            self.lines_[name] = line
            limits = panel.dataLim.frozen()
            self.bands_[name] = ruler.band(
                panel, low[number], high[number], line.get_color(), turn
            )
            panel.dataLim.set(limits)  # or an open end would set them
            if not is_shared:
                panel.set_title(wrapped(name, 34), size="medium", **AS_TYPED)

        for panel in axes:
            panel.update_datalim([(0, y) for y in self._limits()], updatex=False)
            ratio_axis(panel)
            panel.set_ylabel("effect on the spread")
            ruler.mark_curve(panel)
        self.legend_ = None
        if not is_shared:
            label_outer(axes)
            return
        title = wrapped(result.title[0].upper() + result.title[1:], 64)
        axes[0].set_title(title, size="medium", **AS_TYPED)
        band = f"simultaneous {100 * result.confidence:g}% band"
        entries = self.lines_ | {band: self.bands_[result.contrasts[0]]}
        handles = list(entries.values())
        self.legend_ = self._add_legend(axes[0], handles, entries)
        if self._legend is True and self._is_inside:
            self.legend_.set_loc("upper left")
            make_room_above(axes[0], self.legend_)

    def _limits(self) -> tuple[float, float]:
        """They hold 1, every effect, and the bands as far as those are informative."""
        result = self.result
        least = min(np.nanmin(result.effect), 1)
        most = max(np.nanmax(result.effect), 1)
        ends = np.array([result.low, result.high])
        ends = ends[(least / _MOST_BEYOND < ends) & (ends < most * _MOST_BEYOND)]
        return ends.min(initial=least), ends.max(initial=most)
