"""Aligning groups on their spatial medians.

Subtracting a group's mean smears an outlying curve over all the others, and a
permutation then carries it into the other groups. The point with the least sum of
distances hardly follows one curve.
"""

import numpy as np

from .._utils.typing import Array

_MAX_STEPS = 200
_SETTLED = 1e-6


def aligned(curves: Array, groups: list[slice]) -> Array:
    """Each group's rows less their spatial median."""
    result = np.empty_like(curves)
    for rows in groups:
        np.subtract(curves[rows], spatial_median(curves[rows]), out=result[rows])
    return result


def spatial_median(rows: Array, shares: Array | None = None) -> Array:
    """By Weiszfeld's iteration, from the mean.

    With missing values, `shares` has the weight of each value in its row's squared
    distance, which is 0 for one that is missing.
    """
    centre = rows.mean(axis=0)
    for _ in range(_MAX_STEPS):
        residuals = rows - centre
        weighted = residuals if shares is None else residuals * shares
        distances = np.sqrt(np.einsum("ij,ij->i", weighted, residuals))
        scale = distances.mean()
        if not scale:
            break
        weights = 1 / np.maximum(distances / scale, _SETTLED)
        totals = weights.sum() if shares is None else weights @ shares
        step = weights @ weighted / totals
        centre += step
        if np.sqrt(step @ step) <= _SETTLED * scale:
            break
    return centre
