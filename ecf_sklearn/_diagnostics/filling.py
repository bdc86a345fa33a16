"""Where filling gaps for a shuffle is not safe."""

from collections.abc import Iterator

import numpy as np

from .._design.chance import differ_between_groups
from .._sample import Sample
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .case import Case
from .remedies import USE_BOOTSTRAP

_MUCH = 1 / 5  # of all values
_MOST = 1 / 2  # of the curves at one point
_STRETCHES = 16  # of the grid, in which the groups' shares of gaps are compared
# How many subjects' worth of values one group must lack beyond another, to do harm.
_HARMFUL_EXCESS = 4


def mostly_filled(case: Case) -> Iterator[Notice]:
    """Under permutation, for every test."""
    filled_in = case.sample.filled_in
    if filled_in is None or filled_in.mean() <= _MUCH:
        return
    most = filled_in.mean(axis=0).max()
    if most > _MOST:
        yield caution(
            "mostly filled",
            cause=f"{filled_in.mean():.0%} of the values were filled in, and at some "
            f"points {most:.0%}, so a shuffle can reject twice as often as alpha",
            remedy=f"{USE_BOOTSTRAP} Or test only the points that most curves have.",
        )


def unlike_gaps(case: Case, is_fragile: bool = False) -> Iterator[Notice]:
    """For the statistics that count minor ways of varying, which filling adds to.

    Any clear excess of gaps does harm if a statistic `is_fragile`, and so it does under
    "within", where a gap also moves its subject's other trials.
    """
    sample = case.sample
    if sample.filled_in is None or not case.result.reject:
        return
    shares = _shares_by_stretch(sample, sample.filled_in)
    by_group = np.array([shares[cells].mean(axis=0) for cells in sample.cell_groups])
    excess = np.ptp(by_group, axis=0).mean() * sample.subject_counts.mean()
    is_harmful = is_fragile or sample.variation == "within" or excess >= _HARMFUL_EXCESS
    if is_harmful and differ_between_groups(sample, shares):
        group = sample.label(by_group.mean(axis=1).argmax())
        yield caution(
            "unlike gaps",
            cause=f"The groups lack unlike parts of their curves, group {group!r} the "
            "most, and this test can take the values that were filled in for a "
            "difference",
            remedy=USE_BOOTSTRAP,
        )


def _shares_by_stretch(sample: Sample, filled_in: Array) -> Array:
    """The share of each cell's values that was filled in: (n_cells, n_stretches)."""
    stretches = np.array_split(filled_in, min(_STRETCHES, filled_in.shape[1]), axis=1)
    return sample.cell_means(np.column_stack([each.mean(axis=1) for each in stretches]))
