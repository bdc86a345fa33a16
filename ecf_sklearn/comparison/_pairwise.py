"""Which groups differ."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline

from .._diagnostics.arguments import about_rows, look_alike_groups
from .._diagnostics.settings import forgotten, powerless_family
from .._diagnostics.supervised import supervised_steps
from .._diagnostics.tables import by_topic
from .._input.covariates import is_identifier
from .._input.curves import read_curves
from .._input.formula import Regressing
from .._input.labels import (
    PASS_SUBJECTS,
    Labels,
    check_groups,
    find_label,
    find_pair,
    plain,
    with_names,
)
from .._input.predictors import as_cells
from .._input.rows import Data, Rows, read_rows, take_rows
from .._nulls.auto import AutoNull
from .._pipelines import (
    final_test,
    fit_params,
    for_some_rows,
    result_of,
    runnable,
    settings_for,
)
from .._results.maps.spread import SpreadMap
from .._results.procedure import Procedure
from .._results.result import Result
from .._results.standard_deviations import relative_sds
from .._results.table import Table
from .._results.untested import Untested, untested
from .._results.wording import HYPOTHESES, name_in_words
from .._spread.terms import find_term
from .._utils.batches import split
from .._utils.checks import (
    MAX_PAIRS,
    MAX_REPLICATES,
    check_execution,
    check_option,
    draw_seed,
    not_groups,
)
from .._utils.parallel import run_batches
from .._utils.progress import Pace
from .._utils.text import level
from .._utils.typing import Array, Seed
from .._utils.warnings import Notice, announce, each_said_once
from .._version import __version__
from ._family import (
    could_turn,
    finish,
    holding,
    is_least,
    methods,
    pvalue_interval,
    untested_in_words,
)
from ._multiplicity import CORRECTIONS, inflation

_CORRECTION_NAMES = {
    "holm": "Holm's",
    "bonferroni": "Bonferroni's",
    "benjamini-hochberg": "Benjamini and Hochberg's",
    None: "no",
}


class _Pair(NamedTuple):
    """What the table keeps of one fit."""

    statistic: float
    pvalue: float
    interval: tuple[float, float]
    floor: float  # the least p-value that it could have had
    smallest: float  # the same, even if all of a test's parts differed
    is_least: bool
    ratio: float  # of what was tested, in the first group over the second
    procedure: Procedure
    unused: Array  # the rows of X in its two groups that it left out
    untested: Untested  # its points
    notices: list[Notice]


@each_said_once
@not_groups
def pairwise_tests(
    test: Any,
    X: Any,
    y: Any,
    *,
    subjects: Any = None,
    covariates: Any = None,
    pairs: Iterable[tuple[Any, Any]] | None = None,
    correction: str | None = "holm",
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> Table:
    """Run a test on each pair of groups, and adjust for the number of pairs.

    Parameters
    ----------
    test : test or Pipeline ending in one
        A copy is fitted to the curves of each pair alone. Under `AutoNull`, which is
        the default, its 999 replicates are raised if the correction could not otherwise
        reject. For a `Levene` whose `term` is one factor, the pairs are of its levels,
        and each is tested in the same model.
    X : array-like of shape (n_samples, n_points)
        The curves.
    y : array-like of shape (n_samples,)
        Their groups.
    subjects, covariates : default=None
        The subject of each curve, and what to adjust for, as in a test's `fit`.
    pairs : iterable of (label, label), default=None
        The pairs to test, in the order given. None means all, in sorted label order, up
        to 100,000 pairs.
    correction : {"holm", "bonferroni", "benjamini-hochberg", None}, default="holm"
        The first two control the family-wise error rate, and the third the false
        discovery rate.
    n_jobs : int, default=None
        Threads that share the pairs, as in joblib. Results do not depend on it.
    random_state : int, RandomState or Generator, default=None
        Seeds every pair. None leaves the test's own seed.

    Returns
    -------
    Table
        A row for each pair: ``group_1``, ``group_2``, ``statistic``, ``pvalue``,
        ``adjusted_pvalue``, ``reject`` at the test's `alpha`, and ``sd_ratio``: the
        overall standard deviation of the first group over that of the second. For
        `Levene` it is ``spread_ratio``, the overall effect of `inspection.effects`.
        ``could_turn`` marks the decisions that are within the Monte Carlo error, and
        ``least_p`` the p-values that are the smallest attainable. A warning names the
        pairs that it is about. The table keeps the ``cautions``, and has a
        ``report()``.

    See Also
    --------
    plotting.PairwiseDisplay : The result as a picture.

    Examples
    --------
    >>> from ecf_sklearn import QuasiGPF, pairwise_tests
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((40, 40, 40), n_points=12, omega=2.0, random_state=0)
    >>> table = pairwise_tests(QuasiGPF(random_state=0), X, y)
    >>> table["reject"].tolist()
    [True, True, True]
    """
    test = runnable(test)
    check_option("correction", correction, CORRECTIONS)
    check_execution(n_jobs)
    settings = settings_for(test)
    adjust = CORRECTIONS[correction]
    if not isinstance(test, Pipeline):  # whole, so that rows count as the user's do
        read_curves(X, settings.grid, settings.nan_policy)
    data = Data(X, y, subjects, covariates)
    rows = read_rows(data, None, settings.regressing, settings.nan_policy)
    notices = [*forgotten(settings.fitted, data), *about_rows(data, rows)]
    has_terms = settings.regressing is not None and settings.regressing.has_terms
    if settings.regressing is not None and has_terms:
        rows = rows._replace(
            groups=_levels_of_the_term(rows.groups, settings.regressing)
        )
    groups = rows.groups
    if pairs is None:  # or the groups in no pair do not matter
        check_groups(groups)
        notices += look_alike_groups(groups)
    chosen = _pair_indices(pairs, groups.classes)
    notices += supervised_steps(settings.steps)
    announce(*notices)  # before the long work
    template = _template(test, correction, len(chosen), random_state)
    found = _fit_pairs(
        partial(_fit_pair, template, data, rows, chosen, has_terms), len(chosen), n_jobs
    )

    labels = with_names(groups.classes, groups.factors)
    names = plain(labels)
    quoted = [f"({names[a]!r}, {names[b]!r})" for a, b in chosen]
    notices += by_topic([pair.notices for pair in found], quoted, "pair")
    alpha = settings.alpha
    # Again, since small pairs are enumerated.
    floors = np.array([pair.floor for pair in found])
    notices += powerless_family(floors, adjust(floors), alpha)
    pvalues = np.array([pair.pvalue for pair in found])
    adjusted = adjust(pvalues)
    intervals = np.array([pair.interval for pair in found])
    title = type(final_test(test)).__name__
    ratio_name = "sd_ratio" if settings.regressing is None else "spread_ratio"
    what = f"levels of {groups.factors[0].name}" if has_terms else "groups"
    table = Table(
        {
            "group_1": labels[chosen[:, 0]],
            "group_2": labels[chosen[:, 1]],
            "statistic": np.array([pair.statistic for pair in found]),
            "pvalue": pvalues,
            "adjusted_pvalue": adjusted,
            "reject": adjusted <= alpha,
            ratio_name: np.array([pair.ratio for pair in found]),
            "could_turn": could_turn(intervals, adjust, alpha),
            "least_p": np.array([pair.is_least for pair in found]),
        },
        f"{title} by pair of {what}; "
        f"correction: {correction or 'none'}; alpha = {alpha:g}",
    )
    table.group_order = tuple(labels[groups.shown])
    procedures = [pair.procedure for pair in found]
    used = (  # one at a time, since there can be very many pairs
        np.setdiff1d(np.flatnonzero(np.isin(groups.codes, indices)), pair.unused)
        for indices, pair in zip(chosen, found, strict=True)
    )
    opening = (
        f"We tested {len(chosen)} pair{'s' * (len(chosen) > 1)} of {what} for "
        f"{HYPOTHESES[procedures[0].hypothesis].long} with "
        f"{name_in_words(procedures[0])} in ecf-sklearn {__version__}, at the "
        f"{level(alpha)} level, with {_CORRECTION_NAMES[correction]} correction. "
        f"{methods(procedures, rows, used)}"
        f"{untested_in_words([pair.untested for pair in found])}"
    )
    against = [f"{names[a]} against {names[b]}" for a, b in chosen]
    could_reject = adjust(np.array([pair.smallest for pair in found])) <= alpha
    return finish(table, opening, against, notices, could_reject, procedures)


def _fit_pairs(
    fit: Callable[[range], _Pair], count: int, n_jobs: int | None
) -> list[_Pair]:
    found = []
    pace = Pace("Fewer pairs or a coarser grid would shorten it.", "This")

    def collect(batch: range, pair: _Pair) -> None:
        found.append(pair)
        pace.note(batch.stop, count)

    run_batches(fit, split(range(count), 1), collect, n_jobs, prefer="threads")
    return found


def _template(
    test: Any, correction: str | None, n_pairs: int, random_state: Seed
) -> Any:
    """A copy of the test with the seed, and by default with enough replicates."""
    template = clone(test)
    last = final_test(template)
    settings = settings_for(template)
    null = settings.null
    alpha = last.alpha
    floors = np.full(n_pairs, settings.smallest_pvalue)
    adjusted = CORRECTIONS[correction](floors)
    is_auto = isinstance(null, AutoNull) and null.n_resamples == AutoNull().n_resamples
    if is_auto and adjusted.min() > alpha:
        # Twice the least number, so that one large replicate does not spoil a pair.
        least = settings.n_parts * inflation(correction, n_pairs) / alpha
        thousands = math.ceil(2 * least / 1000)
        count = min(1000 * thousands - 1, MAX_REPLICATES)
        last.set_params(null__n_resamples=count)
    else:
        announce(*powerless_family(floors, adjusted, alpha))
    if random_state is not None:
        owner = last.null if hasattr(last.null, "random_state") else last
        owner.random_state = draw_seed(random_state)
    return template


def _fit_pair(
    template: BaseEstimator,
    whole: Data,
    rows: Rows,
    chosen: Array,
    has_terms: bool,
    batch: range,
) -> _Pair:
    first, second = chosen[batch.start]
    numbers = np.flatnonzero(np.isin(rows.groups.codes, [first, second]))
    data = rows.part(whole, numbers)
    if has_terms:  # whose model needs all its columns
        data = data._replace(y=take_rows(whole.y, numbers))
    held: list[Notice] = []
    is_sound = not any(is_identifier(each, rows.subjects) for each in rows.covariates)
    fitted = for_some_rows(template, has_no_identifier=is_sound)
    try:
        with holding(held):
            fitted.fit(data.X, data.y, **fit_params(template, data))
    except ValueError as error:
        if len(numbers) < len(rows.groups.codes):
            names = rows.groups.names
            error.args = (f"In the pair {names[first]!r}, {names[second]!r}: {error}",)
        raise
    result = result_of(fitted)
    return _Pair(
        statistic=result.statistic,
        pvalue=result.pvalue,
        interval=pvalue_interval(result),
        floor=result.distribution.smallest_pvalue_of_one_part,
        smallest=result.distribution.smallest_pvalue,
        is_least=is_least(result),
        ratio=_ratio(result, rows.groups.names[first]),
        procedure=result.procedure,
        unused=np.delete(numbers, result.measured.rows),
        untested=untested(result),
        notices=[notice.renumbered(numbers) for notice in held],
    )


def _ratio(result: Result, label: Any) -> float:
    """The overall spread or SD of the group with this label, over the other's."""
    if isinstance(result.map, SpreadMap):
        (tested,) = (
            result.map.model.term.factors[i] for i in result.map.model.term.members
        )
        labels, ratio = tested.levels, result.map.overall_ratio
    else:
        labels = plain(result.sample.classes)
        with np.errstate(divide="ignore"):
            ratio = np.divide(*relative_sds(result.estimated))
    with np.errstate(divide="ignore"):
        return float(np.divide(1, ratio) if find_label(labels, label, "") else ratio)


