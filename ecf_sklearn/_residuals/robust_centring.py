"""Robust centring: a redescending M-estimate of the shifts between the groups.

A small group's mean is a poor centre for curves that are skewed or come in clusters.
One outlying curve moves all the others' residuals by the same amount. The group then
looks different, and no replicate does, which makes the test liberal. So the residuals
are resampled after that common shift has been taken out again.
"""

from typing import NamedTuple

import numpy as np

from .._design.design import Design
from .._utils.batches import evenly
from .._utils.linalg import squared_distances
from .._utils.typing import Array
from .kernel_test import NEAR, ROUNDING, kernel_test_accepts

_MAX_STEPS = 30
_SETTLED = 1e-4  # a step's squared length, over the near distance
# The shifts' mean square between the groups, over that within, from which they are
# used. Most Gaussian samples stay below it, and so keep their means and their power.
_MATTERS = 0.5
# Larger groups are shifted together, and this many of their subjects stand for all.
_LARGE_GROUP = 200
_PARTNERS = 256  # the most rows that each row is held against


class _Representatives(NamedTuple):
    """The subjects that shifts are found from, in blocks that each get one."""

    subjects: Array  # their numbers
    blocks: Array  # theirs, in rising order
    block_of_group: Array


def robustly_centred(
    design: Design, standardised: Array, weights: Array, needs_kernel_test: bool
) -> Array | None:
    """The residuals less each group's shift; None if they are to stay at their means.

    They stay if the shifts are small, or if the statistic `needs_kernel_test` and that
    test tells the shifted groups apart. `standardised` has shape (n, J) and is 0 where
    a value is missing. `weights` are the grid's.
    """
    counts = design.subject_counts
    groups = design.visit_codes
    rows = _subject_means(design, standardised) * np.sqrt(weights)
    shifts = group_shifts(rows, groups)
    shifts -= counts @ shifts / counts.sum()

    k = len(counts)
    between = counts @ np.sum(shifts**2, axis=1) / (k - 1)
    within = np.vdot(rows, rows) / (len(rows) - k)
    # Rounding is all that is left if each subject's mean was taken out.
    if between <= max(_MATTERS * within, ROUNDING):
        return None

    if needs_kernel_test:
        used, blocks, _ = _representatives(groups)
        if not kernel_test_accepts(rows[used] - shifts[groups[used]], blocks):
            return None
    shifted = standardised - (shifts / np.sqrt(weights))[design.row_codes]
    return shifted if design.present is None else shifted * design.present


def _subject_means(design: Design, standardised: Array) -> Array:
    """Each subject's mean of its observed values; 0, the group's mean, if none."""
    if design.present is None:
        return design.visit_means(standardised)
    return design.by_visit(standardised) / np.maximum(
        design.by_visit(design.present), 1
    )


def group_shifts(rows: Array, groups: Array) -> Array:
    """From a row for each subject to a shift for each group, in linear time."""
    used, codes, blocks = _representatives(groups)
    rows = rows[used]
    if rows.shape[1] <= len(rows):
        return _m_estimate_of_shifts(rows, codes)[blocks]
    axes, coordinates = np.linalg.qr(rows.T)  # the shifts lie in the span of the rows
    return _m_estimate_of_shifts(coordinates.T, codes)[blocks] @ axes.T


def _representatives(groups: Array) -> _Representatives:
    is_large = np.bincount(groups) > _LARGE_GROUP
    # Large groups count as one, since an error in their shifts would be no small one.
    names = np.where(is_large, len(is_large), np.arange(len(is_large)))
    block_of_group = np.unique(names, return_inverse=True)[1]
    in_large = is_large[groups]
    # Rows are sorted by length, so evenly spaced ones stand for all.
    subjects = np.r_[
        np.flatnonzero(~in_large), evenly(np.flatnonzero(in_large), _LARGE_GROUP)
    ]
    return _Representatives(
        subjects=subjects,
        blocks=block_of_group[groups[subjects]],
        block_of_group=block_of_group,
    )


def _m_estimate_of_shifts(rows: Array, groups: Array) -> Array:
    """The shifts that maximise Σ 1 / (1 + d² / e) over pairs from different groups.

    Here d is a pair's distance after shifting, and e is `NEAR` times the median d²
    before. This is iteratively reweighted least squares. In each step a group goes
    the share 1 − c_i / c of the way to the others, which for two is the exact solution.
    The rows are sorted by group.
    """
    partners = evenly(np.arange(len(rows)), _PARTNERS)
    is_pair = groups[:, None] != groups[partners]
    counts = np.bincount(groups)
    shifts = np.zeros((len(counts), rows.shape[1]))
    near = NEAR * np.median(squared_distances(rows, rows[partners])[is_pair])
    if near <= ROUNDING * np.vdot(rows, rows) / len(rows):  # most pairs coincide
        return shifts

    share_of_the_way = 1 - counts / counts.sum()
    starts = counts.cumsum() - counts
    shifted = rows
    for _ in range(_MAX_STEPS):
        squares = squared_distances(shifted, shifted[partners])
        weights = is_pair / (1 + squares / near) ** 2
        totals = weights.sum(axis=1, keepdims=True)
        pulls = totals * shifted - weights @ shifted[partners]  # Σ w (row − partner)
        to_others = np.add.reduceat(pulls, starts) / np.add.reduceat(totals, starts)
        steps = share_of_the_way[:, None] * to_others
        shifts += steps
        shifted = rows - shifts[groups]
        if np.sum(steps**2, axis=1).max() <= _SETTLED * near:
            break
    return shifts
