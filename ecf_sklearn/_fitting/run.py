"""Running tests on one data set. `fit` is the case of one test."""

import copy
import math
import pickle
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from .._diagnostics.diagnosis import Diagnosis
from .._input.rows import Data
from .._nulls.base import Null
from .._results.distributions import Distribution, Replicates
from .._results.result import Result
from .._sample import Sample
from .._statistics.base import Statistic
from .._utils.warnings import Notice, announce, each_said_once
from .._version import __version__
from .settings import Settings

_HOW_IT_RUNS = ("random_state", "n_jobs", "verbose")


class Outcome(NamedTuple):
    """One test's result, and how it came about."""

    result: Result
    statistic: Statistic
    null: Null
    seconds: float


class _Reading(NamedTuple):
    """The data as some of the tests see it."""

    diagnosis: Diagnosis
    notices: list[Notice]
    statistics: dict[Any, Statistic]


@each_said_once
def run(
    tests: Sequence[Settings],
    data: Data,
    seed: int,
    *,
    n_jobs: int | None = None,
    double: bool = False,
) -> list[Outcome]:
    """Run tests with one seed, and announce their warnings.

    Statistics of one class, on the same curves and with nulls of the same settings, go
    through that null together and share its time equally. `n_jobs` overrides the
    nulls' own. With `double`, no replicate is left in single precision.
    """
    readings: dict[Any, _Reading] = {}
    prepared, seconds, shared = [], np.zeros(len(tests)), defaultdict(list)
    for row, settings in enumerate(tests):
        start = time.perf_counter()
        reading, statistic = _prepare(settings, data, readings)
        null = settings.null._for(statistic)
        prepared.append((reading, statistic, null))
        how = {k: v for k, v in vars(null).items() if k not in _HOW_IT_RUNS}
        shared[type(null), _key(how), type(statistic), statistic.sample].append(row)
        seconds[row] = time.perf_counter() - start

    distributions: dict[int, Distribution] = {}
    for rows in shared.values():
        start, null = time.perf_counter(), copy.copy(prepared[rows[0]][2])
        if n_jobs is not None and hasattr(null, "n_jobs"):
            null.n_jobs = n_jobs
        distinct = {id(prepared[row][1]): prepared[row][1] for row in rows}
        found = null._distributions(list(distinct.values()), seed, double)
        by_id = dict(zip(distinct, found, strict=True))
        distributions |= {row: by_id[id(prepared[row][1])] for row in rows}
        seconds[rows] += (time.perf_counter() - start) / len(rows)
    return [
        _conclude(settings, *prepared[row], distributions[row], float(seconds[row]))
        for row, settings in enumerate(tests)
    ]


def _prepare(
    settings: Settings, data: Data, readings: dict[Any, _Reading]
) -> tuple[_Reading, Statistic]:
    """Read the data and bind the statistic, unless an earlier test did the same."""
    view = settings.grid, settings.variation, settings.nan_policy
    if (source := _key((settings.steps, view))) not in readings:
        if settings.steps:  # on a copy, since a step may work in place
            head = make_pipeline(*clone(settings.steps, safe=False), "passthrough")
            data = data._replace(X=head.fit_transform(copy.deepcopy(data.X), data.y))
        sample, notices = Sample._read(data, *view)
        announce(*notices)  # before the long work
        # A draw must move the same curves, whatever was done to them.
        if first := next(iter(readings.values()), None):
            sample = sample.aligned_with(first.diagnosis.sample)
        readings[source] = _Reading(Diagnosis(sample), notices, {})
    reading, work = readings[source], (type(settings.test), _key(settings.own))
    if work not in reading.statistics:
        statistic = settings.test.make_statistic(reading.diagnosis.sample)
        reading.statistics[work] = statistic
    return reading, reading.statistics[work]


def _conclude(
    settings: Settings,
    reading: _Reading,
    statistic: Statistic,
    null: Null,
    distribution: Distribution,
    seconds: float,
) -> Outcome:
    value = float(statistic.in_data_units(statistic.observed))
    cautions = list(null._cautions(statistic, reading.diagnosis))
    announce(*_powerless(distribution, settings.alpha), *cautions)
    if statistic.observed and not np.finfo(float).tiny <= abs(value) < math.inf:
        text = (
            "In the units of X the statistic is outside float64's range, and reads "
            f"{value}. The p-value is right. Rescale X to see the statistic."
        )
        announce(Notice("out of range", text))
    result = Result(
        title=settings.title,
        sample=reading.diagnosis.sample,
        kind=settings.kind,
        observed=statistic.observed,
        statistic=value,
        distribution=distribution,
        alpha=settings.alpha,
        cautions=tuple(each.message for each in reading.notices + cautions),
        version=__version__,
    )
    return Outcome(result, statistic, null, seconds)


def _powerless(distribution: Distribution, alpha: float) -> Iterator[Notice]:
    if alpha < distribution.smallest_pvalue:
        complete = isinstance(distribution, Replicates) and distribution.complete
        yield Notice(
            "powerless test",
            f"alpha={alpha} is below the smallest possible p-value, "
            f"{distribution.smallest_pvalue:.3g} with {distribution.description}, "
            "so the test can never reject. Use more "
            f"{'curves or subjects' if complete else 'replicates'} or a larger alpha.",
        )


def _key(value: Any) -> Any:
    """A key that only equal values share; one of its own if it cannot be pickled."""
    try:
        return pickle.dumps(value)
    except Exception:  # a lambda, for one, and pickling may run any code
        return object()
