"""Labels, indexes and names that can be used, but were probably not meant so."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._input.curves import READ_COMMAS
from .._input.labels import Labels, look_alike, plain, with_names
from .._input.predictors import LEAST_IN_A_CELL
from .._input.rows import Data, Rows, index_of, indexed_pairs, realigning
from .._input.study import Study
from .._residuals.rows import Unusable
from .._utils.text import joined_up_to
from .._utils.typing import Array
from .._utils.warnings import Notice, caution, mistake

# A value is far if the gap to the next is so many times the range of all the others.
_FAR = 5
_RARE = 0.2  # its share of the rows
_MANY_VALUES = 10  # with fewer, they may be doses on a logarithmic scale
_WHY_LEFT_OUT = {
    Unusable.EMPTY: "have no value at all",
    Unusable.ALONE: (
        "are their subject's only curve in their group, and show no variation within"
    ),
    Unusable.SMALL_CELL: (
        "are in a combination of the categorical columns of y that has fewer than "
        f"{LEAST_IN_A_CELL} subjects, in all or at some point"
    ),
    Unusable.FITTED: (
        "are fitted exactly by the covariates, as the only curve at some level is"
    ),
}


def about_study(data: Data, study: Study) -> Iterator[Notice]:
    """All that a fit says of its arguments, apart from the values of `X`."""
    yield from about_rows(data, study.rows)
    yield from look_alike_groups(study.rows.groups)
    yield from _far_values(study)
    if study.columns_moved:
        yield mistake(
            "columns by name",
            cause="grid names the columns of X in another order than X has them",
            remedy="They are taken by name, so means_ and the other results follow "
            "the order of grid. Put the columns of X in that order.",
        )


def about_rows(data: Data, rows: Rows) -> Iterator[Notice]:
    """What a tool can say before any step of a pipeline has run."""
    if rows.subjects is not None and (twins := look_alike(rows.subjects.names)):
        yield mistake(
            "look-alike subjects",
            cause=twins,
            remedy="They count as two subjects; clean subjects if they are one.",
        )
    yield from _blank_bytes(rows.groups, "y")
    if rows.subjects is not None:
        yield from _blank_bytes(rows.subjects, "subjects")
        yield from _crossed_subjects(rows.subjects, rows.groups)
    for covariate in rows.covariates:
        yield from _blank_bytes(covariate.labels, f"The covariate {covariate.name!r}")
        if not covariate.is_number and (twins := look_alike(covariate.labels.names)):
            yield mistake(
                "look-alike levels",
                cause=twins,
                remedy=f"They count as two; clean {covariate.name!r} if they are one.",
            )
        if covariate.has_decimal_commas:
            yield mistake(
                "decimal commas",
                cause=f"The covariate {covariate.name!r} is text, and counts as "
                f"{covariate.width} levels",
                remedy=f"If it holds numbers with a decimal comma, {READ_COMMAS}",
            )
    for name, other in indexed_pairs(data):
        yield from _disagreeing_indexes(data, name, other)


def look_alike_groups(groups: Labels) -> Iterator[Notice]:
    """Groups whose labels differ as by a slip of typing."""
    if twins := look_alike(groups.names):
        yield mistake(
            "look-alike groups",
            cause=twins,
            remedy="They are tested as separate groups; clean y if they are one.",
        )


def look_alike_keys(labels: Labels, role: str, columns: Any) -> Iterator[Notice]:
    """Curves or channels of a long table whose labels differ as by a slip of typing."""
    if twins := look_alike(labels.names):
        yield mistake(
            f"look-alike {role}s",
            cause=twins,
            remedy=f"They count as two {role}s; clean {columns!r} if they are one.",
        )


def rows_left_out(
    unusable: Mapping[Unusable, Array], groups: Labels
) -> Iterator[Notice]:
    """One notice for each reason that applies."""
    for reason, rows in unusable.items():
        why = _WHY_LEFT_OUT[reason]
        if len(rows):
            yield mistake(
                f"rows that {why}",
                cause=f"{len(rows)} row(s) of X, first row {{}} (counting from 0), "
                f"are left out{_by_group(rows, groups)}",
                remedy=f"They {why}. If that is as it should be, drop them from the "
                "data.",
                rows=(rows[0],),
            )


def _by_group(rows: Array, groups: Labels) -> str:
    """As in ": 2 of 30 in group a"."""
    counts = np.bincount(groups.codes[rows], minlength=len(groups.classes))
    sizes = np.bincount(groups.codes)
    labels = plain(with_names(groups.classes, groups.factors))
    most_first = [i for i in np.argsort(-counts, kind="stable") if counts[i]]
    parts = [f"{counts[i]:,} of {sizes[i]:,} in group {labels[i]}" for i in most_first]
    return _escaped(f": {joined_up_to(parts)}")


def _escaped(text: str) -> str:
    """With its braces doubled, since `Notice` formats row numbers into its cause."""
    return text.replace("{", "{{").replace("}", "}}")


def _far_values(study: Study) -> Iterator[Notice]:
    """A number that is rare and far from all others, as a code for a missing one is."""
    numbers = [
        (each.name, each.scores, each.codes)
        for each in study.predictors.continuous.values()
        if each.scale == "numeric"
    ]
    numbers += [(c.name, c.points, c.labels.codes) for c in study.rows.covariates]
    for name, values, codes in numbers:
        if values is None or values.dtype.kind in "mM" or len(values) < _MANY_VALUES:
            continue
        halves = values / 2  # which are sorted, and whose range cannot overflow
        for end, nearest, farthest in (0, 1, -1), (len(values) - 1, -2, 0):
            gap = abs(halves[end] - halves[nearest])
            others = abs(halves[nearest] - halves[farthest])
            rows = np.flatnonzero(codes == end)
            if gap / _FAR > others and len(rows) < _RARE * len(codes):
                shown = _escaped(str(name))
                yield mistake(
                    f"far value of {name}",
                    cause=f"{shown!r} is {values[end]:g} in {len(rows)} row(s), first "
                    f"row {{}} (counting from 0), and the next value is "
                    f"{values[nearest]:g}",
                    remedy="Those rows decide its slope. If that is a code for a "
                    "missing value, make it NaN and set nan_policy='omit'.",
                    rows=(rows[0],),
                )


def _blank_bytes(labels: Labels, name: str) -> Iterator[Notice]:
    """SAS's missing text, as `pandas.read_sas` gives it. Blank `str` is an error."""
    if labels.classes.dtype.kind not in "SO":
        return
    for code, label in enumerate(labels.classes):
        parts = label if isinstance(label, tuple) else (label,)
        if any(isinstance(part, bytes) and not part.strip() for part in parts):
            rows = np.flatnonzero(labels.codes == code)
            yield mistake(
                f"blank labels in {name}",
                cause=f"{name} is blank in {len(rows)} row(s), and the blank counts "
                "as one more label",
                remedy="If it marks a missing value, as in a SAS file, drop those "
                "rows or fill in their labels.",
            )
            return


