"""The curves, by group."""

from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np

from .._pipelines import result_of
from .._results.maps.spread import SpreadMap
from .._results.result import Result
from .._utils.typing import Array
from ._base import (
    AS_TYPED,
    ink,
    label_outer,
    line_style,
    matplotlib,
    panels,
    wrapped,
)
from ._ruler import GridDisplay, Ruler, turn_of


@dataclass(eq=False, repr=False)
class CurvesDisplay(GridDisplay):
    """The curves or their residuals, coloured by group.

    The groups take turns in the drawing order, so that none paints over the others.
    For a test with a continuous predictor, the colour shows that instead.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        The sampling points.
    groups : dict
        Each group's curves, of shape (group size, n_points), by label.
    quantity : str
        The label of the vertical axis.
    means : dict, default=None
        Each group's mean curve, by label, to be drawn on top.
    separate : bool, default=False
        Whether each group has its own panel.
    predictor : dict, default=None
        Each group's values of a continuous predictor, by label, to set the colours.
    predictor_name : str, default=""
        The label of its colour bar.
    segments, zone, names : default=None
        Each point's segment, the time zone of dates, and names to show for the points.
    numbered, variation : bool and str, default=False and "total"
        Whether to show the columns' numbers in place of the grid; and the test's own.
    adjustment, cautions : str and tuple of str, default empty
        A note on covariates and the fit's cautions, shown below the picture.

    Attributes
    ----------
    ax_ : matplotlib Axes, or ndarray of shape (n_groups,) if `separate`
        The axes.
    lines_, mean_lines_ : dict
        By label, the list of a group's Line2D, and the one of its mean.
    legend_ : Legend or None
        None if `separate`, or with a `predictor`.
    colorbar_ : Colorbar or None
        That of the `predictor`.
    figure_ : matplotlib Figure
        The figure.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, datasets, plotting
    >>> test = L2Norm().fit(*datasets.make_curves(random_state=0))
    >>> display = plotting.CurvesDisplay.from_estimator(test, residuals=True)
    """

    groups: dict[Any, Array]
    quantity: str
    means: dict[Any, Array] | None = None
    separate: bool = False
    predictor: dict[Any, Array] | None = None
    predictor_name: str = ""

    @classmethod
    def from_estimator(
        cls,
        test: Any,
        *,
        residuals: bool = False,
        means: bool = True,
        separate: bool = False,
        ax: Any = None,
        **style: Any,
    ) -> Self:
        """Draw the curves that a test was fitted to.

        Parameters
        ----------
        test : fitted test, or Pipeline ending in one
            The curves are those that reached the test.
        residuals : bool, default=False
            Whether to subtract each group's mean, and a continuous predictor's effect.
        means : bool, default=True
            Whether to draw the means, unless they are subtracted.
        separate : bool, default=False
            Whether to give each group its own panel.
        ax : matplotlib Axes, or one for each group if `separate`, default=None
            Where to draw. None makes a new figure.
        **style
            Keywords for the curves' ``plot``, such as `alpha`.

        Returns
        -------
        CurvesDisplay
        """
        result = result_of(test)
        sample = result.estimated
        groups = {}
        centres = {}
        for i in sample.display_order:
            label = sample.labels[i]
            centres[label] = sample.means[i]
            groups[label] = sample.residuals(i) + (0 if residuals else centres[label])
        quantity = "residual" if residuals else "value"
        quantity += ", within subjects" if sample.variation == "within" else ""
        shown = centres if means and not residuals else None
        display = cls._drawn_for(result, groups, quantity, shown, separate)
        if sample.regressors.continuous:
            display._colour_by_predictor(result, residuals)
        return display.plot(ax, **style)

    def _colour_by_predictor(self, result: Result, residuals: bool) -> None:
        sample = result.estimated
        found = cast(SpreadMap, result.map)
        factor = found.model.term.factors[found.continuous_column]
        assert factor.scores is not None
        self.means = None  # which would be those at its average
        self.predictor_name = factor.name + ", in days" * (factor.scale == "time")
        self.predictor = {}
        for i in sample.display_order:
            label = sample.labels[i]
            rows = sample.groups[sample.ranks[i]]
            self.predictor[label] = factor.scores[factor.codes[rows]]
            if not residuals:
                self.groups[label] += sample.regressors.mean_effects[rows]

    def _new_axes(self) -> Any:
        if self.separate:
            return panels(len(self.groups), (2.8, 2.4))[0]
        return super()._new_axes()

    def _draw(self, ax: Any, style: dict[str, Any]) -> None:
        k = len(self.groups)
        ruler = Ruler(self)
        if np.size(ax) != (k if self.separate else 1):
            raise ValueError(
                f"ax must be one Axes, or with separate=True one for each of the {k} "
                "groups. Pass those, or None."
            )
        axes = np.ravel(ax)
        counts = [len(curves) for curves in self.groups.values()]
        alpha = np.clip(
            3.5 / np.sqrt(max(counts) if self.separate else sum(counts)), 0.1, 0.6
        )
        halo = [matplotlib("patheffects").withStroke(linewidth=4, foreground=ink(0))]
        self.lines_ = {}
        self.mean_lines_ = {}
        self.legend_ = None
        scale = None
        if self.predictor:
            values = np.hstack(list(self.predictor.values()))
            scale = matplotlib("cm").ScalarMappable(cmap="viridis")
            scale.set_clim(values.min(), values.max())
        for index, (label, curves) in enumerate(self.groups.items()):
            panel = axes[index if self.separate else 0]
            aside = 0 if self.separate else turn_of(index, k)
            own = line_style(index, style, linewidth=0.7, alpha=alpha)
            self.lines_[label] = lines = ruler.plot(panel, curves, own, aside)
            for turn, line in enumerate(lines if "zorder" not in style else ()):
                line.set_zorder(1 + (turn + 0.5) / len(lines))
            if self.predictor and scale and "color" not in style:
                for line, value in zip(lines, self.predictor[label], strict=True):
                    line.set_color(scale.to_rgba(value))
            if self.means:
                own |= {"linewidth": 2, "alpha": 1, "zorder": 2.2, "path_effects": halo}
                (self.mean_lines_[label],) = ruler.plot(
                    panel, self.means[label], own, aside
                )
            if self.separate:
                panel.set_title(wrapped(label, 30), size="medium", **AS_TYPED)
        for panel in axes:
            panel.set_ylabel(self.quantity, **AS_TYPED)
            ruler.mark_curve(panel)
        self.colorbar_ = None
        if scale is not None:
            self.colorbar_ = self._add_colorbar(scale, axes, "")
        if self.colorbar_ is not None:
            self.colorbar_.set_label(self.predictor_name, **AS_TYPED)
        if self.separate:
            label_outer(axes)
        if self.separate or self.predictor:
            return
        self.legend_ = self._add_legend(
            axes[0], [each[0] for each in self.lines_.values()], self.groups
        )
        for line in self.legend_.get_lines() if self.legend_ else ():
            line.set(alpha=1, linewidth=2)
