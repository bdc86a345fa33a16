"""Warnings about one term of a model: too few subjects, and a lack of fit."""

from collections.abc import Iterator

import numpy as np

from .._design.randomisation import sign_flip_test_rejects
from .._input.factors import values_of
from .._input.predictors import LEAST_IN_A_CELL
from .._residuals.attenuation import AttenuatedLogLinear
from .._residuals.splines import spline
from .._spread.model import SpreadModel
from .._spread.score_test import ScoreModel, ScoreTest
from .._spread.terms import Term
from .._statistics.levene import LeveneStatistic
from .._utils.batches import evenly
from .._utils.linalg import basis, less_means
from .._utils.typing import Array
from .._utils.warnings import Notice, caution, mistake
from .case import Case, Setup
from .sizes import few_subjects

# Subjects: in each level of a term, and for a continuous slope. With fewer, a few
# deviations make up the score, and sign flips no longer reproduce its skewness.
_IN_A_LEVEL = 10
_FOR_A_SLOPE = 30
_FOR_THE_BAND_OF_A_SLOPE = 50
_CURVATURE_DF = 3
_LEVEL = 0.05  # of the test of lack of fit
_TWINS = 0.9  # the correlation of two columns, from which they act as one
# The spline that checks the mean's has a degree of freedom for so many values, at most.
_VALUES_PER_DF = 4
_MOST_DF = 40
_COLUMNS = 32  # the most at which it looks
_REVERSAL = 1 / 4  # of the range of the log spread, from which it is not monotone


def few_for_a_term(setup: Setup, statistic: LeveneStatistic) -> Iterator[Notice]:
    """In the full factorial each cell must be large, and otherwise each level."""
    sample = setup.sample
    if _is_of_cells(statistic.model) or sample.subject_counts.min() < LEAST_IN_A_CELL:
        yield from few_subjects(setup)
        return
    term = statistic.model.term
    units = setup.diagnosis.units
    categorical = [i for i in term.members if not term.factors[i].is_continuous]
    levels = term.levels_code(categorical)[statistic.model.rows]
    counts = _effective_counts(levels, sample.row_subjects)
    in_all = _effective_counts(np.zeros_like(levels), sample.row_subjects)[0]
    in_effect = " in effect" * (sample.subjects is not None)
    if categorical and counts.min() < _IN_A_LEVEL:
        row = statistic.model.rows[np.argmax(levels == counts.argmin())]
        factors = [term.factors[index] for index in categorical]
        level = ", ".join(f"{f.name} = {f.levels[f.codes[row]]}" for f in factors)
        yield caution(
            "few in a level",
            cause=f"The level {level} has only {counts.min()} {units}{in_effect}, and "
            f"below {_IN_A_LEVEL} a test can be very liberal or very conservative",
            remedy=f"Add {units}, or drop small levels.",
        )
    elif len(categorical) < len(term.members) and in_all < _FOR_A_SLOPE:
        yield caution(
            "few for a slope",
            cause=f"There are only {in_all} {units}{in_effect}, and below "
            f"{_FOR_A_SLOPE} the test of a continuous predictor can be liberal, or "
            "miss even a large effect",
            remedy=f"Add {units}.",
        )


def _is_of_cells(model: SpreadModel) -> bool:
    """Tell whether the model is the full factorial of columns that all form cells."""
    return model.term.model is None and not model.sample.regressors.continuous


def few_for_effects(model: SpreadModel) -> Iterator[Notice]:
    """For `effects`."""
    sample = model.sample
    term = model.term
    categorical = [i for i in term.members if not term.factors[i].is_continuous]
    least = _IN_A_LEVEL
    counts = _effective_counts(
        term.levels_code(categorical)[model.rows], sample.row_subjects
    )
    where = "in one level of the term" if len(term.members) > 1 else "in one level"
    if counts.min() >= least and len(categorical) < len(term.members):
        least = _FOR_THE_BAND_OF_A_SLOPE
        counts = _effective_counts(0 * model.rows, sample.row_subjects)
        where = "for a slope"
    if counts.min() < least:
        units = "curves" if sample.subjects is None else "subjects"
        in_effect = " in effect" * (sample.subjects is not None)
        yield caution(
            "few for a band",
            cause=f"There are only {counts.min()} {units}{in_effect} {where}, and the "
            f"confidence bounds were validated only from {least}",
            remedy=f"Take them as a rough guide, or add {units}.",
        )


def _effective_counts(levels: Array, subjects: Array) -> Array:
    """Kish's (Σ m)² / Σ m² for each level, whose subjects gave m curves each."""
    (own_levels, _), counts = np.unique([levels, subjects], axis=1, return_counts=True)
    effective = np.bincount(levels) ** 2.0 / np.bincount(own_levels, counts**2.0)
    return np.rint(effective).astype(int)


def trend_in_codes(case: Case, model: SpreadModel) -> Iterator[Notice]:
    """Warn if a trend was asked for in numbers that are declared to have no order."""
    term = model.term
    factors = [term.factors[index] for index in term.members]
    name = next((each.name for each in factors if each.scale == "codes"), None)
    is_regression = not _is_of_cells(model)
    has_line = is_regression and any(each.scores is not None for each in term.factors)
    if term.trend and name is not None and not (term.has_slope or has_line):
        yield mistake(
            "trend in codes",
            cause=f"{name!r} is a categorical without an order, so the test is of any "
            "difference between its levels, and not of a trend",
            remedy="Leave trend at False. For a trend, pass the column as plain "
            "numbers or as an ordered categorical.",
        )


