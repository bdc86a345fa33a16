"""What the tables of tests share: their marks, their cautions and their words."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager

import numpy as np

from .._input.rows import Rows
from .._results.procedure import Procedure
from .._results.result import Result
from .._results.table import Table
from .._results.untested import Untested
from .._results.wording import methods_of_a_table, steps_in_words
from .._utils.progress import SLOW
from .._utils.typing import Array
from .._utils.warnings import Notice, announce, diverting

_COULD_TURN = (
    "? The decision is within the Monte Carlo error. More replicates would settle it: "
    "for the default null, give the test AutoNull(9999)."
)
_COULD_TURN_IF_SUBSAMPLED = (
    "? The decision is within the Monte Carlo error. That includes the choice of the "
    "subsamples, so more replicates may not settle it."
)
_ROUNDING = 1e-9  # of a p-value
_AT_LEAST = "≤ This is the smallest p-value that the number of replicates allows."


def holding(held: list[Notice]) -> AbstractContextManager[None]:
    """Keep warnings back, to be given by row. That of a slow fit cannot wait."""

    def hold(notice: Notice) -> bool:
        if notice.topic != SLOW:
            held.append(notice)
        return notice.topic == SLOW

    return diverting(hold)


def pvalue_interval(result: Result) -> tuple[float, float]:
    """Where the p-value of endless replicates lies."""
    return result.pvalue_interval or (result.pvalue, result.pvalue)


def is_least(result: Result) -> bool:
    """Tell whether a larger difference could hardly have had a smaller p-value."""
    return bool(
        result.pvalue
        <= result.distribution.smallest_pvalue_of_one_part * (1 + _ROUNDING)
    )


def methods(procedures: Sequence[Procedure], rows: Rows, used: Iterable[Array]) -> str:
    """The sentences on a table's fits. `used` has the rows of X that each fit had."""
    is_used = np.zeros(len(rows.groups.codes), dtype=bool)
    for each in used:
        is_used[each] = True
    n_curves = int(is_used.sum())
    n_subjects = n_curves
    if rows.subjects is not None:
        n_subjects = len(np.unique(rows.subjects.codes[is_used]))
    return methods_of_a_table(procedures, n_curves, n_subjects)


def untested_in_words(found: Sequence[Untested]) -> str:
    """A sentence on the fit that left out the most points; nothing if none did."""
    most = max(found)
    if not most.n_points:
        return ""
    start = "We" if len(set(found)) == 1 else "In the test with the fewest points, we"
    return f" {start} left out {most.words}."


def could_turn(
    intervals: Array, adjust: Callable[[Array], Array], alpha: Array | float
) -> Array:
    """Mask of the decisions that differ between the ends of the (m, 2) intervals."""
    low, high = intervals.T
    return (adjust(low) <= alpha) & (adjust(high) > alpha)


def finish(
    table: Table,
    opening: str,
    rows: Sequence[str],
    notices: Iterable[Notice],
    could_reject: Array,
    procedures: Sequence[Procedure],
) -> Table:
    """Announce the notices, and give a table its cautions, its notes and its report.

    `could_reject` is the mask of the rows for which `alpha` was within reach.
    """
    add_notes(table, notices, procedures)
    table._finding = f"{opening} {_decisions(table, rows, could_reject)}"
    return table


def add_notes(
    table: Table, notices: Iterable[Notice], procedures: Sequence[Procedure]
) -> None:
    """Announce the notices, and give a table its cautions and its notes."""
    distinct: dict[str, Notice] = {}
    for notice in notices:
        distinct.setdefault(notice.topic, notice)
    announce(*distinct.values())
    table.cautions = tuple(
        each.message for each in distinct.values() if each.is_caution
    )
    is_subsampled = np.array([each.n_subsamples > 1 for each in procedures])
    turns_by_subsample = (table["could_turn"] & is_subsampled).any()
    notes = {
        "could_turn": _COULD_TURN_IF_SUBSAMPLED if turns_by_subsample else _COULD_TURN,
        "least_p": _AT_LEAST,
    }
    table._deciding = "adjusted_pvalue" if "adjusted_pvalue" in table else "pvalue"
    table._notes = tuple(note for name, note in notes.items() if table[name].any())
    table._steps = steps_in_words(procedures)


def _decisions(table: Table, rows: Sequence[str], could_reject: Array) -> str:
    if not could_reject.any():
        return (
            "There is no decision, since no p-value as small as alpha was attainable."
        )
    pvalues = table["adjusted_pvalue"]

    def listed(mask: Array) -> str:
        return "; ".join(
            f"{rows[i]} (adjusted p {'≤' if table['least_p'][i] else '='} "
            f"{pvalues[i]:.2g})"
            for i in np.flatnonzero(mask).tolist()
        )

    rejected = table["reject"]
    if rejected.any():
        text = f"{rejected.sum()} of {len(rows)} rejected: {listed(rejected)}."
    else:
        text = f"None rejected: the smallest adjusted p-value was {pvalues.min():.2g}."
    if not could_reject.all():
        unable = "; ".join(rows[i] for i in np.flatnonzero(~could_reject).tolist())
        text += f" No p-value as small as alpha was attainable for {unable}."
    if table["could_turn"].any():
        turning = listed(table["could_turn"])
        text += f" The decision is within the Monte Carlo error for {turning}."
    return text
