"""The wild bootstrap's replicates of the pointwise statistics, for batches of signs.

This is "Bootstrap null" in `docs/method.md`.

With Z the products v(s) v(t) less their expectation under equal covariances, and D_i
their signed sum over group i, which has N_i curves at the point and c_i subjects:

    SSB* = Σ a_i² D_i² / (N_i − 1) − (Σ a_i D_i)² / (N − k),  a_i² = c_i / (c_i − 1)
    SSE* = Σ Z² − Σ D_i² / N_i

The a_i make up for centring, so for robustly centred curves they are 1. Then

    F* = (SSB* / (k − 1)) / (SSE* / (N − k))

and a replicate of SSB is multiplied by ∬ SSE / (N − k), observed over replicate.
"""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import DTypeLike

from .._pointwise_anova import NO_VARIANCE, SINGLE_FLOOR, Kind, restoring
from .._sample import Sample
from .._utils.batches import CACHED, slices
from .._utils.linalg import self_product
from .._utils.typing import Array
from .products import Products, strip_width, strips

_SINGLE_ERROR = 1e-5  # of a float32 replicate, for each root of the number of curves
_LEAST_ROOT = 10
_DOUBLE_FLOOR = 1e-12  # in float64, an SSE* below this share of Σ Z² is rounding
_USUAL_SQUARE = 1 / 8  # in float32, the least that each standardised Z² counts as


