"""Optimal transport maps from the covariances' barycentre, in the span of the data.

The work is on factors, S_i = F_iᵀF_i and G = LᵀL, since products of the covariances
themselves would square their condition. With F_i Lᵀ = U Σ Vᵀ,

    T_i = F_iᵀ U Σ⁻¹ Uᵀ F_i,  and G ← T̄ G T̄ is  L ← Σ w_i V Uᵀ F_i.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from .._design.welch import WelchFactor
from .._sample import Sample
from .._utils.batches import BLOCK, in_batches
from .._utils.linalg import above_rounding, leading, ratio, span_coordinates
from .._utils.typing import Array
from .base import Evaluator, Factors, Statistic
from .medians import aligned
from .rotation import Group, Rotation

# Relative changes of the statistic at which it has settled: fully, and enough for a
# replicate that is `_CLEAR` such changes away from the observed value. Changes below
# `_CREEPING` can add up over many steps, so they count as that, or as `_MOST_CREEP`
# times their size if that is less.
_SETTLED = 1e-9
_ROUGH = 3e-4
_CLEAR = 50
_CREEPING = 2e-5
_MOST_CREEP = 20
_MAX_STEPS = 500
# For "auto". With fewer subjects, a few curves would make up the minor components. More
# components cost time, and those beyond that share of the variance are rounding.
_SUBJECTS_PER_COMPONENT = 4
_MOST_COMPONENTS = 10
_NEARLY_ALL = 1 - 1e-9
_CURVES_PER_COMPONENT = 2  # in every group, from which the curves are aligned
# The power of ∬SSE by which the statistic grows with the kurtosis. It is empirical:
# 0 makes the test liberal, and 0.5 conservative.
_RESPONSE = 0.25
# The least ratio of eigenvalues at which a product with itself keeps enough of a
# matrix's digits: for a settled value, and for a rough one.
_WELL_CONDITIONED = 1e-6
_ROUGHLY_CONDITIONED = 1e-11


class TransportStatistic(Statistic):
    """Σ n_i ‖T_i − I‖²."""

    typical = 1.0
    needs_crossed_factor = False
    _share_of_the_bias = 0.3

    def __init__(self, sample: Sample, n_components: int | float | str | None) -> None:
        super().__init__(sample)
        self.scores = span_coordinates(sample.weighted)
        self.is_chosen = n_components == "auto"
        if isinstance(n_components, str):
            affordable = sample.subject_counts.min() // _SUBJECTS_PER_COMPONENT
            rank = leading(self.scores, _NEARLY_ALL).shape[1]
            count = int(np.clip(affordable, 1, min(rank, _MOST_COMPONENTS)))
            self.scores = _spherical_scores(self.scores, count)
        elif n_components is not None:
            self.scores = leading(self.scores, n_components)
        self._sds = np.sqrt(np.mean(self.scores**2, axis=0))
        # Otherwise subtracting new means would take whole dimensions from the groups.
        least = _CURVES_PER_COMPONENT * self.scores.shape[1]
        self.has_few_components = bool(sample.sizes.min() >= least)
        self._rotation = Rotation(sample, self.scores)

    @property
    def cost(self) -> float:
        n, rank = self.scores.shape
        sizes = self.sample.sizes
        sides = np.minimum(sizes, rank)
        steps = 2 if len(sizes) == 2 else 20
        return 4.0 * n * rank**2 + steps * (60 * rank + 4000.0) * float(sides @ sides)

    @property
    def footprint(self) -> int:
        n, rank = self.scores.shape
        k = len(self.sample.sizes)
        return (2 * n + 6 * rank) * rank + (n + k * k) * k

    def replicates(
        self, orders: Array, recenter: bool, bars: Array | None = None
    ) -> Array:
        """Each may be rough if it is far from its own of the `bars`."""
        groups, tails = self._regroup(orders, recenter)
        sizes = self.sample.sizes
        factors, centre, is_final = _start(groups, sizes / sizes.sum())
        if is_final:
            return _step(factors, centre, sizes, _WELL_CONDITIONED)[0] * tails
        values = np.full(len(orders), np.inf)
        active = np.arange(len(orders))
        drift = np.zeros(len(orders))
        streak = np.zeros(len(orders))
        last = centre
        for step in range(_MAX_STEPS):
            # Later steps mend the errors of early ones.
            is_early = bars is not None and (step < 2 or drift.min() > _CREEPING)
            least = _ROUGHLY_CONDITIONED if is_early else _WELL_CONDITIONED
            total, moved = _step(factors, centre, sizes, least)
            total *= tails[active]
            size = total + self.typical
            # Earlier changes count too, since one can be small by chance.
            change = np.minimum(np.abs(total - values[active]) / size, 1)
            drift = np.maximum(change, drift / 4) if step > 1 else change
            values[active] = total
            going = drift > _SETTLED
            if bars is not None:
                gap = np.abs(total - bars[active]) / size
                doubt = np.clip(_CREEPING, drift, _MOST_CREEP * drift)
                going &= (drift > _ROUGH) | (gap <= _CLEAR * doubt)
            if not going.any():
                break
            # Nesterov's momentum, dropped when a step turns back. Where groups are
            # smaller than the rank, it saves about two steps in three.
            onward = np.einsum("brs,brs->b", moved - centre, moved - last) > 0
            streak = (streak + 1) * onward
            push = (streak - 1).clip(0) / (streak + 2)
            centre = moved + push[:, None, None] * (moved - last)
            active = active[going]
            drift = drift[going]
            streak = streak[going]
            centre = centre[going]
            last = moved[going]
            factors = [factor[going] for factor in factors]
        return values

    @classmethod
    def _scaled_evaluator(
        cls, statistics: Sequence[Self], recenter: bool, exact: bool, factors: Factors
    ) -> Evaluator:
        first, *others = statistics
        if exact or others:
            return super()._scaled_evaluator(statistics, recenter, exact, factors)
        rough = partial(first._rough, recenter, factors)
        batches = partial(in_batches, rough, size=BLOCK // first.footprint)
        return Evaluator(batches, first.cost)

    def _welch_factor(self) -> WelchFactor:
        whitened = self.scores / self._sds
        weights = np.ones(len(self._sds))
        return WelchFactor(self.sample, whitened, weights, is_scale_free=True)

    def _regroup(self, orders: Array, recenter: bool) -> tuple[list[Group], Array]:
        """The new groups, and for each order what makes up for centring them."""
        if recenter and self.has_few_components:
            curves = self.sample.regroup(self._aligned_scores, orders, recenter=True)
            return [Group(each) for each in curves], np.ones(len(orders))
        groups, tails = self._rotation.regroup(orders, recenter)
        return groups, tails**_RESPONSE

    @cached_property
    def _aligned_scores(self) -> Array:
        """Less each group's spatial median, in which every component counts alike."""
        return aligned(self.scores / self._sds, self.sample.groups) * self._sds

    def _n_components(self) -> int:
        return int(self.scores.shape[1])

    def attributes(self) -> dict[str, Any]:
        return {"n_components_": self.scores.shape[1]}

    def _rough(self, recenter: bool, factors: Factors, orders: Array) -> Array:
        own_factors = factors(orders)
        bars = self.observed / own_factors[0]
        return own_factors * self.replicates(orders, recenter, bars)


