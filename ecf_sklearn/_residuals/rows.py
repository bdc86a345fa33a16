"""Which rows of `X` a test can use."""

from enum import Enum, auto

import numpy as np

from .._input.study import Study
from .._utils.typing import Array


class Unusable(Enum):
    """Why a row is left out."""

    EMPTY = auto()  # it has no value
    ALONE = auto()  # under "within", it is its subject's only curve in its group
    FITTED = auto()  # the covariates leave it no freedom
    SMALL_CELL = auto()  # its cell has too few subjects for a median


def usable_rows(study: Study, variation: str) -> tuple[Array, dict[Unusable, Array]]:
    """The numbers of the rows to use, and those of the others by their reason."""
    is_empty = _is_empty(study.curves.values)
    is_empty &= ~study.rows.is_incomplete
    rows = np.flatnonzero(~is_empty & ~study.rows.is_incomplete)
    unusable = {Unusable.EMPTY: np.flatnonzero(is_empty)}
    in_small_cell = study.predictors.in_small_cell[rows]
    unusable[Unusable.SMALL_CELL] = rows[in_small_cell]
    rows = rows[~in_small_cell]
    _require_two_curves(
        study,
        rows,
        "Group {!r} has fewer than two curves with any value, and a covariance needs "
        "two. Drop that group, or check how X was made.",
    )
    if variation == "total":
        return rows, unusable

    visits = visit_codes(study)[rows]
    is_alone = np.bincount(visits)[visits] == 1
    unusable[Unusable.ALONE] = rows[is_alone]
    rows = rows[~is_alone]
    _require_two_curves(
        study,
        rows,
        "variation='within' compares the curves that one subject gave in one group, "
        "but no subject in group {!r} has two. Drop that group, or leave variation at "
        "'total' to compare the differences between subjects too.",
    )
    return rows, unusable


def visit_codes(study: Study) -> Array:
    """For each row of `X`, a code that it shares with its subject's in its group."""
    groups = study.rows.groups
    subjects = study.rows.subjects
    if subjects is None or len(subjects.classes) == len(groups.codes):
        raise ValueError(
            "variation='within' compares a subject's curves with each other, and needs "
            "subjects with several curves. Pass them: fit(X, y, subjects=...)."
        )
    return subjects.codes * len(groups.classes) + groups.codes


def _is_empty(values: Array) -> Array:
    """Mask of the rows with no value. Only those that lack the first are read."""
    is_empty = np.isnan(values[:, 0])
    is_empty[is_empty] = np.isnan(values[is_empty]).all(axis=1)
    return is_empty


def _require_two_curves(study: Study, rows: Array, error: str) -> None:
    groups = study.rows.groups
    sizes = np.bincount(groups.codes[rows], minlength=len(groups.classes))
    if sizes.min() < 2:
        raise ValueError(error.format(groups.names[sizes.argmin()]))