def _crossed_subjects(subjects: Labels, groups: Labels) -> Iterator[Notice]:
    """A table of subjects whose columns repeat, though no combination of them does."""
    n = len(subjects.codes)
    if len(subjects.classes) < n or not isinstance(subjects.classes[0], tuple):
        return
    group_of_subject = groups.codes[np.argsort(subjects.codes)].tolist()
    # Numbers that start again in each group need its label beside them.
    counts = [
        len(set(column))
        for column in zip(*subjects.classes, strict=False)
        if len(set(zip(column, group_of_subject, strict=True))) > len(groups.classes)
    ]
    if len(counts) > 1 and max(counts) <= n / 2:
        yield caution(
            "crossed subjects",
            cause="The columns of subjects are crossed, as people and stimuli are, so "
            "each row counts as a subject of its own, and that makes the p-value far "
            "too small",
            remedy="Fit once with each column as subjects, and take the larger "
            'p-value, as the manual\'s recipe "Stimuli that all subjects share" does. '
            "If the curves are independent, leave subjects out.",
        )


def _disagreeing_indexes(data: Data, name: str, other: str) -> Iterator[Notice]:
    """The first row with a label that the other index has in another row."""
    left = index_of(getattr(data, name))
    right = index_of(getattr(data, other))
    shared = set(left) & set(right)
    for row, (a, b) in enumerate(zip(left, right, strict=True)):
        # As sets, since a missing label is not equal to itself.
        if (a in shared or b in shared) and {a} != {b}:
            yield mistake(
                f"index of {other}",
                cause=f"The indexes of {name} and {other} disagree: row {row} "
                f"(counting from 0) is {a!r} in {name} and {b!r} in {other}, and rows "
                "are matched by position",
                remedy=realigning(name, other),
            )
            return
