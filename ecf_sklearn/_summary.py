"""The readable result of one test."""

from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from ._html import html_table
from ._typing import Array

_LISTED = 12


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """What a test's `summary` returns. It prints as text and shows as HTML.

    Attributes
    ----------
    test, null : str
        What was run.
    groups : dict
        The size of each group, by label.
    statistic, pvalue, alpha : float
        As on the test when it was fitted.
    pvalue_interval : tuple of float or None
        A 95% interval for the p-value of endless replicates; None if there is no Monte
        Carlo error.
    is_smallest_pvalue : bool
        Whether the null could have given no smaller p-value.
    reject : bool
        The decision.
    strongest_difference : tuple or None
        The (s, t), in the grid's units, where F peaks for a quasi-F test and SSB for
        any other; the first of equal peaks. None beyond 20,000 points.
    constant_points : ndarray
        The grid points at which the curves are constant within every group.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecf_sklearn import QuasiFmax
    >>> test = QuasiFmax(random_state=0).fit(*load_iris(return_X_y=True))
    >>> test.summary().is_smallest_pvalue
    True
    """

    test: str
    null: str
    groups: dict[Any, int]
    statistic: float
    pvalue: float
    pvalue_interval: tuple[float, float] | None
    is_smallest_pvalue: bool
    alpha: float
    reject: bool
    strongest_difference: tuple[Any, Any] | None
    constant_points: Array

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(map(len, rows))
        lines = [f"  {name:<{width}}  {text}" for name, text in rows.items()]
        return "\n".join([self._heading(), *lines])

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        rows = "".join(
            f"<tr><th {left}>{name}</th><td {left}>{escape(text)}</td></tr>"
            for name, text in self._rows().items()
        )
        return html_table(self._heading(), rows)

    def _heading(self) -> str:
        return f"{self.test}: test of equal covariance functions"

    def _rows(self) -> dict[str, str]:
        pvalue = f"{self.pvalue:.4g}"
        if self.is_smallest_pvalue:
            pvalue += ", the smallest possible"
        if self.pvalue_interval:
            low, high = self.pvalue_interval
            pvalue += f" (95% Monte Carlo interval {low:.3g} to {high:.3g})"
        decision = "reject" if self.reject else "do not reject"
        rows = {
            "Null": self.null,
            "Groups": _listed([f"{name} (n = {n})" for name, n in self.groups.items()]),
            "Statistic": f"{self.statistic:.6g}",
            "p-value": pvalue,
            "Decision": f"{decision} equal covariances at alpha = {self.alpha:g}",
            "Strongest difference": "not searched for among so many points",
        }
        if self.strongest_difference:
            s, t = map(_point, self.strongest_difference)
            rows["Strongest difference"] = f"at (s, t) = ({s}, {t})"
        if len(self.constant_points):
            points = _listed([_point(point) for point in self.constant_points])
            rows["Constant points"] = f"{len(self.constant_points)} left out: {points}"
        return rows


def _listed(items: list[str]) -> str:
    more = f" and {len(items) - _LISTED} more" if items[_LISTED:] else ""
    return ", ".join(items[:_LISTED]) + more


def _point(point: Any) -> str:
    if isinstance(point, np.datetime64):
        return str(np.datetime_as_string(point, unit="auto"))
    if isinstance(point, np.timedelta64):
        return str(point.astype("timedelta64[us]").item())
    return f"{point:.6g}" if abs(point) < 1e5 else f"{point:.15g}"
