"""All main effects and interactions on the spread, as an analysis of variance."""

from typing import Any, cast

import numpy as np
from sklearn.base import clone

from .._diagnostics.arguments import about_rows
from .._diagnostics.settings import forgotten
from .._diagnostics.supervised import supervised_steps
from .._diagnostics.tables import by_topic
from .._estimators.levene import Levene
from .._fitting.run import complete, prepare
from .._input.formula import Regressing, quoted
from .._input.predictors import continuous_places
from .._input.rows import Data, Rows, read_rows
from .._pipelines import final_test, runnable, settings_for
from .._results.maps.spread import SpreadMap, factors_in_words
from .._results.result import Result
from .._results.summarise import summarise
from .._results.summary import Summary, results_in_words
from .._results.table import Table
from .._results.untested import untested
from .._results.wording import name_in_words
from .._spread.terms import (
    all_members,
    find_term,
    term_text,
    terms_of,
    untestable,
    without_order,
)
from .._utils.checks import check_execution, draw_seed, not_groups
from .._utils.text import joined
from .._utils.typing import Seed
from .._utils.warnings import announce, each_said_once
from .._version import __version__
from ._family import (
    add_notes,
    could_turn,
    holding,
    is_least,
    methods,
    pvalue_interval,
)

_NO_INTERVAL = (
    "Effects are at each term's peak; inspection.effects gives confidence intervals."
)
_MOST_CROSSED = 8  # columns, if some are continuous and there is no model


