"""Running tests on one data set. `fit` is the case of one test."""

import copy
import pickle
import time
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._diagnostics.case import Case
from .._diagnostics.dependence import dependent_rows, dependent_subjects
from .._diagnostics.diagnosis import Diagnosis
from .._diagnostics.gaps import left_out
from .._diagnostics.settings import out_of_range, powerless_test
from .._input.rows import Data
from .._nulls.base import Null
from .._results.distributions import Distribution
from .._results.result import Result
from .._sample import Sample
from .._statistics.base import Statistic
from .._utils.warnings import Notice, announce, each_said_once
from .._version import __version__
from .reading import read_sample
from .settings import Settings
from .steps import transformed

_HOW_IT_RUNS = ("random_state", "n_jobs", "verbose")


class Outcome(NamedTuple):
    """One test, once it has run."""

    result: Result
    statistic: Statistic
    null: Null
    notices: list[Notice]  # all that it would give if it ran alone
    seconds: float


class _Reading(NamedTuple):
    """The data as some of the tests see it."""

    sample: Sample
    diagnosis: Diagnosis
    notices: list[Notice]
    statistics: dict[Hashable, Statistic]  # those that are bound to it so far


@dataclass(eq=False)
class _Job:
    """One test that is ready for its null."""

    settings: Settings
    sample: Sample
    diagnosis: Diagnosis
    notices: list[Notice]  # about the data
    statistic: Statistic
    null: Null
    seconds: float  # spent so far


@each_said_once
def run(
    tests: Sequence[Settings],
    data: Data,
    seed: int,
    n_jobs: int | None = None,
    double: bool = False,
) -> list[Outcome]:
    """Run tests with one seed, and announce their warnings.

    Statistics of one class, on the same curves and with nulls of the same settings, go
    through that null together and share its time equally. `n_jobs` overrides the
    nulls' own. With `double`, no replicate is left in single precision.
    """
    readings: dict[Hashable, _Reading] = {}
    jobs = [_prepare(settings, data, readings) for settings in tests]
    outcomes = {}
    for team in _teams(jobs):
        start = time.perf_counter()
        null = copy.copy(team[0].null)
        if n_jobs is not None and hasattr(null, "n_jobs"):
            null.n_jobs = n_jobs
        # By id, since a user's statistic need not be hashable.
        statistics = {id(job.statistic): job.statistic for job in team}
        found = null._distributions(list(statistics.values()), seed, double)
        distributions = dict(zip(statistics, found, strict=True))
        shared_seconds = (time.perf_counter() - start) / len(team)
        for job in team:
            result, notices = _conclude(job, distributions[id(job.statistic)])
            outcomes[job] = Outcome(
                result=result,
                statistic=job.statistic,
                null=job.null,
                notices=job.notices + notices,
                seconds=job.seconds + shared_seconds,
            )
    return [outcomes[job] for job in jobs]


def _prepare(
    settings: Settings, data: Data, readings: dict[Hashable, _Reading]
) -> _Job:
    """Read the data and bind the statistic, unless an earlier job did the same."""
    start = time.perf_counter()
    view = _key(settings.steps, settings.grid, settings.variation, settings.nan_policy)
    if view not in readings:
        first = next(iter(readings.values()), None)
        readings[view] = _read(settings, data, first)
    reading = readings[view]
    sample = reading.sample

    is_maximum = settings.kind is not None and settings.kind.maximum
    gaps = list(left_out(sample, is_maximum))
    announce(*gaps)

    formula = type(settings.test), _key(settings.own)
    if formula not in reading.statistics:
        reading.statistics[formula] = settings.test.make_statistic(sample)
    statistic = reading.statistics[formula]
    return _Job(
        settings=settings,
        sample=sample,
        diagnosis=reading.diagnosis,
        notices=reading.notices + gaps,
        statistic=statistic,
        null=settings.null._for(statistic),
        seconds=time.perf_counter() - start,
    )


def _read(settings: Settings, data: Data, first: _Reading | None) -> _Reading:
    sample, notices = read_sample(
        transformed(settings.steps, data),
        grid=settings.grid,
        variation=settings.variation,
        nan_policy=settings.nan_policy,
        is_a_part=settings.is_a_part,
    )
    dependence = dependent_rows if data.subjects is None else dependent_subjects
    notices += dependence(sample)
    announce(*notices)  # before the long work
    # Of the rows in their own order, so that its checks are those of a lone fit.
    diagnosis = Diagnosis(sample)
    if first is not None:  # a draw must move the same curves, whatever was done to them
        sample = sample.aligned_with(first.sample)
    return _Reading(sample=sample, diagnosis=diagnosis, notices=notices, statistics={})


def _teams(jobs: list[_Job]) -> list[list[_Job]]:
    """The sets of jobs that can share one pass over the draws."""
    teams = defaultdict(list)
    for job in jobs:
        params = vars(job.null).items()
        draws = {name: value for name, value in params if name not in _HOW_IT_RUNS}
        work = type(job.null), _key(draws), type(job.statistic), job.statistic.sample
        teams[work].append(job)
    return list(teams.values())


def _conclude(job: _Job, distribution: Distribution) -> tuple[Result, list[Notice]]:
    """Make the result, and announce what is to be said of it."""
    settings = job.settings
    statistic = job.statistic
    observed = statistic.observed if distribution.joint is None else distribution.joint
    in_data_units = float(statistic.in_data_units(observed))
    case = Case(
        diagnosis=job.diagnosis,
        null=type(job.null).__name__,
        assumes_gaussian=job.null._assumes_gaussian,
        matches=job.null._matches(statistic),
        stratified=job.null._stratifies,
        scores=statistic._scores,
        needs_crossed_factor=statistic.needs_crossed_factor,
        rejects=distribution.pvalue(observed) <= settings.alpha,
    )
    cautions = [notice for rule in job.null._rules(statistic) for notice in rule(case)]
    notices = [
        *powerless_test(distribution, settings.alpha, case.rejects),
        *cautions,
        *out_of_range(observed, in_data_units),
    ]
    announce(*notices)
    result = Result(
        title=settings.title,
        sample=job.sample,
        kind=settings.kind,
        observed=observed,
        statistic=in_data_units,
        distribution=distribution,
        alpha=settings.alpha,
        cautions=tuple(notice.message for notice in job.notices + cautions),
        version=__version__,
    )
    return result, notices


def _key(*values: object) -> Hashable:
    """A key that only equal values share; one of its own if they cannot be pickled."""
    try:
        return pickle.dumps(values)
    except Exception:  # a lambda, for one, and pickling may run any code
        return object()
