"""Hiding values, so that imputation treats all groups alike.

An imputed value adds variance to the minor components. A statistic that weighs those
would take more missing values in one group for a difference.
"""

import numpy as np

from .._design.design import Design
from .._design.randomisation import differ_between_groups
from .._utils.linalg import TINY
from .._utils.typing import Array

_STRETCHES = 16  # of the grid, in which the missing shares are compared
_LEAST_SHORTFALL = 1 / 4  # of a point's missing share; a smaller one may be chance
_MOST_ROUNDS = 3  # each for another group's pattern


def equally_missing(design: Design, missing: Array) -> Array:
    """The (n, J) mask of the `missing` values, with more in the groups that lack fewer.

    A curve takes on the missing values of a random curve of the group that lacks the
    most, with the chance that makes up its own group's shortfall. Nothing is added if
    a permutation test finds no difference at the 1% level.
    """
    rng = np.random.default_rng(0)
    if not differ_between_groups(design, _shares_by_stretch(design, missing)):
        return missing
    models: list[int] = []
    for _ in range(min(_MOST_ROUNDS, len(design.sizes))):
        shares = design.by_group(1.0 * missing) / design.sizes[:, None]
        excess = np.maximum(shares - np.median(shares, axis=0), 0).sum(axis=1)
        excess[models] = -1
        model = int(excess.argmax())
        models.append(model)
        shortfalls = np.maximum(shares[model] - shares, 0)  # (k, J)
        is_short = shortfalls > _LEAST_SHORTFALL * shares[model]
        # What a group would gain at those points, if all its curves took a pattern.
        gains = np.sum(is_short * shares[model] * (1 - shares), axis=1)
        chances = np.sum(is_short * shortfalls, axis=1) / (gains + TINY)

        groups = design.row_codes
        patterns = rng.choice(missing[design.groups[model]], len(missing))
        takes_it = rng.random(len(missing)) < chances[groups]
        more = missing | (patterns & is_short[groups] & takes_it[:, None])
        missing = np.where(more.all(axis=1, keepdims=True), missing, more)
        if not differ_between_groups(design, _shares_by_stretch(design, missing)):
            break
    return missing


def _shares_by_stretch(design: Design, missing: Array) -> Array:
    """The share of each visit's values that is missing: (n_visits, n_stretches)."""
    stretches = np.array_split(missing, min(_STRETCHES, missing.shape[1]), axis=1)
    return design.visit_means(
        np.column_stack([each.mean(axis=1) for each in stretches])
    )
