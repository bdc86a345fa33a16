"""Input that is valid, but probably not what was meant.

These checks warn and never raise. Each asks for strong evidence, since an alarm that
is often false gets switched off.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import betainc, chdtr

from .._input.curves import column_name
from .._input.grid import Grid
from .._input.points import spacings
from .._input.study import Study
from .._utils.typing import Array
from .._utils.warnings import DataWarning, Notice

_CHANCE = 1e-4  # that clean data looks so
_LONG_COLUMNS = 8  # the most that a long table is taken to have
_EDGE = 4  # the columns at each end where identifiers are sought among whole numbers
_GAP = 10


def find_mistakes(study: Study, energies: Array, varying: Array) -> Iterator[Notice]:
    """The `DataWarning`s. `energies` has each row's sum of squared residuals."""
    yield from _gap(study.grid)
    if long_table := next(_long_table(study), None):  # which would set off the others
        yield long_table
        return
    yield from _identifier(study)
    if code := next(_no_data_code(study.curves.values, varying), None):
        yield code
    else:
        yield from _dominant_curve(energies, study.rows.groups.codes)
    yield from _copied_rows(study)


def _mistake(topic: str, text: str, *rows: int) -> Notice:
    return Notice(topic, text, DataWarning, rows)


def _gap(grid: Grid) -> Iterator[Notice]:
    for piece in grid.axis.pieces if grid.given else ():
        steps = spacings(grid.points[piece])
        wide = np.flatnonzero(steps[1:-1] / _GAP > np.maximum(steps[:-2], steps[2:]))
        if len(wide):
            left = piece.start + 1 + wide[steps[wide + 1].argmax()]
            yield _mistake(
                "gap in the grid",
                f"The grid has a gap between {grid.axis.text(left)} and "
                f"{grid.axis.text(left + 1)}, so in an integral these two points carry "
                f"{grid.weights[left : left + 2].sum():.0%} of the weight. If the "
                "parts are separate regions, pass them as segments: "
                "grid={'first': ..., 'second': ...}.",
            )
            return


def _long_table(study: Study) -> Iterator[Notice]:
    """Look for a column that runs through the same points again and again."""
    values = study.curves.values
    n, n_columns = values.shape
    if not 2 <= n_columns <= _LONG_COLUMNS or n < 24:
        return
    counts = [np.unique(column, return_counts=True)[1] for column in values.T]
    most = max(map(len, counts))
    for index, (column, count) in enumerate(zip(values.T, counts, strict=True)):
        rises = (column[1:] > column[:-1]).sum()
        falls = (column[1:] < column[:-1]).sum()
        # Random rows rise n/2 times, with a deviation of √(n/12). A counter within
        # groups falls only between them.
        cycles = rises > n / 2 + 1.2 * np.sqrt(n) and falls >= len(
            study.rows.groups.classes
        )
        # Shuffled, the points are still more evenly filled than chance would have it.
        mean = n / len(count)
        even = (
            len(count) >= 4
            and mean >= 4
            and most > 2 * len(count)
            and chdtr(len(count) - 1, (count.var() + 0.25) * len(count) / mean)
            < _CHANCE
        )
        if (cycles and rises > 1.5 * falls and _laps(column) >= 2.5) or even:
            yield _mistake(
                "long table",
                f"X looks like a long table, with a row for each measurement: "
                f"{column_name(study.curves.columns, index)} holds the same points "
                "again and again. A test needs a row for each curve, which "
                "ecf_sklearn.pivot_curves makes.",
            )


def _laps(column: Array) -> float:
    """How many times the column falls through its whole range, counted in ranks."""
    ranks = np.unique(column, return_inverse=True)[1]
    return float(-np.diff(ranks).clip(max=0).sum() / ranks.max())


