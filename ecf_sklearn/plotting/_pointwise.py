"""Where the groups differ: a map of the (s, t) plane, or a line along the curve."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._input.grid import Axis
from .._pipelines import final_test, result_of
from .._results.maps.base import StatisticMap
from .._results.result import Result
from .._utils.typing import Array
from ._base import AS_TYPED, COLOURS, ink, line_style, matplotlib, subplots, wrapped
from ._ruler import P_LABELS, GridDisplay, Ruler

_GREYS = "0.96", "0.7"  # from 0 to the threshold
_HEADROOM = 1.15  # the least top of the colour bar, over the threshold


@dataclass(eq=False, repr=False)
class PointwiseDisplay(GridDisplay):
    """The pointwise statistic, and where it is significant.

    A statistic of pairs of points is a map, in grey where it is not significant. That
    of `Levene` is a line with its threshold, and each significant interval is shaded
    and labelled with its smallest adjusted p-value.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        The sampling points.
    values : ndarray of shape (n_points, n_points) or (n_points,)
        The statistic.
    significant : ndarray of that shape, or None
        Mask of the significant points; None if the test has no pointwise p-values.
    quantity, title : str
        The labels of the statistic and of the picture.
    threshold : float, default=None
        The value that a point must exceed. None means the largest of those in grey.
    pvalues : ndarray of shape (n_points,), default=None
        For a line, the adjusted p-values with which to label the intervals.
    intervals : list of ndarray, default=None
        The points of each, by number. None means each run of `significant` points.
    segments, zone, names : default=None
        Each point's segment, the time zone of dates, and names to show for the points.
    numbered, variation : bool and str, default=False and "total"
        Whether to show the columns' numbers in place of the grid; and the test's own.
    adjustment, cautions : str and tuple of str, default empty
        A note on covariates and the fit's cautions, shown below the picture.

    Attributes
    ----------
    mesh_, veil_ : QuadMesh
        The statistic, and its cover in grey; the latter is None if `significant` is.
    line_, threshold_line_, intervals_ : Line2D, Line2D or None, and list of Rectangle
        For `Levene`, in place of those: the statistic, its threshold and the shading.
    ax_, figure_, colorbar_, legend_
        The Axes, the Figure, the Colorbar of a map and the Legend of a line.

    Examples
    --------
    >>> from ecf_sklearn import QuasiFmax, datasets, plotting
    >>> test = QuasiFmax().fit(*datasets.make_curves(omega=2.0, random_state=0))
    >>> display = plotting.PointwiseDisplay.from_estimator(test)
    """

    values: Array
    significant: Array | None
    quantity: str
    title: str
    threshold: float | None = None
    pvalues: Array | None = None
    intervals: list[Array] | None = None

    @classmethod
    def from_estimator(cls, test: Any, *, ax: Any = None, **style: Any) -> Self:
        """Draw a fitted test's `pointwise_statistic_`.

        Parameters
        ----------
        test : fitted test with a pointwise statistic, or Pipeline ending in one
            If it has `pointwise_pvalues_`, those of at most `alpha` are marked.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        **style
            Keywords for ``pcolormesh``, such as `cmap`, or for a line's ``plot``.

        Returns
        -------
        PointwiseDisplay
        """
        result = result_of(test)
        found = result.map
        if found is None or not found.is_tested:
            raise TypeError(
                f"{result.procedure.title} has no pointwise statistic. Fit QuasiFmax "
                "or Levene to see where the groups differ."
            )
        display = cls._drawn_for(
            result,
            values=found.statistic(),
            significant=None,
            quantity=found.quantity,
            title=found.heading(result.procedure.title),
        )
        if found.has_pvalues:
            display.significant = found.pvalues() <= result.alpha
            display.threshold = final_test(test).critical_value_
        if display.values.ndim == 1:
            display._describe_line(found, result.pvalue)
        else:
            display._describe_image(result)
        return display.plot(ax, **style)

    def _describe_line(self, found: StatisticMap, pvalue: float) -> None:
        tested = np.hstack([columns for _, columns in found.blocks()])
        self.values[np.setdiff1d(np.arange(len(self.values)), tested)] = np.nan
        self.title = wrapped(f"{self.title}: p = {pvalue:.3g}", 64)
        if found.has_pvalues:
            self.pvalues = found.pvalues()
            self.intervals = [region.columns[0] for region in found.regions()]
        else:
            self.title += f"\nfor the mean of {self.quantity}"

    def _describe_image(self, result: Result) -> None:
        self.title += f", p = {result.pvalue:.3g}"
        if self.significant is not None:
            where = "in colour:" if self.significant.any() else "no point has"
            where = "every point has" if self.significant.all() else where
            self.title += f"\n{where} adjusted p ≤ {result.alpha:g}"

    def _new_axes(self) -> Any:
        is_line = np.ndim(self.values) == 1
        return super()._new_axes() if is_line else subplots(figsize=(5.8, 4.9))

    def _draw(self, ax: Any, style: dict[str, Any]) -> None:
        ax.set_title(self.title, size="medium", **AS_TYPED)
        if np.ndim(self.values) == 1:
            self._draw_line(ax, style)
        else:
            self._draw_map(ax, style)

    def _draw_line(self, ax: Any, style: dict[str, Any]) -> None:
        ruler = Ruler(self)
        look = line_style(0, style, marker="o" if len(self.grid) == 1 else None)
        (self.line_,) = ruler.plot(ax, self.values, look)
        ax.set_ylabel(self.quantity, **AS_TYPED)
        entries = {self.quantity: self.line_}
        self.threshold_line_ = None
        self.intervals_ = []
        threshold = self.threshold
        if threshold is not None and np.isfinite(threshold):
            self.threshold_line_ = ax.axhline(threshold, color=COLOURS[1], ls="--")
            entries[f"threshold, {threshold:.3g}"] = self.threshold_line_
        runs = list(self.intervals or [])
        if self.intervals is None and self.significant is not None:
            runs = Axis.of(self).runs(self.significant)
        for columns in runs:
            self.intervals_.append(ruler.shade(ax, columns, self.line_.get_color()))
            entries["significant"] = self.intervals_[0]
        # From 0, with room above the line for the labels.
        ax.update_datalim([(0, 0)], updatex=False)
        self.line_.sticky_edges.y.append(0)
        ax.margins(y=0.2)
        ruler.mark_curve(ax)
        if self.pvalues is not None:
            runs.sort(key=lambda columns: -np.max(self.values[columns]))
            texts = [f"p = {np.min(self.pvalues[columns]):.2g}" for columns in runs]
            ruler.label_runs(ax, runs, texts)
        self.legend_ = self._add_legend(ax, list(entries.values()), entries)
        if runs and self.legend_ and self._is_inside:
            taken = P_LABELS / 72 * ax.figure.dpi / ax.bbox.height  # by the p-values
            self.legend_.set_bbox_to_anchor((0, 0, 1, 1 - taken))

    def _draw_map(self, ax: Any, style: dict[str, Any]) -> None:
        ruler = Ruler(self)
        threshold = self._threshold()
        scale: dict[str, Any] = {}
        if "norm" not in style:
            top = max(np.nanmax(self.values), _HEADROOM * (threshold or 0))
            scale = {"vmin": 0, "vmax": top or None}
        look = {"cmap": "viridis"} | scale | style
        self.mesh_ = ruler.draw_surface(ax, self.values, **look)
        self.colorbar_ = self._add_colorbar(self.mesh_, ax, self.quantity)
        self.veil_ = None
        if self.significant is None or threshold is None:
            return
        greys = matplotlib("colors").LinearSegmentedColormap.from_list("grey", _GREYS)
        look = {"cmap": greys, "vmin": 0, "vmax": threshold}
        below = np.where(self.significant, np.nan, self.values)
        self.veil_ = ruler.draw_surface(ax, below, **look)
        if self.colorbar_ is not None:
            _mark_threshold(self.colorbar_.ax, threshold, look)

    def _threshold(self) -> float | None:
        if self.significant is None:
            return None
        if self.threshold is not None and np.isfinite(self.threshold):
            return self.threshold
        return float(np.nanmax(self.values[~np.asarray(self.significant)], initial=0))


def _mark_threshold(bar: Any, threshold: float, look: dict[str, Any]) -> None:
    """Give a colour bar the map's greys below the threshold, and a line at it."""
    limits = bar.get_ylim()
    edges = np.linspace(0, threshold, 65)
    bar.pcolormesh(
        [0, 1], edges, edges[1:, None], rasterized=True, shading="flat", **look
    )
    bar.axhline(threshold, color=ink(), linewidth=1.5)
    bar.set_ylim(limits)
    label = f"{bar.get_ylabel()}; threshold {threshold:.3g}"
    bar.set_ylabel(label, **AS_TYPED)
