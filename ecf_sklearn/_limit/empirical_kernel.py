"""Theorem 1's limit with the empirical kernel (2.13), a block of points at a time.

Write p for a curve's products v(s) v(t) over s ≤ t, p̄ for their mean and C for their
covariance. The kernel is C − c p̄ p̄ᵀ with c = n² / (n − k)² − 1. That small last term
can make it indefinite, so the traces keep it and the draws use C alone.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._pointwise_anova import NO_VARIANCE, Kind
from .._sample import Sample
from .._utils.batches import BLOCK, CACHED, split
from .._utils.linalg import above_rounding, ratio, self_product
from .._utils.progress import Pace, paced
from .._utils.tiles import upper_area, upper_points
from .._utils.typing import Array
from .fields import FEWER_DRAWS, FEWER_POINTS, accumulate, chi_square_mixture

# The largest square matrix that is held, on the side of the points.
_MAX_POINTS = 2048
_SINGLE_COST = 1e9  # multiply-adds below which float32 gains too little


class NegativeVarianceError(ValueError):
    """The estimate (2.13) fails for this sample, though nothing is wrong with it."""


class _Block(NamedTuple):
    """Some points (s, t), scaled as the statistic scales them."""

    factor: Array  # (points, n), a square root of C
    mean: Array
    diagonal: Array
    area: Array


class _Products:
    """The products of the curves at all points s ≤ t, made block by block."""

    def __init__(self, sample: Sample, studentised: bool, excess: float) -> None:
        self.sample = sample
        self.studentised = studentised
        self.excess = excess
        self.n, n_points = sample.standardised.shape
        self.n_pairs = n_points * (n_points + 1) // 2
        self._size = max(CACHED // self.n, min(256, 2 * BLOCK // self.n), 1)
        self._columns = np.ascontiguousarray(sample.standardised.T)

    def blocks(self, skip: int = 0, timed: bool = False) -> Iterator[_Block]:
        """Yield the blocks, from number `skip` on. A `timed` pass is the whole job."""
        pace = Pace(FEWER_POINTS)
        done = 0
        for s, t in upper_points(len(self._columns), self._size, skip):
            yield self.block(s, t)
            if timed:
                done += len(s)
                pace.note(done, self.n_pairs)

    def block(self, s: Array, t: Array) -> _Block:
        """The block of the given points."""
        factor = self._columns[s]
        factor *= self._columns[t]
        mean = factor.mean(axis=1)
        factor -= mean[:, None]
        variance = np.einsum("pj,pj->p", factor, factor) / self.n
        varies = variance + mean**2 > NO_VARIANCE
        diagonal = variance - self.excess * mean**2
        positive = diagonal > 1e-12 * mean**2 + NO_VARIANCE
        if self.excess and not positive[varies].all():
            point = np.flatnonzero(varies & ~positive)[0]
            raise _negative_diagonal(self.sample, s[point], t[point])
        if self.studentised:
            scale = np.sqrt(ratio(1.0, diagonal, positive))
        else:
            scale = self.sample.scales[s] * self.sample.scales[t]
        factor *= (scale / np.sqrt(self.n))[:, None]
        area = upper_area(self.sample.weights, s, t)
        return _Block(factor, mean * scale, diagonal * scale**2, area)

    def covariance_blocks(self) -> Iterator[tuple[int, int, Array, Array]]:
        """Yield the upper blocks of C: their row, column, values and areas."""
        for i, left in enumerate(self.blocks()):
            for j, right in enumerate(self.blocks(skip=i), i):
                values = left.factor @ right.factor.T
                areas = np.outer(left.area, right.area)
                yield i * self._size, j * self._size, values, areas

    def weighted_factors(self, timed: bool = False) -> Iterator[Array]:
        """Yield the square root of C as an operator, in blocks of rows."""
        for block in self.blocks(timed=timed):
            yield block.factor * np.sqrt(block.area)[:, None]


def traces(sample: Sample, studentised: bool) -> tuple[float, float]:
    """Return the traces of the kernel and of its square."""
    n, n_points = sample.standardised.shape
    excess = (n / sample.dof) ** 2 - 1
    products = _Products(sample, studentised, excess)
    if not studentised and sample.gram_fits:
        # Looking at every (s, t) would cost J² where the traces cost J.
        products.block(np.arange(n_points), np.arange(n_points))
        gram, projection, mean_norm = _plain_gram(sample)
        first = np.trace(gram) - excess * mean_norm
        square = float(np.sum(gram**2))
    else:
        first = 0.0
        mean_norm = 0.0
        projection = np.zeros(n)
        by_curves = n <= products.n_pairs
        held = by_curves and sample.gram_fits
        gram = np.zeros((n, n) if held else 0)
        for factor, mean, diagonal, area in products.blocks(timed=True):
            first += area @ diagonal
            mean_norm += area @ mean**2
            projection += (area * mean) @ factor
            if held:
                factor *= np.sqrt(area)[:, None]
                gram += self_product(factor)
        square = float(np.sum(gram**2)) if held else _squared_norm(products, by_curves)
    if not first > 0:
        raise _negative_diagonal(sample)
    second = square - 2 * excess * projection @ projection + (excess * mean_norm) ** 2
    return float(first), float(second)


def draws(
    sample: Sample, kind: Kind, count: int, rng: np.random.Generator, observed: float
) -> Array:
    """Draw the integral or the maximum of Σ ω_i², over k − 1 independent fields.

    Draws far from the `observed` value may have single precision.
    """
    n_fields = len(sample.sizes) - 1
    products = _Products(sample, kind.studentised, excess=0.0)
    draw = partial(_field_draws, kind, n_fields, products.n_pairs, count, rng, observed)
    if products.n_pairs <= min(products.n, _MAX_POINTS):
        root = [_compressed(products)]
        return draw(lambda: root, products.n_pairs)
    if kind.maximum or not sample.gram_fits:
        return draw(products.blocks, products.n)
    if kind.studentised:
        gram = sum(map(self_product, products.weighted_factors(timed=True)))
    else:
        gram = _plain_gram(sample)[0]
    values = np.linalg.eigvalsh(gram)
    return chi_square_mixture(values[above_rounding(values)], n_fields, count, rng)


def _plain_gram(sample: Sample) -> tuple[Array, Array, float]:
    """Unstudentised, ⟨p_a, p_b⟩ = ⟨v_a, v_b⟩². Return FᵀF, Fᵀp̄ and ‖p̄‖² for C = FFᵀ."""
    weighted = sample.weighted
    gram = self_product(weighted.T) ** 2
    to_mean = gram.mean(axis=0)
    mean_norm = float(to_mean.mean())
    gram += mean_norm - to_mean - to_mean[:, None]
    return gram / len(gram), (to_mean - mean_norm) / np.sqrt(len(gram)), mean_norm


def _squared_norm(products: _Products, by_curves: bool) -> float:
    """Return tr C² in pieces, over pairs of curves or over pairs of points."""
    if not by_curves:
        return sum(
            (1 if row == column else 2) * float(np.vdot(values**2, area))
            for row, column, values, area in products.covariance_blocks()
        )
    total = 0.0
    height = max(4 * BLOCK // products.n, 1)
    for top in paced(range(0, products.n, height), FEWER_POINTS):
        band = sum(f[:, top : top + height].T @ f for f in products.weighted_factors())
        total += float(np.vdot(band, band))
    return total


def _compressed(products: _Products) -> _Block:
    """A square root of C with a column for each point, where curves are more."""
    covariance = np.zeros((products.n_pairs,) * 2)
    for row, column, values, _ in products.covariance_blocks():
        covariance[row : row + len(values), column : column + values.shape[1]] = values
    values, vectors = np.linalg.eigh(covariance, UPLO="U")
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    rest = zip(*(block[1:] for block in products.blocks()), strict=True)
    return _Block(root, *map(np.concatenate, rest))


def _field_draws(
    kind: Kind,
    n_fields: int,
    n_pairs: int,
    count: int,
    rng: np.random.Generator,
    observed: float,
    blocks: Callable[[], Iterable[_Block]],
    n_columns: int,
) -> Array:
    pace = Pace(FEWER_DRAWS)
    done = 0

    def reduce(noise: Array, dtype: DTypeLike, share: int) -> Array:
        nonlocal done
        rows = noise.reshape(-1, n_columns).astype(dtype, copy=False)
        total = np.zeros(len(noise))
        for factor, _, _, area in blocks():
            fields = rows @ factor.T.astype(dtype, copy=False)
            fields = fields.reshape(len(noise), n_fields, -1)
            accumulate(total, fields, None if kind.maximum else area)
            done += share * len(area)
            pace.note(done, count * n_pairs)
        return total

    single = count * n_fields * n_pairs * n_columns > _SINGLE_COST
    # Rounding errors add like the noise they multiply, so this is a hundredfold theirs.
    margin = 1e-5 * np.sqrt(n_columns) * observed
    totals = []
    most = 4 * BLOCK // (n_fields * max(n_columns, 2048))
    for size in map(len, split(range(count), most)):
        noise = rng.standard_normal((size, n_fields, n_columns))
        total = reduce(noise, np.float32 if single else np.float64, size)
        doubtful = np.abs(total - observed) <= margin
        if single and doubtful.any():
            total[doubtful] = reduce(noise[doubtful], np.float64, 0)
        totals.append(total)
    return np.concatenate(totals)


def _negative_diagonal(sample: Sample, *point: int) -> NegativeVarianceError:
    columns = np.flatnonzero(sample.varying)[list(point)].tolist()
    place = f" at columns {tuple(columns)}" if point else ""
    return NegativeVarianceError(
        f"moments='empirical' estimates a negative variance{place}, as it can in small "
        "or light-tailed samples. Use PermutationNull(). ChiSquareNull('gaussian') "
        "also runs, but holds its level only in large groups of Gaussian curves."
    )
