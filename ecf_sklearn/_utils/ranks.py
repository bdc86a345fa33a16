"""Ranks that rounding does not change."""

import numpy as np

from .typing import Array

_TIED = 1e-12  # the share of a value, plus a typical one, that is rounding


def centred_ranks(values: Array) -> Array:
    """The ranks of n values ≥ 0, less their mean of (n + 1) / 2.

    Values that differ only by rounding are ties, and share the mean of their ranks.
    """
    order = np.argsort(values)
    ordered = values[order]
    is_new = np.diff(ordered) > _TIED * (ordered[1:] + ordered.mean())
    borders = np.r_[0, 1 + np.flatnonzero(is_new), len(values)]  # of the runs of ties
    shared_ranks = (borders[:-1] + borders[1:] - len(values)) / 2
    ranks = ordered  # whose room is free now, and can be large
    ranks[order] = shared_ranks.repeat(np.diff(borders))
    return ranks
