"""Permutation and sign-flip tests for the library's own checks.

They have a fixed seed, so a warning does not depend on the user's `random_state`.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._utils.batches import split
from .._utils.typing import Array
from .design import Design
from .orders import Orders, RandomOrders, random_signs

_FIRST_BATCH = 20
_TIE = 1e-9  # a value this share below the observed one still counts


def permutation_test_rejects(
    statistic: Callable[[Array], Array],
    identity: Array,
    orders: Orders,
    *,
    level: float = 0.01,
    count: int = 199,
) -> bool:
    """Tell whether the Monte Carlo p-value from `count` draws is at most `level`.

    `identity` is the draw that leaves the data as they are. The test stops as soon as
    it cannot reject, which for most data is in the first batch.
    """
    bar = statistic(identity)[0] * (1 - _TIE)
    as_large = 1  # the observed value itself
    for batch in split(range(count), _FIRST_BATCH):
        as_large += (statistic(orders(batch)) >= bar).sum()
        if as_large > level * (1 + count):
            return False
    return True


def sign_flip_test_rejects(
    design: Design,
    statistic: Callable[[Array], Array],
    level: float = 0.01,
    count: int = 199,
) -> bool:
    """Test by giving each subject a random sign, `count` times."""
    as_it_is = np.ones((1, design.n_subjects))
    signs = partial(random_signs, design.n_subjects, 0)
    return permutation_test_rejects(
        statistic, as_it_is, signs, level=level, count=count
    )


def differ_between_groups(design: Design, values: Array) -> bool:
    """A permutation test of the between-group sum of squares, at the 1% level.

    `values` has a row for each visit.
    """
    counts = design.subject_counts
    centred = values - values.mean(axis=0)

    def between(orders: Array) -> Array:
        sums = np.add.reduceat(centred[orders], counts.cumsum() - counts, axis=1)
        return np.sum(sums**2, axis=2) @ (1 / counts)

    identity = np.arange(len(values))[None]
    return permutation_test_rejects(
        between, identity, RandomOrders(len(values), seed=0)
    )