class WildSweep:
    """Replicates from one product for each group and strip of points: signs times Z.

    In float32, a replicate whose digits cannot be trusted comes out as NaN. See
    `_squared_factors` for `mean_centred`.
    """

    def __init__(
        self,
        sample: Sample,
        kinds: Sequence[Kind],
        dtype: DTypeLike = np.float64,
        mean_centred: bool = True,
    ) -> None:
        self._sample = sample
        self._factors = _squared_factors(sample, mean_centred)
        self._kinds = kinds
        self._dtype = np.dtype(dtype)
        n_points = len(sample.scales)
        k = len(sample.sizes)
        self._width = strip_width(sample)
        per_point = (len(sample.visits) + 15 * k + 20) * self._dtype.itemsize / 4
        self.cost = n_points * (n_points + 1) / 2 * per_point

    def with_margins(self, signs: Array) -> tuple[Array, float]:
        """Also bound the float32 error, as a share of a value plus a typical one.

        Under random signs the roundings are random too, and grow as the root of n.
        """
        root = np.sqrt(len(self._sample.rows))
        return self(signs), _SINGLE_ERROR * max(root, _LEAST_ROOT)

    def __call__(self, signs: Array) -> Array:
        """From signs of shape (count, n_subjects) to values, (n_kinds, count)."""
        sample = self._sample
        k = len(self._sample.sizes)
        signs = signs.astype(self._dtype).take(sample.visit_subjects, axis=1)
        totals = np.zeros((len(self._kinds) + 1, len(signs)))
        observed = 0.0
        size = max(4 * CACHED // (k * self._width), 32)
        room = np.empty((k + 2) * size * self._width, self._dtype)
        for strip in strips(sample, self._dtype):
            observed += strip.sse @ (strip.area * strip.scale / strip.dof)
            z, squares = self._centred(strip)
            for part in slices(len(signs), size):
                self._fold(strip, z, squares, signs[part], totals[:, part], room)
        plain = [not kind.studentised for kind in self._kinds]
        if self._dtype == np.float32:
            totals[-1, totals[-1] < SINGLE_FLOOR * observed] = np.nan
        values = totals[:-1]
        if any(plain):
            values[plain] *= restoring(observed, totals[-1])
        return np.maximum(values, 0)

    def _fold(
        self,
        strip: Products,
        z: Array,
        squares: Array,
        signs: Array,
        totals: Array,
        room: Array,
    ) -> None:
        """Add a strip to each kind's total, and to ∬ SSE* / (N − k) in the last row."""
        k = len(strip.counts)
        dof = strip.dof
        shape = k + 2, len(signs), len(strip.area)
        planes = room[: np.prod(shape)].reshape(shape)
        d = planes[:k]
        for out, visits in zip(d, self._sample.visit_groups, strict=True):
            np.matmul(signs[:, visits], z[visits], out=out)  # D_i / √N_i
        ssb, sse = self._sums_of_squares(strip, squares, planes)

        cast = partial(np.asarray, dtype=self._dtype)
        if not all(kind.studentised for kind in self._kinds):
            totals[-1] += sse.dot(cast(strip.area * strip.scale / dof))
        if any(kind.studentised for kind in self._kinds):
            ratio = self._ratio(ssb, sse, squares, n=dof + k)
        for total, (studentised, maximum) in zip(totals, self._kinds, strict=False):
            surface = ratio if studentised else ssb
            factor = dof / (k - 1) if studentised else strip.scale
            if maximum:
                counted = np.multiply(surface, cast(factor * strip.thick), out=d[0])
                np.maximum(total, counted.max(axis=1), out=total)
            else:
                total += surface.dot(cast(strip.area * factor))

    def _sums_of_squares(
        self, strip: Products, squares: Array, planes: Array
    ) -> tuple[Array, Array]:
        """SSB* and SSE*, of shape (count, points), in the last two of k + 2 planes.

        The first k hold D_i / √N_i, and are used up. `squares` is Σ Z².
        """
        counts = strip.counts
        k = len(counts)
        d, ssb, sse = planes[:k], planes[k], planes[k + 1]
        weights = counts * self._factors[:, None]  # N_i a_i²

        pooled = _combine(np.sqrt(weights / strip.dof), d, out=sse)  # not yet in use
        np.square(pooled, out=pooled)  # (Σ a_i D_i)² / (N − k)
        np.square(d, out=d)  # D_i² / N_i
        _combine(weights / (counts - 1), d, out=ssb)  # Σ a_i² D_i² / (N_i − 1)
        ssb -= pooled

        explained = _combine(np.ones((k, 1)), d, out=sse)  # Σ D_i² / N_i
        np.subtract(squares, explained, out=sse)
        return ssb, sse

    def _ratio(self, ssb: Array, sse: Array, squares: Array, n: Array) -> Array:
        """SSB* / SSE*, written over `sse`.

        Where SSE* is lost in rounding it is 0, or in float32 NaN, to be done again.
        """
        if self._dtype == np.float32:
            floor = SINGLE_FLOOR * np.maximum(squares, _USUAL_SQUARE * n)
            stand_in = np.nan
        else:
            floor = _DOUBLE_FLOOR * squares + NO_VARIANCE * n
            stand_in = np.inf
        if not (sse.min(axis=0) > floor).all():
            sse[sse <= floor] = stand_in
        return np.divide(ssb, sse, out=sse)

    def _centred(self, strip: Products) -> tuple[Array, Array]:
        """Z summed over each visit and divided by √N_i, and Σ Z². Uses up the strip."""
        sample = self._sample
        z = strip.z
        for group, count in zip(sample.groups, strip.counts, strict=True):
            z[group] -= strip.pooled * ((count - 1) / count)
        if strip.both is not None:
            z *= strip.both
        squares = np.einsum("jp,jp->p", z, z)
        z = sample.by_visit(z)
        for visits, count in zip(sample.visit_groups, strip.counts, strict=True):
            z[visits] *= count**-0.5
        return z, squares


class WildGram:
    """∬SSB* as a quadratic form in the signs, at a cost that does not depend on J.

    With G the inner products of the visits' Z, and ξ_i the signs of group i's visits,

        ⟨D_i, D_l⟩ = ξ_iᵀ G ξ_l

    and the integrals of SSB* and SSE* are sums of those.
    """

    def __init__(self, sample: Sample, mean_centred: bool = True) -> None:
        self._sample = sample
        self._factors = _squared_factors(sample, mean_centred)
        fits = sample.present is None and sample.gram_fits
        self.cost = 3.0 * len(sample.visits) ** 2 if fits else np.inf

    @cached_property
    def _forms(self) -> tuple[Array, float, float]:
        """The inner products of the visits' Z, ∬ Σ Z², and the observed ∬SSE."""
        sample = self._sample
        sizes = self._sample.sizes
        gram = self_product(sample.weighted.T)
        gram **= 2  # of the products
        own = np.array([gram[group, group].sum() for group in sample.groups])
        observed = np.trace(gram) - own @ ((sizes - 2) / (sizes - 1) ** 2)
        # Z_a = p_a − shrink_a γ, so ⟨Z_a, Z_b⟩ loses two terms in ⟨p, γ⟩, each of
        # which takes half of the term in ‖γ‖² with it.
        shrink = (1 - 1 / sizes).repeat(sizes)
        to_pooled = gram.sum(axis=0) / sample.dof
        to_pooled -= shrink * to_pooled.sum() / (2 * sample.dof)
        gram -= np.c_[shrink, to_pooled] @ np.array([to_pooled, shrink])
        squares = np.trace(gram)
        gram = sample.by_visit(sample.by_visit(gram).T)
        return gram, float(squares), float(observed)

    def __call__(self, signs: Array) -> Array:
        """From signs of shape (count, n_subjects) to values, (1, count)."""
        sample = self._sample
        gram, squares, observed = self._forms
        subjects = sample.subject_counts
        sizes = sample.sizes
        factors = self._factors
        signs = signs[:, sample.visit_subjects] * np.sqrt(factors).repeat(subjects)
        own, mixed = np.empty((2, len(sizes), len(signs)))
        for i, visits in enumerate(sample.visit_groups):
            later = slice(visits.start, None)  # the matrix is symmetric
            terms = signs[:, visits] @ gram[visits, later]
            terms *= signs[:, later]
            own[i] = terms[:, : subjects[i]].sum(axis=1)  # a_i² ‖D_i‖²
            mixed[i] = terms[:, subjects[i] :].sum(axis=1)
        ssb = (1 / (sizes - 1) - 1 / sample.dof) @ own
        ssb -= 2 * mixed.sum(axis=0) / sample.dof
        sse = squares - (1 / (sizes * factors)) @ own
        return np.maximum(ssb * restoring(observed, sse), 0)[None]


def _squared_factors(sample: Sample, mean_centred: bool) -> Array:
    """Each group's a_i² = c_i / (c_i − 1), for its c_i subjects.

    That makes up for subtracting the group's mean. It is 1 after robust centring.
    """
    subjects = sample.subject_counts
    return subjects / (subjects - 1) if mean_centred else np.ones(len(subjects))


def _combine(weights: Array, planes: Array, out: Array) -> Array:
    """Write the weighted sum of the planes; the weights may vary with the point."""
    weights = weights.astype(planes.dtype)
    if weights.shape[1] == 1:
        np.dot(weights[:, 0], planes.reshape(len(planes), -1), out=out.ravel())
    else:
        np.einsum("ip,ibp->bp", weights, planes, out=out)
    return out
