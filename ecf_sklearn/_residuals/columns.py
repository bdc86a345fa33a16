"""Which columns a test can use: those that vary, and that gaps do not rule out."""

from typing import Any

import numpy as np

from .._design.design import LEAST_SUBJECTS, Design
from .._utils.typing import Array
from .centring import Residuals


def usable_columns(
    centred: Residuals, codes: Array, subjects: Array | None
) -> dict[str, Any]:
    """The fields of a `Sample` that depend on which columns gaps rule out."""
    _, v, deviations, varying, _, present = centred
    fields = {"standardised": v, "deviations": deviations, "varying": varying}
    if present is not None:
        sparse = _sparse(codes, subjects, present, varying)
        if sparse.all() or (varying.any() and sparse[varying].all()):
            raise ValueError(
                f"No column of X that varies has {LEAST_SUBJECTS} values in every "
                "group, so there is no covariance to compare. Drop the emptiest group, "
                "or interpolate onto common points, with pivot_curves(..., grid=...)."
            )
        aside, kept = np.where(present[:, sparse], 0.0, np.nan), ~sparse[varying]
        aside[:, varying[sparse]] += v[:, ~kept] * deviations[~kept]
        fields = {
            "standardised": v.compress(kept, axis=1),
            "deviations": deviations[kept],
            "varying": varying & ~sparse,
            "present": present.compress(varying & ~sparse, axis=1),
            "sparse": sparse,
            "set_aside": aside,
        }
    if not varying.any():
        raise ValueError(
            "Every column of X is constant within each group, so there is no "
            "covariance to compare. Pass the individual curves, not group means; and "
            "check that no covariate is a copy of them."
        )
    return fields


def _sparse(
    codes: Array, subjects: Array | None, present: Array, varying: Array
) -> Array:
    """Mask of the columns in which gaps leave some group too few subjects."""
    order = np.lexsort((codes if subjects is None else subjects, codes))
    people, present = None if subjects is None else subjects[order], present[order]
    design = Design(np.bincount(codes), people, present[:, varying])
    return ~design.counted(design.subjects_at(present))
