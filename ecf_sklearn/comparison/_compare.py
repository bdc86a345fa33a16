"""Whether other tests and settings agree."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from .._diagnostics.arguments import about_rows
from .._diagnostics.settings import forgotten, grid_of_seeds, powerless_family
from .._diagnostics.supervised import supervised_steps
from .._diagnostics.tables import by_topic
from .._estimators.base import CovarianceTest
from .._fitting.run import Outcome, Subsample, complete, prepare
from .._input.rows import Data, read_rows
from .._nulls.auto import AutoNull
from .._nulls.base import Null
from .._pipelines import name_tests, settings_for
from .._results.distributions import (
    Replicates,
    binomial_interval,
    with_subsampling_error,
)
from .._results.table import Table
from .._results.untested import untested
from .._results.wording import HYPOTHESES, name_in_words
from .._utils.checks import check_execution, draw_seed, not_groups
from .._utils.text import joined, level
from .._utils.typing import Array, Seed
from .._utils.warnings import announce, each_said_once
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
from ._grid import Names, Row, expand
from ._multiplicity import holm, step_down_min_p

_METHODS = {
    "holm": "Holm's method",
    "westfall-young": "Westfall and Young's step-down min-p",
}


@each_said_once
@not_groups
def compare_tests(
    tests: Any,
    X: Any,
    y: Any,
    *,
    subjects: Any = None,
    covariates: Any = None,
    param_grid: Mapping[str, Any] | list[Mapping[str, Any]] | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> Table:
    """Run several tests or settings on the whole data, adjusted for trying them all.

    If all rows run `PermutationNull`, or all `BootstrapNull`, with as many replicates
    and no `early_stop`, the adjustment is Westfall and Young's step-down min-p, which
    charges little for rows that agree. Otherwise it is Holm's.

    The curves are put in an order that is taken from the first row's data. So a row's
    p-value can change, within its Monte Carlo error, with which pipeline is listed
    first, and can differ by as much from that of its own `fit`.

    Parameters
    ----------
    tests : test, Pipeline, or a list or dict of them
        A dict's keys name the rows.
    X : array-like of shape (n_samples, n_points)
        The curves.
    y : array-like of shape (n_samples,)
        Their groups.
    subjects, covariates : default=None
        The subject of each curve, and what to adjust for, as in a test's `fit`.
    param_grid : dict or list of dict, default=None
        Settings to try, as for `GridSearchCV`. Each test takes the parameters it has.
    n_jobs : int, default=None
        Workers for the replicates. None leaves each null's own setting.
    random_state : int, RandomState or Generator, default=None
        One seed serves all rows, so that they see the same draws. If None, it
        is the first that a test or null has.

    Returns
    -------
    Table
        A row for each test and setting: ``test``, a ``param_<name>`` for each parameter
        of the grid, ``statistic``, ``pvalue``, ``adjusted_pvalue``, ``reject`` at the
        row's `alpha`, ``correction`` (``"westfall-young"`` or ``"holm"``), ``time``
        in seconds, with shared work divided equally, and ``could_turn`` and ``least_p``
        as in `pairwise_tests`. In print the rows are numbered from 0, as a warning
        cites them, and what is constant stands in the heading.
        The table keeps the ``cautions``, and has a ``report()``.

    See Also
    --------
    pairwise_tests : One test on each pair of groups.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, QuasiGPF, compare_tests
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((40, 40, 40), n_points=12, omega=2.0, random_state=0)
    >>> table = compare_tests(
    ...     [QuasiGPF(), L2Norm()],
    ...     X, y,
    ...     param_grid={"grid": [None, [j**2 for j in range(12)]]},
    ...     random_state=0,
    ... )
    >>> table["reject"].tolist()
    [True, True, True, True]
    """
    check_execution(n_jobs)
    data = Data(X, y, subjects, covariates)
    named = name_tests(tests)
    rows = expand(named, param_grid, renames=not isinstance(tests, Mapping))
    finals = [settings_for(row.estimator) for row in rows]
    # Of the data as it is given, before a step can drop an index.
    given = read_rows(data, None, finals[0].regressing, finals[0].nan_policy)
    notices = list(about_rows(data, given))
    for estimator in named.values():
        notices += forgotten(settings_for(estimator).fitted, data)
    notices += grid_of_seeds(_seeds_in(rows))
    notices += supervised_steps(step for test in finals for step in test.steps)
    announce(*notices)  # before the long work

    seeds = [random_state, *(test.seed for test in finals)]
    seed = draw_seed(next((seed for seed in seeds if seed is not None), None))
    short = Names(rows)
    numbers = [f"{number} ({test})" for number, test in enumerate(short.tests)]
    with holding([]):
        fits = list(prepare(finals, data, seed))
    announce(*by_topic([fit.notices_so_far for fit in fits], numbers, "row"))
    with holding([]):
        # Min-p ranks every replicate, so none may be left in single precision.
        outcomes = complete(fits, seed, n_jobs, exact=True)
    notices += by_topic([outcome.notices for outcome in outcomes], numbers, "row")

    results = [outcome.result for outcome in outcomes]
    pvalues = np.array([result.pvalue for result in results])
    alphas = np.array([test.alpha for test in finals])
    correction = "westfall-young" if _share_draws(outcomes) else "holm"
    adjust = _by_holm if correction == "holm" else _by_min_p
    adjusted, turning = adjust(outcomes, alphas)
    floors = np.array(
        [result.distribution.smallest_pvalue_of_one_part for result in results]
    )
    if pvalues.min() <= floors.min():
        notices += powerless_family(floors, adjusted, alphas.max())

    keys = sorted({key for row in rows for key in row.setting})
    table = Table(
        {
            "test": [row.name for row in rows],
            **{f"param_{key}": [row.setting.get(key) for row in rows] for key in keys},
            "statistic": [result.statistic for result in results],
            "pvalue": pvalues,
            "adjusted_pvalue": adjusted,
            "reject": adjusted <= alphas,
            "correction": [correction] * len(rows),
            "time": [outcome.seconds for outcome in outcomes],
            "could_turn": turning,
            "least_p": [is_least(result) for result in results],
        },
        f"Adjusted by {_METHODS[correction]}"
        + ", as the rows do not all share their draws" * (correction == "holm"),
    )
    levels = joined(map(level, np.unique(alphas)), "or")
    procedures = [result.procedure for result in results]
    names = dict.fromkeys(map(name_in_words, procedures))
    topics = dict.fromkeys(HYPOTHESES[each.hypothesis].topic for each in procedures)
    used = [result.measured.rows for result in results]
    opening = (
        f"We ran {len(rows)} test{'s' * (len(rows) > 1)} of {joined(topics)} in "
        f"ecf-sklearn {__version__}, with {joined(names)}. We adjusted for trying them "
        f"all by {_METHODS[correction]}, at the {levels} level. "
        f"{methods(procedures, given, used)}"
        f"{untested_in_words(list(map(untested, results)))}"
    )
    smallest = np.array([result.distribution.smallest_pvalue for result in results])
    could_reject = (holm(smallest) if correction == "holm" else smallest) <= alphas
    finish(table, opening, short.in_words(), notices, could_reject, procedures)
    short.lay_out(table)
    return table


def _by_holm(outcomes: list[Outcome], alphas: Array) -> tuple[Array, Array]:
    """The adjusted p-values, and the mask of the decisions that could turn."""
    results = [outcome.result for outcome in outcomes]
    pvalues = np.array([result.pvalue for result in results])
    intervals = np.array([pvalue_interval(result) for result in results])
    return holm(pvalues), could_turn(intervals, holm, alphas)


def _by_min_p(outcomes: list[Outcome], alphas: Array) -> tuple[Array, Array]:
    """As `_by_holm`. Here an adjusted p-value is itself a share of the replicates.

    The rows share their draws only within a subsample. So each subsample is adjusted
    on its own, and a row gets the median of its adjusted p-values.
    """
    by_row = [outcome.subsamples for outcome in outcomes]
    by_subsample = np.array([_min_p(rows) for rows in zip(*by_row, strict=True)])
    adjusted = np.sort(by_subsample, axis=0)[len(by_subsample) // 2]

    distribution = cast(Replicates, outcomes[0].result.distribution)
    count = len(distribution.values)
    intervals = []
    for pvalue, pvalues in zip(adjusted, by_subsample.T, strict=True):
        as_large = round(pvalue * (1 + count)) - 1
        binomial = None if distribution.complete else binomial_interval(as_large, count)
        intervals.append(with_subsampling_error(binomial, pvalues))
    return adjusted, could_turn(np.array(intervals), np.copy, alphas)


def _min_p(rows: Sequence[Subsample]) -> Array:
    observed = [row.observed for row in rows]
    distributions = [cast(Replicates, row.distribution) for row in rows]
    return step_down_min_p(observed, distributions)


def _share_draws(outcomes: list[Outcome]) -> bool:
    """Tell whether replicate b of every row comes from the same draw."""
    draws, *others = {outcome.null._draws() for outcome in outcomes}
    first, *rows = map(_resampled_rows, outcomes)
    have_same_rows = all(np.array_equal(first, each) for each in rows)
    return draws is not None and not others and have_same_rows


def _resampled_rows(outcome: Outcome) -> Array:
    """Their numbers in `X`, in the order that the draws refer to."""
    return np.concatenate([each.rows for each in outcome.subsamples])


def _seeds_in(rows: Sequence[Row]) -> dict[str, set[str]]:
    """The values that the grid gives each seed of a test or a null."""
    seeds = defaultdict(set)
    for *_, setting, estimator in rows:
        for key, value in setting.items():
            path, _, name = key.rpartition("__")
            owner = estimator.get_params()[path] if path else estimator
            if name == "random_state" and isinstance(
                owner, CovarianceTest | Null | AutoNull
            ):
                seeds[key].add(repr(value))
    return seeds
