"""Each group's spread or standard deviation along the curve."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._input.factors import find_factor
from .._pipelines import result_of
from .._results.maps.spread import SpreadMap
from .._results.standard_deviations import standard_deviations
from .._results.wording import with_variation
from .._utils.typing import Array
from ._base import AS_TYPED, label_outer, line_style, panels, wrapped
from ._ruler import GridDisplay, Ruler, turn_of

_MOST_IN_A_PANEL = 8  # cells, beyond which a new figure has panels by factor


@dataclass(eq=False, repr=False)
class SpreadDisplay(GridDisplay):
    """Each group's standard deviation along the curve, or for `Levene` its spread.

    The spread is what that test compares: the mean absolute deviation from the median.
    Beside continuous predictors, or with over eight cells, it is drawn for each level
    of the tested term, at the average of all else. A predictor of the term itself is
    drawn at its 10th, 50th and 90th percentile, for each level that has those values.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        The sampling points.
    deviations : dict
        Each group's values, of shape (n_points,), by label.
    by : int, default=None
        If the labels are tuples of several factors' levels, the place in them of the
        factor that sets the colour. Each combination of the others then gets a panel.
    factor_names : tuple of str, default=()
        With `by`, the name of each factor.
    quantity : str, default="standard deviation"
        The label of the vertical axis.
    segments, zone, names : default=None
        Each point's segment, the time zone of dates, and names to show for the points.
    numbered, variation : bool and str, default=False and "total"
        Whether to show the columns' numbers in place of the grid; and the test's own.
    adjustment, cautions : str and tuple of str, default empty
        A note on covariates and the fit's cautions, shown below the picture.

    Attributes
    ----------
    lines_ : dict
        Each group's Line2D, by label.
    ax_, figure_, legend_
        The Axes, or with `by` an array of them, the Figure and the Legend.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, datasets, plotting
    >>> test = L2Norm().fit(*datasets.make_curves(omega=1.0, random_state=0))
    >>> len(plotting.SpreadDisplay.from_estimator(test).lines_)
    3
    """

    deviations: dict[Any, Array]
    by: int | None = None
    factor_names: tuple[str, ...] = ()
    quantity: str = "standard deviation"

    @classmethod
    def from_estimator(
        cls, test: Any, *, by: str | None = None, ax: Any = None, **style: Any
    ) -> Self:
        """Draw those of the curves that a test was fitted to.

        Parameters
        ----------
        test : fitted test, or Pipeline ending in one
            The source of the curves.
        by : str, default=None
            The name of one of the factors in `y`. Its levels get a colour each, and
            each combination of the other factors gets a panel. With over eight cells
            in a new figure, None means the last factor.
        ax : matplotlib Axes, or with `by` one for each panel, default=None
            Where to draw. None makes a new figure.
        **style
            Keywords for ``plot``, such as `linewidth`.

        Returns
        -------
        SpreadDisplay
        """
        result = result_of(test)
        sample = result.estimated
        if isinstance(result.map, SpreadMap):
            has_many_cells = len(sample.sizes) > _MOST_IN_A_PANEL
            of_the_term = bool(result.map.members) and has_many_cells and by is None
            is_fitted = of_the_term or sample.regressors
            quantity = "fitted spread" if is_fitted else "spread"
            factors, deviations = result.map.fitted_spreads(of_the_term)
        else:
            quantity = "standard deviation"
            factors = list(sample.factors)
            values = standard_deviations(sample)
            deviations = {sample.labels[i]: values[i] for i in sample.display_order}

        index = None if by is None else find_factor(tuple(factors), by, f"by={by!r}")
        are_combinations = isinstance(next(iter(deviations)), tuple)
        is_crowded = len(deviations) > _MOST_IN_A_PANEL and ax is None
        if by is None and (
            is_crowded or sample.regressors.continuous or len(factors) == 1
        ):
            index = len(factors) - 1
        if not are_combinations:
            index = None
        names = tuple(factor.name for factor in factors)
        return cls._drawn_for(
            result, deviations, by=index, factor_names=names, quantity=quantity
        ).plot(ax, **style)

    def _panels(self) -> dict[str, dict[Any, Any]]:
        """By each panel's title, its groups' labels by the level of their colour."""
        if self.by is None:
            return {"": {label: label for label in self.deviations}}
        found = defaultdict[str, dict[Any, Any]](dict)
        for label in self.deviations:
            pairs = enumerate(zip(self.factor_names, label, strict=True))
            others = [f"{name} = {level}" for i, (name, level) in pairs if i != self.by]
            found[", ".join(others)][label[self.by]] = label
        return found

    def _new_axes(self) -> Any:
        if self.by is None or len(self.factor_names) == 1:
            return super()._new_axes()
        return panels(len(self._panels()), (3.2, 2.9))[0]

    def _draw(self, ax: Any, style: dict[str, Any]) -> None:
        ruler = Ruler(self)
        by_title = self._panels()
        axes = np.ravel(ax)
        if len(axes) != len(by_title):
            raise ValueError(
                f"This picture has {len(by_title)} panel(s), but ax has {len(axes)}. "
                "Pass one Axes for each, or ax=None."
            )
        # From the fullest panel first, which has the levels in their order.
        fullest_first = sorted(by_title.values(), key=len, reverse=True)
        levels = list(dict.fromkeys(level for each in fullest_first for level in each))
        self.lines_ = {}
        handles = {}
        for panel, (title, labels) in zip(axes, by_title.items(), strict=True):
            for level, label in labels.items():
                look = line_style(levels.index(level), style)
                turn = turn_of(levels.index(level), len(levels))
                (line,) = ruler.plot(panel, self.deviations[label], look, turn)
                line.sticky_edges.y.append(0)
                self.lines_[label] = handles[level] = line
            quantity = with_variation(self.quantity, self.variation, "\n")
            panel.set_ylabel(quantity, **AS_TYPED)
            # From 0, but not by a limit: that would stop shared axes from growing.
            panel.update_datalim([(0, 0)], updatex=False)
            ruler.mark_curve(panel)
            if title:
                panel.set_title(wrapped(title, 32), size="medium", **AS_TYPED)

        names = levels
        if self.by is not None:
            label_outer(axes)
            names = [f"{self.factor_names[self.by]} = {level}" for level in levels]
        rightmost = max(axes, key=lambda each: round(each.get_position().x1, 6))
        self.legend_ = self._add_legend(rightmost, [handles[e] for e in levels], names)