def lack_of_fit(case: Case, statistic: LeveneStatistic) -> Iterator[Notice]:
    """Of the mean, or else of the spread, which a missed mean would bend too."""
    yield from list(_unfitted_mean(case, statistic)) or _not_monotone(case, statistic)


def _not_monotone(case: Case, statistic: LeveneStatistic) -> Iterator[Notice]:
    """Warn of a significant trend, if the spread both rises and falls along it.

    The test is of a spline, or of the levels, given the line.
    """
    term = statistic.model.term
    index, *others = term.members
    if others or not (term.has_slope and case.result.reject):
        return
    sample = statistic.sample
    rows = statistic.model.rows
    x = term.scaled(index)[rows]
    if _has_a_twin(term, index):  # such as its square, which does the bending
        return
    if term.factors[index].is_continuous:
        curved = spline(x, sample.row_subjects, _CURVATURE_DF)
    else:
        curved = 1.0 * (x[:, None] == np.unique(x))
    with_the_line = basis(np.hstack([term.reduced, term.columns])[rows])
    model = ScoreModel(sample, with_the_line, curved, statistic.model.visits)
    if not model.df:
        return

    columns = _reported_columns(case, statistic)
    gamma = statistic.model.under_the_null.gamma
    abs_deviations, present = statistic.model.abs_deviations(columns, gamma)
    test = ScoreTest(model, abs_deviations, present)

    def largest(signs: Array) -> Array:
        return test.flipped(signs.T).max(axis=0) * model.standardisation(signs.T)

    if not sign_flip_test_rejects(sample, largest, _LEVEL):
        return
    worst = test.values.argmax()
    there = np.ones(len(x)) if present is None else present[:, worst]
    both = np.hstack([curved, basis(term.reduced[rows])])
    gamma = AttenuatedLogLinear(both, statistic.model.visits)
    fit = gamma.fit(abs_deviations[:, [worst]], 1.0 * there[:, None])
    coefficients = np.linalg.lstsq(both, gamma.own_logs(fit)[:, 0], rcond=1e-8)[0]
    logs = (curved @ coefficients[: curved.shape[1]])[np.argsort(x)]
    rise = np.max(logs - np.minimum.accumulate(logs))
    fall = np.max(np.maximum.accumulate(logs) - logs)
    if min(rise, fall) > _REVERSAL * np.ptp(logs):
        place = sample.axis.where(np.flatnonzero(sample.varying)[columns[worst]])
        remedy = "Leave trend at False, to test for any difference between its levels."
        if term.factors[index].is_continuous:
            remedy = (
                "The spread does depend on it, but report no slope. To test the curve, "
                "add its square as a column of y, and as a term of the model."
            )
        yield caution(
            "lack of fit",
            cause=f"At {place}, the spread both rises and falls with {term.name!r}, so "
            "a linear trend does not describe it",
            remedy=remedy,
        )


def _has_a_twin(term: Term, index: int) -> bool:
    """Tell whether another continuous column is closely correlated with this one."""
    others = [
        i for i, each in enumerate(term.factors) if each.is_continuous and i != index
    ]
    x = term.scaled(index)
    return any(abs(np.corrcoef(x, term.scaled(i))[0, 1]) > _TWINS for i in others)


def _unfitted_mean(case: Case, statistic: LeveneStatistic) -> Iterator[Notice]:
    """Warn of a rejection where the mean bends more sharply than its spline can.

    What the spline misses counts as spread. A finer one is tested on the residuals.
    """
    sample = statistic.sample
    if not (sample.regressors.continuous and case.result.reject):
        return
    v = sample.standardised[:, _reported_columns(case, statistic)]
    subjects = sample.row_subjects
    for factor in sample.regressors.continuous.values():
        (x,) = values_of([factor], sample.rows).T
        df = min(len(np.unique(x)) // _VALUES_PER_DF, _MOST_DF)
        finer = spline(x, subjects, df)
        if sample.variation == "within":  # which leaves nothing of a subject's own x
            finer = less_means(finer, sample.row_visits)
        finer = basis(finer)
        if not finer.size:
            continue

        def explained(signs: Array, finer: Array = finer) -> Array:
            sums = (signs[:, None, subjects] * finer.T) @ v
            return np.max(np.sum(sums**2, axis=1) / np.sum(v**2, axis=0), axis=1)

        if sign_flip_test_rejects(sample, explained, _LEVEL):
            yield caution(
                "unfitted mean",
                cause="The mean of the curves changes more sharply with "
                f"{factor.name!r} than its spline can follow, and what that misses "
                "counts as spread",
                remedy="Transform that column so that its effect on the mean is "
                "smoother, as a logarithm does for one that is steep near 0.",
            )
            return


def _reported_columns(case: Case, statistic: LeveneStatistic) -> Array:
    """Some of the sample's significant columns; for the mean, of all those tested."""
    tested = statistic.model.tested
    if statistic.maximum:
        values = statistic.pointwise[statistic.sample.varying][tested]
        tested = tested[case.result.distribution.pvalue(values) <= case.result.alpha]
    return evenly(tested, _COLUMNS)
