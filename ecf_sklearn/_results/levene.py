"""What `Levene` found along the curve, as data."""

from typing import NamedTuple

import numpy as np

from .._design.factorial import FactorialTerm
from .._sample import Sample
from .._terms import EQUAL_PEAK
from .._utils.typing import Array
from .effects import Spreads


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
    along_curve: AlongCurve, sample: Sample, pvalues: Array, alpha: float
) -> list[Interval]:
    """The significant intervals, in their order along the curve.

    The effect at each point of one has the direction of that at its peak.
    """
    runs = sample.axis.runs(pvalues <= alpha)
    if not runs:
        return []
    spreads = Spreads(sample)
    term = along_curve.term(sample)
    found = []
    waiting = [(run, spreads.directions(term, run)) for run in runs[::-1]]
    while waiting:
        columns, directions = waiting.pop()
        peak = first_peak(along_curve.values, columns)
        is_reversed = directions @ directions[columns == peak][0] < 0
        if not is_reversed.any():
            found.append(Interval(columns, peak=peak, pvalue=float(pvalues[peak])))
            continue
        cuts = 1 + np.flatnonzero(np.diff(is_reversed))
        parts = zip(np.split(columns, cuts), np.split(directions, cuts), strict=True)
        waiting += list(parts)[::-1]
    return found


def first_peak(values: Array, columns: Array) -> int:
    """The first of these columns at which the values are largest."""
    own = values[columns]
    return int(columns[np.argmax(own >= EQUAL_PEAK * own.max())])
