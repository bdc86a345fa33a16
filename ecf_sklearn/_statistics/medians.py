"""Aligning groups on their spatial medians.

Subtracting a group's mean smears an outlying curve over all the others, and a shuffle
then carries it into the other groups. The point with the least sum of distances hardly
follows one curve.
"""

import numpy as np

from .._utils.typing import Array

_MAX_STEPS = 200
_SETTLED = 1e-6


def aligned(curves: Array, groups: list[slice]) -> Array:
    """Each group's rows less their spatial median."""
    result = np.empty_like(curves)
    for rows in groups:
        np.subtract(curves[rows], _spatial_median(curves[rows]), out=result[rows])
    return result


def _spatial_median(rows: Array) -> Array:
    """By Weiszfeld's iteration, from the mean."""
    centre = rows.mean(axis=0)
    for _ in range(_MAX_STEPS):
        gaps = rows - centre
        distances = np.sqrt(np.einsum("ij,ij->i", gaps, gaps))
        if not (scale := distances.mean()):
            break
        weights = 1 / np.maximum(distances / scale, _SETTLED)
        step = weights @ gaps / weights.sum()
        centre += step
        if np.sqrt(step @ step) <= _SETTLED * scale:
            break
    return centre
