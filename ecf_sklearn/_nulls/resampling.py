"""The runner of batches that permutation and bootstrap share."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._design.orders import Draws
from .._residuals.robust_centring import robustly_centred
from .._results.distributions import Distribution, Replicates, Studentising
from .._sample import Sample
from .._statistics.base import Evaluator, Statistic
from .._utils.batches import split
from .._utils.blas import one_blas_thread
from .._utils.checks import check_count, check_execution
from .._utils.parallel import or_blas_threads, run_batches
from .._utils.progress import Progress
from .._utils.typing import Array
from .base import DrawnNull

# Work in multiply-adds, of which a core does some 5e10 a second.
_BATCH_COST = 2e9  # short, for the progress bar and Ctrl-C
_BRIEF_COST = 4e9  # a job that ends before threads would pay for themselves
_DRAW_COST = 400  # for each value of a draw
# The values drawn for one batch: as a rule, and if the evaluator needs a long one.
_BATCH_INDICES = 2**18
_MOST_INDICES = 2**22


class Plan(NamedTuple):
    """What to draw, and how to turn draws into replicates."""

    draws: Draws  # draw number b depends on b, and on no batch
    width: int  # the values in one draw
    evaluator: Evaluator
    observed: Array  # what each statistic's replicates are held against
    is_robust: bool  # for those of the statistics that take it
    studentising: Sequence[Studentising | None]  # for each statistic


class ResamplingNull(DrawnNull):
    """A null made of replicates, with workers, a progress bar and early stopping."""

    # Robust centring is tried if some group has fewer subjects. In a larger one, a
    # single curve hardly moves the mean.
    _robust_below = 50
    early_stop: int | None
    n_jobs: int | None
    verbose: int

    @abstractmethod
    def _plan(self, statistics: Sequence[Statistic], seed: int, exact: bool) -> Plan:
        """Say what this null draws."""

    def _check_params(self) -> None:
        super()._check_params()
        if self.early_stop is not None:
            check_count("early_stop", self.early_stop)
        check_execution(self.n_jobs, self.verbose)

    def _allows_robust_centring(self, statistic: Statistic) -> bool:
        sample = statistic.sample
        applies = sample.is_nested and sample.variation == "total"
        is_small = sample.subject_counts.min() < self._robust_below
        return bool(statistic._takes_robust_centring and applies and is_small)

    def _robustly_centred(
        self, statistics: Sequence[Statistic], sample: Sample
    ) -> Sample | None:
        """The curves to resample, if robust centring has moved those of `sample`."""
        takers = list(filter(self._allows_robust_centring, statistics))
        if not takers:
            return None
        needs_kernel_test = takers[0]._needs_kernel_test
        shifted = robustly_centred(
            sample, sample.standardised, sample.weights, needs_kernel_test
        )
        if shifted is None:
            return None
        return replace(sample, standardised=shifted)

    def _draws(self) -> Hashable:
        return None if self.early_stop else (type(self)._plan, self._count)

    def _distributions(
        self, statistics: Sequence[Statistic], seed: int, exact: bool
    ) -> list[Distribution]:
        with self._progress(n_runs=1) as progress:
            return list(self._replicates(statistics, seed, exact, progress))

    def _progress(self, n_runs: int) -> Progress:
        """One bar, or one warning of a long fit, for so many calls of `_replicates`."""
        remedy = (
            "To shorten it, give the null early_stop=20 to stop at a large p-value, or "
            "average neighbouring points for a coarser grid. verbose=1 in the null "
            "shows a progress bar in place of this."
        )
        return Progress(n_runs, self._unit, self.verbose, remedy)

    def _replicates(
        self,
        statistics: Sequence[Statistic],
        seed: int,
        exact: bool,
        progress: Progress,
    ) -> list[Replicates]:
        """As `_distributions`, for one run of a longer job."""
        evaluated = [each for whole in statistics for each in whole._evaluated()]
        with one_blas_thread():  # idle BLAS threads would spin beside the workers
            plan = self._plan(evaluated, seed, exact)
            bars = plan.observed - [each._tie_tolerance for each in evaluated]
            complete = plan.draws.complete
            stop = None if complete else self.early_stop
            values = self._run(_Job(plan), plan.draws.size, bars, stop, progress)

        rows = iter(values)
        studentising = iter(plan.studentising)
        distributions = []
        for statistic in statistics:
            replicates = [
                Replicates(
                    values=next(rows),
                    tolerance=each._tie_tolerance,
                    smallest_pvalue=plan.draws.smallest_pvalue,
                    # The observed grouping is one of all, but not one of those drawn.
                    added=0 if complete else 1,
                    complete=complete,
                    robust_centring=plan.is_robust and statistic._takes_robust_centring,
                    studentising=next(studentising),
                )
                for each in statistic._evaluated()
            ]
            distributions.append(statistic._distribution(replicates, stop))
        return distributions

    def _run(
        self, job: "_Job", count: int, bars: Array, stop: int | None, progress: Progress
    ) -> Array:
        """Compute replicates until `stop` have reached each statistic's bar, or all."""
        values = np.empty((len(bars), count))
        reached = np.zeros(len(bars), dtype=int)

        def collect(batch: range, result: Array) -> None:
            values[:, batch.start : batch.stop] = result
            reached[:] += (result >= bars[:, None]).sum(axis=1)
            fewest = reached.min()
            expected = batch.stop * stop / fewest if stop and fewest else count
            progress.advance(len(batch), expected=min(count, expected))

        progress.start_run(count)
        for span in _rounds(count, stop):
            batches = split(span, job.batch_size)
            brief = len(span) * job.cost < _BRIEF_COST
            run_batches(
                job,
                batches,
                collect,
                or_blas_threads(self.n_jobs),
                prefer="threads",
                brief=brief,
            )
            if stop and reached.min() >= stop:
                return values[:, : span.stop]
        return values


def _rounds(count: int, stop: int | None) -> Iterator[range]:
    """Spans after which to look for a stop. They do not depend on the workers."""
    if not stop:
        yield range(count)
        return
    done = 0
    while done < count:
        length = max(done // 2, 2 * int(stop))
        yield range(done, min(count, done + length))
        done += length


class _Job:
    """Replicates of several statistics for a batch of draw numbers."""

    def __init__(self, plan: Plan) -> None:
        self._draw = plan.draws.draw
        self._evaluate = plan.evaluator.evaluate
        self.cost = plan.evaluator.cost + _DRAW_COST * plan.width
        usual = min(int(_BATCH_COST / self.cost), _BATCH_INDICES // plan.width)
        needed = min(plan.evaluator.least_batch, _MOST_INDICES // plan.width)
        self.batch_size = max(usual, needed, 1)

    def __call__(self, batch: range) -> Array:
        values = self._evaluate(self._draw(batch))
        if np.isnan(values).any():  # NaN compares as small, which would shrink p
            raise ValueError(
                "The statistic is NaN for a permutation. Its replicates method must "
                "give a number for every grouping, also one without variance."
            )
        return values
