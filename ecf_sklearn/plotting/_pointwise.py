"""Where the covariances differ."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._pipelines import final_test, result_of
from .._results.surfaces import pointwise_pvalues, pointwise_statistic
from .._utils.typing import Array
from ._base import AS_TYPED, ink, matplotlib, subplots
from ._ruler import GridDisplay, Ruler

_GREYS = "0.96", "0.7"  # from 0 to the threshold
_HEADROOM = 1.15  # the least top of the colour bar, over the threshold


@dataclass(eq=False, repr=False)
class PointwiseDisplay(GridDisplay):
    """The pointwise statistic, in grey where it is not significant.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        The sampling points.
    values : ndarray of shape (n_points, n_points)
        The statistic.
    significant : ndarray of shape (n_points, n_points) or None
        Mask of the points to show in colour; with None, all are.
    quantity, title : str
        The labels of the colour bar and of the picture.
    threshold : float, default=None
        The value that a point must exceed. None means the largest of those in grey.
    segments, zone, names : default=None
        Each point's segment, the time zone of dates, and names to show for the points.
    adjustment, cautions : str and tuple of str, default empty
        A note on covariates and the fit's cautions, shown below the picture.

    Attributes
    ----------
    mesh_, veil_ : QuadMesh
        The statistic, and its cover in grey; the latter is None if `significant` is.
    ax_, figure_, colorbar_
        The Axes, the Figure and the Colorbar.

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

    @classmethod
    def from_estimator(cls, test: Any, *, ax: Any = None, **style: Any) -> Self:
        """Draw a fitted test's `pointwise_statistic_`.

        Parameters
        ----------
        test : fitted QuasiFmax, TmaxSup, QuasiGPF or L2Norm, or Pipeline ending in one
            The first two are grey where ``pointwise_pvalues_ > alpha``.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        **style
            Keywords for ``pcolormesh``, such as `cmap`.

        Returns
        -------
        PointwiseDisplay
        """
        result = result_of(test)
        if result.kind is None:
            raise TypeError(
                f"{result.procedure.title} has no pointwise statistic. Fit QuasiFmax "
                "or TmaxSup to see where the covariances differ."
            )
        significant = threshold = None
        title = f"{result.procedure.title}, p = {result.pvalue:.3g}"
        if result.kind.maximum:
            significant = pointwise_pvalues(result) <= result.alpha
            threshold = final_test(test).critical_value_
            where = "in colour:" if significant.any() else "no point has"
            where = "every point has" if significant.all() else where
            title += f"\n{where} adjusted p ≤ {result.alpha:g}"
        quantity = "F(s, t)" if result.surface.studentised else "SSB(s, t)"
        data = pointwise_statistic(result), significant, quantity, title, threshold
        return cls._on(result, *data).plot(ax, **style)

    def _new_axes(self) -> Any:
        return subplots(figsize=(5.8, 4.9))

    def _draw(self, ax: Any, style: dict[str, Any]) -> None:
        ruler = Ruler(self)
        threshold = self._threshold()
        scale: dict[str, Any] = {}
        if "norm" not in style:
            top = max(np.nanmax(self.values), _HEADROOM * (threshold or 0))
            scale = {"vmin": 0, "vmax": top or None}
        look = {"cmap": "viridis"} | scale | style
        self.mesh_ = ruler.draw_surface(ax, self.values, **look)
        self.colorbar_ = self._add_colorbar(self.mesh_, ax, self.quantity)
        ax.set_title(self.title, size="medium", **AS_TYPED)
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
