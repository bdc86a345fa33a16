"""One term's model of the spread, fitted to a sample.

The spread of a curve at a point is the mean of its absolute deviation from its median,
and its logarithm is linear in the design matrix. If that has no regressors, its rows
repeat within each cell, and the medians are the cells' own.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._design.clustering import design_effects
from .._design.design import Design
from .._input.factors import Factor, values_of
from .._input.labels import UNNAMED, plain
from .._residuals.attenuation import AttenuatedLogLinear
from .._residuals.splines import by_kind, spline_of_the_spread
from .._residuals.spread_model import is_confounded_within
from .._sample import Sample
from .._utils.batches import BLOCK, evenly, slices
from .._utils.linalg import (
    TINY,
    basis,
    centred_basis,
    less_means,
    means_by,
    summing_by,
    varies_within,
)
from .._utils.typing import Array
from .deviations import TIED, absolute_deviations, centring_factors, median_centred
from .location import MedianRegression
from .score_test import ScoreModel, ScoreTest, as_weights
from .terms import Term

_POINTS = 256  # the most in one piece of work
_FEW_POINTS = 16  # from which a mean over the points is estimated
_LEAST = 1e-12  # of the largest spread: one of 0 has no logarithm
_REDUNDANT = 1e-8  # a singular value, over the largest
_LARGE_CELL = 10  # subjects, among whom equal values are no accident
_LEAST_VALUES = 5  # of a level at a point, unless no point has so many
_TWINS = 0.95  # the share of a tested number that another's spline explains


class SpreadFit(NamedTuple):
    """The model with the term, at m points."""

    logs: Array  # (K, m), of the spreads in the units of `X`
    ratios: Array  # (n, m), of the absolute deviations to their fitted spreads
    present: Array  # (n, m), mask of those that count


def predictors_of(sample: Sample) -> tuple[Factor, ...]:
    """All the columns of `y`, with a code for each row of the design matrix."""
    found = [_by_design_row(each, sample) for each in sample.factors]
    for place, each in sample.regressors.continuous.items():
        found.insert(place, each._replace(codes=each.codes[sample.rows]))
    return tuple(found)


def _by_design_row(factor: Factor, sample: Sample) -> Factor:
    """From a code for each class. The rows are the sample's groups, or its curves."""
    codes = factor.codes[np.argsort(sample.ranks)]
    return factor._replace(
        codes=codes[sample.row_codes] if sample.regressors else codes
    )


def term_of_the_groups(sample: Sample) -> Term:
    """The classes as the levels of one factor."""
    if len(sample.factors) == 1:
        (groups,) = sample.factors
    else:
        order = sample.display_order
        labels = plain(sample.labels)
        levels = [labels[i] for i in order]
        groups = Factor(UNNAMED, levels, np.argsort(order), "nominal", scores=None)
    return Term((_by_design_row(groups, sample),), members=(0,), trend=False)


