"""The modes of variation in which two groups differ most."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..inspection import Modes, modes
from ..inspection._modes import roughly
from ._base import (
    AS_TYPED,
    Display,
    footnote,
    ink,
    line_style,
    subplots,
    take_style,
    wrapped,
)
from ._ruler import Ruler


@dataclass(eq=False, repr=False)
class ModesDisplay(Display):
    """The mean curve plus and minus each pattern of `inspection.modes`.

    Parameters
    ----------
    result : Modes
        A result of `inspection.modes`.

    Attributes
    ----------
    ax_ : ndarray of shape (2,)
        The Axes of the two modes.
    lines_ : ndarray of shape (2, 3)
        For each mode, the Line2D of the mean, and of the mean plus and minus it.
    figure_, legend_
        The Figure and the Legend.

    Examples
    --------
    >>> from ecf_sklearn import SizeShape, datasets, plotting
    >>> test = SizeShape().fit(*datasets.make_curves(omega=2.0, random_state=0))
    >>> plotting.ModesDisplay.from_estimator(test, 2, 0).lines_.shape
    (2, 3)
    """

    result: Modes

    @classmethod
    def from_estimator(
        cls, test: Any, group: Any, reference: Any, *, ax: Any = None, **options: Any
    ) -> Self:
        """Run `inspection.modes` and draw the result.

        Parameters
        ----------
        test, group, reference
            As in `inspection.modes`.
        ax : array of two matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        **options
            Keywords for `inspection.modes`. Any others are for ``plot``.

        Returns
        -------
        ModesDisplay
        """
        style = take_style(options, modes)
        return cls(modes(test, group, reference, **options)).plot(ax, **style)

    def _new_axes(self) -> Any:
        return subplots(1, 2, figsize=(10, 4), sharey=True)

    def _notes(self) -> tuple[str, tuple[str, ...]]:
        return footnote(
            self.result.adjustment, self.result._steps
        ), self.result.cautions

    def _draw(self, ax: Any, style: dict[str, Any]) -> None:
        if np.size(ax) != 2:
            raise ValueError("ax must hold two axes: pass those of plt.subplots(1, 2).")
        result = self.result
        ruler = Ruler(self.result)
        axes = np.ravel(ax)
        pair = f"{result.group} over {result.reference}"
        self.lines_ = np.empty((2, 3), dtype=object)
        for i, (panel, word) in enumerate(
            zip(axes, ("highest", "lowest"), strict=True)
        ):
            mean, pattern = result.mean, result.patterns[i]
            # In no group's colour, since these curves are of both groups.
            above = line_style(0, style, color=ink())
            below = line_style(0, style, color=ink(), linestyle="--")
            self.lines_[i] = [
                *ruler.plot(panel, mean, {"color": ink(0.35), "linewidth": 1}),
                *ruler.plot(panel, mean + pattern, ruler.marker("^") | above),
                *ruler.plot(panel, mean - pattern, ruler.marker("v") | below),
            ]
            title = f"The mode with the {word} ratio"
            ratio = wrapped(f"SD of {pair}: {roughly(result.sd_ratios[i])}", 44)
            if not result.shapes_differ:
                title = f"Mode {i + 1}: not confirmed by cross-validation"
            panel.set_title(f"{title}\n{ratio}", size="medium", **AS_TYPED)
            ruler.mark_curve(panel)
        axes[0].set_ylabel("value")
        self.legend_ = self._add_legend(
            axes[1], list(self.lines_[1]), ["mean", "+ 1 SD", "− 1 SD"]
        )
