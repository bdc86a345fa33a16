"""Effects of a covariate on the mean that differ between the groups.

What a common slope misses would count as variation. But each group's own slopes cost it
degrees of freedom, so they are fitted only where a test finds that they differ, or
where the same subjects are in several groups that are unequally correlated.
"""

from collections.abc import Collection

import numpy as np

from .._design.design import Design
from .._design.randomisation import sign_flip_test_rejects
from .._utils.batches import some_columns
from .._utils.linalg import basis, centred_basis, less_means, varies_within, whitener
from .._utils.typing import Array
from .centring import Centring
from .order import canonical_order
from .splines import spline_of_a_covariate

_COLUMNS = 32  # the most of X's that are looked at
_MOST_SHARE = 1 / 2  # of the degrees of freedom, that own slopes may take
_ALIKE = 0.15  # the range of the conditions' mean correlations
_PER_OWN_COLUMN = 3  # subjects of a group, for its own spline


def with_unequal_slopes(
    covariates: dict[str, Array],
    residuals: Array,
    centring: Centring,
    subjects: Array | None,
) -> list[str]:
    """The names of those whose slopes differ, by a sign-flip test at the 1% level.

    `covariates` has the columns of each, and `residuals` are the standardised ones of
    the common slopes, with the shape (n, J).
    """
    # In this order, so that the signs do not depend on that of the rows.
    order = canonical_order(residuals, centring.groups, subjects)
    design = Design(np.sort(np.bincount(centring.groups)), order.subjects)
    codes = centring.codes[order.rows]
    v = some_columns(residuals, _COLUMNS)[order.rows]
    return [
        name
        for name, columns in covariates.items()
        if _slopes_differ(
            design,
            less_means(columns[order.rows], codes),
            v,
            is_of_the_subject=not varies_within(
                columns[order.rows], design.row_subjects
            ),
        )
    ]


def _slopes_differ(design: Design, z: Array, v: Array, is_of_the_subject: bool) -> bool:
    """Test the sum of squares of v that each group's own slopes on z explain."""
    common = basis(z)
    own = [common[rows] @ whitener(common[rows]) for rows in design.groups]
    rank = sum(axes.shape[1] for axes in own)
    if not common.shape[1] < rank <= _MOST_SHARE * design.dof:
        return False
    if is_of_the_subject and not (design.is_nested or _are_alike(design, v)):
        # A common slope would follow the subjects' own curves more closely in some
        # conditions than in others, and a paired test is sharp enough to see that.
        return True

    def explained(signs: Array) -> Array:
        signed = signs[:, design.row_subjects, None] * v  # (count, n, J)
        by_own = sum(
            np.sum((axes.T @ signed[:, rows]) ** 2, axis=(1, 2))
            for axes, rows in zip(own, design.groups, strict=True)
        )
        return by_own - np.sum((common.T @ signed) ** 2, axis=(1, 2))

    return sign_flip_test_rejects(design, explained)


def _are_alike(design: Design, v: Array) -> bool:
    """Tell whether crossed conditions are about equally correlated with the others."""
    if design.arrangement != "crossed":
        return False
    correlations = design.agreement(v).sum(axis=0)
    return bool(np.ptp(correlations.mean(axis=1)) < _ALIKE)


def own_slope_columns(
    covariates: dict[str, Array],
    curved: Collection[str],
    groups: Array,
    subjects: Array | None,
) -> Array:
    """Each covariate once for each group, and 0 in the others.

    A column is 0 at the covariate's average over all groups. One that is `curved`
    enters as its spline, if every group can afford that.
    """
    whose = np.arange(len(groups)) if subjects is None else subjects
    fewest = np.bincount(np.unique([groups, whose], axis=1)[0]).min()
    blocks = []
    for name, columns in covariates.items():
        if name in curved:
            spline = centred_basis(spline_of_a_covariate(columns[:, 0], whose))
            columns = spline if _PER_OWN_COLUMN * spline.shape[1] <= fewest else columns
        blocks.append(columns)
    columns = np.hstack(blocks)
    span = centred_basis(columns)
    return np.hstack([span * (groups == i)[:, None] for i in range(groups.max() + 1)])


def freedom_factor(design: Design, own: Array, is_within: bool) -> float:
    """What replicates are multiplied by, after fitting the `own_slope_columns`.

    Group i has lost the share h_i of its degrees of freedom, so its covariance has
    1 / (1 − h_i) times the noise. A resampled group has not, and so the factor is

        Σ (1 − c_i / c) / (1 − h_i) / (k − 1)

    for c_i of the c subjects.
    """
    counts = design.subject_counts
    codes = design.row_visits if is_within else design.row_codes
    centred = less_means(own, codes)
    axes = centred @ whitener(centred)
    dof = design.sizes - (counts if is_within else 1)
    of_rows = design.by_group(np.sum(axes**2, axis=1)) / dof
    # A covariate of the subject has its leverage on the subjects' means.
    leverages = np.sum(design.by_visit(axes) ** 2, axis=1) / design.visit_sizes
    of_subjects = np.bincount(design.visit_codes, leverages) / (counts - 1)
    lost = np.minimum(np.maximum(of_rows, of_subjects), _MOST_SHARE)
    return float((1 - counts / counts.sum()) @ (1 / (1 - lost)) / (len(counts) - 1))
