"""How much the curves vary, by the ranks of the distances between them."""

import numpy as np
from scipy.spatial.distance import squareform

from .._sample import Sample
from .._utils.linalg import self_product
from .._utils.ranks import centred_ranks
from .._utils.typing import Array
from .typical import OfTypicalCurves

_FEW_GROUPS = 6  # up to which a product with the whole matrix beats gathering from it


class SizeStatistic(OfTypicalCurves):
    """Σ n_i (m_i − m)², for the mean rank m_i of the distances within group i.

    Where no n×n matrix fits, it is the rows' lengths that are ranked.
    """

    needs_crossed_factor = False

    def __init__(self, sample: Sample, rows: Array) -> None:
        super().__init__(sample)
        squares = np.einsum("ij,ij->i", rows, rows)
        if sample.gram_fits:
            # ‖a − b‖² = ‖a‖² + ‖b‖² − 2 ⟨a, b⟩, in place.
            gram = self_product(rows.T)
            gram *= -2
            gram += squares
            gram += squares[:, None]
            squares = squareform(gram, checks=False)
            del gram
        self.typical = float(len(squares)) ** 2 / len(rows)
        if sample.gram_fits and sample.subjects is not None:
            # Two trials of one subject are as near as its intraclass correlation makes
            # them, which says nothing of the size. They count as average.
            visits = sample.row_visits
            is_apart = squareform(visits[:, None] != visits, checks=False)
            ranks = np.zeros(len(squares))
            ranks[is_apart] = centred_ranks(squares[is_apart])
        else:
            ranks = centred_ranks(squares)
        self._ranks = squareform(ranks) if sample.gram_fits else ranks
        self._totals = self._ranks.sum(axis=0)
        self._gathers = len(sample.sizes) > _FEW_GROUPS

    @property
    def cost(self) -> float:
        if self._ranks.ndim == 1 or self._gathers:
            return 100.0 * self.footprint
        return 2.0 * len(self.sample.sizes) * self._ranks.size

    @property
    def footprint(self) -> int:
        sizes = self.sample.sizes
        if self._ranks.ndim == 1:
            return len(self._ranks)
        return int(sizes @ sizes if self._gathers else 4 * len(sizes) * sizes.sum())

    def replicates(self, orders: Array, recenter: bool) -> Array:
        sample = self.sample
        ranks = self._ranks
        sizes = self.sample.sizes
        if ranks.ndim == 1:
            sums = [ranks[orders[:, group]].sum(axis=1) for group in sample.groups]
            means = np.transpose(sums) / sizes
        else:
            means = self._sums_within(orders).T / (sizes * (sizes - 1.0))
        overall = means @ sizes / sizes.sum()
        return (means - overall[:, None]) ** 2 @ sizes

    def _sums_within(self, orders: Array) -> Array:
        """The ranks of each group's pairs, both ways round: (k, n_orders)."""
        ranks = self._ranks
        if self._gathers:
            groups = [orders[:, group] for group in self.sample.groups]
            blocks = (ranks[rows[:, :, None], rows[:, None, :]] for rows in groups)
            return np.array([block.sum(axis=(1, 2)) for block in blocks])
        members = self.sample.members(orders)
        # Each row's ranks against a group. The last group's are what the others leave.
        others = members[:-1].reshape(-1, len(ranks)) @ ranks
        others = others.reshape(members[:-1].shape)
        last = self._totals - others.sum(axis=0)
        return np.einsum("ibj,ibj->ib", members, np.r_[others, last[None]])
