"""Power curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._suite import name_tests
from .._table import Table
from .._typing import Array
from ..power import asymptotic_power
from ._base import AS_TYPED, Display, legend, line_style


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
    def from_estimator(
        cls, tests: Any, covariances: Any, sizes: Sequence[int], *, ax: Any = None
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

        Returns
        -------
        PowerCurveDisplay
        """
        named = name_tests(tests)

        def table(size: int) -> Table:
            design = covariances, [size] * len(covariances)
            powers = [asymptotic_power(test, *design) for test in named.values()]
            return Table({"test": list(named), "power": powers})

        return cls({size: table(size) for size in sizes}, "curves per group").plot(ax)

    def _draw(self, ax: Any) -> None:
        x = sorted(self.tables)
        if len({tuple(table["test"]) for table in self.tables.values()}) != 1:
            raise ValueError(
                "Pass one or more tables with the same tests in one order."
            )
        first, handles = self.tables[x[0]], []

        def column(name: str) -> Array:
            return np.transpose([self.tables[value][name] for value in x])

        for i, power in enumerate(column("power")):
            style = line_style(i)
            handles += ax.plot(x, power, marker="os^Dv"[i % 5], ms=4, **style)
            if "ci_low" in first:
                band = column("ci_low")[i], column("ci_high")[i]
                ax.fill_between(x, *band, color=style["color"], alpha=0.2, lw=0)
        legend(ax, handles, first["test"])
        ax.set(ylabel="power", ylim=(0, 1.02))
        ax.set_xlabel(self.xlabel, **AS_TYPED)
