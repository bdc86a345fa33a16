"""Running tests on one data set. `fit` is the case of one test."""

import copy
import pickle
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._diagnostics.covariates import unadjusted
from .._diagnostics.dependence import dependent_rows, dependent_subjects
from .._diagnostics.diagnosis import Diagnosis
from .._diagnostics.gaps import left_out
from .._input.rows import Data
from .._nulls.base import Null
from .._results.distributions import Distribution, Replicates
from .._results.result import Result
from .._statistics.base import Statistic
from .._utils.warnings import Notice, announce, each_said_once
from .._version import __version__
from .reading import read_sample
from .settings import Settings
from .steps import transformed

_HOW_IT_RUNS = ("random_state", "n_jobs", "verbose")


class _Reading(NamedTuple):
    """The data as some of the tests see it."""

    diagnosis: Diagnosis
    notices: list[Notice]
    statistics: dict[Any, Statistic]


class Job:
    """One test on the data. Once `run` is done with it, it has a `result`."""

    result: Result

    def __init__(
        self, settings: Settings, data: Data, readings: dict[Any, _Reading]
    ) -> None:
        """Read the data and bind the statistic, unless an earlier job did the same."""
        start, self._settings = time.perf_counter(), settings
        view = settings.grid, settings.variation, settings.nan_policy
        if (source := _key((settings.steps, view))) not in readings:
            sample, notices = read_sample(transformed(settings.steps, data), *view)
            check = dependent_rows if data.subjects is None else dependent_subjects
            notices += check(sample)
            announce(*notices)  # before the long work
            # A draw must move the same curves, whatever was done to them.
            if first := next(iter(readings.values()), None):
                sample = sample.aligned_with(first.diagnosis.sample)
            readings[source] = _Reading(Diagnosis(sample), notices, {})
        self._diagnosis, notices, statistics = readings[source]
        is_maximum = bool(settings.kind and settings.kind.maximum)
        gaps = list(left_out(self._diagnosis.sample, is_maximum))
        announce(*gaps)
        self._notices = notices + gaps
        if (work := (type(settings.test), _key(settings.own))) not in statistics:
            statistics[work] = settings.test.make_statistic(self._diagnosis.sample)
        self.statistic = statistics[work]
        self.null: Null = settings.null._for(self.statistic)
        self.seconds = time.perf_counter() - start

    def conclude(self, distribution: Distribution) -> None:
        """Announce the warnings, and make the result."""
        settings, statistic = self._settings, self.statistic
        observed = (
            statistic.observed if distribution.joint is None else distribution.joint
        )
        value = float(statistic.in_data_units(observed))
        rejects = distribution.pvalue(observed) <= settings.alpha
        found = [*self.null._cautions(statistic, self._diagnosis)]
        found += unadjusted(self._diagnosis.sample, self.null._stratifies)
        cautions = [each for each in found if rejects or not each.if_rejected]
        announce(*_powerless(distribution, settings.alpha), *cautions)
        if observed and not np.finfo(float).tiny <= abs(value) < np.inf:
            text = (
                "In the units of X the statistic is outside float64's range, and reads "
                f"{value}. The p-value is right. Rescale X to see the statistic."
            )
            announce(Notice("out of range", text))
        self.result = Result(
            title=settings.title,
            sample=self._diagnosis.sample,
            kind=settings.kind,
            observed=observed,
            statistic=value,
            distribution=distribution,
            alpha=settings.alpha,
            cautions=tuple(each.message for each in self._notices + cautions),
            version=__version__,
        )


@each_said_once
def run(
    tests: Sequence[Settings],
    data: Data,
    seed: int,
    n_jobs: int | None = None,
    double: bool = False,
) -> list[Job]:
    """Run tests with one seed, and announce their warnings.

    Statistics of one class, on the same curves and with nulls of the same settings, go
    through that null together and share its time equally. `n_jobs` overrides the
    nulls' own. With `double`, no replicate is left in single precision.
    """
    readings: dict[Any, _Reading] = {}
    jobs, shared = [Job(each, data, readings) for each in tests], defaultdict(list)
    for job in jobs:
        how = {k: v for k, v in vars(job.null).items() if k not in _HOW_IT_RUNS}
        source = type(job.statistic), job.statistic.sample
        shared[type(job.null), _key(how), source].append(job)
    for team in shared.values():
        start, null = time.perf_counter(), copy.copy(team[0].null)
        if n_jobs is not None and hasattr(null, "n_jobs"):
            null.n_jobs = n_jobs
        distinct = {id(job.statistic): job.statistic for job in team}
        found = null._distributions(list(distinct.values()), seed, double)
        seconds = (time.perf_counter() - start) / len(team)
        for job in team:
            job.seconds += seconds
            job.conclude(found[list(distinct).index(id(job.statistic))])
    return jobs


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
