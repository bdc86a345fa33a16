"""Running several tests on one data set, sharing what work they can."""

import copy
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pickle import PicklingError
from typing import Any, NamedTuple

import joblib
import numpy as np
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from .._nulls.base import Null
from .._results.distributions import Distribution
from .._sample import Sample
from .._statistics.base import Statistic
from .._utils.warnings import Notice, listening
from .access import final_test, leading_steps
from .cautions import warn_of_error_rate
from .diagnosis import Diagnosis
from .outcome import warn_if_powerless
from .settings import Settings, settings_of

_HOW_IT_RUNS = ("random_state", "n_jobs", "verbose")


@dataclass(frozen=True)
class Outcome:
    """One test's result, with the warnings that its own fit would have given."""

    statistic: Statistic
    null: Null
    distribution: Distribution
    seconds: float
    notices: list[Notice]

    @property
    def pvalue(self) -> float:
        """The test's own p-value."""
        return float(self.distribution.pvalue(self.statistic.observed))


def run_suite(
    estimators: Sequence[Any],
    data: Sequence[Any],
    seed: int,
    *,
    n_jobs: int | None = None,
    exact: bool = False,
) -> list[Outcome]:
    """Run tests or pipelines on `X, y` or `X, y, subjects`, all with one seed.

    Statistics of one class, on the same curves and with nulls of the same settings, go
    through that null together and share its time equally. `n_jobs` overrides the
    nulls' own.
    """
    settings = [settings_of(final_test(estimator)) for estimator in estimators]
    prepare, seconds = _Preparation(*data), np.zeros(len(estimators))
    statistics, readings, nulls, shared = [], [], [], defaultdict(list)
    for row, (estimator, own) in enumerate(zip(estimators, settings, strict=True)):
        start = time.perf_counter()
        statistic, reading = prepare(estimator, own)
        statistics.append(statistic)
        readings.append(reading)
        nulls.append(null := own.null._for(statistic.sample))
        seconds[row] = time.perf_counter() - start
        shared[_null_key(null), type(statistic), statistic.sample].append(row)

    distributions: dict[int, Distribution] = {}
    for rows in shared.values():
        start, null = time.perf_counter(), copy.copy(nulls[rows[0]])
        if n_jobs is not None and hasattr(null, "n_jobs"):
            null.n_jobs = n_jobs
        distinct = list(dict.fromkeys(statistics[row] for row in rows))
        found = null._distributions(distinct, seed, exact)
        for row in rows:
            distributions[row] = found[distinct.index(statistics[row])]
        seconds[rows] += (time.perf_counter() - start) / len(rows)

    outcomes = []
    for row, (statistic, null) in enumerate(zip(statistics, nulls, strict=True)):
        with listening(hold=True) as heard:
            warn_if_powerless(distributions[row], settings[row].alpha)
            warn_of_error_rate(readings[row].diagnosis, statistic, null)
        notices = [*readings[row].notices, *heard.values()]
        outcomes.append(
            Outcome(statistic, null, distributions[row], float(seconds[row]), notices)
        )
    return outcomes


class _Reading(NamedTuple):
    """The data as some of the tests see it, and the warnings from reading it."""

    sample: Sample
    diagnosis: Diagnosis
    notices: list[Notice]


class _Preparation:
    """Makes each test's statistic, and returns the same object for the same work."""

    def __init__(self, X: Any, y: Any, subjects: Any = None) -> None:
        self._X, self._y, self._subjects = X, y, subjects
        self._readings: dict[Any, _Reading] = {}
        self._statistics: dict[Any, Statistic] = {}

    def __call__(
        self, estimator: Any, settings: Settings
    ) -> tuple[Statistic, _Reading]:
        test, steps = final_test(estimator), leading_steps(estimator)
        # Pickling for a hash is slow beside a small test, so the usual case skips it.
        is_plain = not steps and settings.grid is None
        source = None if is_plain else _fingerprint((steps, settings.grid))
        key = source, settings.variation, settings.nan_policy
        if key not in self._readings:
            self._readings[key] = self._read(steps, settings)
        reading = self._readings[key]
        work = key, type(test), _fingerprint(settings.own) if settings.own else None
        if work not in self._statistics:
            self._statistics[work] = test.make_statistic(reading.sample)
        return self._statistics[work], reading

    def _read(self, steps: list[Any], settings: Settings) -> _Reading:
        X = self._X
        if steps:  # on a copy, since a step may work in place
            head = make_pipeline(*clone(steps, safe=False), "passthrough")
            X = head.fit_transform(copy.deepcopy(X), self._y)
        with listening(hold=True) as heard:
            sample = settings.sample(X, self._y, self._subjects)
        # A draw must move the same curves, whatever was done to them.
        if first := next(iter(self._readings.values()), None):
            sample = sample.aligned_with(first.sample)
        return _Reading(sample, Diagnosis(sample), list(heard.values()))


def _fingerprint(value: Any) -> Any:
    """A key that equal values share, or one of its own if it cannot be pickled."""
    try:
        return joblib.hash(value)
    except (PicklingError, TypeError, AttributeError):  # a lambda, for one
        return object()


def _null_key(null: Null) -> tuple[Any, ...]:
    kept = [item for item in vars(null).items() if item[0] not in _HOW_IT_RUNS]
    return type(null), *sorted(kept)
