"""Each group's standard deviations, at a cost linear in J."""

import numpy as np

from .._sample import Sample
from .._utils.typing import Array

_ALL = slice(None)


def variances(sample: Sample, columns: slice = _ALL) -> tuple[Array, Array]:
    """Each class's variance at the kept columns, and its degrees of freedom there.

    The variances are those of the standardised curves.
    """
    groups = [sample.groups[rank] for rank in sample.ranks]
    v = sample.standardised[:, columns]
    present = None if sample.present is None else sample.present[:, columns]
    squares = np.array([np.einsum("ij,ij->j", v[rows], v[rows]) for rows in groups])
    dof = sample.sizes[sample.ranks, None] - 1
    if present is not None:
        dof = np.array([present[rows].sum(axis=0) - 1 for rows in groups])
    return squares / dof, dof


def relative_sds(sample: Sample, columns: slice = _ALL) -> Array:
    """√(∫ variance / ∫ pooled variance) for each class, over some kept columns."""
    each, dof = variances(sample, columns)
    deviations = sample.deviations[columns]
    weights = sample.weights[columns] * (deviations / deviations.max()) ** 2
    pooled = (each * dof).sum(axis=0) / dof.sum(axis=0)
    return np.sqrt(each @ weights / (pooled @ weights))


def standard_deviations(sample: Sample) -> Array:
    """Each class's standard deviation in the units of `X`, wherever it has one."""
    result = np.empty(sample.means.shape)
    for index, out in enumerate(result):
        own = sample.of_groups([index])
        out[:] = np.where(own.constant, 0.0, np.nan)
        out[own.varying] = np.sqrt(variances(own)[0][0]) * own.deviations
    return result
