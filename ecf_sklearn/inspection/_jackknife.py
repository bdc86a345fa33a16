"""A grouped jackknife of what fitting covariates adds to the error of a log ratio.

The bootstrap of `sd_ratio` resamples adjusted curves, as if the covariates' effects
were known. But the fitted effects have errors of their own, and they absorb a part of
the differences between subjects. So each fold of subjects is left out in turn, and the
log variance ratio of the rest is taken twice: from the curves as they were adjusted,
and after fitting the covariates to them again. Then

    inflation = SD over the folds, fitted again / SD over the folds, as adjusted

multiplies the bootstrap's standard errors. The number of folds is bounded, so the cost
is linear in the number of subjects.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._residuals.adjustment import Adjustment
from .._residuals.centring import DOUBLE_ROUNDING, Centring
from .._residuals.reweighting import weighted_residuals
from .._residuals.spread_model import (
    SpreadTerms,
    at_average_spread,
    attenuated_terms,
    row_weights,
    spread_terms,
)
from .._sample import Sample
from .._utils.linalg import centred_basis, ratio
from .._utils.typing import Array

_MOST_FOLDS = 40  # up to so many subjects, each is a fold
_NO_ERROR = 1e-9  # an SD of a log ratio that is rounding


class Inflation(NamedTuple):
    """What the standard errors of the log variance ratios are multiplied by."""

    pointwise: Array  # at the columns in which the pair varies
    overall: float


def inflation(sample: Sample, indices: list[int], pair: Sample) -> Inflation:
    """For the `pair` that has these `indices` among the classes of the `sample`.

    The covariates were fitted to all the groups, and so they are again here.
    """
    adjustment = sample.covariates
    if adjustment is None or not adjustment.columns_by_name:
        return Inflation(pointwise=np.ones(len(pair.deviations)), overall=1.0)
    curves = adjustment.at_average[:, pair.varying] / pair.deviations
    adjuster = _Adjuster(sample, curves, adjustment)
    is_first, is_second = sample.row_codes == sample.ranks[indices, None]
    area = pair.weights * pair.scales**2

    def log_ratios(values: Array, rows: Array) -> Array:
        first = _variances(values[is_first[rows]], area)
        second = _variances(values[is_second[rows]], area)
        is_known = (first > 0) & (second > 0)
        return np.log(np.where(is_known, ratio(first, second, is_known), np.nan))

    as_adjusted = []
    refitted = []
    for rows in _folds(sample):
        as_adjusted.append(log_ratios(curves[rows], rows))
        refitted.append(log_ratios(adjuster.refitted(rows), rows))
    factors = _ratio_of_sds(np.array(refitted), np.array(as_adjusted))
    return Inflation(pointwise=factors[:-1], overall=float(factors[-1]))


class _Adjuster:
    """The covariates' effects on the mean and the spread of (n, J) `curves`."""

    def __init__(self, sample: Sample, curves: Array, adjustment: Adjustment) -> None:
        covariates = list(adjustment.columns_by_name.values())
        columns = np.hstack(covariates)
        groups = sample.row_codes
        self._sample = sample
        self._curves = curves
        self._span = centred_basis(columns)
        self._own = adjustment.own_columns(groups, sample.subjects)
        centring = self._centring(sample.identity[0])
        terms = spread_terms(covariates, self._span, groups, sample.subjects)
        self._terms = attenuated_terms(terms, centring)
        centred = centring.centre_again(curves)
        self._weights = row_weights(centred, self._terms, groups)

    def refitted(self, rows: Array) -> Array:
        """These rows, adjusted by a fit to them alone."""
        sample = self._sample
        curves = self._curves[rows]
        centring = self._centring(rows)
        subjects = None if sample.subjects is None else sample.subjects[rows]
        visits = None if sample.subjects is None else sample.row_visits[rows]
        own = None if self._own is None else self._own[rows]
        residuals = weighted_residuals(
            curves, self._span[rows], centring, self._weights[rows], visits, own
        )
        residuals = np.where(np.isnan(residuals), curves, residuals)  # no freedom
        terms = SpreadTerms(
            common=self._terms.common[rows], pointwise=self._terms.pointwise[rows]
        )
        centred = centring.centre_again(residuals)
        return at_average_spread(centred, terms, centring.groups, subjects)

    def _centring(self, rows: Array) -> Centring:
        sample = self._sample
        return Centring(
            groups=sample.row_codes[rows],
            visits=sample.row_visits[rows] if sample.variation == "within" else None,
            rounding=np.array(DOUBLE_ROUNDING),
        )


def _folds(sample: Sample) -> Iterator[Array]:
    """The rows that are left without each fold, if every group still has some.

    Each group's subjects go to the folds in turn. They are in random order, since the
    sample has them sorted by size.
    """
    group_of_subject = np.empty(sample.n_subjects, dtype=int)
    group_of_subject[sample.visit_subjects] = sample.visit_codes
    keys = np.random.default_rng(0).random(sample.n_subjects)
    turns = np.argsort(np.lexsort((keys, group_of_subject)))
    fold_of_row = (turns % _MOST_FOLDS)[sample.row_subjects]
    for fold in np.unique(fold_of_row):
        rows = np.flatnonzero(fold_of_row != fold)
        if len(np.unique(sample.row_codes[rows])) == len(sample.sizes):
            yield rows


def _variances(curves: Array, area: Array) -> Array:
    """Those of the values in each column, and last their integral: shape (J + 1,)."""
    counts = np.count_nonzero(~np.isnan(curves), axis=0)
    means = ratio(np.nansum(curves, axis=0), counts, counts > 0)
    squares = np.nansum((curves - means) ** 2, axis=0)
    variances = ratio(squares, counts - 1, counts > 1)
    return np.r_[variances, variances @ area]


def _ratio_of_sds(first: Array, second: Array) -> Array:
    """The SD of each column of one over the other's, and at least 1.

    Both have shape (n_folds, J + 1). A fold counts where it is NaN in neither.
    """
    is_known = ~np.isnan(first + second)
    counts = np.maximum(is_known.sum(axis=0), 1)

    def sds(values: Array) -> Array:
        values = np.where(is_known, values, 0)
        centred = (values - values.sum(axis=0) / counts) * is_known
        return np.sqrt(np.sum(centred**2, axis=0) / counts)

    below = sds(second)
    return np.maximum(ratio(sds(first), below, below > _NO_ERROR), 1)
