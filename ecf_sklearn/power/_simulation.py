"""Rejection rates by simulation."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._checks import (
    MAX_REPLICATES,
    check_count,
    check_execution,
    check_option,
    draw_seed,
)
from .._nulls.distributions import binomial_interval
from .._parallel import progress, run_batches, split
from .._statistics.empirical_kernel import NegativeVarianceError
from .._suite import final_test, name_tests, run_suite
from .._table import Table
from .._typing import Array, Seed

MakeData = Callable[[np.random.Generator], tuple[Any, Any]]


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

    With equal covariances this is the false rejection rate. All tests see the same data
    sets, and share their pass over the permutations where they can.

    Parameters
    ----------
    tests : test, Pipeline, or a list or dict of them
        A dict's keys name the rows. Their own seeds and `n_jobs` are not used.
    make_data : callable
        Takes a `numpy.random.Generator` and returns ``X, y``.
    n_runs : int, default=1000
        The number of data sets.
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
        ``ci_low`` and ``ci_high``, and the ``n_runs`` that it rests on.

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
    seed = draw_seed(random_state)
    count = partial(_count, list(named.values()), make_data, seed, errors == "skip")
    totals = np.zeros((2, len(named)), dtype=int)
    batches = split(range(n_runs), max(n_runs // 1000, 1))

    def collect(batch: range, counts: Array) -> None:
        totals[:] += counts
        advance(len(batch))

    with progress(n_runs, "run", verbose) as advance:
        run_batches(count, batches, collect, n_jobs, tasks_per_worker=20)
    rejected, answered = totals
    low, high = np.transpose([binomial_interval(*each) for each in totals.T])
    return Table(
        {
            "test": list(named),
            "power": rejected / np.where(answered, answered, np.nan),
            "ci_low": low,
            "ci_high": high,
            "n_runs": answered,
        },
        "Rejection rates with 95% intervals",
    )


def _count(
    estimators: list[Any], make_data: MakeData, seed: int, skip: bool, runs: range
) -> Array:
    """For each test, the runs in which it rejected and those in which it answered."""
    counts = np.zeros((2, len(estimators)), dtype=int)
    alphas = [final_test(estimator).alpha for estimator in estimators]
    for run in runs:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run,)))
        data = make_data(rng)
        if not isinstance(data, tuple | list) or len(data) != 2:
            raise TypeError("make_data must return a pair: the curves X and labels y.")
        X, y = data
        pvalues = np.array(_pvalues(estimators, X, y, draw_seed(rng), skip))
        counts += [pvalues <= alphas, ~np.isnan(pvalues)]
    return counts


def _pvalues(
    estimators: list[Any], X: Any, y: Any, seed: int, skip: bool
) -> list[float]:
    try:
        return [each.pvalue for each in run_suite(estimators, X, y, seed, n_jobs=1)]
    except NegativeVarianceError:
        if not skip:
            raise
    if len(estimators) == 1:
        return [np.nan]
    half = len(estimators) // 2  # halving finds the refusals and keeps some sharing
    parts = estimators[:half], estimators[half:]
    return [pvalue for part in parts for pvalue in _pvalues(part, X, y, seed, skip)]
