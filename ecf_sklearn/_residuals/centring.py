"""From curves to standardised residuals, in an order that the data alone decides."""

from typing import NamedTuple

import numpy as np

from .._input.study import Study
from .._utils.typing import Array
from .._utils.warnings import DataWarning, Notice
from .regression import adjusted

# A range below this share of the values' magnitude is rounding, not variation.
_DOUBLE_ROUNDING = 128 * float(np.finfo(np.float64).eps)
_SINGLE_ROUNDING = 4 * float(np.finfo(np.float32).eps)
# Why rows are left out, and the error if too few of a group's remain.
_EMPTY = (
    "have no value at all",
    "Group {!r} has fewer than two curves with any value, and a covariance needs two. "
    "Drop that group, or check how X was made.",
)
_ALONE = (
    "are their subject's only curve in their group, and show no variation within",
    "variation='within' compares the curves that one subject gave in one group, but no "
    "subject in group {!r} has two. Drop that group, or leave variation at 'total' to "
    "compare the differences between subjects too.",
)


class Residuals(NamedTuple):
    """The rows of `X` that are used, in their order there. See `Sample`."""

    rows: Array
    standardised: Array
    deviations: Array
    varying: Array
    means: Array
    present: Array | None  # for all columns


def centre(study: Study, variation: str) -> tuple[Residuals, list[Notice]]:
    """Subtract each group's mean, or with ``"within"`` each subject's in its group."""
    values, codes = study.curves.values, study.rows.groups.codes
    rounding = np.where(study.curves.single, _SINGLE_ROUNDING, _DOUBLE_ROUNDING)
    rows, k = np.arange(len(values)), len(study.rows.groups.classes)
    notices: list[Notice] = []
    if (empty := np.isnan(values[:, 0])).any():
        empty[empty] = np.isnan(values[empty]).all(axis=1)
        rows, notices = _without(rows, empty, _EMPTY, study)
    if variation == "total":
        kept = _adjusted(study, rows, codes, rounding)
        return _standardise(rows, kept, codes[rows], rounding), notices

    subjects = study.rows.subjects
    if subjects is None or len(subjects.classes) == len(values):
        raise ValueError(
            "variation='within' compares a subject's curves with each other, and needs "
            "subjects with several curves. Pass them: fit(X, y, subjects=...)."
        )
    cells = subjects.codes * k + codes
    alone = np.bincount(cells[rows])[cells[rows]] == 1
    rows, more = _without(rows, alone, _ALONE, study)
    kept = _adjusted(study, rows, cells, rounding)
    means = _standardise(rows, kept, codes[rows], rounding).means
    within = _within_cells(kept, cells[rows], rounding)
    residuals = _standardise(rows, within, codes[rows], rounding)
    return residuals._replace(means=means), notices + more


def canonical_order(
    standardised: Array, codes: Array, subjects: Array | None
) -> tuple[Array, Array, Array | None]:
    """Return the groups' ranks, the order of the rows, and their subjects' ranks.

    One seed then gives one p-value, however the rows are sorted or the labels named.
    """
    energy = np.einsum("ij,ij->i", standardised, standardised)
    # Compared in single precision, so that rounding does not decide the order.
    group_energy = np.bincount(codes, energy).astype(np.float32)
    ranks = np.argsort(np.lexsort((group_energy, np.bincount(codes))))
    if subjects is not None:
        subjects = np.unique(subjects, return_inverse=True)[1]
    if subjects is None or subjects.max() == len(subjects) - 1:
        return ranks, np.lexsort((energy.astype(np.float32), ranks[codes])), None
    subject_energy = np.bincount(subjects, energy).astype(np.float32)
    subjects = np.argsort(np.argsort(subject_energy, kind="stable"))[subjects]
    order = np.lexsort((energy.astype(np.float32), subjects, ranks[codes]))
    return ranks, order, subjects[order]


