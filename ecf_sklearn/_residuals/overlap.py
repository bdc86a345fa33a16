"""Curves that have no counterpart in any other group.

If a level of a covariate lies within one group, as a batch can, whatever sets it apart
may be the level's effect. Its curves say nothing of the groups, and would swamp the
difference that the other levels show.

If subjects are in several groups, and a covariate has an effect that the adjustment
leaves in, the groups are also matched: each keeps the same share of its curves in each
bin of that covariate.
"""

from typing import NamedTuple

import numpy as np

from .._input.study import Study
from .._utils.typing import Array
from .rows import visit_codes

_PER_BIN = 10  # curves of each group, on average
_LEAST_BINS = 2
_MOST_BINS = 10
_DECIMALS = 9  # of a standardised score, beyond which two are equal


class Confounder(NamedTuple):
    """What the groups are to be matched on."""

    names: tuple[str, ...]  # of its covariates
    rows: Array  # of X, in an order that does not depend on theirs
    scores: Array  # for each of those


class Unmatched(NamedTuple):
    """The curves that were left out for that."""

    covariates: tuple[str, ...]  # the names of those that left curves out
    counts: Array  # for each class
    by_matching: bool = False  # or else for a level that only one group has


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


def matched(
    study: Study, rows: Array, confounder: Confounder, variation: str
) -> tuple[Array, Unmatched]:
    """Those of the usable `rows` that matching keeps, drawn with a fixed seed."""
    groups = study.rows.groups
    shuffled = np.random.default_rng(0).permutation(len(confounder.rows))
    candidates = confounder.rows[shuffled]
    codes = groups.codes[candidates]
    sizes = np.bincount(codes)
    bins = _bins(confounder.scores[shuffled], sizes.min() // _PER_BIN)

    is_kept = np.zeros(len(groups.codes), dtype=bool)
    for in_bin in bins == np.unique(bins)[:, None]:
        share = np.min(np.bincount(codes[in_bin], minlength=len(sizes)) / sizes)
        for group, size in enumerate(sizes):
            own = candidates[in_bin & (codes == group)]
            is_kept[own[: round(share * size)]] = True
    kept = np.flatnonzero(is_kept)
    if variation == "within":  # which needs two trials of a subject
        visits = visit_codes(study)[kept]
        kept = kept[np.bincount(visits)[visits] > 1]

    if study.subject_counts(kept).min() < 2:
        raise ValueError(
            f"The groups hardly overlap in {confounder.names[0]!r}, whose effect on "
            "the covariances cannot then be told from a difference between them. Add "
            "curves where they overlap, or compare only their spread, with Levene."
        )
    dropped = groups.codes[np.setdiff1d(rows, kept)]
    counts = np.bincount(dropped, minlength=len(sizes))
    return kept, Unmatched(confounder.names, counts, by_matching=True)


def _bins(scores: Array, count: int) -> Array:
    """By quantiles, or the values themselves if there are only a few."""
    scores = (scores / scores.std()).round(_DECIMALS)
    if len(np.unique(scores)) <= _MOST_BINS:
        return scores
    count = np.clip(count, _LEAST_BINS, _MOST_BINS)
    return np.searchsorted(np.quantile(scores, np.arange(1, count) / count), scores)


def _is_shared(levels: Array, groups: Array) -> Array:
    """Mask of the rows whose level is in several groups."""
    level_of_each_cell, _ = np.unique([levels, groups], axis=1)
    return np.bincount(level_of_each_cell)[levels] > 1
