"""Permutation and sign-flip tests of whether a measure differs between groups."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._design.design import Design
from .._design.orders import RandomOrders, random_signs
from .._design.randomisation import permutation_test_rejects
from .._utils.typing import Array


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


class GroupMeasure:
    """A `formula` of each group's sums of `moments`, of shape (n_moments, n_visits).

    Attributes
    ----------
    values : ndarray of shape (n_groups,)
        The measure in the groups as they are.
    """

    def __init__(
        self, design: Design, moments: Array, formula: Callable[..., Array]
    ) -> None:
        self._counts = design.subject_counts
        self._moments = moments
        self._formula = formula
        self._strata = None if design.visit_covariates is None else design.strata
        self._identity = np.arange(moments.shape[1])[None]
        self.values = self._under(self._identity)[0]

    def differs(self) -> bool:
        """Tell whether it differs between the groups, by permuting the subjects."""
        orders = RandomOrders(self._identity.size, seed=0, strata=self._strata)
        return permutation_test_rejects(self._variance, self._identity, orders)

    def _under(self, orders: Array) -> Array:
        """The measure, of shape (n_orders, n_groups)."""
        starts = self._counts.cumsum() - self._counts
        sums = np.add.reduceat(self._moments[:, orders], starts, axis=2)
        return self._formula(*sums)

    def _variance(self, orders: Array) -> Array:
        """The variance of the measure over the groups, weighted by their sizes."""
        values = self._under(orders)
        shares = self._counts / self._counts.sum()
        means = values @ shares
        return (values - means[:, None]) ** 2 @ shares


def pooling_bias(design: Design, noise: Array) -> float:
    """The expected SSB over what a permutation expects, from the `noise` of each group.

    Small groups count most in the one, and large groups in the other. At equal sizes
    this is 1.
    """
    shares = design.sizes / design.sizes.sum()
    expected = (1 - shares) @ noise / (len(shares) - 1)
    if_permuted = shares @ noise
    return float(expected / if_permuted)
