"""Which columns a test can use: those that vary, and have enough observed values."""

from typing import NamedTuple

import numpy as np

from .._design.design import LEAST_SUBJECTS, Design
from .._utils.typing import Array
from .centring import Centred


class Columns(NamedTuple):
    """The fields of a `Sample` that depend on which columns are used."""

    standardised: Array
    deviations: Array
    varying: Array
    present: Array | None = None
    thin: Array | None = None
    set_aside: Array | None = None


def usable_columns(centred: Centred, codes: Array, subjects: Array | None) -> Columns:
    """Set aside the thin columns, in which some group has too few observed subjects."""
    columns = Columns(
        standardised=centred.standardised,
        deviations=centred.deviations,
        varying=centred.varying,
    )
    if centred.present is not None:
        thin = _thin(codes, subjects, centred.present, centred.varying)
        columns = _without(columns, thin, centred.present)
    if not centred.varying.any():
        raise ValueError(
            "Every column of X is constant within each group, so there is no "
            "covariance to compare. Pass the individual curves, not group means; and "
            "check that no covariate is a copy of them."
        )
    return columns


def _thin(
    codes: Array, subjects: Array | None, present: Array, varying: Array
) -> Array:
    """Mask of the columns in which some group has too few observed subjects."""
    order = np.lexsort((codes if subjects is None else subjects, codes))
    present = present[order]
    design = Design(
        sizes=np.bincount(codes),
        subjects=None if subjects is None else subjects[order],
        present=present[:, varying],
    )
    return ~design.counted(design.subjects_at(present))


def _without(columns: Columns, thin: Array, present: Array) -> Columns:
    v = columns.standardised
    varying = columns.varying
    if thin.all() or (varying.any() and thin[varying].all()):
        raise ValueError(
            f"No column of X that varies has {LEAST_SUBJECTS} values in every "
            "group, so there is no covariance to compare. Drop the emptiest group, "
            "or interpolate onto common points, with pivot_curves(..., grid=...)."
        )
    kept = ~thin[varying]  # among the columns of v
    set_aside = np.where(present[:, thin], 0.0, np.nan)
    set_aside[:, varying[thin]] += v[:, ~kept] * columns.deviations[~kept]
    return Columns(
        standardised=v.compress(kept, axis=1),
        deviations=columns.deviations[kept],
        varying=varying & ~thin,
        present=present.compress(varying & ~thin, axis=1),
        thin=thin,
        set_aside=set_aside,
    )
