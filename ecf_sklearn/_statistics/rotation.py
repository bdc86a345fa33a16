"""Re-centring for statistics that are sensitive to the pooled covariance's spectrum.

Subtracting the new groups' means removes variance that removing the old means did not,
and in small samples whole dimensions. Here the rows are mixed instead, by the smallest
rotation that carries the old groups' indicators, to which the residuals are orthogonal,
into the span of the new ones. The new groups are then centred, and the pooled
covariance is exactly the observed one.
"""

from functools import cached_property

import numpy as np

from .._pointwise_anova import restoring
from .._sample import Sample
from .._utils.typing import Array


class Group:
    """One group's curves, of shape (n_orders, size, rank), under a batch of orders."""

    def __init__(self, curves: Array) -> None:
        self.curves = curves
        _, self.size, rank = curves.shape
        self.is_wide = self.size < rank

    @cached_property
    def sums(self) -> Array:
        """The sum of the curves' outer products."""
        return self.curves.swapaxes(1, 2) @ self.curves

    @cached_property
    def gram(self) -> Array:
        """The smaller of the two matrices that have the spectrum of `sums`."""
        return self.curves @ self.curves.swapaxes(1, 2) if self.is_wide else self.sums


class Rotation:
    """Regroups `curves`, which have a row for each of the sample's."""

    def __init__(self, sample: Sample, curves: Array) -> None:
        self._sample = sample
        self._curves = curves

    def regroup(self, orders: Array, recenter: bool) -> tuple[list[Group], Array]:
        """Like `Sample.regroup`, and also give ∬SSE(observed) / ∬SSE(replicate).

        Mixing curves lightens heavy tails, and that factor measures by how much.
        """
        sample = self._sample
        permuted = self._curves.take(orders, axis=0)
        groups = [Group(permuted[:, group]) for group in sample.groups]
        if not recenter:
            return groups, np.ones(len(orders))
        k = len(sample.sizes)
        # The groups' indicators at length 1: (n, k), and (n_orders, n, k).
        new = np.eye(k)[sample.row_codes] / np.sqrt(sample.sizes)
        old = new[orders]
        left, cosines, right = np.linalg.svd(old.swapaxes(1, 2) @ new)
        # Paired by principal angle. In each such plane, the rotation takes a column v
        # that is orthogonal to `old` to v − (old + new) ⟨new, v⟩ / (1 + cosine).
        old = old @ left
        new = new @ right.swapaxes(1, 2)
        means = new.swapaxes(1, 2) @ permuted / (1 + cosines[..., None])
        old += new
        for group, rows in zip(groups, sample.groups, strict=True):
            group.curves -= old[:, rows] @ means
        return groups, restoring(self._observed_sse, _integrated_sse(groups))

    @cached_property
    def _observed_sse(self) -> float:
        groups, _ = self.regroup(self._sample.identity, recenter=False)
        return float(_integrated_sse(groups)[0])


def _integrated_sse(groups: list[Group]) -> Array:
    """∬SSE = Σ ‖v‖⁴ − Σ ‖S_i‖² (n_i − 2) / (n_i − 1)², for each order."""
    sse = np.zeros(len(groups[0].curves))
    for group in groups:
        size = group.size
        gram = group.gram
        curves = group.curves
        sse += (np.einsum("bjr,bjr->bj", curves, curves) ** 2).sum(axis=1)
        sse -= np.einsum("brs,brs->b", gram, gram) * (size - 2) / (size - 1) ** 2
    return sse
