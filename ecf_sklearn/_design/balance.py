"""Variable selection for the propensity score: which covariates the strata follow.

The score is fitted to the subjects' mean covariates. A covariate of the trials with
many levels, such as the stimulus, can bring nearly as many columns as there are
subjects. The score then predicts the groups by chance, and no stratum has two of them.
"""

import numpy as np

from .._utils.linalg import centred_basis, varies_within, whitener
from .._utils.typing import Array
from .design import Design
from .randomisation import differ_between_groups

# The R² that the score would have by chance, rank / (subjects − 1), beyond which it is
# overfitted: its strata then part the groups by chance, and the test loses its power.
_MOST_CHANCE_R2 = 1 / 6


def for_propensity_score(design: Design, covariates: list[Array]) -> Array:
    """The mean covariates of each visit, of shape (n_visits, rank).

    `covariates` has the columns of each, as given: a spline's would part groups that
    differ only in a covariate's range. If they would overfit, those that vary within
    subjects and are balanced between the groups are left out.
    """
    means = design.visit_means(centred_basis(np.hstack(covariates)))
    rank = whitener(means - means.mean(axis=0)).shape[1]
    if design.subjects is None or rank <= _MOST_CHANCE_R2 * (len(means) - 1):
        return means

    kept = [
        columns
        for columns in covariates
        if not varies_within(columns, design.row_visits)
        or _is_imbalanced(design, columns)
    ]
    if len(kept) == len(covariates):
        return means
    if not kept:
        return means[:, :0]
    return design.visit_means(centred_basis(np.hstack(kept)))


def _is_imbalanced(design: Design, columns: Array) -> bool:
    """Tell whether the subjects' means differ between the groups, at the 1% level."""
    return differ_between_groups(design, design.visit_means(centred_basis(columns)))
