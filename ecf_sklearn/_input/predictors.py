"""`y` as the predictors of a regression: which columns form cells, and which do not.

A cell is a combination of the columns that are not continuous. Each is a group.
"""

from typing import NamedTuple

import numpy as np

from .._utils.typing import Array
from .factors import Factor
from .formula import Regressing
from .labels import UNNAMED, Labels, a_row_of_each, combined
from .rows import Rows

# With a smaller cell, a trend's numeric columns are continuous.
LARGE_CELL = 10
LEAST_IN_A_CELL = 3  # subjects: with two, the type I error rate reaches 50%
ONE_GROUP = "all"  # the label, if every column is continuous


class Predictors(NamedTuple):
    """The columns of `y`."""

    cells: Labels  # in which a row that is left out has the code of another
    continuous: dict[int, Factor]  # by their place in `y`; with a code for each row
    in_small_cell: Array  # mask of the rows that are left out
    all_cells: Labels  # with the small ones


def read_predictors(rows: Rows, values: Array, how: Regressing | None) -> Predictors:
    """From the groups that all columns form, and the curves' `values`."""
    as_they_are = Predictors(
        rows.groups, {}, np.zeros(len(values), dtype=bool), rows.groups
    )
    if how is None or not how.may_be_continuous:
        return as_they_are
    factors = _by_row(rows.groups)
    places = continuous_places(rows) if how.trend else []
    continuous = {at: factors.pop(at)._replace(is_continuous=True) for at in places}
    is_unnamed = 0 in continuous and continuous[0].name == UNNAMED
    if is_unnamed and how.term is None and how.model is None:  # or "per unit of group"
        continuous[0] = continuous[0]._replace(name="x")
    if not continuous and how.model is None:
        return as_they_are

    all_cells = as_cells(list(factors.values()), len(values))
    codes = all_cells.codes
    in_small_cell = _is_small(codes, _whose(rows), values)[codes]
    kept = [_without(each, in_small_cell) for each in factors.values()]
    return Predictors(
        cells=as_cells(kept, len(codes)),
        continuous={
            at: _without(each, in_small_cell) for at, each in continuous.items()
        },
        in_small_cell=in_small_cell,
        all_cells=all_cells,
    )


def continuous_places(rows: Rows) -> list[int]:
    """The columns that are continuous in a trend, until every cell is large."""
    factors = _by_row(rows.groups)
    whose = _whose(rows)
    candidates = [place for place, factor in factors.items() if _is_line(factor)]
    candidates.sort(key=lambda place: (len(factors[place].levels), factors[place].name))
    places = []
    codes = rows.groups.codes
    while candidates and _subjects_by_cell(codes, whose).min() < LARGE_CELL:
        places.append(candidates.pop())  # which has the most values
        del factors[places[-1]]
        codes = as_cells(list(factors.values()), len(codes)).codes
    return sorted(places)


def _by_row(groups: Labels) -> dict[int, Factor]:
    """The columns of `y` by their place, with a code for each row."""
    by_row = (each._replace(codes=each.codes[groups.codes]) for each in groups.factors)
    return dict(enumerate(by_row))


def _whose(rows: Rows) -> Array:
    """Each row's subject. An incomplete row has that of the row which it repeats."""
    n = len(rows.is_incomplete)
    subjects = np.arange(n) if rows.subjects is None else rows.subjects.codes
    return np.where(rows.is_incomplete, subjects[rows.is_incomplete.argmin()], subjects)


def _is_line(factor: Factor) -> bool:
    """With two values, a line is the same as two categories."""
    return factor.scale in ("numeric", "time") and len(factor.levels) > 2


def _subjects_by_cell(codes: Array, whose: Array) -> Array:
    visits = np.unique(codes * (whose.max() + 1) + whose)
    return np.bincount(visits // (whose.max() + 1))


def _is_small(codes: Array, whose: Array, values: Array) -> Array:
    """Mask of the cells to leave out; none if they hold most of the curves.

    A cell that is not large must have enough subjects at each point that most curves
    have, or it would rule that point out for all.
    """
    counts = _subjects_by_cell(codes, whose)
    is_small = counts < LEAST_IN_A_CELL
    is_missing = np.isnan(values)
    matters = is_missing.any(axis=0) & (is_missing.mean(axis=0) < 1 / 2)
    for cell in np.flatnonzero(~is_small & (counts < LARGE_CELL) & matters.any()):
        rows = np.flatnonzero(codes == cell)
        is_of_subject = whose[rows] == np.unique(whose[rows])[:, None]
        has_value = is_of_subject @ ~is_missing[rows][:, matters]
        is_small[cell] = has_value.sum(axis=0).min() < LEAST_IN_A_CELL
    if is_small[codes].mean() <= 1 / 2:
        return is_small
    if counts.min() < 2:
        raise ValueError(
            "Most curves are in combinations of the categorical columns of y that have "
            f"fewer than {LEAST_IN_A_CELL} subjects, and each combination needs a "
            "median of its own. Drop a column from y. If one is a measurement such as "
            "age, use Levene(trend=True)."
        )
    return np.zeros_like(is_small)


def _without(factor: Factor, is_left_out: Array) -> Factor:
    """With only the other rows' levels. A row left out repeats the first other."""
    codes = np.where(is_left_out, factor.codes[is_left_out.argmin()], factor.codes)
    used, codes = np.unique(codes, return_inverse=True)
    return factor._replace(
        levels=[factor.levels[each] for each in used],
        codes=codes,
        scores=None if factor.scores is None else factor.scores[used],
    )


def as_cells(factors: list[Factor], n_rows: int) -> Labels:
    """The combinations of factors that have a code for each row."""
    if not factors:
        return Labels(np.array([ONE_GROUP]), np.zeros(n_rows, int), np.zeros(1, int))
    cells = combined([_as_labels(factor) for factor in factors])
    rows = a_row_of_each(cells.codes)
    by_cell = (factor._replace(codes=factor.codes[rows]) for factor in factors)
    return cells._replace(factors=tuple(by_cell))


def _as_labels(factor: Factor) -> Labels:
    """Its levels are in the order in which to show them, and classes are sorted."""
    levels = np.fromiter(factor.levels, dtype=object)
    order = np.argsort(levels)
    classes = levels[order]
    if all(map(np.isscalar, classes)):
        classes = np.array(classes.tolist())
    shown = np.argsort(order)
    return Labels(classes, codes=shown[factor.codes], shown=shown)
