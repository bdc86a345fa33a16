"""Running tests on one data set, from top to bottom. `fit` is the case of one test.

1. Read the curves, choose the null, and decide the `Procedure`.
2. Build the statistic on the curves that are to be tested.
3. Get its null distribution.
4. Make the result, and give the warnings.

Several tests do each step once wherever they agree on it.
"""

import copy
import pickle
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cache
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
from .._results.procedure import Procedure
from .._results.result import Result
from .._sample import Sample
from .._statistics.base import Statistic
from .._utils.warnings import Notice, announce, each_said_once
from .._version import __version__
from .reading import Reading
from .settings import Settings
from .steps import transformed

_HOW_IT_RUNS = ("random_state", "n_jobs", "verbose")
# The statistics that have been built, by their formula and their curves.
_Built = dict[Hashable, Statistic]


class Outcome(NamedTuple):
    """One test, once it has run."""

    result: Result
    statistic: Statistic
    null: Null
    notices: list[Notice]  # all that it would give if it ran alone
    seconds: float


@dataclass(eq=False)
class _Fit:
    """One test, between steps 2 and 4."""

    settings: Settings
    reading: Reading
    null: Null
    procedure: Procedure
    tested: Sample  # in its own row order, so that its checks are those of a lone fit
    notices: list[Notice]  # about the data
    statistic: Statistic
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

    `n_jobs` overrides the nulls' own. With `double`, no replicate is left in single
    precision.
    """
    fits = _prepare(tests, data)
    diagnosis_of = cache(Diagnosis)
    outcomes = {}
    for together in _sharing_draws(fits):
        distributions = _resample(together, seed, n_jobs, double)
        for fit, distribution in zip(together, distributions, strict=True):
            outcomes[fit] = _conclude(fit, distribution, diagnosis_of)
    return [outcomes[fit] for fit in fits]


def _prepare(tests: Sequence[Settings], data: Data) -> list[_Fit]:
    """Steps 1 and 2."""
    readings: dict[Hashable, Reading] = {}
    built: _Built = {}
    fits = []
    for settings in tests:
        start = time.perf_counter()
        reading = _read(settings, data, readings)
        null = _choose_null(settings, reading, built)
        tested = reading.exchangeable if null._shuffles else reading.measured
        procedure = settings.procedure(null).on_curves(reading.measured, tested)
        thin_points = list(left_out(tested, settings.kind))
        announce(*thin_points)  # before the long work
        fits.append(
            _Fit(
                settings=settings,
                reading=reading,
                null=null,
                procedure=procedure,
                tested=tested,
                notices=reading.notices + thin_points,
                statistic=_build(settings, reading.aligned(tested), built),
                seconds=time.perf_counter() - start,
            )
        )
    return fits


def _read(settings: Settings, data: Data, readings: dict[Hashable, Reading]) -> Reading:
    """Check and centre the curves, unless an earlier test saw the same."""
    key = _key(settings.steps, settings.grid, settings.variation, settings.nan_policy)
    if key not in readings:
        reading = Reading(
            transformed(settings.steps, data),
            grid=settings.grid,
            variation=settings.variation,
            nan_policy=settings.nan_policy,
            is_a_part=settings.is_a_part,
            first=next(iter(readings.values()), None),
        )
        dependence = dependent_rows if data.subjects is None else dependent_subjects
        reading.notices += dependence(reading.measured)
        announce(*reading.notices)  # before the long work
        readings[key] = reading
    return readings[key]


def _choose_null(settings: Settings, reading: Reading, built: _Built) -> Null:
    """By the design and by what the statistic can do, which may also rule it out."""
    null = settings.null
    if isinstance(null, Null) and null._shuffles:  # which suits every statistic
        return null
    if settings.statistic_class is not None:
        return null._for(reading.measured, settings.statistic_class)
    # A user's own test shows its statistic only by building it. That is done on
    # complete curves, which a statistic without a bootstrap is promised.
    statistic = _build(settings, reading.aligned(reading.complete), built)
    return null._for(reading.measured, statistic)


def _build(settings: Settings, sample: Sample, built: _Built) -> Statistic:
    """Bind a test's statistic to some curves, unless that has been done."""
    key = type(settings.test), _key(settings.own), sample
    if key not in built:
        built[key] = settings.test.make_statistic(sample)
    return built[key]


def _sharing_draws(fits: list[_Fit]) -> list[list[_Fit]]:
    """The sets with equal nulls, and statistics of one class on the same curves."""
    sets = defaultdict(list)
    for fit in fits:
        params = vars(fit.null).items()
        draws = {name: value for name, value in params if name not in _HOW_IT_RUNS}
        work = type(fit.null), _key(draws), type(fit.statistic), fit.statistic.sample
        sets[work].append(fit)
    return list(sets.values())


def _resample(
    fits: list[_Fit], seed: int, n_jobs: int | None, double: bool
) -> list[Distribution]:
    """Step 3, in one pass over the draws. Each fit gets an equal share of the time."""
    start = time.perf_counter()
    null = copy.copy(fits[0].null)
    if n_jobs is not None and hasattr(null, "n_jobs"):
        null.n_jobs = n_jobs
    # By id, since a user's statistic need not be hashable.
    statistics = {id(fit.statistic): fit.statistic for fit in fits}
    found = null._distributions(list(statistics.values()), seed, double)
    distributions = dict(zip(statistics, found, strict=True))
    for fit in fits:
        fit.seconds += (time.perf_counter() - start) / len(fits)
    return [distributions[id(fit.statistic)] for fit in fits]


def _conclude(
    fit: _Fit, distribution: Distribution, diagnosis_of: Callable[[Sample], Diagnosis]
) -> Outcome:
    """Step 4."""
    settings = fit.settings
    statistic = fit.statistic
    reading = fit.reading
    is_as_measured = fit.tested is reading.measured
    observed = statistic.observed if distribution.joint is None else distribution.joint
    result = Result(
        procedure=fit.procedure.with_findings(distribution),
        sample=reading.aligned(fit.tested),
        as_measured=None if is_as_measured else reading.aligned(reading.measured),
        kind=settings.kind,
        observed=observed,
        statistic=float(statistic.in_data_units(observed)),
        distribution=distribution,
        alpha=settings.alpha,
        cautions=(),
        version=__version__,
    )
    case = Case(
        result=result,
        statistic=statistic,
        diagnosis=diagnosis_of(fit.tested),
        measured=reading.measured,
        matches=fit.null._matches(statistic),
    )
    cautions = list(rules.cautions(case))
    of_the_fit = [*powerless_test(case), *cautions, *out_of_range(result)]
    announce(*of_the_fit)
    messages = tuple(notice.message for notice in fit.notices + cautions)
    return Outcome(
        result=replace(result, cautions=messages),
        statistic=statistic,
        null=fit.null,
        notices=fit.notices + of_the_fit,
        seconds=fit.seconds,
    )


def _key(*values: object) -> Hashable:
    """A key that only equal values share; one of its own if they cannot be pickled."""
    try:
        return pickle.dumps(values)
    except Exception:  # a lambda, for one, and pickling may run any code
        return object()
