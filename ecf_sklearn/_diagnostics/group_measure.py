"""Permutation and sign-flip tests of whether a measure differs between groups."""

from collections.abc import Callable

import numpy as np

from .._design.design import Design
from .._design.orders import RandomOrders
from .._design.randomisation import permutation_test_rejects
from .._utils.typing import Array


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
