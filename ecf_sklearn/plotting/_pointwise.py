"""Where the covariances differ."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._estimators.pointwise import MaximumTest, PointwiseTest
from .._typing import Array
from ._base import COLOURS, Display, cell_edges, draw_surface, fitted_test


@dataclass(eq=False, repr=False)
class PointwiseDisplay(Display):
    """The pointwise statistic, with the significant region outlined.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        The sampling points.
    values : ndarray of shape (n_points, n_points)
        The statistic.
    significant : ndarray of shape (n_points, n_points) or None
        Mask of the region to outline.
    quantity, title : str
        The labels of the colour bar and of the picture.

    Examples
    --------
    >>> from ecf_sklearn import QuasiFmax, datasets, plotting
    >>> test = QuasiFmax().fit(*datasets.make_curves(omega=2.0))
    >>> display = plotting.PointwiseDisplay.from_estimator(test)
    """

    grid: Array
    values: Array
    significant: Array | None
    quantity: str
    title: str

    @classmethod
    def from_estimator(cls, test: Any, *, ax: Any = None) -> Self:
        """Draw a fitted test's `pointwise_statistic_`.

        Parameters
        ----------
        test : fitted QuasiFmax, TmaxSup, QuasiGPF or L2Norm, or Pipeline ending in one
            The first two also get the outline of ``pointwise_pvalues_ <= alpha``.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        PointwiseDisplay
        """
        test = fitted_test(test)
        if not isinstance(test, PointwiseTest):
            raise TypeError(
                f"{type(test).__name__} has no pointwise statistic. Fit QuasiFmax or "
                "TmaxSup to see where the covariances differ."
            )
        significant, title = None, f"{test._title}, p = {test.pvalue_:.3g}"
        if isinstance(test, MaximumTest):
            significant = test.pointwise_pvalues_ <= test._alpha
            where = "outlined:" if significant.any() else "no point has"
            title += f"\n{where} adjusted p ≤ {test._alpha:g}"
        quantity = "F(s, t)" if test._studentised else "SSB(s, t)"
        values = test.pointwise_statistic_
        return cls(test.grid_, values, significant, quantity, title).plot(ax)

    def _draw(self, ax: Any) -> None:
        mesh = draw_surface(ax, self.grid, self.values, cmap="Blues", vmin=0)
        self.figure_.colorbar(mesh, ax=ax, label=self.quantity)
        ax.set_title(self.title)
        if self.significant is None:
            return
        # Cell borders, where a contour would cut corners and miss single cells.
        edges, inside = cell_edges(self.grid), np.pad(self.significant, 1)
        style = {"color": COLOURS[4], "linewidth": 1.8, "capstyle": "projecting"}
        row, column = np.nonzero(np.diff(inside, axis=0)[:, 1:-1])
        ax.hlines(edges[row], edges[column], edges[column + 1], **style)
        row, column = np.nonzero(np.diff(inside, axis=1)[1:-1])
        ax.vlines(edges[column], edges[row], edges[row + 1], **style)
