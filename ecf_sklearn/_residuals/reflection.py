"""Turning groups upside down, so that all are skewed in the same direction.

No covariance changes if a whole group is reflected. But a permutation mixes the groups,
and if one is at a floor and another at a ceiling, no mixture is like either. Nor is
a curve of one a good donor for the missing values of the other.
"""

import numpy as np

from .._design.design import Design
from .._utils.typing import Array

_SYMMETRIC = 1e-9  # a product of mean standardised third moments that is rounding


def reflections(design: Design, standardised: Array, weights: Array) -> Array:
    """A sign for each of n rows, (n, 1): −1 in the groups that oppose the largest one.

    A group opposes it if their third moments have a negative inner product, under the
    grid's `weights`.
    """
    cubes = standardised * standardised * standardised
    third_moments = design.by_group(cubes) / design.sizes[:, None]
    opposes = third_moments @ (weights * third_moments[-1]) < -_SYMMETRIC
    return np.where(opposes, -1, 1)[design.row_codes, None]