class SpreadModel:
    """For a `term` of the sample's `predictors_of`, or of its groups."""

    def __init__(self, sample: Sample, term: Term) -> None:
        self.sample = sample
        self.rows = sample.identity[0] if sample.regressors else sample.row_codes
        self.term = self._adjusted(term) if sample.regressors else term

    # The design.

    @cached_property
    def _covariates(self) -> tuple[Array, Array]:
        """Their numbers and the indicators of their levels, with a row per curve."""
        adjustment = self.sample.covariates
        blocks = [] if adjustment is None else list(adjustment.columns_by_name.values())
        return by_kind(blocks, len(self.rows))

    @cached_property
    def _numbers(self) -> Array:
        """The continuous columns of `y`, and then the numeric covariates."""
        continuous = self.sample.regressors.continuous.values()
        return np.hstack([values_of(continuous, self.sample.rows), self._covariates[0]])

    def _adjusted(self, term: Term) -> Term:
        """With the covariates, and a spline for each number that is adjusted for."""
        tested = {i: term.scaled(i) for i in term.members if term.is_linear(i)}

        def flexible(x: Array, index: int | None = None) -> Array:
            found = spline_of_the_spread(
                x, self.sample.row_subjects, self._numbers.shape[1]
            )
            # A spline in age would leave nothing of its square to be tested.
            others = (each for i, each in tested.items() if i != index)
            is_twin = any(_explained(each, found) > _TWINS for each in others)
            return x[:, None] if is_twin else found

        splines = {}
        for index, factor in enumerate(term.factors):
            if factor.is_continuous:
                columns = flexible(term.scaled(index), index)
                splines[index] = np.zeros((len(factor.levels), columns.shape[1]))
                splines[index][factor.codes] = columns
        numbers, indicators = self._covariates
        covariates = np.hstack([indicators, *map(flexible, numbers.T)])
        return replace(term, splines=splines, covariates=covariates)

    @cached_property
    def visits(self) -> Array | None:
        """Each curve's, if `attenuation.py` applies."""
        sample = self.sample
        if not (sample.regressors and sample.variation == "within"):
            return None
        covariates = np.hstack(self._covariates)
        if covariates.size and is_confounded_within(
            covariates, sample.row_visits, sample.row_codes
        ):
            return None
        columns = np.hstack([self._numbers, covariates])
        is_in_one_visit = np.diff(sample.row_visits) == 0
        varies = np.diff(columns, axis=0)[is_in_one_visit].any()
        return sample.row_visits if varies else None

    @cached_property
    def under_the_null(self) -> ScoreModel:
        """The model without the term."""
        term = self.term
        return ScoreModel(
            self.sample, term.reduced, term.columns, self.visits, self.weights
        )

    @cached_property
    def _with_the_term(self) -> AttenuatedLogLinear:
        return self._whole_model(self.weights)

    def _whole_model(self, weights: Array | None) -> AttenuatedLogLinear:
        both = np.hstack([self.term.reduced, self.term.columns])
        return AttenuatedLogLinear(both, self.visits, np.bincount(self.rows), weights)

    @cached_property
    def weights(self) -> Array | None:
        """Each row's inverse design effect, for a term between unequal subjects.

        Without them, subjects with many trials would pull what is adjusted for towards
        themselves, and the deviations of the others would seem too large.
        """
        sample = self.sample
        subjects = sample.row_subjects
        counts = np.bincount(subjects)
        is_adjusted = self.term.reduced.shape[1] > 1
        if not (is_adjusted and np.ptp(counts)):
            return None
        # With regressors, missed visits also put a part of the term between subjects.
        units = sample.row_visits if sample.regressors else subjects
        if varies_within(self.term.own_columns[self.rows], units):
            return None

        def of_rows(effects: Array) -> Array:
            return 1 / means_by(effects[:, None], self.rows)[:, 0]

        # Their correlation is taken from a fit in which all subjects count alike.
        gamma = self._whole_model(of_rows(1.0 * counts[subjects]))
        found, present = self.abs_deviations(evenly(self.tested, _FEW_POINTS), gamma)
        is_there = as_weights(present, len(found))
        spreads = self._spreads(gamma, found, is_there)
        r = found / spreads[self.rows] - is_there
        effects = design_effects(r, subjects)
        return of_rows(effects / effects.mean())

    # The location.

    @cached_property
    def centring_factors(self) -> Array:
        """Each cell's, if there are no regressors."""
        return centring_factors(self.sample, self.sample.standardised)

    @cached_property
    def centred(self) -> Array:
        """The residuals less their cells' medians, of shape (n, J)."""
        return median_centred(self.sample, self.sample.standardised)

    @cached_property
    def of_cells(self) -> Array:
        """Their absolute deviations; 0 where a value is missing."""
        return absolute_deviations(self.sample, self.centred, self.centring_factors)

    @cached_property
    def _regression(self) -> MedianRegression:
        return self._median_regression(
            self._numbers, self._covariates[1], self.term.products()
        )

    def _median_regression(
        self, numbers: Array, indicators: Array, shared: Array
    ) -> MedianRegression:
        sample = self.sample
        return MedianRegression(
            Design(sample.sizes, sample.subjects, sample.present),
            sample.standardised,
            numbers=numbers,
            indicators=indicators,
            shared=shared,
            factors=[_by_design_row(each, sample).codes for each in sample.factors],
            is_curved=sample.regressors.is_curved,
            lines=sample.regressors.lines,
            is_within=sample.variation == "within",
        )

    def abs_deviations(
        self, columns: Array, gamma: AttenuatedLogLinear
    ) -> tuple[Array, Array | None]:
        """In m columns, and a mask of those that count unless all do: shape (n, m).

        A median regression weights the curves by the spreads that `gamma` fits.
        """
        if self.sample.regressors:
            found = self._regression.abs_deviations(columns, gamma)
            return found, None if found.all() else found > 0
        present = self.sample.present
        if present is not None:
            present = present[:, columns]
        return self.of_cells[:, columns], present

    @property
    def most_points(self) -> int:
        """The number of points that one piece of work can hold."""
        most = self._regression.most_points if self.sample.regressors else _POINTS
        return min(most, BLOCK // (len(self.rows) * self.term.df))

    # Ties.

    @cached_property
    def is_tied(self) -> Array:
        """Mask, of shape (k, J), of where most of a cell's values are its median."""
        sample = self.sample
        if sample.regressors:
            effects = np.nan_to_num(sample.regressors.mean_effects[:, sample.varying])
            curves = sample.standardised + effects / sample.deviations
            centred = median_centred(sample, curves)
        else:
            centred = self.centred
        is_there = as_weights(sample.present, len(centred))
        zeros = sample.by_group((np.abs(centred) <= TIED) * is_there)
        return 2 * zeros > sample.by_group(is_there)

    @cached_property
    def tested(self) -> Array:
        """The sample's columns at which the model without the term has spreads.

        It lacks one if every cell of some level that it adjusts for is tied.
        """
        is_tested = np.ones(len(self.sample.weights), dtype=bool)
        if self.term.is_of_the_groups and not self.sample.regressors:
            return np.flatnonzero(is_tested)
        first_rows = self.rows[[cell.start for cell in self.sample.groups]]
        for levels in self.term.adjusted_levels():
            is_tested &= means_by(1.0 * ~self.is_tied, levels[first_rows]).all(axis=0)
        return np.flatnonzero(is_tested)

    @cached_property
    def estimable(self) -> Array:
        """Those at which no large cell is tied, so that any ratio has bounds."""
        counts = self.sample.subject_counts
        is_large = counts >= min(_LARGE_CELL, counts.max())
        return self.tested[~self.is_tied[is_large][:, self.tested].any(axis=0)]

    # The fit.

    def score_test(self, columns: Array) -> ScoreTest:
        """That of the term, in up to `most_points` of the sample's columns."""
        model = self.under_the_null
        return ScoreTest(model, *self.abs_deviations(columns, model.gamma))

    def fit(self, columns: Array) -> SpreadFit:
        """In some of the sample's columns."""
        gamma = self._with_the_term
        logs = np.empty((self.term.n_rows, len(columns)))
        ratios = np.empty((len(self.rows), len(columns)))
        is_there = np.ones(ratios.shape, dtype=bool)
        for part in slices(len(columns), self.most_points):
            found, present = self.abs_deviations(columns[part], gamma)
            spreads = self._spreads(gamma, found, as_weights(present, len(found)))
            logs[:, part] = gamma.own_logs(spreads)
            ratios[:, part] = found / spreads[self.rows]
            if present is not None:
                is_there[:, part] = present
        return SpreadFit(
            logs + np.log(self.sample.deviations[columns]), ratios, is_there
        )

    def _spreads(
        self, gamma: AttenuatedLogLinear, found: Array, is_there: Array
    ) -> Array:
        """The fit of (n, m) absolute deviations, for each row of the design matrix."""
        totals, counts = found, is_there
        if not self.sample.regressors:
            totals, counts = self.sample.by_group(found), self.sample.by_group(is_there)
        least = (_LEAST * found.max(axis=0) + TINY) * counts
        return gamma.fit(np.maximum(totals, least), counts)

    def estimates(self) -> tuple[Array, SpreadFit]:
        """The columns at which the term's effects are known, and the fit in those.

        Those are `estimable`, and the medians leave each of its levels a few values.
        """
        columns = self.estimable
        fit = self.fit(columns)
        if not (self.sample.regressors and len(columns)):
            return columns, fit
        term = self.term
        levels = term.levels_code([i for i in term.members if not term.is_linear(i)])
        counts = summing_by(levels, np.ones(len(levels))) @ fit.present
        fewest = counts.min(axis=0)
        is_known = fewest >= np.clip(fewest.max(), 1, _LEAST_VALUES)
        return columns[is_known], SpreadFit(*(each[:, is_known] for each in fit))

    def shortfalls(self, columns: Array, fit: SpreadFit) -> Array | float:
        """How much too small each curve's log deviations can be, in that fit."""
        if not self.sample.regressors:
            return 0.0
        some = evenly(np.arange(len(columns)), _FEW_POINTS)
        spreads = np.exp(fit.logs[:, some]) / self.sample.deviations[columns[some]]
        return self._regression.shortfalls(columns[some], spreads)

    def log_spreads(self, columns: Array) -> Array:
        """Its `logs`, for columns that are numbered as in `X`."""
        return self.fit(self.sample.varying.cumsum()[columns] - 1).logs

    def adjusted_spreads(self, levels: Array, columns: Array) -> Array:
        """Each level's at the average of all else, as in an analysis of covariance.

        `levels` has a code for each curve, and the result a row for each code.
        """
        logs = self.log_spreads(columns)[self.rows]
        others = self.term.reduced[self.rows]
        others = centred_basis(others)
        within = np.linalg.svd(less_means(others, levels), full_matrices=False)
        kept = within.S > _REDUNDANT
        slopes = within.Vh[kept].T / within.S[kept] @ (within.U[:, kept].T @ logs)
        return np.exp(means_by(logs - others @ slopes, levels))


def _explained(x: Array, columns: Array) -> float:
    """R², of a regression on columns that span the constant."""
    x = x - x.mean()
    return float(np.sum((basis(columns).T @ x) ** 2) / (x @ x + TINY))
