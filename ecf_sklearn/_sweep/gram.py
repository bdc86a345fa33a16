"""∬SSB from the n×n Gram matrix of the curves, at a cost that does not depend on J.

SSB is that of "Statistics" in `docs/method.md`. Let S_i be the sum of v vᵀ over group
i's n_i curves, and let norms and inner products be integrals over the grid. Then

    ‖S_i‖² = Σ ⟨v_a, v_b⟩², over all curves a and b of group i
    ∬SSB = Σ ‖S_i‖² / (n_i − 1) − ‖Σ S_i‖² / (n − k)
    ∬SSE = Σ ‖v_a‖⁴ − Σ ‖S_i‖² (n_i − 2) / (n_i − 1)²

Re-centring ("Permutation null") subtracts each new group's mean m_i, after which

    ‖S_i‖²   loses 2 n_i Σ ⟨v_a, m_i⟩² − n_i² ‖m_i‖⁴, over group i's curves a
    ‖Σ S_i‖² loses 2 Σ n_i ⟨v_a, m_i⟩² − Σ n_i n_l ⟨m_i, m_l⟩², over all a, i and l
    ‖v_a‖²   loses 2 ⟨v_a, m_i⟩ − ‖m_i‖², for the group i of curve a

and ∬SSB is multiplied by ∬SSE, observed over replicate. The curves must sum to zero.
"""

from functools import cached_property

import numpy as np

from .._pointwise_anova import restoring
from .._sample import Sample
from .._utils.batches import BLOCK, CACHED, in_batches
from .._utils.linalg import self_product
from .._utils.typing import Array

_STRIP = 256  # columns of the Gram matrix


class GramForm:
    """∬SSB of one sample, for batches of row orders."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    def cost(self, recenter: bool) -> float:
        """Time for one replicate, in float32 multiply-adds."""
        n, n_points = self.sample.standardised.shape
        k = len(self.sample.sizes)
        if not self.sample.gram_fits:
            return np.inf
        width = min(n, (n + _STRIP) / 2) + recenter * min(n, 2 * n_points)
        return (2.0 * (k - 1) * width + 150 * k * (1 + recenter)) * n

    @cached_property
    def _factors(self) -> list[Array]:
        """The Gram matrix as a product, whichever way is cheaper to apply."""
        weighted = self.sample.weighted
        if len(weighted) <= 2 * weighted.shape[1]:
            return [self_product(weighted.T)]
        return [weighted, weighted.T]

    @cached_property
    def _strips(self) -> list[Array]:
        """The squared Gram matrix folded onto its upper part, in strips of columns.

        That has the same quadratic forms at about half the cost.
        """
        *left, right = self._factors
        strips = []
        for start in range(0, len(self._lengths), _STRIP):
            rows = slice(start + _STRIP)
            columns = slice(start, start + _STRIP)
            strip = left[0][rows] @ right[:, columns] if left else right[rows, columns]
            strips.append(strip**2)
            strips[-1][:start] *= 2
        return strips

    @cached_property
    def _strip_sums(self) -> Array:
        return np.concatenate([strip.sum(axis=0) for strip in self._strips])

    @cached_property
    def _lengths(self) -> Array:
        variances = self.sample.scales**2 * self.sample.weights
        v = self.sample.standardised
        return np.einsum("ij,ij,j->i", v, v, variances)

    @cached_property
    def _observed_sse(self) -> float:
        return float(self._integrals(self.sample.identity, recenter=True)[1, 0])

    def __call__(self, orders: Array, recenter: bool) -> Array:
        """Return ∬SSB, of shape (1, n_orders)."""
        each = orders.shape[1] * len(self.sample.sizes)
        # Fit the cache, but give the products enough rows while memory allows.
        size = max(CACHED // each, min(64, BLOCK // each))
        ssb, sse = in_batches(
            lambda some: self._integrals(some, recenter), orders, size
        )
        if recenter:
            ssb *= restoring(self._observed_sse, sse)
        return np.maximum(ssb, 0)[None]

    def _integrals(self, orders: Array, recenter: bool) -> Array:
        """∬SSB and ∬SSE, of shape (2, n_orders).

        In the subscripts, i is a group, b an order and j a curve.
        """
        sizes = self.sample.sizes
        count, n = orders.shape
        members = self.sample.members(orders)
        sizes = sizes[:, None]

        # Each group's sum of a matrix's rows, the last group's by subtraction.
        sums = np.empty_like(members)
        others = members[:-1].reshape(-1, n)
        other_sums = sums[:-1].reshape(-1, n)
        for strip in self._strips:
            end, width = strip.shape
            np.matmul(others[:, :end], strip, out=other_sums[:, end - width : end])
        np.subtract(self._strip_sums, sums[:-1].sum(axis=0), out=sums[-1])
        norms = np.einsum("ibj,ibj->ib", members, sums)  # ‖S_i‖²
        total = np.full(count, self._strip_sums.sum())  # ‖Σ S_i‖²
        lengths = np.broadcast_to(self._lengths, (count, n))  # ‖v_j‖²
        if recenter:
            # S_i loses n_i m_i m_iᵀ. The residuals sum to zero, as do the Gram's rows.
            *left, right = self._factors
            np.matmul(others @ left[0] if left else others, right, out=other_sums)
            np.negative(sums[:-1].sum(axis=0), out=sums[-1])
            to_means = sums
            to_means /= sizes[..., None]  # ⟨v_j, m_i⟩
            # ⟨m_i, m_l⟩, of shape (n_orders, k, k).
            between = to_means.transpose(1, 0, 2) @ members.transpose(1, 2, 0) / sizes.T
            own = np.einsum("bii->ib", between)  # ‖m_i‖²
            to_own = np.einsum("ibj,ibj->bj", members, to_means)  # ⟨v_j, its own m⟩
            norms -= 2 * sizes * np.einsum("ibj,bj->ib", members, to_own**2)
            norms += (sizes * own) ** 2
            total -= 2 * (sizes * np.einsum("ibj,ibj->ib", to_means, to_means)).sum(0)
            total += (between**2 * (sizes * sizes.T)).sum(axis=(1, 2))
            lengths = lengths - 2 * to_own + np.einsum("ibj,ib->bj", members, own)

        ssb = (norms / (sizes - 1)).sum(axis=0) - total / self.sample.dof
        sse = np.einsum("bj,bj->b", lengths, lengths)
        sse -= (norms * (sizes - 2) / (sizes - 1) ** 2).sum(axis=0)
        return np.array([ssb, sse])
