"""Running tests on one data set. `fit` is the case of one test."""

import copy
import pickle
import time
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from .._diagnostics import rules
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
from .reading import Reading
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


class _Curves:
    """A sample, and what the tests of it can share."""

    def __init__(self, sample: Sample, first: Sample) -> None:
        # Of the rows in their own order, so that its checks are those of a lone fit.
        self.diagnosis = Diagnosis(sample)
        # A draw must move the same curves as in the `first` test, whatever their steps.
        self.sample = sample.aligned_with(first)
        self._statistics: dict[Hashable, Statistic] = {}

    def statistic(self, settings: Settings) -> Statistic:
        """Bind a test's statistic, unless an earlier test had the same."""
        formula = type(settings.test), _key(settings.own)
        if formula not in self._statistics:
            self._statistics[formula] = settings.test.make_statistic(self.sample)
        return self._statistics[formula]


class _View:
    """The data as some of the tests see it."""

    def __init__(self, settings: Settings, data: Data, first: "_View | None") -> None:
        self._reading = Reading(
            transformed(settings.steps, data),
            grid=settings.grid,
            variation=settings.variation,
            nan_policy=settings.nan_policy,
            is_a_part=settings.is_a_part,
        )
        sample = self._reading.measured
        dependence = dependent_rows if data.subjects is None else dependent_subjects
        self.notices = [*self._reading.notices, *dependence(sample)]
        announce(*self.notices)  # before the long work
        self._first: Sample = sample if first is None else first.measured.sample
        self.measured: _Curves = _Curves(sample, self._first)

    @cached_property
    def exchangeable(self) -> _Curves:
        """The curves for a shuffle."""
        sample = self._reading.exchangeable
        if sample is self._reading.measured:
            return self.measured
        return _Curves(sample, self._first)


@dataclass(eq=False)
class _Job:
    """One test that is ready for its null."""

    settings: Settings
    measured: _Curves
    tested: _Curves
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
    views: dict[Hashable, _View] = {}
    jobs = [_prepare(settings, data, views) for settings in tests]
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


def _prepare(settings: Settings, data: Data, views: dict[Hashable, _View]) -> _Job:
    """Read the data and bind the statistic, unless an earlier job did the same."""
    start = time.perf_counter()
    key = _key(settings.steps, settings.grid, settings.variation, settings.nan_policy)
    if key not in views:
        views[key] = _View(settings, data, first=next(iter(views.values()), None))
    view = views[key]

    # What the statistic can do decides the null, and the null which curves it gets.
    null = settings.null._for(view.measured.statistic(settings))
    tested = view.exchangeable if null._shuffles else view.measured

    is_maximum = settings.kind is not None and settings.kind.maximum
    gaps = list(left_out(tested.sample, is_maximum))
    announce(*gaps)
    return _Job(
        settings=settings,
        measured=view.measured,
        tested=tested,
        notices=view.notices + gaps,
        statistic=tested.statistic(settings),
        null=null,
        seconds=time.perf_counter() - start,
    )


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
    result = Result(
        title=settings.title,
        sample=job.tested.sample,
        as_measured=None if job.tested is job.measured else job.measured.sample,
        kind=settings.kind,
        observed=observed,
        statistic=in_data_units,
        distribution=distribution,
        alpha=settings.alpha,
        cautions=(),
        version=__version__,
    )
    case = Case(
        method=job.null._method,
        statistic=statistic,
        diagnosis=job.tested.diagnosis,
        measured=job.measured.diagnosis.sample,
        matches=job.null._matches(statistic),
        rejects=result.reject,
        could_reject=result.could_reject,
    )
    cautions = list(rules.cautions(case))
    notices = [
        *powerless_test(case, distribution, settings.alpha),
        *cautions,
        *out_of_range(observed, in_data_units),
    ]
    announce(*notices)
    messages = tuple(notice.message for notice in job.notices + cautions)
    return replace(result, cautions=messages), notices


def _key(*values: object) -> Hashable:
    """A key that only equal values share; one of its own if they cannot be pickled."""
    try:
        return pickle.dumps(values)
    except Exception:  # a lambda, for one, and pickling may run any code
        return object()