def _levels_of_the_term(groups: Labels, how: Regressing) -> Labels:
    """Each row's level of the one factor that a `Levene` tests."""
    term = find_term(groups.factors, how.term, how.trend, how.model)
    if len(term.members) > 1 or term.has_slope:
        raise ValueError(
            f"pairwise_tests compares the levels of one factor, and {term.name!r} is "
            f"{'a slope' if len(term.members) == 1 else 'an interaction'}. Name a "
            "categorical main effect as term, or pass Levene() to compare the cells. "
            "factorial_tests and inspection.effects serve for any term."
        )
    factor = groups.factors[term.members[0]]
    return as_cells(
        [factor._replace(codes=factor.codes[groups.codes])], len(groups.codes)
    )


def _pair_indices(pairs: Iterable[tuple[Any, Any]] | None, classes: Array) -> Array:
    if pairs is None:
        count = math.comb(len(classes), 2)
        if count > MAX_PAIRS:
            raise ValueError(
                f"The {len(classes):,} groups of y make {count:,} pairs, past the "
                f"limit of {MAX_PAIRS:,}. {PASS_SUBJECTS} Otherwise list the pairs "
                "that matter in pairs."
            )
        return np.array(list(combinations(range(len(classes)), 2)))
    chosen: list[list[int]] = []
    for pair in pairs:
        found = find_pair(classes, pair, "Each of pairs", " For one, pass [(a, b)].")
        if found in chosen or found[::-1] in chosen:
            raise ValueError(f"pairs has {pair!r} twice. List each pair once.")
        chosen.append(found)
    if not chosen:
        raise ValueError("pairs is empty. List a pair, or pass None for all of them.")
    return np.array(chosen)
