"""Re-centring for statistics that are sensitive to the pooled covariance's spectrum.

Subtracting the new groups' means removes variance that removing the old means did not,
and in small samples whole dimensions. Here the rows are mixed instead, by the smallest
rotation that carries the old groups' indicators, to which the residuals are orthogonal,
into the span of the new ones. The new groups are then centred, and the pooled
covariance is exactly the observed one.
"""

from functools import cached_property

import numpy as np

from .._sample import Sample
from .._typing import Array
from .base import sse_factor


class Rotation:
    """Regroups `curves`, which have a row for each of the sample's."""

    def __init__(self, sample: Sample, curves: Array) -> None:
        self._sample, self._curves = sample, curves

    def regroup(self, orders: Array, recenter: bool) -> tuple[list[Array], Array]:
        """Like `Sample.regroup`, and also give ∬SSE(observed) / ∬SSE(replicate).

        Mixing curves lightens heavy tails, and that factor measures by how much.
        """
        sample, curves = self._sample, self._curves
        if not recenter:
            return sample.regroup(curves, orders, False), np.ones(len(orders))
        k = len(sample.sizes)
        new = np.eye(k)[np.repeat(np.arange(k), sample.sizes)] / np.sqrt(sample.sizes)
        old, shuffled = new[orders], curves[orders]
        left, cosines, right = np.linalg.svd(old.swapaxes(1, 2) @ new)
        old, new = old @ left, new @ right.swapaxes(1, 2)  # by principal angle
        means = new.swapaxes(1, 2) @ shuffled
        shuffled -= (old + new) @ (means / (1 + cosines[..., None]))
        groups = [shuffled[:, group] for group in sample.groups]
        return groups, sse_factor(self._observed_sse, _integrated_sse(groups))

    @cached_property
    def _observed_sse(self) -> float:
        groups = [self._curves[None, group] for group in self._sample.groups]
        return float(_integrated_sse(groups)[0])


def _integrated_sse(groups: list[Array]) -> Array:
    sse = np.zeros(len(groups[0]))
    for group in groups:
        size, sums = group.shape[1], group.swapaxes(1, 2) @ group
        sse += (np.einsum("bjr,bjr->bj", group, group) ** 2).sum(axis=1)
        sse -= np.einsum("brs,brs->b", sums, sums) * (size - 2) / (size - 1) ** 2
    return sse
