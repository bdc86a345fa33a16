"""Power curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._pipelines import name_tests
from .._results.table import Table
from .._utils.typing import Array
from .._utils.warnings import each_said_once
from ..power import asymptotic_power
from ._base import AS_TYPED, Display, line_style

_GID = "power curve"


@dataclass(eq=False, repr=False)
class PowerCurveDisplay(Display):
    """Each test's power against a quantity such as the sample size.

    Parameters
    ----------
    tables : dict of float to Table
        For each value of the quantity, the columns ``test`` and ``power``, and
        optionally ``ci_low`` and ``ci_high``, as `simulate_power` returns them.
    xlabel : str, default=""
        The name of the quantity.

    Attributes
    ----------
    lines_, bands_ : list
        Each test's Line2D, and its interval if the tables have one.
    ax_, figure_, legend_
        The Axes, the Figure and the Legend, which also names earlier curves on `ax_`.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, datasets, plotting
    >>> covariances = datasets.make_covariances(n_points=10, omega=0.5)
    >>> display = plotting.PowerCurveDisplay.from_estimator(
    ...     L2Norm(), covariances, [20, 50, 100]
    ... )
    """

    tables: Mapping[float, Mapping[str, Array]]
    xlabel: str = ""

    @classmethod
    @each_said_once
    def from_estimator(
        cls,
        tests: Any,
        covariances: Any,
        sizes: Sequence[int],
        *,
        ax: Any = None,
        **style: Any,
    ) -> Self:
        """Draw `asymptotic_power` against the number of curves in each group.

        Parameters
        ----------
        tests : test, or a list or dict of tests
            They need not be fitted.
        covariances : array-like of shape (n_groups, n_points, n_points)
            The groups' true covariances.
        sizes : sequence of int
            The group sizes to try.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        **style
            Keywords for ``plot``, such as `marker`.

        Returns
        -------
        PowerCurveDisplay
        """
        named = name_tests(tests)

        def table(size: int) -> Table:
            design = covariances, [size] * len(covariances)
            powers = [asymptotic_power(test, *design) for test in named.values()]
            return Table({"test": list(named), "power": powers})

        return cls({size: table(size) for size in sizes}, "curves per group").plot(
            ax, **style
        )

    def _draw(self, ax: Any, style: dict[str, Any]) -> None:
        x = sorted(self.tables)
        if len({tuple(table["test"]) for table in self.tables.values()}) != 1:
            raise ValueError(
                "Pass one or more tables with the same tests in one order."
            )
        first = self.tables[x[0]]
        self.lines_ = []
        self.bands_ = []
        earlier = [line for line in ax.lines if line.get_gid() == _GID]

        def column(name: str) -> Array:
            return np.transpose([self.tables[value][name] for value in x])

        for i, power in enumerate(column("power")):
            turn = len(earlier) + i
            name = str(first["test"][i])
            look = {"marker": "os^Dv"[turn % 5], "markersize": 4, "label": name}
            (line,) = ax.plot(x, power, **line_style(turn, style, gid=_GID, **look))
            self.lines_.append(line)
            if "ci_low" in first:
                band = column("ci_low")[i], column("ci_high")[i]
                self.bands_.append(
                    ax.fill_between(x, *band, color=line.get_color(), alpha=0.2, lw=0)
                )
        lines = earlier + self.lines_
        self.legend_ = self._add_legend(ax, lines, [line.get_label() for line in lines])
        ax.set(ylabel="power", ylim=(0, 1.02))
        ax.set_xlabel(self.xlabel, **AS_TYPED)
