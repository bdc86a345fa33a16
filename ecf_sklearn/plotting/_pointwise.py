"""Where the covariances differ."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._pipelines import result_of
from .._results.surfaces import pointwise_pvalues, pointwise_statistic
from .._utils.typing import Array
from ._base import AS_TYPED, matplotlib, subplots
from ._ruler import GridDisplay, Ruler


@dataclass(eq=False, repr=False)
class PointwiseDisplay(GridDisplay):
    """The pointwise statistic, dimmed where it is not significant.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        The sampling points.
    values : ndarray of shape (n_points, n_points)
        The statistic.
    significant : ndarray of shape (n_points, n_points) or None
        Mask of the points to leave at full strength; None dims nothing.
    quantity, title : str
        The labels of the colour bar and of the picture.
    segments, zone, names : default=None
        Each point's segment, the time zone of dates, and names to show for the points.
    adjustment, cautions : str and tuple of str, default empty
        A note on covariates and the fit's cautions, shown below the picture.

    Attributes
    ----------
    mesh_, veil_ : QuadMesh
        The statistic, and what dims it; the latter is None if `significant` is.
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

    @classmethod
    def from_estimator(cls, test: Any, *, ax: Any = None, **style: Any) -> Self:
        """Draw a fitted test's `pointwise_statistic_`.

        Parameters
        ----------
        test : fitted QuasiFmax, TmaxSup, QuasiGPF or L2Norm, or Pipeline ending in one
            The first two are dimmed where ``pointwise_pvalues_ > alpha``.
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
                f"{result.title} has no pointwise statistic. Fit QuasiFmax or TmaxSup "
                "to see where the covariances differ."
            )
        significant = None
        title = f"{result.title}, p = {result.pvalue:.3g}"
        if result.kind.maximum:
            significant = pointwise_pvalues(result) <= result.alpha
            where = "in full colour:" if significant.any() else "no point has"
            where = "every point has" if significant.all() else where
            title += f"\n{where} adjusted p ≤ {result.alpha:g}"
        quantity = "F(s, t)" if result.surface.studentised else "SSB(s, t)"
        data = pointwise_statistic(result), significant, quantity, title
        return cls._on(result, *data).plot(ax, **style)

    def _new_axes(self) -> Any:
        return subplots(figsize=(5.8, 4.9))

    def _draw(self, ax: Any, style: dict[str, Any]) -> None:
        ruler = Ruler(self)
        scale = {} if "norm" in style else {"vmin": 0}
        self.mesh_ = ruler.draw_surface(
            ax, self.values, **{"cmap": "viridis"} | scale | style
        )
        self.colorbar_ = self.figure_.colorbar(self.mesh_, ax=ax, label=self.quantity)
        ax.set_title(self.title, size="medium", **AS_TYPED)
        self.veil_ = None
        if self.significant is not None:
            pale = matplotlib("colors").ListedColormap([(1, 1, 1, 0.78)])
            cover = np.where(self.significant, np.nan, 1)
            self.veil_ = ruler.draw_surface(ax, cover, cmap=pale, vmin=0, vmax=1)