def _identifier(study: Study) -> Iterator[Notice]:
    values, names = study.curves.values, study.curves.columns
    n, n_columns = values.shape
    if n < 6 or n_columns < 2:
        return
    whole = np.flatnonzero(_is_whole(values[:: -(-n // 16)]))  # a cheap first look
    if len(whole) > 16 * _EDGE:
        whole = np.r_[whole[:_EDGE], whole[-_EDGE:]]
        is_rare = False
    else:
        whole = whole[_is_whole(values[:, whole])]
        is_rare = len(whole) <= n_columns / 2
    odd = set(_oddly_named(names, whole))
    suspects = [
        index
        for index in whole.tolist()
        if np.ptp(values[:, index]) > 0
        and (
            index in odd or _counts(values[:, index], study.rows.groups.codes, is_rare)
        )
    ]
    if not suspects or len(suspects) > max(n_columns / 2, 1):
        return
    yield _mistake(
        "identifier",
        f"In X, {' and '.join(column_name(names, index) for index in suspects[:4])} "
        "looks like a row number, a code or an identifier, and is tested as a point of "
        "the curves. If it is not one, drop it from X. read_csv(..., index_col=0) "
        "keeps a first column out, and repeated identifiers belong in subjects.",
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
    n, distinct, steps = len(column), np.unique(column), np.diff(column)
    if np.ptp(steps) == 0:
        return True
    if n < 10:
        return False
    by_group = np.argsort(codes, kind="stable")
    if (np.diff(column[by_group])[np.diff(codes[by_group]) == 0] == 1).all():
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
    """Look for a repeated value at either end, far from the rest for their spread."""
    values = values if varying.all() else values[:, varying]
    for code, end in (
        (np.fmin.reduce(values, None), 0.01),
        (np.fmax.reduce(values, None), 0.99),
    ):
        is_code = values == code
        if np.count_nonzero(is_code.any(axis=1)) < 3:
            continue
        is_rest = ~(is_code | np.isnan(values))
        if len(np.unique(rest := values[is_rest])) < 10:  # a few levels, as in a score
            continue
        unit, counts = np.abs(rest).max(), np.maximum(is_rest.sum(axis=0), 1)
        scaled = np.where(is_rest, values, 0) / unit
        spread = np.std((scaled - scaled.sum(axis=0) / counts)[is_rest]) * unit
        is_count = code == 0 and _is_whole(rest)  # in which zeros are real enough
        gap = abs(code / 2 - np.quantile(rest / 2, end))  # halved, or it could overflow
        if gap / (5 if is_count else 1.5) > spread:
            yield _mistake(
                "no-data code",
                f"{is_code.sum():,} values of X ({is_code.mean():.1%}) equal "
                f"{code:g}, which lies far from all the others, the first in row {{}} "
                "(counting from 0). If it is a code for no data, set it to NaN and use "
                "nan_policy='omit'.",
                is_code.any(axis=1).argmax(),
            )


def _dominant_curve(energies: Array, codes: Array) -> Iterator[Notice]:
    row = int(energies.argmax())
    share = energies[row] / energies.sum()
    group = energies[codes == codes[row]]
    n = len(group)
    if share <= 0.5 or n < 4:
        return
    # Grubbs's test, which is the worst case for Gaussian curves: one component.
    rest = max(1 - energies[row] / group.sum() * n / (n - 1), 0)
    if len(codes) * betainc((n - 2) / 2, 0.5, rest) > _CHANCE:
        return
    yield _mistake(
        "dominant curve",
        f"One curve, row {{}} of X (counting from 0), holds {share:.0%} "
        "of all the variance, so the result is mostly about it. Look for a no-data "
        "code such as -999, to be set to NaN, or for a slip of units. If the curve is "
        "real, NormRank withstands outliers.",
        row,
    )


def _copied_rows(study: Study) -> Iterator[Notice]:
    values = study.curves.values
    n, many = len(values), max(len(values) / 10, 3)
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
    yield _mistake(
        "copied rows",
        f"{len(copies)} of {n} rows of X repeat an earlier row, as row {{}} does row "
        "{} (counting from 0). Copies are not independent curves, and make the p-value "
        "too small. Drop them, or say whom each curve came from with "
        "fit(X, y, subjects=...).",
        copies[0],
        source[copies[0]],
    )


def _n_distinct(rows: Array) -> Array:
    ordered = np.sort(rows)  # compared, since a difference could overflow
    return 1 + (ordered[:, 1:] > ordered[:, :-1]).sum(axis=1)
