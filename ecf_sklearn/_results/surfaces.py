"""The observed (s, t) surfaces, and summaries that never hold them whole."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from .._sample import Sample
from .._sweep import Products, observed_planes, strips
from .._sweep.spearman import RankedCurves
from .._terms import EQUAL_PEAK, NO_VARIANCE
from .._utils.batches import BLOCK, slices
from .._utils.checks import check_surfaces_fit
from .._utils.linalg import means_by, ratio, self_product
from .._utils.typing import Array
from .result import Result


def covariances(sample: Sample, pooled: bool = False) -> Array:
    """Each group's covariance, or the pooled one; NaN where too few were observed."""
    k, n_points = sample.means.shape
    parts = [list(range(k))] if pooled else [[index] for index in range(k)]
    check_surfaces_fit(n_points, len(parts))
    result = np.zeros((len(parts), n_points, n_points))
    if sample.present is None:
        for part, out in zip(parts, result, strict=True):
            v = np.vstack([sample.residuals(index) for index in part])
            self_product(v / np.sqrt(len(v) - len(part)), out)
        return result
    columns = np.flatnonzero(sample.varying)
    deviations = sample.deviations
    result[:, columns[:, None], columns] = np.nan
    result[:, sample.thin] = result[:, :, sample.thin] = np.nan
    for strip in strips(sample):
        s = columns[strip.s]
        t = columns[strip.t]
        values = strip.pooled if pooled else strip.covariances[sample.ranks]
        values *= deviations[strip.s] * deviations[strip.t]
        result[:, s, t] = result[:, t, s] = values
    return result


def correlations(sample: Sample) -> Array:
    """Each group's correlations of complete pairs, (k, J, J): see `moments_at`."""
    k, n_points = sample.means.shape
    check_surfaces_fit(n_points, k)
    result = np.full((k, n_points, n_points), np.nan)
    columns = np.flatnonzero(sample.varying)
    for strip in strips(sample):
        s = columns[strip.s]
        t = columns[strip.t]
        result[:, s, t] = result[:, t, s] = _correlations(sample, strip)[sample.ranks]
    return result


def moments_at(sample: Sample, s: Array, t: Array) -> tuple[Array, Array]:
    """Each group's covariances and correlations at some points: (k, n_points).

    The first are in units of `sample.magnitude`², which keeps them in range. The second
    are from the curves that have both s and t. Both are NaN where too few subjects do.
    """
    counts = sample.varying[s] & sample.varying[t]
    s, t = sample.varying.cumsum()[np.array([s, t])] - 1
    if sample.present is not None:
        both = sample.present[:, s] & sample.present[:, t]
        counts &= sample.counted(sample.subjects_at(both))
    s = s[counts]
    t = t[counts]
    products = Products(sample, sample.standardised, s, t)
    covariances, correlations = np.full((2, len(sample.sizes), len(counts)), np.nan)
    covariances[:, counts] = products.covariances * sample.scales[s] * sample.scales[t]
    correlations[:, counts] = _correlations(sample, products)
    return covariances[sample.ranks], correlations[sample.ranks]


def _correlations(sample: Sample, products: Products) -> Array:
    """Pearson's, of each group's complete pairs; NaN where one of the two is constant.

    The means and the SDs are those of the same pairs. The shape is (k, n_points).
    """
    both = np.ones(products.z.shape) if products.both is None else products.both
    codes = sample.row_cells if sample.variation == "within" else sample.row_codes
    shares = means_by(both, codes)

    def centred(columns: Array) -> Array:
        values = sample.standardised.take(columns, axis=1) * both
        means = ratio(means_by(values, codes), shares, shares > 0)
        return (values - means[codes]) * both

    x = centred(products.s)
    y = centred(products.t)
    xx = sample.by_group(x * x)
    yy = sample.by_group(y * y)
    varies = np.minimum(xx, yy) > NO_VARIANCE * len(x)
    r = ratio(sample.by_group(x * y), np.sqrt(xx * yy), varies)
    return np.where(varies, np.clip(r, -1, 1), np.nan)


def left_out_share(sample: Sample, maximum: bool) -> float:
    """The share of the points (s, t) at which a group has too few subjects."""
    n_varying = sample.varying.sum()
    n_constant = sample.constant.sum()
    kept = n_varying**2
    if sample.present is not None:
        kept = sum(
            np.sum((1 + (each.s != each.t)) * (each.thick if maximum else 1))
            for each in strips(sample)
        )
    kept += n_constant * (n_constant + 2 * n_varying)
    return float((len(sample.varying) ** 2 - kept) / len(sample.varying) ** 2)


