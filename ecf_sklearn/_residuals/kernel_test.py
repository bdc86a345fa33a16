"""A kernel k-sample test: step 3 of "Robust centring" in `docs/method.md`.

Robust centring supposes that the groups differ only by a shift. Where they plainly
differ in more, it moves a less variable group onto one curve of another, or one cluster
onto another, and the replicates are then wrong in either direction.
"""

import numpy as np

from .._design.orders import RandomOrders
from .._design.randomisation import permutation_test_rejects
from .._utils.batches import runs
from .._utils.linalg import TINY, squared_distances
from .._utils.typing import Array

NEAR = 0.2  # the share of the median squared distance at which a pair counts half
ROUNDING = 1e-12  # a squared distance, over the rows' mean square
_LEVEL = 0.1  # high, since shifting groups that differ can hide their difference
_SET_ROWS = 512  # from twice as many rows, the groups are split into sets of about this


def kernel_test_accepts(rows: Array, groups: Array) -> bool:
    """Tell whether a permutation test finds no difference between the groups.

    With K = 1 / (1 + d² / e) for two rows at the distance d, and e as `NEAR` times the
    median d², the statistic is

        T = Σ c_i × (the mean K of the pairs among the c_i rows of group i)

    `rows` has shape (c, J), and `groups` numbers them from 0, in rising order. Many
    groups are permuted within sets, which keeps time and memory linear.
    """
    n_sets = max(len(rows) // _SET_ROWS, 1)
    set_of_row = groups % n_sets
    sets = [_Set(rows, groups, set_of_row == each) for each in range(n_sets)]

    def statistic(orders: Array) -> Array:
        return np.sum([each.statistic(orders) for each in sets], axis=0)

    identity = np.arange(len(rows))[None]
    permutations = RandomOrders(len(rows), 0, strata=set_of_row if n_sets > 1 else None)
    return not permutation_test_rejects(statistic, identity, permutations, level=_LEVEL)


class _Set:
    """Some whole groups, and the K of all their rows' pairs."""

    def __init__(self, rows: Array, groups: Array, is_member: Array) -> None:
        self._members = np.flatnonzero(is_member)
        own = rows[is_member]
        squares = squared_distances(own, own)
        near = NEAR * np.median(squares[~np.tri(len(own), dtype=bool)])
        near = max(near, ROUNDING * np.vdot(own, own) / len(own), TINY)
        self._kernel = near / (near + squares)
        np.fill_diagonal(self._kernel, 0)
        self._groups = runs(np.unique(groups[is_member], return_counts=True)[1])

    def statistic(self, orders: Array) -> Array:
        """These groups' part of T, for each order of all the rows."""
        places = np.searchsorted(self._members, orders[:, self._members])
        total = np.zeros(len(orders))
        for group in self._groups:
            own = places[:, group]
            pairs = own[:, :, None] * len(self._kernel) + own[:, None, :]
            # c times the mean over c (c − 1) ordered pairs.
            total += self._kernel.take(pairs).sum(axis=(1, 2)) / (own.shape[1] - 1)
        return total