def _adjusted(study: Study, rows: Array, codes: Array, rounding: Array) -> Array:
    values = study.curves.values
    values = values if len(rows) == len(values) else values[rows]
    if not study.rows.covariates:
        return values
    model = np.hstack([each.model() for each in study.rows.covariates])
    return adjusted(values, model[rows], codes[rows], rounding)


def _without(
    rows: Array, unusable: Array, reason: tuple[str, str], study: Study
) -> tuple[Array, list[Notice]]:
    kept, classes = rows[~unusable], study.rows.groups.names
    sizes = np.bincount(study.rows.groups.codes[kept], minlength=len(classes))
    why, fatal = reason
    if sizes.min() < 2:
        raise ValueError(fatal.format(classes[sizes.argmin()]))
    text = (
        f"{unusable.sum()} row(s) of X, first row {{}} (counting from 0), are left "
        f"out. They {why}. If that is as it should be, drop them from the data."
    )
    first = rows[unusable][:1]
    return kept, [Notice(f"rows that {why}", text, DataWarning, (i,)) for i in first]


def _within_cells(values: Array, cells: Array, rounding: Array) -> Array:
    """Each value minus its cell's mean, scaled back up; NaN where it is alone."""
    order = np.argsort(cells, kind="stable")
    _, starts, cell = np.unique(cells[order], return_index=True, return_inverse=True)
    values = values[order]
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    values -= low[cell]
    values *= (high - low > rounding * np.maximum(high, -low))[cell]
    counts = np.add.reduceat(~np.isnan(values), starts, dtype=float)
    counts[counts < 2] = np.nan
    values -= (np.add.reduceat(np.nan_to_num(values), starts) / counts)[cell]
    values *= np.sqrt(counts / (counts - 1))[cell]
    return values[np.argsort(order)]


def _standardise(
    rows: Array, values: Array, codes: Array, rounding: Array
) -> Residuals:
    order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
    values = np.ascontiguousarray(values[order])
    missing = np.isnan(values)
    has_gaps, starts = missing.any(), np.r_[0, sizes.cumsum()[:-1]]
    counts = sizes[:, None]
    if has_gaps:
        counts = np.add.reduceat(~missing, starts, dtype=int)
        # The group's least value stands in. It adds nothing to the sums below.
        least = np.nan_to_num(np.fmin.reduceat(values, starts))
        np.copyto(values, least.repeat(sizes, axis=0), where=missing)
    # Scaling by a power of two is exact, and no sum or square overflows after it.
    largest, exponent = np.frexp(np.maximum(values.max(axis=0), -values.min(axis=0)))
    exponent = np.maximum(exponent, -1000) - 1
    values *= np.ldexp(1.0, -exponent)

    means = np.empty((len(sizes), values.shape[1]))
    varying = np.zeros(values.shape[1], dtype=bool)
    for mean, count, group in zip(
        means, counts, np.split(values, starts[1:]), strict=True
    ):
        low, high = group.min(axis=0), group.max(axis=0)
        varying |= high - low > rounding * 2 * largest
        group -= low  # first, so that a large offset costs the mean no digits
        above_low = group.sum(axis=0) / np.maximum(count, 1)
        group -= above_low
        group[:, high - low <= rounding * np.maximum(high, -low)] = 0
        mean[:] = np.ldexp(low + above_low, exponent)

    if has_gaps:
        values[missing], means[counts == 0] = 0, np.nan
    squares = np.einsum("ij,ij->j", values, values)
    spread = np.sqrt(squares / np.maximum(counts.sum(axis=0), 1))
    deviations = np.ldexp(spread, exponent)
    varying &= deviations > 0
    values /= np.where(varying, spread, 1)
    values = values if varying.all() else values.compress(varying, axis=1)
    back = np.argsort(order)
    present = ~missing[back] if has_gaps else None
    return Residuals(rows, values[back], deviations[varying], varying, means, present)
