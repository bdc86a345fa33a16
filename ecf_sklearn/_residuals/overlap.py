"""Curves that have no counterpart in any other group.

If a level of a covariate lies within one group, as a batch can, whatever sets it apart
may be the level's effect. Its curves say nothing of the groups, and would swamp the
difference that the other levels show.
"""

from typing import NamedTuple

import numpy as np

from .._input.study import Study
from .._utils.typing import Array


class Unmatched(NamedTuple):
    """The curves that were left out for that."""

    covariates: tuple[str, ...]  # the names of those with such a level
    counts: Array  # for each class


def with_counterparts(study: Study, rows: Array) -> tuple[Array, Unmatched | None]:
    """Those of the `rows` whose levels are all shared by two groups or more."""
    groups = study.rows.groups
    # A number with two values is a factor too.
    factors = [
        each
        for each in study.rows.covariates
        if not each.is_number or len(each.labels.classes) == 2
    ]
    kept = rows
    names: dict[str, None] = {}
    n_before = None
    while len(kept) != n_before:  # leaving out one level can isolate another
        n_before = len(kept)
        for factor in factors:
            is_shared = _is_shared(factor.labels.codes[kept], groups.codes[kept])
            if not is_shared.all():
                names[factor.name] = None
                kept = kept[is_shared]
    if not names:
        return rows, None

    if (n_subjects := study.subject_counts(kept)).min() < 2:
        raise ValueError(
            f"Fewer than two subjects of group {groups.names[n_subjects.argmin()]!r} "
            f"share their level of {next(iter(names))!r} with another group, so a "
            "difference between the groups cannot be told from its effect. If it "
            "identifies litters or cages, pass it as subjects, and not as a covariate."
        )
    dropped = groups.codes[np.setdiff1d(rows, kept)]
    counts = np.bincount(dropped, minlength=len(groups.classes))
    return kept, Unmatched(covariates=tuple(names), counts=counts)


def _is_shared(levels: Array, groups: Array) -> Array:
    """Mask of the rows whose level is in several groups."""
    level_of_each_cell, _ = np.unique([levels, groups], axis=1)
    return np.bincount(level_of_each_cell)[levels] > 1
