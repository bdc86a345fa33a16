"""Running tests on one data set, from top to bottom. `fit` is the case of one test.

1. Read the curves, and choose the method.
2. Build the statistic on the curves that are to be tested, record the `Procedure`, and
   check the design.
3. Get its null distribution. With unequal trials, a permutation test does steps 2 and 3
   on several balanced subsamples, and keeps the one with the median p-value.
4. Make the result, and give the other warnings.

Several tests do each step once wherever they agree on it.
"""

import copy
import pickle
import time
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple, cast

import numpy as np

from .._diagnostics import rules
from .._diagnostics.case import Case, Setup
from .._diagnostics.dependence import dependent_rows, dependent_subjects
from .._diagnostics.diagnosis import Diagnosis
from .._diagnostics.missing import thin_points
from .._diagnostics.settings import out_of_range, powerless_test
from .._input.formula import Regressing
from .._input.rows import Data
from .._nulls.base import Null
from .._nulls.resampling import ResamplingNull
from .._residuals.subsampling import N_SUBSAMPLES, n_subsamples
from .._results.distributions import Distribution
from .._results.maps.base import Fitted
from .._results.procedure import Procedure
from .._results.result import Result
from .._sample import Sample
from .._statistics.base import Statistic
from .._utils.typing import Array
from .._utils.warnings import Notice, announce, each_said_once
from .._version import __version__
from .method import Choice, choose_method
from .settings import Settings
from .source import SampleSource
from .steps import transformed

_HOW_IT_RUNS = ("random_state", "n_jobs", "verbose")
# The statistics that have been built, by their formula and their curves.
_Built = dict[Hashable, Statistic]


class Subsample(NamedTuple):
    """What a test keeps of each balanced subsample."""

    number: int
    rows: Array  # of X, in the order in which they were permuted
    observed: float  # in the units of `distribution`
    distribution: Distribution

    @property
    def pvalue(self) -> float:
        """The p-value of this subsample alone."""
        return float(self.distribution.pvalue(self.observed))


class Outcome(NamedTuple):
    """One test, once it has run."""

    result: Result
    statistic: Statistic
    null: Null
    notices: list[Notice]  # all that it would give if it ran alone
    seconds: float
    subsamples: list[Subsample]  # a single one if all the curves were tested


@dataclass(eq=False)
class Fit:
    """One test, on its way through the steps."""

    settings: Settings
    source: SampleSource
    choice: Choice
    diagnoses: dict[Sample, Diagnosis]  # shared by all the tests of a run
    seconds: float = 0.0  # spent so far
    subsamples: list[Subsample] = field(default_factory=list)

    # From step 2.
    tested: Sample = field(init=False)  # in its own row order, as in a lone fit
    procedure: Procedure = field(init=False)
    thin_points: list[Notice] = field(init=False)
    statistic: Statistic = field(init=False)
    setup: Setup = field(init=False)
    of_the_design: list[Notice] = field(init=False)
    # From step 3.
    distribution: Distribution = field(init=False)

    @property
    def null(self) -> Null:
        return self.choice.null

    @property
    def is_subsampled(self) -> bool:
        return self.null._permutes and self.source.needs_subsampling

    @property
    def is_equalised(self) -> bool:
        """Whether the groups are made to lack equally many values, for imputation."""
        statistic = self.settings.statistic_class or Statistic
        # Within subjects, a missing value also moves the subject's other trials.
        return statistic._needs_equal_missingness or self.settings.variation == "within"

    @property
    def notices_so_far(self) -> list[Notice]:
        """Those of steps 1 and 2."""
        return [*self.source.notices, *self.thin_points, *self.of_the_design]


@each_said_once
def run(
    tests: Sequence[Settings],
    data: Data,
    seed: int,
    n_jobs: int | None = None,
    exact: bool = False,
) -> list[Outcome]:
    """Run tests with one seed, and announce their warnings. See `complete`."""
    return complete(prepare(tests, data, seed), seed, n_jobs, exact)


def complete(
    prepared: Iterable[Fit], seed: int, n_jobs: int | None, exact: bool
) -> list[Outcome]:
    """Steps 3 and 4.

    `n_jobs` overrides the nulls' own. With `exact`, no replicate is left in single
    precision.
    """
    fits = list(prepared)
    outcomes = {}
    for together in _sharing_draws(fits):
        start = time.perf_counter()
        null = copy.copy(together[0].null)
        if n_jobs is not None and hasattr(null, "n_jobs"):
            null.n_jobs = n_jobs
        if together[0].is_subsampled:
            _resample_subsamples(together, cast(ResamplingNull, null), seed, exact)
        else:
            _resample(together, null, seed, exact)
        seconds_each = (time.perf_counter() - start) / len(together)
        for fit in together:
            fit.seconds += seconds_each
            outcomes[fit] = _conclude(fit, seed)
    return [outcomes[fit] for fit in fits]


