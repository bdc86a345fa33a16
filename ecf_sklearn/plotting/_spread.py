"""Each group's standard deviation along the curve."""

from dataclasses import dataclass
from typing import Any, Self

from .._pipelines import result_of
from .._results.spread import standard_deviations
from .._utils.typing import Array
from ._base import line_style
from ._ruler import GridDisplay, Ruler


@dataclass(eq=False, repr=False)
class SpreadDisplay(GridDisplay):
    """Each group's standard deviation along the curve.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        The sampling points.
    deviations : dict
        Each group's standard deviations, of shape (n_points,), by label.
    segments, zone, names : default=None
        Each point's segment, the time zone of dates, and names to show for the points.
    adjustment, cautions : str and tuple of str, default empty
        A note on covariates and the fit's cautions, shown below the picture.

    Attributes
    ----------
    lines_ : dict
        Each group's Line2D, by label.
    ax_, figure_, legend_
        The Axes, the Figure and the Legend.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, datasets, plotting
    >>> test = L2Norm().fit(*datasets.make_curves(omega=1.0, random_state=0))
    >>> len(plotting.SpreadDisplay.from_estimator(test).lines_)
    3
    """

    deviations: dict[Any, Array]

    @classmethod
    def from_estimator(cls, test: Any, *, ax: Any = None, **style: Any) -> Self:
        """Draw the standard deviations of the curves that a test was fitted to.

        Parameters
        ----------
        test : fitted test, or Pipeline ending in one
            The source of the curves.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        **style
            Keywords for ``plot``, such as `linewidth`.

        Returns
        -------
        SpreadDisplay
        """
        sample = result_of(test).estimated
        values = standard_deviations(sample)
        deviations = {sample.classes[i]: values[i] for i in sample.display_order}
        return cls._on(result_of(test), deviations).plot(ax, **style)

    def _draw(self, ax: Any, style: dict[str, Any]) -> None:
        ruler = Ruler(self)
        self.lines_ = {
            label: ax.plot(ruler.points, ruler.lay(values), **line_style(i, style))[0]
            for i, (label, values) in enumerate(self.deviations.items())
        }
        ax.set_ylabel("standard deviation")
        # From 0, but not by a limit: that would stop shared axes from growing.
        ax.update_datalim([(0, 0)], updatex=False)
        for line in self.lines_.values():
            line.sticky_edges.y.append(0)
        ruler.mark_curve(ax)
        self.legend_ = self._add_legend(ax, list(self.lines_.values()), self.lines_)
