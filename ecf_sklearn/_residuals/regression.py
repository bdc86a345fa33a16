"""Taking the covariates out of the mean."""

from collections.abc import Iterator

import numpy as np

from .._utils.batches import BLOCK, split
from .._utils.linalg import basis, less_means, means_by
from .._utils.typing import Array


def adjusted(values: Array, model: Array, codes: Array, rounding: Array) -> Array:
    """The curves as they would be at the covariates' average.

    The slopes are those among rows with one code: a group, or a cell. Each column is
    fitted to the rows that it has.
    """
    model = basis(model - model.mean(axis=0))
    result = values.copy()
    rounding = np.broadcast_to(rounding, values.shape[1])
    for rows, columns in _patterns(np.isnan(values)):
        own = codes[rows]
        z = model[rows]
        within = basis(less_means(z, own))
        to_slopes = np.linalg.pinv(within.T @ z)
        for part in split(columns, BLOCK // len(rows)):
            x = values[rows[:, None], part]
            unit = np.maximum(np.abs(x).max(axis=0), 1e-300)
            explained = within.T @ (left := less_means(x / unit, own))
            x -= z @ (to_slopes @ explained) * unit
            # A column that is a covariate itself leaves rounding, and no variation.
            left -= within @ explained
            is_flat = np.abs(left).max(axis=0) <= 4 * rounding[part]
            x[:, is_flat] = means_by(x[:, is_flat], own)[own]
            result[rows[:, None], part] = x
    return result


def _patterns(missing: Array) -> Iterator[tuple[Array, list[int]]]:
    """Sets of rows, each with the columns that have just those."""
    columns: dict[bytes, list[int]] = {}
    for index, bits in enumerate(np.packbits(missing.T, axis=1)):
        columns.setdefault(bits.tobytes(), []).append(index)
    for each in columns.values():
        if len(rows := np.flatnonzero(~missing[:, each[0]])):
            yield rows, each
