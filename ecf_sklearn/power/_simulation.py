"""Rejection rates by simulation."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._diagnostics.settings import forgotten
from .._diagnostics.supervised import supervised_steps
from .._fitting.run import run
from .._fitting.settings import Settings
from .._input.rows import Data
from .._limit.empirical_kernel import NegativeVarianceError
from .._pipelines import name_tests, settings_for
from .._results.distributions import binomial_interval
from .._results.result import Result
from .._results.table import Table
from .._utils.batches import split
from .._utils.checks import (
    MAX_REPLICATES,
    check_count,
    check_execution,
    check_option,
    draw_seed,
)
from .._utils.parallel import run_batches
from .._utils.progress import progress
from .._utils.typing import Array, Seed
from .._utils.warnings import Notice, announce, diverting, each_said_once

MakeData = Callable[[np.random.Generator], tuple[Any, ...]]

# A caution in fewer of the runs than this is chance, and no fault of the design.
# The share is a convention.
_TYPICAL_SHARE = 0.25


@each_said_once
def simulate_power(
    tests: Any,
    make_data: MakeData,
    *,
    n_runs: int = 1000,
    n_jobs: int | None = None,
    random_state: Seed = None,
    errors: str = "raise",
    verbose: int = 0,
) -> Table:
    """Estimate how often tests reject on simulated data.

    With equal covariances this is the type I error rate. All tests see the same data
    sets, and share their pass over the permutations where they can. A caution is given
    once, and only if more than a quarter of the runs had it.

    Parameters
    ----------
    tests : test, Pipeline, or a list or dict of them
        A dict's keys name the rows. Their own seeds and `n_jobs` are not used.
    make_data : callable
        Takes a `numpy.random.Generator` and returns ``X, y``, or ``X, y, subjects``,
        or ``X, y, subjects, covariates``, where `subjects` may be None.
    n_runs : int, default=1000
        The number of data sets, at most 100,000,000.
    n_jobs : int, default=None
        The number of worker processes, as in joblib. Results do not depend on it.
    random_state : int, RandomState or Generator, default=None
        Seeds the data and the permutations.
    errors : {"raise", "skip"}, default="raise"
        What to do when ``ChiSquareNull("empirical")`` refuses a data set for a negative
        variance, as it can in small samples. ``"skip"`` leaves that run out of that
        test's row. Any other error is always raised.
    verbose : int, default=0
        If positive, show a progress bar. Needs the ``progress`` extra.

    Returns
    -------
    Table
        A row for each test: ``test``, ``power``, its 95% Clopper–Pearson interval
        ``ci_low`` and ``ci_high``, the ``n_runs`` that it rests on, and ``warned``: the
        share of them in which the test's own fit would have had `cautions_`.

    See Also
    --------
    power.required_sample_size : The number of curves for a given power.

    Examples
    --------
    >>> from ecf_sklearn import ChiSquareNull, QuasiGPF
    >>> from ecf_sklearn.datasets import make_curves
    >>> from ecf_sklearn.power import simulate_power
    >>> def make_data(rng):
    ...     return make_curves(n_points=20, omega=2.0, random_state=rng)
    >>> test = QuasiGPF(ChiSquareNull())
    >>> table = simulate_power(test, make_data, n_runs=50, random_state=0)
    >>> bool(table["power"][0] > 0.8)
    True
    """
    named = name_tests(tests)
    check_count("n_runs", n_runs, high=MAX_REPLICATES)
    check_execution(n_jobs, verbose)
    check_option("errors", errors, ("raise", "skip"))
    if not callable(make_data):
        raise TypeError(
            "make_data must be a function of a random generator that returns X, y, "
            "such as lambda rng: make_curves(random_state=rng)."
        )
    for estimator in named.values():
        announce(*supervised_steps(settings_for(estimator).steps))
    seed = draw_seed(random_state)
    count = partial(_count, list(named.values()), make_data, seed, errors == "skip")
    totals = np.zeros((3, len(named)), dtype=int)
    notices = dict[str, Notice]()
    runs_with = Counter[str]()
    batches = split(range(n_runs), max(n_runs // 1000, 1))

    def collect(batch: range, outcome: tuple[Array, list[Notice]]) -> None:
        totals[:] += outcome[0]
        for notice in outcome[1]:
            runs_with[notice.topic] += 1
            notices.setdefault(notice.topic, notice)
            if not notice.is_caution:  # which waits, to be given with its count
                announce(notice)
        advance(len(batch))

    with progress(n_runs, "run", verbose) as advance:
        run_batches(count, batches, collect, n_jobs, tasks_per_worker=20)
    for topic, notice in notices.items():
        if runs_with[topic] > max(_TYPICAL_SHARE * n_runs, n_runs > 1):
            how_often = f"In {runs_with[topic]:,} of {n_runs:,} runs"
            announce(notice.introduced(how_often))
    rejected, answered, warned = totals
    intervals = map(binomial_interval, rejected, answered)
    low, high = np.transpose(list(intervals))
    return Table(
        {
            "test": list(named),
            "power": rejected / np.where(answered, answered, np.nan),
            "ci_low": low,
            "ci_high": high,
            "n_runs": answered,
            "warned": warned / np.where(answered, answered, np.nan),
        },
        "Rejection rates with 95% confidence intervals",
    )


def _count(
    estimators: list[Any], make_data: MakeData, seed: int, skip: bool, runs: range
) -> tuple[Array, list[Notice]]:
    """Count the runs in which each test rejected, answered and had a caution.

    Also give each run's notices.
    """
    counts = np.zeros((3, len(estimators)), dtype=int)
    notices = list[Notice]()
    tests = [settings_for(estimator) for estimator in estimators]
    for number in runs:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
        data = make_data(rng)
        held = list[Notice]()
        if not isinstance(data, tuple | list) or len(data) not in (2, 3, 4):
            raise TypeError(
                "make_data must return a pair, the curves X and labels y, or those "
                "followed by subjects, or by subjects and covariates."
            )
        with diverting(held.append):
            for test in tests:
                remedy = "Have make_data return them."
                announce(*forgotten(test.fitted, Data(*data), remedy))
            results = _results(tests, Data(*data), draw_seed(rng), skip)
        for count, result in zip(counts.T, results, strict=True):
            if result:
                count += result.reject, 1, bool(result.cautions)
        notices += {notice.topic: notice for notice in held}.values()
    return counts, notices


def _results(
    tests: list[Settings], data: Data, seed: int, skip: bool
) -> list[Result | None]:
    try:
        return [outcome.result for outcome in run(tests, data, seed, n_jobs=1)]
    except NegativeVarianceError:
        if not skip:
            raise
    if len(tests) == 1:
        return [None]
    half = len(tests) // 2  # halving finds the refusals and keeps some sharing
    parts = tests[:half], tests[half:]
    return [each for part in parts for each in _results(part, data, seed, skip)]