def prepare(tests: Sequence[Settings], data: Data, seed: int) -> Iterator[Fit]:
    """Steps 1 and 2, a test at a time."""
    known: dict[Hashable, SampleSource] = {}
    built: _Built = {}
    diagnoses: dict[Sample, Diagnosis] = {}
    for settings in tests:
        start = time.perf_counter()
        source = _read(settings, data, known)
        fit = start_fit(settings, source, seed, built, diagnoses)
        fit.seconds = time.perf_counter() - start
        yield fit


def start_fit(
    settings: Settings,
    source: SampleSource,
    seed: int,
    built: _Built,
    diagnoses: dict[Sample, Diagnosis],
) -> Fit:
    """Those steps, from curves that have been read."""
    choice = _choose(settings, source, built)
    null = choice.null
    fit = Fit(settings=settings, source=source, choice=choice, diagnoses=diagnoses)
    if fit.is_subsampled:
        _bind_to_a_subsample(fit, seed)
    else:
        _bind(
            fit,
            source.complete(fit.is_equalised) if null._permutes else source.measured,
            built,
        )
        announce(*fit.thin_points)
    announce(*fit.of_the_design)
    return fit


def _read(
    settings: Settings, data: Data, known: dict[Hashable, SampleSource]
) -> SampleSource:
    """Check and centre the curves, unless an earlier test saw the same."""
    key = _key(
        settings.steps,
        settings.grid,
        settings.variation,
        settings.nan_policy,
        _reading(settings.regressing, data),
    )
    if key not in known:
        source = SampleSource.read(
            transformed(settings.steps, data),
            grid=settings.grid,
            variation=settings.variation,
            nan_policy=settings.nan_policy,
            is_a_part=settings.is_a_part,
            first=next(iter(known.values()), None),
            regressing=settings.regressing,
        )
        dependence = dependent_rows if data.subjects is None else dependent_subjects
        source.notices += dependence(source.measured)
        announce(*source.notices)  # before the long work
        known[key] = source
    return known[key]


def _reading(how: Regressing | None, data: Data) -> Regressing | None:
    """As far as it changes the curves, so that the terms of a table share theirs."""
    if how is None or not (how.has_terms or data.covariates is not None):
        return None
    return how._replace(term=how.term and "any")


def _choose(settings: Settings, source: SampleSource, built: _Built) -> Choice:
    """The method, which also depends on what the statistic can do."""
    null = settings.null
    if settings.regressing is not None:  # its term decides
        statistic = _build(settings, source.aligned(source.measured), built)
        return choose_method(null, source.measured, statistic)
    if settings.statistic_class is not None:
        return choose_method(null, source.measured, settings.statistic_class)
    if isinstance(null, Null) and null._permutes:  # which suits any user's statistic
        return Choice(null)
    # A user's own test shows its statistic only by building it. That is done on
    # complete curves, which a statistic without a bootstrap is promised.
    statistic = _build(settings, source.aligned(source.complete(equalised=True)), built)
    return choose_method(null, source.measured, statistic)


def _bind(fit: Fit, tested: Sample, built: _Built) -> None:
    """Step 2, on the curves that the result will be about."""
    settings = fit.settings
    procedure = settings.procedure(fit.choice)
    fit.tested = tested
    fit.procedure = procedure.on_curves(fit.source.measured, tested)
    fit.thin_points = list(thin_points(tested, settings.kind, procedure.hypothesis))
    fit.statistic = _build(settings, fit.source.aligned(tested), built)
    fit.procedure = replace(
        fit.procedure,
        n_components=fit.statistic._n_components(),
        n_incomplete=fit.source.n_incomplete,
    )
    fit.setup = Setup(
        method=procedure.method,
        is_named=not procedure.reason,
        statistic=fit.statistic,
        diagnosis=fit.diagnoses.setdefault(tested, Diagnosis(tested)),
        measured=fit.source.measured,
        allows_robust_centring=fit.null._allows_robust_centring(fit.statistic),
    )
    fit.of_the_design = list(rules.of_the_design(fit.setup))


def _bind_to_a_subsample(fit: Fit, seed: int) -> None:
    """Step 2 on the first that can be tested. All have the same design."""
    errors = []
    for number in range(N_SUBSAMPLES):
        try:
            return _bind(
                fit, fit.source.subsample(seed, number, fit.is_equalised), built={}
            )
        except ValueError as error:
            errors.append(error)
    raise errors[0]


def _build(settings: Settings, sample: Sample, built: _Built) -> Statistic:
    """Bind a test's statistic to some curves, unless that has been done."""
    key = type(settings.test), _key(settings.own), sample
    if key not in built:
        built[key] = settings.test.make_statistic(sample)
    return built[key]


