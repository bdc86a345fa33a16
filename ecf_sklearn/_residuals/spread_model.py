"""Gamma regression of the spread: step 2 of "Covariates" in `docs/method.md`.

The model is E|v(t)| = exp(a(t) + zᵀb(t)), fitted as a gamma regression. Absolute values
are used since an outlier moves them far less than it moves squares.
"""

from typing import NamedTuple

import numpy as np

from .._utils.batches import BLOCK, slices
from .._utils.gamma import GammaRegression
from .._utils.linalg import (
    TINY,
    basis,
    means_by,
    ratio,
    summing_by,
    varies_within,
    whitener,
)
from .._utils.typing import Array
from .attenuation import attenuated
from .centring import Centred, Centring

# Each ridge weighs as so many curves: towards no effect, and towards the common one.
# Lighter ones would fit noise, and heavier ones would leave part of the effect in.
_COMMON_RIDGE = 2.0
_POINT_RIDGE = 20.0
_ROWS_FOR_A_TERM = 8  # with fewer, a nonlinear or a pointwise term is overfitted
_MOST_CONFOUNDED = 1 / 4  # 1 − R² with a nonlinear term, over that without it
_CONFOUNDED = 1e-9  # a 1 − R² that is rounding
_LEAST_SIZE = 1e-3  # of a standardised |v|: zeros would pull a level's spread to 0
_MOST_UNEVEN = 30.0  # a standardised spread, or its inverse, as a weight counts it
_SETTLED = 1e-6  # the largest change in a log spread


class SpreadTerms(NamedTuple):
    """The z of n rows: centred and uncorrelated, with a mean square of 1."""

    common: Array  # (n, rank), with one slope for all points
    pointwise: Array  # those that also have one at each point: all but rare levels


def spread_terms(
    covariates: list[Array], span: Array, groups: Array, subjects: Array | None = None
) -> SpreadTerms:
    """The terms of n rows, from each covariate's columns and a basis of them all.

    Each number also gets a nonlinear term, if there are rows enough: a spread of which
    only one part grows with it, such as that between trials, has a logarithm that is no
    straight line. With `subjects`, a level or a covariate of the subject needs so many
    of those.
    """
    units = np.arange(len(groups)) if subjects is None else subjects
    has_rare = any(_in_a_rare_level(each, units).any() for each in covariates)
    usual = span
    if has_rare:
        usual = basis(np.hstack([_without_rare(each, units) for each in covariates]))
    numbers = [each for each in covariates if not _are_levels(each)]
    if _ROWS_FOR_A_TERM * (usual.shape[1] + len(numbers)) > len(groups):
        numbers = []
    if subjects is not None and not _has_subjects_for_nonlinear_terms(
        covariates, subjects
    ):
        numbers = [each for each in numbers if varies_within(each, subjects)]
    nonlinear_terms = [_nonlinear_term(each) for each in numbers]

    common = _as_terms(span)
    left = one_minus_r2(common, groups)
    kept: list[Array] = []
    for term in nonlinear_terms:
        with_it = _as_terms(span, *kept, term)
        left_with_it = one_minus_r2(with_it, groups)
        # A term that is confounded with the groups would absorb their difference.
        if left_with_it >= _MOST_CONFOUNDED * left:
            common, left = with_it, left_with_it
            kept.append(term)
    pointwise = _as_terms(usual, *kept) if has_rare else common
    return SpreadTerms(common=common, pointwise=pointwise)


def _as_terms(*columns: Array) -> Array:
    span = np.hstack(columns)
    span = span - span.mean(axis=0)
    return span @ whitener(span) * np.sqrt(len(span))


def one_minus_r2(z: Array, groups: Array) -> float:
    """1 − R², for the contrast of the groups that the terms z predict best."""
    # The groups' means of z, weighted so that the singular values are correlations.
    shares = np.bincount(groups) / len(groups)
    means = means_by(z, groups) * np.sqrt(shares)[:, None]
    return 1 - float(np.linalg.norm(means, 2)) ** 2 if z.size else 1.0


def is_confounded_within(covariates: Array, visits: Array, groups: Array) -> bool:
    """Tell whether the covariates, once attenuated, determine a contrast of the groups.

    The order of the trials does, if each condition has two. They then stay as they are,
    which keeps the groups testable, and the fit warns of their lack of overlap.
    """
    terms = _as_terms(basis(attenuated(covariates, visits)))
    return one_minus_r2(terms, groups) < _CONFOUNDED


def attenuated_terms(z: SpreadTerms, centring: Centring) -> SpreadTerms:
    """Z − (z − its visit's mean) / (m − 1), for a visit of m trials.

    That is how the terms act on the spread under `variation="within"`; `attenuation.py`
    says why. Otherwise, or if that would confound them with the groups, they stay.
    """
    visits = centring.visits
    if visits is None or is_confounded_within(z.common, visits, centring.groups):
        return z
    return SpreadTerms(
        common=attenuated(z.common, visits), pointwise=attenuated(z.pointwise, visits)
    )


def _nonlinear_term(values: Array) -> Array:
    """√(1 + x²) of the standardised values: a square near the mean, but not far out."""
    x = (values - values.mean()) / (values.std() or 1)
    return np.sqrt((1 + x**2) / len(x))  # at about the length of a column of a basis


def _are_levels(columns: Array) -> bool:
    """Tell a factor's indicators from the one column of a number."""
    return bool((columns.sum(axis=1) == 1).all())


