"""The groups' covariances and correlations, whole or at some pairs of points."""

from typing import Any

import numpy as np

from .._pointwise_anova import NO_VARIANCE
from .._sample import Sample
from .._sweep import Products, observed_planes, strips
from .._utils.checks import check_surfaces_fit
from .._utils.linalg import means_by, ratio, self_product
from .._utils.typing import Array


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


def moments_by_group(
    sample: Sample, s: int, t: int, correlations: Array | None = None
) -> dict[Any, tuple[float, float]] | None:
    """`moments_at` by label, with any other `correlations`; None if one is unknown."""
    covariances, pearson = moments_at(sample, np.array([s]), np.array([t]))
    if np.isnan(covariances).any():  # a peak may be mostly imputed
        return None
    correlations = pearson if correlations is None else correlations
    moments = np.c_[sample.squared_units(covariances), correlations].tolist()
    return {sample.labels[i]: tuple(moments[i]) for i in sample.display_order}


def _correlations(sample: Sample, products: Products) -> Array:
    """Pearson's, of each group's complete pairs; NaN where one of the two is constant.

    The means and the SDs are those of the same pairs. The shape is (k, n_points).
    """
    both = np.ones(products.z.shape) if products.both is None else products.both
    codes = sample.row_visits if sample.variation == "within" else sample.row_codes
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


def thin_share(sample: Sample, maximum: bool) -> float:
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


def effect_size(sample: Sample) -> float:
    """SSB / (SSB + SSE), averaged with grid weights over the points that vary."""
    total = area = 0.0
    for patch, ssb, sse, _, varies, _ in observed_planes(sample):
        total += float(ratio(ssb, ssb + sse, varies) @ patch.area)
        area += float(varies @ patch.area)
    return total / area
