"""The groups' covariances."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._typing import Array
from ._base import AS_TYPED, Display, draw_surface, fitted_test, subplots


@dataclass(eq=False, repr=False)
class CovarianceDisplay(Display):
    """Each group's covariance, above its difference from the pooled one.

    All groups share a colour scale in each row.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        The sampling points.
    labels : ndarray of shape (n_groups,)
        The groups.
    covariances : ndarray of shape (n_groups, n_points, n_points)
        Their covariances.
    pooled : ndarray of shape (n_points, n_points)
        The pooled covariance.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, datasets, plotting
    >>> test = L2Norm().fit(*datasets.make_curves())
    >>> plotting.CovarianceDisplay.from_estimator(test).ax_.shape
    (2, 3)
    """

    grid: Array
    labels: Array
    covariances: Array
    pooled: Array

    @classmethod
    def from_estimator(cls, test: Any, *, ax: Any = None) -> Self:
        """Draw a fitted test's covariances.

        Parameters
        ----------
        test : fitted test, or Pipeline ending in one
            The source of the covariances.
        ax : array of matplotlib Axes of shape (2, n_groups), default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        CovarianceDisplay
        """
        test = fitted_test(test)
        surfaces = test.covariances_, test.pooled_covariance_
        return cls(test.grid_, test.classes_, *surfaces).plot(ax)

    def _new_axes(self) -> Any:
        k = len(self.labels)
        return subplots(2, k, figsize=(2.7 * k + 1.4, 5.6), sharex=True, sharey=True)

    def _draw(self, ax: Any) -> None:
        if np.size(ax) != 2 * len(self.labels):
            raise ValueError(
                f"ax must hold two axes for each group: pass those of "
                f"plt.subplots(2, {len(self.labels)}), or None."
            )
        rows = {
            "covariance": self.covariances,
            "covariance − pooled": self.covariances - self.pooled,
        }
        for axes, name in zip(np.reshape(ax, (2, -1)), rows, strict=True):
            limit = np.abs(rows[name]).max() or 1
            for panel, label, values in zip(axes, self.labels, rows[name], strict=True):
                mesh = draw_surface(
                    panel, self.grid, values, cmap="RdBu_r", vmin=-limit, vmax=limit
                )
                panel.set_title(str(label), **AS_TYPED)
                panel.label_outer()
            self.figure_.colorbar(mesh, ax=list(axes), label=name)
