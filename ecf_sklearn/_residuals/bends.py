"""Effects of a numeric covariate on the mean that are curved.

What a line misses would count as variation, most of all in a group with a wider range
of the covariate. A spline costs power, so it is fitted only where a test finds a bend.
"""

from collections.abc import Collection

import numpy as np

from .._design.design import Design
from .._design.randomisation import sign_flip_test_rejects
from .._utils.batches import some_columns
from .._utils.linalg import basis, centred_basis, less_means, whitener
from .._utils.typing import Array
from .centring import Centring
from .order import canonical_order
from .splines import spline_of_a_covariate

_COLUMNS = 32  # the most of X's that are looked at
_LEVEL = 0.05  # for all numbers together: a spline too many costs only a little power
_COUNT = 199  # sign flips, for up to five numbers
# Of the smallest group's subjects. More lines would shrink its residuals, and so the
# sign-flip replicates.
_MOST_OF_A_GROUP = 1 / 4
_MOST_SHARE = 1 / 3  # of the subjects, that the covariates' columns may come to


def with_bends(
    covariates: dict[str, Array],
    span: Array,
    residuals: Array,
    centring: Centring,
    subjects: Array | None,
) -> list[str]:
    """The names of those with a curved effect, by a sign-flip test.

    `residuals` are the standardised ones of the lines in `span`, of shape (n, J).
    """
    # In this order, so that the signs do not depend on that of the rows.
    order = canonical_order(residuals, centring.groups, subjects)
    design = Design(np.sort(np.bincount(centring.groups)), order.subjects)
    if span.shape[1] > _MOST_OF_A_GROUP * design.subject_counts.min():
        return []
    v = some_columns(residuals, _COLUMNS)[order.rows]
    lines = basis(less_means(span, centring.codes))
    names: list[str] = []
    numbers = [name for name, each in covariates.items() if each.shape[1] == 1]
    for name in numbers:
        wider = widened(span, covariates, [name], subjects)
        in_groups = less_means(wider, centring.groups)
        hides_a_group = whitener(in_groups).shape[1] < wider.shape[1]
        if hides_a_group or wider.shape[1] > _MOST_SHARE * design.n_subjects:
            continue
        centred = less_means(wider, centring.codes)
        added = basis(centred - lines @ (lines.T @ centred))[order.rows]

        def explained(signs: Array, added: Array = added) -> Array:
            sums = (signs[:, None, design.row_subjects] * added.T) @ v
            return np.sum(sums**2, axis=(1, 2))

        if added.size and sign_flip_test_rejects(
            design,
            explained,
            _LEVEL / len(numbers),
            max(_COUNT, _COUNT * len(numbers) // 5),
        ):
            names.append(name)
    return names


def widened(
    span: Array,
    covariates: dict[str, Array],
    curved: Collection[str],
    subjects: Array | None,
) -> Array:
    """The `span` of the covariates, with a spline for each that is `curved`."""
    if not curved:
        return span
    whose = np.arange(len(span)) if subjects is None else subjects
    splines = (spline_of_a_covariate(covariates[name][:, 0], whose) for name in curved)
    columns = np.hstack([span, *splines])
    return centred_basis(columns)