def _spherical_scores(scores: Array, count: int) -> Array:
    """On the leading axes of the curves, with none longer than the median one.

    An axis could otherwise be that of one long curve, which only its own group has.
    """
    lengths = np.linalg.norm(scores, axis=1, keepdims=True)
    usual = np.median(lengths[lengths > 0])
    shortened = scores / np.maximum(lengths, usual)
    return scores @ np.linalg.svd(shortened, full_matrices=False).Vh[:count].T


def _start(groups: list[Group], weights: Array) -> tuple[list[Array], Array, bool]:
    """The factors F_i, as short as can be; a first L; and whether that is final."""
    factors = []
    roots = []
    for group in groups:
        curves = group.curves / np.sqrt(group.size - 1)
        _, singular, axes = np.linalg.svd(curves, full_matrices=False)
        singular *= above_rounding(singular[:, ::-1])[:, ::-1]
        factors.append((singular[..., None] * axes)[:, : group.size - 1])
        roots.append(axes[:, : group.size - 1].swapaxes(1, 2))
    if len(groups) == 2 and all(factor[:, -1].any(axis=1).all() for factor in factors):
        # The barycentre of two is their mean once one is turned to face the other.
        small, large = factors
        u, _, vt = np.linalg.svd(large @ small.swapaxes(1, 2), full_matrices=False)
        return factors, weights[0] * (u @ vt @ small) + weights[1] * large, True
    terms = zip(weights, roots, factors, strict=True)
    centre = np.sum([w * (root @ factor) for w, root, factor in terms], axis=0)
    return factors, centre, False


def _step(
    factors: list[Array], centre: Array, sizes: Array, least: float
) -> tuple[Array, Array]:
    """The statistic at this L, and the next L. See `_svd` for `least`."""
    total = np.zeros(len(centre))
    moved = np.zeros_like(centre)
    for factor, size in zip(factors, sizes, strict=True):
        ut, singular, vt = _svd(factor @ centre.swapaxes(1, 2), least)
        turned = ut @ factor
        moved += vt.swapaxes(1, 2) @ (turned * (size / sizes.sum()))
        # T_i is halfᵀ half. The other product has its spectrum but for some zeros.
        half = turned * ratio(1.0, np.sqrt(singular), singular > 0)[..., None]
        gap = half @ half.swapaxes(1, 2) - np.eye(half.shape[1])
        zeros = half.shape[2] - half.shape[1]
        total += size * (np.einsum("brs,brs->b", gap, gap) + zeros)
    return total, moved


def _svd(wide: Array, least: float) -> tuple[Array, Array, Array]:
    """Uᵀ, Σ and Vᵀ, with zeros in Σ and Vᵀ where the matrix is singular."""
    # Twice as fast as the SVD, if the ratio of its eigenvalues is above `least`.
    values, u = np.linalg.eigh(wide @ wide.swapaxes(1, 2))
    if (values[:, 0] > least * values[:, -1]).all():
        ut = u.swapaxes(1, 2)
        singular = np.sqrt(values)
        return ut, singular, ut @ wide / singular[..., None]
    u, singular, vt = np.linalg.svd(wide, full_matrices=False)
    kept = above_rounding(singular[:, ::-1])[:, ::-1]
    return u.swapaxes(1, 2), singular * kept, vt * kept[..., None]