@each_said_once
@not_groups
def factorial_tests(
    test: Any,
    X: Any,
    y: Any,
    *,
    subjects: Any = None,
    covariates: Any = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> Table:
    """Test every main effect and interaction of some factors on the spread of curves.

    Each term is tested by `Levene`, given every other term that does not contain it
    (Type II). Factors may vary between or within subjects, and cells may be unequal.
    As in any ANOVA table, the p-values are not adjusted across terms. For that, give
    `compare_tests` a grid over `term`.

    Read more in the :doc:`user guide </docs/factors>`.

    Parameters
    ----------
    test : Levene, or Pipeline ending in one
        It must have no `term`. With ``trend=True``, numeric and ordered factors enter
        linearly in each term that has any. Its `model` chooses the terms, which by
        default are all main effects and interactions.
    X : array-like of shape (n_samples, n_points)
        The curves.
    y : data frame of shape (n_samples, n_factors)
        A column for each factor. Columns without names are called x0, x1 and so on.
    subjects, covariates : default=None
        The subject of each curve, and what to adjust for, as in a test's `fit`.
    n_jobs : int, default=None
        Workers for the replicates. None leaves the null's own setting.
    random_state : int, RandomState or Generator, default=None
        Seeds every term. None leaves the test's own seed.

    Returns
    -------
    Table
        A row for each ``term``, with its ``df``, ``statistic``, ``pvalue`` and
        ``reject``. ``peak`` is the point with the strongest evidence, in the segment
        ``peak_segment`` if there are segments. ``effect`` is the ratio of spreads, the
        ratio of ratios or the factor per unit there, which tends to overstate it,
        and ``direction`` says which way it goes.
        ``could_turn`` and ``least_p`` are as in `pairwise_tests`. The table keeps the
        ``cautions``, and its ``report()`` gives the ranges along the curve.

    See Also
    --------
    inspection.effects : One term's effects, with confidence bounds.
    plotting.SpreadDisplay : Each cell's spread, by factor.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from ecf_sklearn import Levene, factorial_tests
    >>> factors = pd.DataFrame({"diet": ["a", "b"] * 40, "sex": list("ffmm") * 20})
    >>> X = np.random.default_rng(0).normal(size=(80, 10))
    >>> X[factors["diet"] == "b"] *= 3
    >>> table = factorial_tests(Levene(), X, factors, random_state=0)
    >>> table["term"].tolist(), table["reject"].tolist()
    (['diet', 'sex', 'diet:sex'], [True, False, False])
    """
    test = runnable(test)
    _check_test(test)
    check_execution(n_jobs)
    settings = settings_for(test)
    data = Data(X, y, subjects, covariates)
    regressing = settings.regressing or Regressing()
    regressing = regressing._replace(term="any")  # as each of the fits has one
    given = read_rows(data, None, regressing, settings.nan_policy)
    notices = [
        *about_rows(data, given),
        *forgotten(settings.fitted, data),
        *supervised_steps(settings.steps),
    ]
    announce(*notices)  # before the long work

    terms = _all_terms(given, regressing)
    copies = [clone(test) for _ in terms]
    for (term, trend), each in zip(terms.items(), copies, strict=True):
        final_test(each).set_params(term=term, trend=trend)
    seed = draw_seed(settings.seed if random_state is None else random_state)
    names = list(map(repr, terms))
    prepared = prepare(list(map(settings_for, copies)), data, seed)
    with holding([]):
        fits = [next(prepared)]
    if regressing.model is None and not fits[0].tested.regressors.continuous:
        # Then each term needs every cell.
        announce(*by_topic([fits[0].notices_so_far] * len(terms), names, "term"))
    with holding([]):
        fits += prepared
    announce(*by_topic([fit.notices_so_far for fit in fits], names, "term"))
    with holding([]):
        outcomes = complete(fits, seed, n_jobs, exact=False)
    notices += by_topic([outcome.notices for outcome in outcomes], names, "term")

    results = [outcome.result for outcome in outcomes]
    summaries = [summarise(result) for result in results]
    table = _table(results, summaries, settings.alpha)
    procedures = [result.procedure for result in results]
    used = [result.measured.rows for result in results]
    readings = _readings(results, summaries)
    untested_words = untested(results[0]).words
    notes = (f"We left out {untested_words}.",) if untested_words else ()
    sentences = [
        f"We tested the effects of {readings} on the spread at "
        f"every point, with {name_in_words(procedures[0])} in ecf-sklearn "
        f"{__version__}. Effects are multiplicative, each term is adjusted for those "
        "that do not contain it (Type II), and p-values are not adjusted across terms.",
        methods(procedures, given, used),
        *notes,
        *results_in_words(summaries),
        _NO_INTERVAL,
    ]
    table._finding = " ".join(sentences)
    add_notes(table, notices, procedures)
    table._notes += notes
    units = dict.fromkeys(each.effect_unit for each in summaries if each.effect_unit)
    if units:
        table._notes += (f"A trend's effect is per {', or per '.join(units)}.",)
    table._notes += (_NO_INTERVAL,)
    return table


def _check_test(estimator: Any) -> None:
    test = final_test(estimator)
    if not isinstance(test, Levene):
        raise TypeError(
            f"factorial_tests needs Levene(), and {type(test).__name__} has no terms. "
            "To compare the cells with that test, fit it with the factors as y, or use "
            "pairwise_tests."
        )
    if test.term is not None:
        raise ValueError(
            f"factorial_tests tests every term, but the test has term={test.term!r}. "
            "Leave term at None, or call the test's own fit for that one term."
        )


def _all_terms(given: Rows, regressing: Regressing) -> dict[str, bool]:
    """By each term's text, the `trend` with which to test it."""
    factors = given.groups.factors
    names = [factor.name for factor in factors]
    trend = regressing.trend
    if trend and all(factor.scale == "nominal" for factor in factors):
        raise without_order(joined(map(repr, names)))
    members = terms_of(factors, regressing.model)
    if members is not None:
        return {term_text(factors, each): trend for each in members}

    highest = term_text(factors, tuple(range(len(factors))))
    if trend and continuous_places(given):
        if len(factors) > _MOST_CROSSED:
            main_effects = " + ".join(map(quoted, names))
            raise ValueError(
                f"All interactions of {len(factors)} columns are too many. Choose the "
                f"terms, as with Levene(trend=True, model={main_effects!r})."
            )
        return {term_text(factors, each): True for each in all_members(len(factors))}
    # The highest interaction first, since if it can be tested there are few terms.
    if not (term := find_term(factors, highest, trend=False)).df:
        raise untestable(term)
    trending = {i for i, factor in enumerate(factors) if factor.scores is not None}
    if not trending:  # so that the fits say that there is no trend to test
        trending = {i for i, factor in enumerate(factors) if factor.scale == "codes"}
    return {
        term_text(factors, each): trend and not trending.isdisjoint(each)
        for each in all_members(len(factors))
    }


def _readings(results: list[Result], summaries: list[Summary]) -> str:
    """How each column was read in the last term that has it."""
    readings = dict(summaries[0].factors)
    scores: dict[str, dict[Any, int]] = {}
    for result, summary in zip(results, summaries, strict=True):
        names = list(summary.factors)
        members = cast(SpreadMap, result.map).members
        readings |= {names[i]: summary.factors[names[i]] for i in members}
        scores |= summary.scores or {}
    return factors_in_words(readings, scores)


def _table(results: list[Result], summaries: list[Summary], alpha: float) -> Table:
    axis = results[0].sample.axis
    maps = [cast(SpreadMap, result.map) for result in results]
    intervals = np.array([pvalue_interval(result) for result in results])
    columns = {
        "term": [each.term for each in summaries],
        "df": [each.df for each in summaries],
        "statistic": [each.statistic for each in summaries],
        "pvalue": [each.pvalue for each in summaries],
        "reject": [each.reject for each in summaries],
        **axis.column("peak", np.array([each.peak for each in maps])),
        "effect": np.array([each.effect for each in summaries], dtype=float),
        "direction": [each.direction for each in maps],
        "could_turn": could_turn(intervals, np.copy, alpha),
        "least_p": [is_least(result) for result in results],
    }
    caption = f"Levene's test of each term (Type II); alpha = {alpha:g}"
    return Table(columns, caption)
