"""Cubic splines, for the effect of a number on the mean or on the spread.

In the mean, all cells share one spline in each number, and a cell that is large enough
has one more of its own.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from .._input.labels import a_row_of_each
from .._input.predictors import LEAST_IN_A_CELL
from .._utils.linalg import basis, centred_basis, summing_by
from .._utils.typing import Array

# A spline of the mean has a degree of freedom for so many values, within these bounds.
VALUES_PER_DF = 12
LEAST_COMMON_DF = 3
_MOST_DF = 12
_LEAST_VALUES_PER_DF = 6  # which many numbers together must still leave
# A spline of the spread has fewer, since deviations are noisy.
_VALUES_PER_SPREAD_DF = 25
_SPREAD_DF = 2, 5
_IN_LEVELS = 0.8  # the share of the curves, from which common values are the knots
_IN_EVERY_LEVEL = 4  # subjects on average, from which all of a few values are knots
# So many values can be levels too, as the codes of sites are, if they are this common.
_MOST_LEVELS = 30
_IN_A_COMMON_LEVEL = 8
_KNOT_DECIMALS = 9  # of the range, beyond which two knots are one


def spline(
    x: Array,
    subjects: Array,
    df: int,
    levels: Sequence[float] = (),
    ends: str = "natural",
) -> Array:
    """A cubic spline's columns at x, which also span the constant.

    The knots are at quantiles of the distinct pairs of subject and value, or at the
    `levels` if there are more of those. `ends` is SciPy's boundary condition.
    """
    if (df < 1 and len(levels) < 2) or not np.ptp(x):
        return np.ones((len(x), 1))
    knots = np.array(levels)
    if len(levels) <= df:
        knots = np.quantile(_distinct(x, subjects), np.linspace(0, 1, df + 1))
    knots = np.unique(((knots - x.min()) / np.ptp(x)).round(_KNOT_DECIMALS))
    x = (x - x.min()) / np.ptp(x)
    return CubicSpline(knots, np.eye(len(knots)), bc_type=ends)(x)


def _distinct(x: Array, subjects: Array) -> Array:
    """Each subject's values, each of them once."""
    order = np.lexsort((x, subjects))
    x = x[order]
    is_new = (np.diff(subjects[order]) != 0) | (x[1:] != x[:-1])
    return x[np.r_[True, is_new]]


def _levels(x: Array, subjects: Array, least: int) -> list[float]:
    """Any few values that most curves have, as doses, each from `least` subjects."""
    values, counts = np.unique(_distinct(x, subjects), return_counts=True)
    if len(values) <= _MOST_DF + 1 and counts.mean() >= _IN_EVERY_LEVEL:
        return values.tolist()
    is_common = counts >= least
    most = _MOST_LEVELS if np.median(counts) >= _IN_A_COMMON_LEVEL else _MOST_DF + 1
    hold_most = counts[is_common].sum() >= _IN_LEVELS * counts.sum()
    return values[is_common].tolist() if is_common.sum() <= most and hold_most else []


def spline_of_the_spread(x: Array, subjects: Array, n_numbers: int) -> Array:
    """For one of `n_numbers` that a model adjusts for."""
    count = len(_distinct(x, subjects))
    df = int(np.clip(count // _VALUES_PER_SPREAD_DF, *_SPREAD_DF))
    levels = _levels(x, subjects, LEAST_IN_A_CELL * n_numbers)
    return spline(x, subjects, min(df, _affordable_df(count, n_numbers)), levels)


def spline_of_a_covariate(x: Array, subjects: Array) -> Array:
    """For a test of covariances. It spans the cubics, as its ends are free."""
    count = len(_distinct(x, subjects))
    df = np.clip(count // _VALUES_PER_SPREAD_DF, LEAST_COMMON_DF, _SPREAD_DF[1])
    return spline(x, subjects, int(df), ends="not-a-knot")


def _affordable_df(count: int, n_numbers: int) -> int:
    return max(count // (_LEAST_VALUES_PER_DF * n_numbers), 1)


def splines_of_the_mean(
    numbers: Array, subjects: Array, least_df: int, most_df: int = _MOST_DF
) -> Iterator[Array]:
    """One for each of the q columns."""
    q = numbers.shape[1]
    for x in numbers.T:
        count = len(_distinct(x, subjects))
        least = min(least_df, _affordable_df(count, q))
        df = int(np.clip(count // (VALUES_PER_DF * q), least, most_df))
        yield spline(x, subjects, df, _levels(x, subjects, LEAST_IN_A_CELL * q))


def affordable_levels(indicators: Array, cells: Array, subjects: Array) -> Array:
    """The indicators if every cell can have its own effect of each level; else none.

    It is all cells or none, since the common effects would be those of the others.
    """
    _, visits = np.unique(cells * (subjects.max() + 1) + subjects, return_inverse=True)
    has_level = summing_by(visits, np.ones(len(visits))) @ indicators > 0
    of_visits = cells[a_row_of_each(visits)]
    counts = summing_by(of_visits, np.ones(len(of_visits))) @ (1.0 * has_level)
    needed = LEAST_IN_A_CELL * np.count_nonzero(counts, axis=1)
    return indicators if (counts.sum(axis=1) >= needed).all() else indicators[:, :0]


def own_columns(numbers: Array, indicators: Array, subjects: Array) -> Array:
    """A centred basis of one cell's own splines and levels, from its rows."""
    splines = splines_of_the_mean(numbers, subjects, least_df=0)
    columns = np.hstack([indicators, *splines])
    return centred_basis(columns)


def common_columns(
    numbers: Array,
    indicators: Array,
    subjects: Array,
    is_curved: bool,
    lines: tuple[int, ...],
) -> Array:
    """A centred basis of what all cells share. Each row is of a curve.

    `lines` has the indices of the numbers that stay straight in a curved mean.
    """
    blocks = [spline(x, subjects, df=1) for x in numbers.T]
    if is_curved:
        bending = np.delete(numbers, lines, axis=1)
        splines = splines_of_the_mean(bending, subjects, LEAST_COMMON_DF)
        blocks = [*splines, *(blocks[index] for index in lines)]
    columns = np.hstack([*blocks, indicators])
    return centred_basis(columns)


def by_kind(blocks: Sequence[Array], n_rows: int) -> tuple[Array, Array]:
    """Covariates' columns as the numbers, and the indicators of the others' levels.

    A number that only repeats what the others say is dropped.
    """
    none = np.empty((n_rows, 0))
    indicators = np.hstack([none, *(each for each in blocks if each.shape[1] > 1)])
    known = basis(np.hstack([np.ones((n_rows, 1)), indicators]))
    numbers = []
    for number in (each for each in blocks if each.shape[1] == 1):
        added = basis(number - known @ (known.T @ number))
        if added.size:
            numbers.append(number)
            known = np.hstack([known, added])
    return np.hstack([none, *numbers]), indicators