def _sharing_draws(fits: list[Fit]) -> list[list[Fit]]:
    """The sets with equal nulls, and statistics of one class on the same curves."""
    sets = defaultdict(list)
    for fit in fits:
        params = fit.null.get_params().items()
        draws = {name: value for name, value in params if name not in _HOW_IT_RUNS}
        work: Hashable
        if fit.is_subsampled:
            work = type(fit.statistic), fit.source, fit.is_equalised
        else:
            work = type(fit.statistic), fit.statistic.sample
        sets[type(fit.null), _key(draws), work].append(fit)
    return list(sets.values())


def _resample(fits: list[Fit], null: Null, seed: int, exact: bool) -> None:
    """Step 3, in one pass over the draws."""
    # By id, since a user's statistic need not be hashable.
    statistics = {id(fit.statistic): fit.statistic for fit in fits}
    found = null._distributions(list(statistics.values()), seed, exact)
    distributions = dict(zip(statistics, found, strict=True))
    for fit in fits:
        fit.distribution = distributions[id(fit.statistic)]


def _resample_subsamples(
    fits: list[Fit], null: ResamplingNull, seed: int, exact: bool
) -> None:
    """Steps 2 and 3 on each subsample. Only one at a time is held in memory.

    One that cannot be tested, as when it drew only equal curves, is passed over.
    """
    subsample = partial(fits[0].source.subsample, seed, equalised=fits[0].is_equalised)
    errors = []

    def test(number: int) -> None:
        try:
            sample = subsample(number)
            statistics = [fit.settings.test.make_statistic(sample) for fit in fits]
        except ValueError as error:
            errors.append(error)
            return
        distributions = null._replicates(statistics, seed, exact, progress)
        for fit, statistic, each in zip(fits, statistics, distributions, strict=True):
            tested = Subsample(
                number=number,
                rows=sample.rows,
                observed=_observed(statistic, each),
                distribution=each,
            )
            fit.subsamples.append(tested)

    count = n_subsamples(fits[0].source.measured)
    with null._progress(n_runs=count) as progress:
        for number in range(N_SUBSAMPLES):
            if len(fits[0].subsamples) < count:
                test(number)
    if len(errors) == N_SUBSAMPLES:  # each for some one of the tests
        raise errors[0]

    kept = cache(subsample)
    for fit in fits:
        median = _median(fit.subsamples)
        _bind(fit, kept(median.number), built={})
        announce(*fit.notices_so_far)
        fit.distribution = median.distribution


def _median(subsamples: list[Subsample]) -> Subsample:
    """By p-value, and among equal ones by the statistic."""
    ordered = sorted(subsamples, key=lambda each: (each.pvalue, -each.observed))
    return ordered[len(ordered) // 2]


def _observed(statistic: Statistic, distribution: Distribution) -> float:
    """The value that is held against the distribution."""
    return statistic.observed if distribution.joint is None else distribution.joint


def _conclude(fit: Fit, seed: int) -> Outcome:
    """Step 4."""
    settings = fit.settings
    statistic = fit.statistic
    source = fit.source
    is_as_measured = fit.tested is source.measured
    observed = _observed(statistic, fit.distribution)
    pvalues = [each.pvalue for each in fit.subsamples]
    fitted = Fitted(
        tested=source.aligned(fit.tested),
        measured=source.aligned(source.measured),
        distribution=fit.distribution,
        alpha=settings.alpha,
    )
    result = Result(
        procedure=fit.procedure.with_findings(fit.distribution, max(len(pvalues), 1)),
        sample=fitted.tested,
        as_measured=None if is_as_measured else fitted.measured,
        observed=observed,
        statistic=float(statistic.in_data_units(observed)),
        distribution=fit.distribution,
        map=settings.test._make_map(statistic, fitted),
        effect_size=statistic._effect_size(),
        subsample_pvalues=np.array(pvalues) if pvalues else None,
        alpha=settings.alpha,
        seed=seed,
        cautions=(),
        version=__version__,
    )
    case = Case(**vars(fit.setup), result=result)
    cautions = list(rules.of_the_result(case))
    of_the_fit = [*powerless_test(case), *cautions, *out_of_range(result)]
    announce(*of_the_fit)
    messages = tuple(notice.message for notice in fit.notices_so_far + cautions)
    whole = Subsample(
        number=0,
        rows=result.sample.rows,
        observed=observed,
        distribution=fit.distribution,
    )
    return Outcome(
        result=replace(result, cautions=messages),
        statistic=statistic,
        null=fit.null,
        notices=fit.notices_so_far + of_the_fit,
        seconds=fit.seconds,
        subsamples=fit.subsamples or [whole],
    )


def _key(*values: object) -> Hashable:
    """A key that only equal values share; one of its own if they cannot be pickled."""
    try:
        return pickle.dumps(values)
    except Exception:  # a lambda, for one, and pickling may run any code
        return object()
