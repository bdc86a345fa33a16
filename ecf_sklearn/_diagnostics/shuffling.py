"""Telling a difference between the groups from chance, with no seed of the user's."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._design.design import Design
from .._design.orders import Orders, RandomOrders
from .._utils.batches import split
from .._utils.typing import Array

_SHUFFLES = 199


def is_rare(
    statistic: Callable[[Array], Array], identity: Array, orders: Orders
) -> bool:
    """A permutation test at 1%. Its first batch clears most of what is not rare."""
    observed, larger = statistic(identity)[0], 0
    for batch in split(range(_SHUFFLES), 20):
        larger += (statistic(orders(batch)) >= observed * (1 - 1e-9)).sum()
        if 1 + larger > 0.01 * (1 + _SHUFFLES):
            return False
    return True


class GroupMeasure:
    """A `formula` of each group's sums of `moments`, which have a column a cell."""

    def __init__(
        self, design: Design, moments: Array, formula: Callable[..., Array]
    ) -> None:
        self._counts, self._moments, self._formula = (
            design.subject_counts,
            moments,
            formula,
        )
        self._strata = None if design.covariates is None else design.strata
        self._identity = np.arange(moments.shape[1])[None]
        self.values = self._under(self._identity)[0]

    def differs(self) -> bool:
        """Tell whether it differs between the groups, by shuffling the subjects."""
        orders = RandomOrders(self._identity.size, 0, self._strata)
        return is_rare(self._spread, self._identity, orders)

    def _under(self, orders: Array) -> Array:
        starts = self._counts.cumsum() - self._counts
        return self._formula(*np.add.reduceat(self._moments[:, orders], starts, axis=2))

    def _spread(self, orders: Array) -> Array:
        values, shares = self._under(orders), self._counts / self._counts.sum()
        return (values - (values @ shares)[:, None]) ** 2 @ shares


def pooling_bias(design: Design, noise: Any) -> float:
    """The expected SSB over what a shuffle expects, from the `noise` of each group.

    Small groups count most in the one, and large groups in the other. At equal sizes
    this is 1.
    """
    shares = design.sizes / design.sizes.sum()
    return float((1 - shares) @ noise / (len(shares) - 1) / (shares @ noise))
