"""What `Levene` found along the curve, as data."""

from typing import NamedTuple

import numpy as np

from .._design.factorial import FactorialTerm
from .._input.grid import Axis
from .._sample import Sample
from .._terms import EQUAL_PEAK
from .._utils.typing import Array


class AlongCurve(NamedTuple):
    """The statistic at each of the J columns of `X`, and what it is of."""

    values: Array  # (J,), and 0 where nothing was tested
    maximum: bool  # whether the test is on their maximum, and not their mean
    df: int
    members: tuple[int, ...]  # the term's factors; none if all groups are compared
    trend: bool
    tied: Array  # the columns that a term leaves out, as some cell has no spread there

    def term(self, sample: Sample) -> FactorialTerm | None:
        """The term that was tested, among the factors of the sample."""
        if not self.members:
            return None
        return FactorialTerm(sample.factors, self.members, self.trend)


class Interval(NamedTuple):
    """Neighbouring points whose adjusted p-values are all at most alpha."""

    columns: Array  # by rising point
    peak: int
    pvalue: float  # at the peak


def intervals(
    axis: Axis, values: Array, pvalues: Array, significant: Array
) -> list[Interval]:
    """The runs of the `significant` points, in their order along the curve."""
    found = []
    for columns in axis.runs(significant):
        peak = first_peak(values, columns)
        found.append(Interval(columns=columns, peak=peak, pvalue=float(pvalues[peak])))
    return found


def first_peak(values: Array, columns: Array) -> int:
    """The first of these columns at which the values are largest."""
    own = values[columns]
    return int(columns[np.argmax(own >= EQUAL_PEAK * own.max())])
