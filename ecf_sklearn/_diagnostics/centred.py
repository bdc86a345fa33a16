"""Curves from which each group's own effects of a covariate were subtracted already.

That leaves a group fewer degrees of freedom than curves. A permuted group has them all,
so the real groups look different from every replicate.
"""

from collections.abc import Iterator

import numpy as np

from .._design.orders import random_signs
from .._sample import Sample
from .._utils.batches import some_columns
from .._utils.linalg import TINY, basis, less_means, means_by, ratio
from .._utils.typing import Array
from .._utils.warnings import Notice, caution

_COLUMNS = 32  # the most of X's that are looked at
_DRAWS = 4  # of signs, to see how large the slopes would be by chance
_NO_SLOPE = 1e-4  # their squared size over that, which allows for a rounded file
_ROUNDING = 1e-8  # the same as a share of all the squares


def already_centred(sample: Sample, curves: Array) -> Iterator[Notice]:
    """Test for slopes that are too near 0, against those after random sign flips.

    `curves` are the values of `X`, before the fit took anything out.
    """
    if sample.covariates is None or sample.variation == "within":
        return
    groups = sample.row_codes
    v = _less_group_means(some_columns(curves, _COLUMNS)[sample.rows], groups)
    signs = random_signs(sample.n_subjects, 0, range(_DRAWS))[:, sample.row_subjects]
    signed = signs[:, :, None] * v
    for name, columns in sample.covariates.columns_by_name.items():
        z = basis(less_means(columns, groups))
        by_chance = _slopes(sample, z, signed) / _DRAWS
        # Curves less their subject's mean have no slope on age, whatever the signs.
        can_tell = by_chance > _ROUNDING * np.vdot(z, z) * np.vdot(v, v) / len(v)
        if can_tell and _slopes(sample, z, v) < _NO_SLOPE * by_chance:
            yield caution(
                "already centred",
                cause=f"Each group's own effect of {name!r} seems to have been "
                "subtracted from the curves, and the type I error rate can then be "
                "near 100%",
                remedy="Pass the curves as they were measured. The fit takes out each "
                "group's own effect where that is needed.",
            )
            return


def _less_group_means(values: Array, groups: Array) -> Array:
    """On a scale of 1, and 0 where a value is missing."""
    is_there = ~np.isnan(values)
    values = np.nan_to_num(values)
    values = values / np.maximum(np.abs(values).max(axis=0), TINY)
    shares = means_by(is_there, groups)
    means = ratio(means_by(values, groups), shares, shares > 0)
    return (values - means[groups]) * is_there


def _slopes(sample: Sample, z: Array, v: Array) -> float:
    """Σ ‖zᵀ v‖² over the groups, which is 0 just if each group's slopes are.

    `v` has shape (n, J), or is a stack of such, over which the sum also runs.
    """
    products = (z[rows].T @ v[..., rows, :] for rows in sample.groups)
    return float(sum(np.vdot(each, each) for each in products))