def pointwise_statistic(result: Result) -> Array:
    """F or W, or SSB in the units of the data."""
    values = surface(result)
    if not (result.is_of_correlations or result.surface.studentised):
        with np.errstate(over="ignore"):  # fit has warned of it
            for _ in range(4):  # as the fourth power alone could overflow
                values *= result.sample.magnitude
    return values


def pointwise_pvalues(result: Result) -> Array:
    """Each point held against the null distribution of the maximum."""
    values = surface(result)
    for rows in slices(len(values), BLOCK // len(values)):
        values[rows] = result.distribution.pvalue(values[rows])
    return values


def surface(result: Result) -> Array:
    """F or W, or SSB in units of `sample.magnitude`⁴, at all J×J points."""
    n_points = len(result.sample.varying)
    check_surfaces_fit(n_points)
    found = np.zeros((n_points, n_points))
    for values, s, t in _pieces(result):
        found[s, t] = found[t, s] = values
    return found


def _pieces(result: Result) -> Iterator[tuple[Array, Array, Array]]:
    """The surface at s ≤ t, a few points at a time, with their columns of `X`."""
    sample = result.sample
    columns = np.flatnonzero(sample.varying)
    if result.is_of_correlations:
        ranked = RankedCurves(sample)
        columns = columns[ranked.columns]
        for tile, values in ranked.tiles(sample.identity):
            s, t = np.mgrid[tile.rows, tile.columns]
            yield values[0][s < t], columns[s[s < t]], columns[t[s < t]]
        return
    for plane in observed_planes(sample):
        places, s, t = plane.patch.points()
        values = plane.values(result.surface, len(sample.sizes))
        yield values[places], columns[s], columns[t]


class Peak(NamedTuple):
    """The highest point of a part of the surface."""

    height: float
    s: int  # columns of X, with s ≤ t
    t: int


def peaks(result: Result, parts: Array) -> dict[tuple[int, int], Peak]:
    """The peak for each pair of `parts`, which number the columns in rising order.

    Of equal peaks it is the first. A pair in which nothing was tested has none.
    """
    n_parts = parts.max() + 1
    candidates = defaultdict(list)
    for values, s, t in _pieces(result):
        pairs = parts[s] * n_parts + parts[t]
        for pair in np.flatnonzero(np.bincount(pairs)).tolist():
            own = np.flatnonzero(pairs == pair)
            height = values[own].max()
            tied = own[values[own] >= EQUAL_PEAK * height]
            first = tied[np.lexsort((t[tied], s[tied]))[0]]
            candidates[pair].append(Peak(float(height), int(s[first]), int(t[first])))
    found = {}
    for pair, own_peaks in sorted(candidates.items()):
        best = max(each.height for each in own_peaks)
        highest = [each for each in own_peaks if each.height >= EQUAL_PEAK * best]
        first_peak = min(highest, key=lambda each: (each.s, each.t))
        found[divmod(pair, int(n_parts))] = first_peak._replace(height=best)
    return found


def strongest_point(result: Result) -> Peak:
    """The peak of the whole surface."""
    return peaks(result, np.zeros(len(result.sample.varying), dtype=int))[0, 0]


def spearman_at(sample: Sample, s: Array, t: Array) -> Array:
    """Each class's Spearman correlation of the complete pairs at some points.

    The shape is (k, n_points). It is NaN where one of the two is constant.
    """
    found = np.full((len(sample.sizes), len(s)), np.nan)
    for index, out in enumerate(found):
        residuals = sample.residuals(index)
        for point, pair in enumerate(np.c_[s, t]):
            values = residuals[:, pair]
            values = values[~np.isnan(values).any(axis=1)]
            if len(values) and np.ptp(values, axis=0).all():
                out[point] = np.corrcoef(rankdata(values, axis=0).T)[0, 1]
    return found


def effect_size(sample: Sample) -> float:
    """SSB / (SSB + SSE), averaged with grid weights over the points that vary."""
    total = area = 0.0
    for patch, ssb, sse, _, varies, _ in observed_planes(sample):
        total += float(ratio(ssb, ssb + sse, varies) @ patch.area)
        area += float(varies @ patch.area)
    return total / area
