"""Input that is valid, but probably not what was meant.

These checks warn and never raise. Each asks for strong evidence, since an alarm that
is often false gets switched off.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import betainc, chdtr

from .._input.curves import column_name
from .._input.grid import Grid
from .._input.points import spacings
from .._input.study import Study
from .._residuals.make import Residuals
from .._utils.typing import Array
from .._utils.warnings import Notice, mistake

_CHANCE = 1e-4  # that clean data looks so
_GAP = 10  # an interval of the grid this many times both its neighbours is a gap
# A long table is sought in X of at most so many columns, and at least so many rows.
_LONG_COLUMNS = 8
_LONG_ROWS = 24
_CYCLING = 1.2  # rises beyond n/2, over √n: four deviations for rows in random order
_LEAST_LAPS = 2.5
_EDGE = 4  # the columns at each end where identifiers are sought among whole numbers
# A code for no data is in so many rows, and so many SDs beyond the other values.
_CODE_ROWS = 3
_CODE_DISTANCE = 3
_ZERO_COUNT_DISTANCE = 10  # for a 0 among counts, which is real enough
_LEAST_LEVELS = 10  # below which the values are a score, whose ends repeat anyway
_DOMINANT = 0.5  # one curve's share of all the variance


def find_mistakes(study: Study, residuals: Residuals) -> Iterator[Notice]:
    """The `DataWarning`s about the values of `X` and of the grid."""
    yield from _gap(study.grid)
    if long_table := next(_long_table(study), None):  # which would set off the others
        yield long_table
        return
    yield from _identifier(study)
    codes = _no_data_code(study.curves.values, residuals.columns.varying)
    if code := next(codes, None):
        yield code
    else:
        yield from _dominant_curve(study, residuals)
    yield from _copied_rows(study)


def _gap(grid: Grid) -> Iterator[Notice]:
    for piece in grid.axis.pieces if grid.given else ():
        steps = spacings(grid.points[piece])
        neighbours = np.maximum(steps[:-2], steps[2:])
        wide = np.flatnonzero(steps[1:-1] / _GAP > neighbours)
        if len(wide):
            widest = wide[steps[wide + 1].argmax()]
            left = piece.start + 1 + widest
            yield mistake(
                "gap in the grid",
                cause=f"The grid has a gap between {grid.axis.text(left)} and "
                f"{grid.axis.text(left + 1)}, so in an integral these two points "
                f"carry {grid.weights[left : left + 2].sum():.0%} of the weight",
                remedy="If the parts are separate regions, pass them as segments: "
                "grid={'first': ..., 'second': ...}.",
            )
            return


def _long_table(study: Study) -> Iterator[Notice]:
    """Look for a column that runs through the same points again and again."""
    values = study.curves.values
    n, n_columns = values.shape
    if not 2 <= n_columns <= _LONG_COLUMNS or n < _LONG_ROWS:
        return
    counts = [np.unique(column, return_counts=True)[1] for column in values.T]
    most_distinct = max(map(len, counts))
    n_groups = len(study.rows.groups.classes)
    for index, column in enumerate(values.T):
        if _cycles(column, n_groups) or _is_evenly_filled(counts[index], most_distinct):
            yield mistake(
                "long table",
                cause="X looks like a long table, with a row for each measurement: "
                f"{column_name(study.curves.columns, index)} holds the same points "
                "again and again",
                remedy="A test needs a row for each curve, which "
                "ecf_sklearn.pivot_curves makes.",
            )


def _cycles(column: Array, n_groups: int) -> bool:
    """Tell whether a column rises again and again through one range."""
    n = len(column)
    rises = (column[1:] > column[:-1]).sum()
    falls = (column[1:] < column[:-1]).sum()
    mostly_rises = rises > max(n / 2 + _CYCLING * np.sqrt(n), 1.5 * falls)
    # A counter within groups falls only between them.
    return bool(mostly_rises and falls >= n_groups and _laps(column) >= _LEAST_LAPS)


def _is_evenly_filled(counts: Array, most_distinct: int) -> bool:
    """Tell whether a few values repeat more evenly than chance would have it.

    That shows the points of a long table even if its rows are shuffled.
    """
    n_values = len(counts)
    mean = counts.mean()
    if n_values < 4 or mean < 4 or most_distinct <= 2 * n_values:
        return False
    pearson = (counts.var() + 0.25) * n_values / mean  # 0.25, since counts are whole
    return bool(chdtr(n_values - 1, pearson) < _CHANCE)


def _laps(column: Array) -> float:
    """How many times the column falls through its whole range, counted in ranks."""
    ranks = np.unique(column, return_inverse=True)[1]
    return float(-np.diff(ranks).clip(max=0).sum() / ranks.max())


def _identifier(study: Study) -> Iterator[Notice]:
    values = study.curves.values
    names = study.curves.columns
    n, n_columns = values.shape
    if n < 6 or n_columns < 2:
        return
    some_rows = values[:: math.ceil(n / 16)]  # for a cheap first look
    whole = np.flatnonzero(_is_whole(some_rows))
    if len(whole) > 16 * _EDGE:
        whole = np.r_[whole[:_EDGE], whole[-_EDGE:]]
        is_rare = False
    else:
        whole = whole[_is_whole(values[:, whole])]
        is_rare = len(whole) <= n_columns / 2
    odd = set(_oddly_named(names, whole))
    groups = study.rows.groups.codes
    varying = [index for index in whole.tolist() if np.ptp(values[:, index]) > 0]
    suspects = [
        index
        for index in varying
        if index in odd or _counts(values[:, index], groups, is_rare)
    ]
    if not suspects or len(suspects) > max(n_columns / 2, 1):
        return
    yield mistake(
        "identifier",
        cause="In X, "
        f"{' and '.join(column_name(names, index) for index in suspects[:4])} looks "
        "like a row number, a code or an identifier, and is tested as a point of the "
        "curves",
        remedy="If it is not one, drop it from X. read_csv(..., index_col=0) keeps a "
        "first column out, and repeated identifiers belong in subjects.",
    )


def _is_whole(values: Array) -> Array:
    return ((values == np.rint(values)) & (np.abs(values) < 2**53)).all(axis=0)


def _oddly_named(names: list[object] | None, columns: Array) -> Iterator[int]:
    """The columns with a name that pandas made up, or with words among numbers."""
    if names is None or not len(columns):
        return
    texts = list(map(str, names))
    worded = [not any(map(str.isdigit, text)) for text in texts]
    few = sum(worded) <= min(len(texts) / 4, 2 * _EDGE)
    for index in columns.tolist():
        if (worded[index] and few) or texts[index] in ("Unnamed: 0", ""):
            yield index


def _counts(column: Array, codes: Array, is_rare: bool) -> bool:
    """Tell whole numbers that count from ones that measure.

    They are `is_rare` if most other columns have fractions.
    """
    n = len(column)
    distinct = np.unique(column)
    steps = np.diff(column)
    if np.ptp(steps) == 0:
        return True
    if n < 10:
        return False
    by_group = np.argsort(codes, kind="stable")
    in_one_group = np.diff(codes[by_group]) == 0
    if (np.diff(column[by_group])[in_one_group] == 1).all():
        return True
    if len(distinct) == n:
        dense = n >= 20 and np.ptp(distinct) < 2 * n
        return bool(is_rare or dense or (steps > 0).all())
    # A subject's number: in runs, or each of a range as often as the others.
    if not is_rare or len(distinct) < 5:
        return False
    counts = np.unique(column, return_counts=True)[1]
    return bool((steps >= 0).all() or np.ptp(counts) == 0)


def _no_data_code(values: Array, varying: Array) -> Iterator[Notice]:
    """Look for a repeated value at either end, far from the rest for their SD."""
    values = values if varying.all() else values[:, varying]
    lowest = np.fmin.reduce(values, None)
    highest = np.fmax.reduce(values, None)
    for code, end in (lowest, 0.01), (highest, 0.99):
        is_code = values == code
        if np.count_nonzero(is_code.any(axis=1)) < _CODE_ROWS:
            continue
        is_rest = ~(is_code | np.isnan(values))
        rest = values[is_rest]
        if len(np.unique(rest)) < _LEAST_LEVELS:
            continue
        # The SD of the other values around their columns' means.
        unit = np.abs(rest).max()
        scaled = np.where(is_rest, values, 0) / unit
        means = scaled.sum(axis=0) / np.maximum(is_rest.sum(axis=0), 1)
        deviation = np.std((scaled - means)[is_rest]) * unit
        is_zero_count = code == 0 and _is_whole(rest)
        distance = _ZERO_COUNT_DISTANCE if is_zero_count else _CODE_DISTANCE
        half_gap = abs(code / 2 - np.quantile(rest / 2, end))  # a whole could overflow
        if half_gap / (distance / 2) > deviation:
            yield mistake(
                "no-data code",
                cause=f"{is_code.sum():,} values of X ({is_code.mean():.1%}) equal "
                f"{code:g}, which lies far from all the others, the first in row {{}} "
                "(counting from 0)",
                remedy="If it is a code for no data, set it to NaN and use "
                "nan_policy='omit'.",
                rows=(is_code.any(axis=1).argmax(),),
            )


def _dominant_curve(study: Study, residuals: Residuals) -> Iterator[Notice]:
    """Look for one curve with most of the sum of squares, in the units of `X`."""
    codes = study.rows.groups.codes
    v = residuals.columns.standardised
    scales = residuals.columns.deviations / residuals.columns.deviations.max()
    energies = np.zeros(len(codes))
    energies[residuals.rows] = np.einsum("ij,ij,j->i", v, v, scales**2)
    row = int(energies.argmax())
    share = energies[row] / energies.sum()
    group = energies[codes == codes[row]]
    n = len(group)
    if share <= _DOMINANT or n < 4:
        return
    # Grubbs's test, which is the worst case for Gaussian curves: one component.
    rest = max(1 - energies[row] / group.sum() * n / (n - 1), 0)
    if len(codes) * betainc((n - 2) / 2, 0.5, rest) > _CHANCE:
        return
    squares = (v[residuals.rows == row][0] * scales) ** 2
    where = ""
    if squares.max() > _DOMINANT * squares.sum():
        column = np.flatnonzero(residuals.columns.varying)[squares.argmax()]
        name = column_name(study.curves.columns, column)
        where = ", most of it in " + name.replace("{", "{{").replace("}", "}}")
    yield mistake(
        "dominant curve",
        cause=f"One curve, row {{}} of X (counting from 0), holds {share:.0%} of all "
        f"the variance{where}, so the result is mostly about it",
        remedy="Look for a no-data code such as -999, to be set to NaN, or for a slip "
        "of units. If the curve is real, inspection.leave_one_out shows whether the "
        "decision rests on it, and NormRank withstands outliers.",
        rows=(row,),
    )


def _copied_rows(study: Study) -> Iterator[Notice]:
    values = study.curves.values
    n = len(values)
    many = max(len(values) / 10, 3)
    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.nansum(values, axis=1)
    if n - len(np.unique(sums)) < many:
        return
    values = np.nan_to_num(values, nan=np.pi)
    _, first, kinds = np.unique(values, axis=0, return_index=True, return_inverse=True)
    source = first[kinds.ravel()]
    # Flat or step-like curves are equal often enough, and so are a subject's own.
    varied = _n_distinct(values) >= 3
    whose = np.arange(n) if study.rows.subjects is None else study.rows.subjects.codes
    copies = np.flatnonzero(varied & (whose != whose[source]))
    if len(copies) < many:
        return
    # So are curves of a few coarse values.
    levels = _n_distinct(values[first].T)
    if levels.max() < len(first) / 2 and np.log(levels).sum() < 4 * np.log(n):
        return
    yield mistake(
        "copied rows",
        cause=f"{len(copies)} of {n} rows of X repeat an earlier row, as row {{}} "
        "does row {} (counting from 0)",
        remedy="Copies are not independent curves, and make the p-value too small. "
        "Drop them, or pass the subject IDs with fit(X, y, subjects=...).",
        rows=(copies[0], source[copies[0]]),
    )


def _n_distinct(rows: Array) -> Array:
    ordered = np.sort(rows)  # compared, since a difference could overflow
    return 1 + (ordered[:, 1:] > ordered[:, :-1]).sum(axis=1)
