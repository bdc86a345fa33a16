"""The observed (s, t) surfaces, and summaries that never hold them whole."""

from collections.abc import Iterator

import numpy as np

from .._input.centring import LEAST_CURVES
from .._sample import Sample
from .._sweep import observed_planes
from .._utils.batches import BLOCK, slices
from .._utils.checks import check_surfaces_fit
from .._utils.linalg import ratio, self_product
from .._utils.typing import Array
from .result import Result

_TIED = 1 - 1e-10  # so that rounding does not choose among equal peaks


def covariances(sample: Sample) -> Array:
    """Each group's covariance; NaN at the points that gaps rule out."""
    k, n_points = sample.means.shape
    check_surfaces_fit(n_points, k)
    result = np.empty((k, n_points, n_points))
    for index, out in enumerate(result):
        _covariance(sample, [index], out)
    return result


def pooled_covariance(sample: Sample) -> Array:
    """The pooled covariance; NaN at the points that gaps rule out."""
    k, n_points = sample.means.shape
    check_surfaces_fit(n_points)
    return _covariance(sample, list(range(k)), np.empty((n_points, n_points)))


def covariances_at(sample: Sample, s: Array, t: Array) -> Array:
    """Each group's covariance at some points, in units of `sample.magnitude`²."""
    groups = [sample.residuals(i) / sample.magnitude for i in range(len(sample.sizes))]
    products = [v[:, s] * v[:, t] for v in groups]
    return np.array([np.nansum(p, 0) / (np.isfinite(p).sum(0) - 1) for p in products])


def _covariance(sample: Sample, groups: list[int], out: Array) -> Array:
    residuals = np.vstack([sample.residuals(index) for index in groups])
    if sample.present is None:
        return self_product(residuals / np.sqrt(len(residuals) - len(groups)), out)
    self_product(np.nan_to_num(residuals), out)
    for rows, counts in _counts(sample):
        kept = counts.min(axis=0) >= LEAST_CURVES
        out[rows] /= np.where(kept, (counts[groups] - 1).sum(axis=0), np.nan)
    return out


def _counts(sample: Sample) -> Iterator[tuple[slice, Array]]:
    """Each group's number of curves at the points of some rows of the plane."""
    k, n_points = sample.means.shape
    present = [1.0 - np.isnan(sample.residuals(index)) for index in range(k)]
    for rows in slices(n_points, BLOCK // (k * n_points)):
        yield rows, np.array([each[:, rows].T @ each for each in present])


def left_out_share(sample: Sample) -> float:
    """The share of the points (s, t) at which a group has too few curves."""
    left_out = sum(
        (each.min(axis=0) < LEAST_CURVES).sum() for _, each in _counts(sample)
    )
    return float(left_out / len(sample.varying) ** 2)


def pointwise_statistic(result: Result) -> Array:
    """F, or SSB in the units of the data."""
    values = surface(result.sample, result.studentised)
    if not result.studentised:
        with np.errstate(over="ignore"):  # fit has warned of it
            for _ in range(4):  # as the fourth power alone could overflow
                values *= result.sample.magnitude
    return values


def pointwise_pvalues(result: Result) -> Array:
    """Each point held against the null distribution of the maximum."""
    values = surface(result.sample, result.studentised)
    for rows in slices(len(values), BLOCK // len(values)):
        values[rows] = result.distribution.pvalue(values[rows])
    return values


def surface(sample: Sample, studentised: bool) -> Array:
    """F, or SSB in units of `sample.magnitude`⁴, at all J×J points."""
    check_surfaces_fit(len(sample.varying))
    columns = np.flatnonzero(sample.varying)
    result = np.zeros((len(sample.varying),) * 2)
    for plane in observed_planes(sample):
        patch, values = plane.patch, plane.values(studentised, len(sample.sizes))
        places, s, t = patch.points()
        s, t = columns[s], columns[t]
        result[s, t] = result[t, s] = values[places]
    return result


def strongest_point(sample: Sample, studentised: bool) -> tuple[int, int]:
    """The columns s ≤ t of `X` at which the surface peaks; the first, if several."""
    peaks, best = {}, 0.0
    for plane in observed_planes(sample):
        patch, values = plane.patch, plane.values(studentised, len(sample.sizes))
        if values.max() < _TIED * best:
            continue
        places, s, t = patch.points()
        height = values[places].max()
        tied = values[places] >= _TIED * height
        first = np.lexsort((t[tied], s[tied]))[0]
        peaks[s[tied][first], t[tied][first]], best = height, max(best, height)
    s, t = min(point for point, height in peaks.items() if height >= _TIED * best)
    columns = np.flatnonzero(sample.varying)
    return int(columns[s]), int(columns[t])


def effect_size(sample: Sample) -> float:
    """SSB / (SSB + SSE), averaged with grid weights over the points that vary."""
    total = area = 0.0
    for patch, ssb, sse, _, varies in observed_planes(sample):
        total += float(ratio(ssb, ssb + sse, varies) @ patch.area)
        area += float(varies @ patch.area)
    return total / area
