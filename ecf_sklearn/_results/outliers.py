"""Single values on which a quoted figure rests, found by Grubbs's test."""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from .._input.curves import column_name
from .._sample import Sample
from .._utils.linalg import TINY
from .._utils.typing import Array

# These thresholds are conventions.
_LEVEL = 1e-3  # the chance that Gaussian curves have an outlier
_LEAST_VALUES = 4
_MOST_OF_THE_VARIANCE = 0.5
_RAISED_MARGIN = 1.5  # times that of the points without an outlier
_ISOLATED = 3  # times the next largest deviation in its group and column


class Outliers(NamedTuple):
    """The most extreme outlier in each column of `X`. The arrays have shape (J,)."""

    rows: Array  # of X
    shares: Array  # of its group's sum of squares there; 0 if the column has none
    is_isolated: Array  # as a mistake is, and the end of a heavy tail seldom is
    names: list[str] | None  # of the columns

    def behind(self, *columns: int) -> int | None:
        """The one of these columns in which a value has most of a group's variance."""
        column = max(columns, key=lambda each: self.shares[each])
        return column if self.shares[column] > _MOST_OF_THE_VARIANCE else None

    def behind_margin(self, margins: Array) -> int | None:
        """The column whose outlier sets the largest of the columns' own margins."""
        widest = int(np.nanargmax(margins))
        elsewhere = self.margin_without(margins)
        is_raised = _RAISED_MARGIN * elsewhere < margins[widest] < np.inf
        return widest if is_raised else None

    def margin_without(self, margins: Array) -> float:
        """The largest of those in the columns that have no outlier."""
        return float(np.nanmax(margins[self.shares == 0], initial=1))

    def is_behind_all(self, mask: Array) -> bool:
        """Tell whether one value has most of the variance in each of these columns."""
        return bool(np.all(self.shares[mask] > _MOST_OF_THE_VARIANCE))

    def in_words(self, column: int | None) -> str:
        """A column's outlier, to follow "rests on"; nothing for None."""
        if column is None:
            return ""
        return (
            f"one value, in row {self.rows[column]}, {column_name(self.names, column)} "
            f"of X (counting from 0), which holds {self.shares[column]:.0%} of its "
            "group's variance at that point"
        )


def outliers(sample: Sample) -> Outliers:
    """Grubbs's test in each group and column, with Bonferroni's correction for all.

    Let a value hold the share s of the sum of squares of n. Without it, the share
    1 − s n / (n − 1) is left, which for Gaussian values is Beta((n − 2) / 2, 1 / 2).
    """
    columns = np.flatnonzero(sample.varying)
    found = Outliers(
        rows=np.zeros(len(sample.varying), dtype=int),
        shares=np.zeros(len(sample.varying)),
        is_isolated=np.zeros(len(sample.varying), dtype=bool),
        names=None if sample.feature_names is None else list(sample.feature_names),
    )
    for group, size in zip(sample.groups, sample.sizes, strict=True):
        squares = sample.standardised[group] ** 2
        n = size if sample.present is None else sample.present[group].sum(axis=0)
        shares = squares.max(axis=0) / (squares.sum(axis=0) + TINY)
        left = np.maximum(1 - shares * n / (n - 1), 0)
        pvalues = betainc(np.maximum(n - 2, 1) / 2, 0.5, left)
        is_outlier = (pvalues * sample.standardised.size < _LEVEL) & (
            n >= _LEAST_VALUES
        )
        new = np.flatnonzero(is_outlier & (shares > found.shares[columns]))
        second, largest = np.sort(squares[:, new], axis=0)[-2:]
        found.rows[columns[new]] = sample.rows[group][squares[:, new].argmax(axis=0)]
        found.shares[columns[new]] = shares[new]
        found.is_isolated[columns[new]] = largest > _ISOLATED**2 * second
    return found
