"""The curves, by group."""

from dataclasses import dataclass
from typing import Any, Self

from .._typing import Array
from ._base import Display, fitted_test, legend, line_style, positions, tidy_dates


@dataclass(eq=False, repr=False)
class CurvesDisplay(Display):
    """The curves or their residuals, coloured by group.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        The sampling points.
    groups : dict
        Each group's curves, of shape (group size, n_points), by label.
    quantity : str
        The label of the vertical axis.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, datasets, plotting
    >>> test = L2Norm().fit(*datasets.make_curves())
    >>> display = plotting.CurvesDisplay.from_estimator(test, residuals=True)
    """

    grid: Array
    groups: dict[Any, Array]
    quantity: str

    @classmethod
    def from_estimator(
        cls, test: Any, *, residuals: bool = False, ax: Any = None
    ) -> Self:
        """Draw the curves that a test was fitted to.

        Parameters
        ----------
        test : fitted test, or Pipeline ending in one
            The curves are those that reached the test.
        residuals : bool, default=False
            Whether to subtract each group's mean.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        CurvesDisplay
        """
        test = fitted_test(test)
        groups = {
            label: test._fitted_sample().residuals(i) + (0 if residuals else mean)
            for i, (label, mean) in enumerate(
                zip(test.classes_, test.means_, strict=True)
            )
        }
        return cls(test.grid_, groups, "residual" if residuals else "value").plot(ax)

    def _draw(self, ax: Any) -> None:
        points, unit = positions(self.grid)
        handles = [
            ax.plot(points, curves.T, lw=0.8, alpha=0.5, **line_style(index))[0]
            for index, curves in enumerate(self.groups.values())
        ]
        for line in legend(ax, handles, self.groups).get_lines():
            line.set(alpha=1, linewidth=2)
        ax.set(xlabel=f"t{unit}", ylabel=self.quantity)
        tidy_dates(self.grid, ax.xaxis)
