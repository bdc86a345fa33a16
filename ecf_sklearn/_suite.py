"""Running several tests on one data set, sharing what work they can."""

import copy
import time
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pickle import PicklingError
from typing import Any

import joblib
import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from ._estimators.base import CovarianceTest
from ._nulls.base import Null
from ._nulls.distributions import Distribution
from ._sample import Sample
from ._statistics.base import Statistic

_HOW_IT_RUNS = ("random_state", "n_jobs", "verbose")


@dataclass(frozen=True)
class Outcome:
    """One test's result."""

    statistic: Statistic
    distribution: Distribution
    seconds: float

    @property
    def pvalue(self) -> float:
        """The test's own p-value."""
        return float(self.distribution.pvalue(self.statistic.observed))


def final_test(estimator: Any) -> CovarianceTest:
    """The test itself, or the one that ends a pipeline."""
    while isinstance(estimator, Pipeline):
        estimator = estimator[-1]
    if not isinstance(estimator, CovarianceTest):
        raise TypeError(
            "Expected a test such as QuasiGPF(), with its parentheses, or a Pipeline "
            f"that ends in one; got {estimator!r}."
        )
    return estimator


def name_tests(tests: Any) -> dict[str, Any]:
    """Turn one test, a list or a dict into a dict by distinct name."""
    if isinstance(tests, Mapping):
        named = dict(tests)
    else:
        listed = list(tests) if isinstance(tests, list | tuple) else [tests]
        names = [_default_name(test) for test in listed]
        totals, seen, named = Counter(names), Counter[str](), {}
        for name, test in zip(names, listed, strict=True):
            seen[name] += 1
            named[name if totals[name] == 1 else f"{name}-{seen[name]}"] = test
    if not named:
        raise ValueError("tests is empty. Pass at least one test, such as QuasiGPF().")
    for test in named.values():
        final_test(test)._checked_null()
    return named


def run_suite(
    estimators: Sequence[Any],
    X: Any,
    y: Any,
    seed: int,
    *,
    n_jobs: int | None = None,
    exact: bool = False,
) -> list[Outcome]:
    """Run tests or pipelines, all with one seed. `n_jobs` overrides their nulls' own.

    Statistics of one class, on the same curves and with nulls of the same settings, go
    through that null together and share its time equally.
    """
    tests = [final_test(estimator) for estimator in estimators]
    nulls = [test._checked_null() for test in tests]
    prepare, statistics, seconds = _Preparation(X, y), [], np.zeros(len(tests))
    shared = defaultdict(list)
    for row, (estimator, null) in enumerate(zip(estimators, nulls, strict=True)):
        start = time.perf_counter()
        statistics.append(statistic := prepare(estimator))
        seconds[row] = time.perf_counter() - start
        shared[_settings(null), type(statistic), statistic.sample].append(row)

    distributions: dict[int, Distribution] = {}
    for rows in shared.values():
        start, null = time.perf_counter(), copy.copy(nulls[rows[0]])
        if n_jobs is not None and hasattr(null, "n_jobs"):
            null.n_jobs = n_jobs
        distinct = list(dict.fromkeys(statistics[row] for row in rows))
        found = null._distributions(distinct, seed, exact)
        for row in rows:
            distributions[row] = found[distinct.index(statistics[row])]
            tests[row]._warn_if_powerless(distributions[row])
        seconds[rows] += (time.perf_counter() - start) / len(rows)
    return [
        Outcome(statistic, distributions[row], float(seconds[row]))
        for row, statistic in enumerate(statistics)
    ]


class _Preparation:
    """Makes each test's statistic, and returns the same object for the same work."""

    def __init__(self, X: Any, y: Any) -> None:
        self._X, self._y = X, y
        self._samples: dict[Any, Sample] = {}
        self._statistics: dict[Any, Statistic] = {}

    def __call__(self, estimator: Any) -> Statistic:
        test, steps = final_test(estimator), _leading_steps(estimator)
        # Pickling for a hash is slow beside a small test, so the usual case skips it.
        is_plain = not steps and test.grid is None
        key = None if is_plain else _fingerprint((steps, test.grid))
        if key not in self._samples:
            X = self._X
            for step in steps:  # on a copy, since a step may work in place
                X = clone(step).fit_transform(copy.deepcopy(X), self._y)
            sample = Sample.from_data(X, self._y, test.grid)
            # A permutation must move the same curves, whatever was done to them.
            first = next(iter(self._samples.values()), sample)
            self._samples[key] = sample.aligned_with(first)
        own = test._own_params()
        work = key, type(test), _fingerprint(own) if own else None
        if work not in self._statistics:
            self._statistics[work] = test.make_statistic(self._samples[key])
        return self._statistics[work]


def _fingerprint(value: Any) -> Any:
    """A key that equal values share, or one of its own if it cannot be pickled."""
    try:
        return joblib.hash(value)
    except (PicklingError, TypeError, AttributeError):  # a lambda, for one
        return object()


def _leading_steps(estimator: Any) -> list[Any]:
    if not isinstance(estimator, Pipeline):
        return []
    *steps, last = (step for _, step in estimator.steps)
    active = [step for step in steps if step is not None and step != "passthrough"]
    return active + _leading_steps(last)


def _default_name(estimator: Any) -> str:
    steps = [*_leading_steps(estimator), final_test(estimator)]
    return " > ".join(type(step).__name__ for step in steps)


def _settings(null: Null) -> tuple[Any, ...]:
    kept = [item for item in vars(null).items() if item[0] not in _HOW_IT_RUNS]
    return type(null), *sorted(kept)
