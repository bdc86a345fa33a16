"""Absolute deviations from each group's median, as in Brown and Forsythe's test."""

import numpy as np

from .._design.design import Design
from .._utils.linalg import TINY
from .._utils.typing import Array

TIED = 1e-12  # a standardised deviation that is 0 but for rounding


def median_centred(design: Design, residuals: Array) -> Array:
    """The residuals, of shape (n, J), less their group's medians; 0 where missing."""
    centred = np.empty(residuals.shape)
    for rows in design.groups:
        values = residuals[rows].T
        counts = None
        if design.present is not None:
            present = design.present[rows].T
            values = np.where(present, values, np.inf)  # which sorts last
            counts = present.sum(axis=1)
        centred[rows] = residuals[rows] - median_of_sorted(np.sort(values), counts)
    return centred if design.present is None else centred * design.present


def median_of_sorted(values: Array, counts: Array | None = None) -> Array:
    """Along the last axis, of all the values or of the first `counts`.

    Any point between the two middle values is a median. It is the midpoint, but the
    lower one if both repeat: around the midpoint, counts of 0 and 1 would all deviate
    by a half, and the spread would seem to be known exactly.
    """

    def at(offset: int) -> Array:
        if counts is None:
            size = values.shape[-1]
            return values[..., min(max((size + offset) // 2, 0), size - 1)]
        places = np.clip((counts + offset) // 2, 0, counts - 1)
        return np.take_along_axis(values, places[..., None], axis=-1)[..., 0]

    next_below, below, above, next_above = map(at, (-3, -1, 0, 2))
    has_neighbours = (values.shape[-1] if counts is None else counts) > 2
    both_repeat = (below - next_below <= TIED) & (next_above - above <= TIED)
    return np.where(has_neighbours & both_repeat, below, (below + above) / 2)


def absolute_deviations(design: Design, centred: Array, factors: Array) -> Array:
    """|v| of the `median_centred` values, times each group's factor; 0 where missing.

    Among an odd number of values, one is the median itself. Its 0 says nothing of the
    spread and costs power, so it is raised to half of the next smallest deviation.
    """
    abs_deviations = np.abs(centred)
    for rows, factor in zip(design.groups, factors, strict=True):
        own = abs_deviations[rows]  # a view
        observed = own
        is_odd = np.full(own.shape[1], len(own) % 2 == 1)
        if design.present is not None:
            observed = np.where(design.present[rows], own, np.inf)
            is_odd = design.present[rows].sum(axis=0) % 2 == 1
        columns = np.flatnonzero(is_odd)
        observed = observed[:, columns]
        next_smallest = np.partition(observed, 1, axis=0)[1]
        own[observed.argmin(axis=0), columns] = next_smallest / 2
        own *= factor
    return abs_deviations


def centring_factors(design: Design, residuals: Array) -> Array:
    """√(1 + ρ / (c − 1)) for a group of c subjects, which makes up for centring it.

    Here ρ is the share of the group's sum of squares that lies between subjects.
    With one curve a subject it is 1, and the factor is √(c / (c − 1)). Trials that
    hardly correlate fix the centre well even in few subjects, and need less.
    The shape is (k, 1), or (k, J) if values are missing: c is then that at each point.
    """
    counts = design.subject_counts[:, None]
    if design.present is not None:
        counts = np.clip(design.subjects_at(design.present), 2.0, counts)
    shares = _shares_between_visits(design, residuals)
    return np.sqrt(1 + shares[:, None] / (counts - 1))


def _shares_between_visits(design: Design, residuals: Array) -> Array:
    """Those ρ. With equal trials, one estimate serves all groups."""
    if design.subjects is None:
        return np.ones(len(design.sizes))
    counts = design.visit_sizes[:, None]
    if design.present is not None:
        counts = np.maximum(design.by_visit(design.present), 1)
    between = np.sum(design.by_visit(residuals) ** 2 / counts, axis=1)
    total = design.by_group(np.einsum("ij,ij->i", residuals, residuals))
    if not np.ptp(design.visit_sizes):
        return np.full(len(total), between.sum() / total.sum())
    return np.bincount(design.visit_codes, between) / (total + TINY)


def group_means(design: Design, abs_deviations: Array) -> Array:
    """Each group's mean deviation, of shape (k, J)."""
    counts = design.sizes[:, None].astype(float)
    if design.present is not None:
        counts = design.by_group(design.present).astype(float)
    return design.by_group(abs_deviations) / counts