def _has_subjects_for_nonlinear_terms(covariates: list[Array], subjects: Array) -> bool:
    """Tell whether there are enough for the terms that are constant within them."""
    n_terms = sum(
        each.shape[1] - 1 if _are_levels(each) else 2  # a slope and a nonlinear term
        for each in covariates
        if not varies_within(each, subjects)
    )
    return _ROWS_FOR_A_TERM * n_terms <= len(np.unique(subjects))


def _without_rare(columns: Array, units: Array) -> Array:
    """A covariate's centred columns, with a rare level as the average of the others."""
    is_rare = _in_a_rare_level(columns, units)
    columns = np.where(is_rare[:, None], 0, columns)
    if not is_rare.all():
        columns[~is_rare] -= columns[~is_rare].mean(axis=0)
    return columns


def _in_a_rare_level(columns: Array, units: Array) -> Array:
    """Mask of the rows whose level has too few of the `units`: rows, or subjects."""
    if not _are_levels(columns):
        return np.zeros(len(units), dtype=bool)
    levels = columns.argmax(axis=1)
    pairs = np.unique(units * columns.shape[1] + levels)
    units_by_level = np.bincount(pairs % columns.shape[1])
    return units_by_level[levels] < _ROWS_FOR_A_TERM


def at_average_spread(
    centred: Centred,
    z: SpreadTerms,
    codes: Array,
    subjects: Array | None = None,
    weights: Array | None = None,
) -> Array:
    """v(t) / exp(zᵀb(t)), in the units of `X`. Each code has its own a(t).

    With `subjects`, the ridge at each point allows for their rows being correlated.
    `weights` are what the rows count for in the fit, if not all for 1.
    """
    sizes, present = _sizes(centred)
    n, n_points = sizes.shape
    residuals = centred.residuals()
    if not z.common.shape[1] or not n_points:
        return residuals

    counts = np.ones((n, 1)) if weights is None else weights[:, None]
    common = _common_trend(z, codes, _row_means(sizes, present), counts)
    residuals /= common
    if not z.pointwise.shape[1]:
        return residuals

    terms = z.pointwise
    if subjects is not None:
        effect = _design_effect(sizes / common, present, codes, subjects)
        terms = _shortened_between_subjects(terms, subjects, effect)
    gamma = GammaRegression(terms, codes, weights)
    columns = np.flatnonzero(centred.varying)
    for part in slices(n_points, BLOCK // n):
        departures = gamma.slopes(
            sizes[:, part] * (counts / common),
            present[:, part] * counts,
            _POINT_RIDGE,
            _SETTLED,
        )
        residuals[:, columns[part]] *= np.exp(-terms @ departures)
    return residuals


def _design_effect(y: Array, present: Array, codes: Array, subjects: Array) -> float:
    """Kish's design effect: how many rows tell as much as one independent row.

    With r = y / (its code's mean at that point) − 1, of shape (n, J), it is
    Σ (a subject's sum of r)² / Σ r², and at least 1.
    """
    shares_present = means_by(present, codes)
    means = ratio(means_by(y, codes), shares_present, shares_present > 0)
    r = ratio(y, means[codes], present) - present
    totals = summing_by(subjects, np.ones(len(subjects))) @ r
    return max(float(np.vdot(totals, totals) / (np.vdot(r, r) + TINY)), 1.0)


def _shortened_between_subjects(z: Array, subjects: Array, effect: float) -> Array:
    """Z D^(−1/2), on which a ridge of 1 is a ridge of D on the slopes of z.

    D = I + (effect − 1) B, where B is the covariance of the subjects' means of z. So a
    term of the subject has `effect` times the ridge, and one within subjects keeps it.
    """
    means = means_by(z, subjects)[subjects]
    shares_between, axes = np.linalg.eigh(means.T @ means / len(z))
    return z @ axes / np.sqrt(1 + (effect - 1) * shares_between)


def row_weights(centred: Centred, z: SpreadTerms, codes: Array) -> Array:
    """1 / μ² of each row, for its spread μ = exp(a + zᵀb) over all points."""
    sizes = _row_means(*_sizes(centred))
    trend = np.ones(sizes.shape)
    if z.common.shape[1] and sizes.any():
        trend = _common_trend(z, codes, sizes, np.ones(sizes.shape))
    spreads = trend * means_by(sizes / trend, codes)[codes]
    return np.clip(spreads[:, 0], 1 / _MOST_UNEVEN, _MOST_UNEVEN) ** -2


def _sizes(centred: Centred) -> tuple[Array, Array]:
    """The standardised |v|, with 0 if missing, and the mask of the observed values."""
    sizes = np.maximum(np.abs(centred.standardised), _LEAST_SIZE)
    if centred.present is None:
        return sizes, np.ones(sizes.shape, dtype=bool)
    present = centred.present[:, centred.varying]
    return sizes * present, present


def _row_means(sizes: Array, present: Array) -> Array:
    """As a column, with 0 for a row that has no value."""
    counts = present.sum(axis=1, keepdims=True)
    return sizes.sum(axis=1, keepdims=True) / np.maximum(counts, 1)


def _common_trend(
    z: SpreadTerms, codes: Array, mean_sizes: Array, counts: Array
) -> Array:
    """exp(zᵀb) as a column, for the one b that fits each row's mean size."""
    gamma = GammaRegression(z.common, codes, counts[:, 0])
    slopes = gamma.slopes(
        mean_sizes * counts, (mean_sizes > 0) * counts, _COMMON_RIDGE, _SETTLED
    )
    return np.exp(z.common @ slopes)
