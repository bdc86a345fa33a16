"""The runner of batches that permutation and bootstrap share."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._results.distributions import Distribution, Replicates
from .._statistics.base import Evaluator, Statistic
from .._utils.batches import split
from .._utils.blas import one_blas_thread
from .._utils.checks import check_count, check_execution
from .._utils.parallel import run_batches
from .._utils.progress import Pace, progress
from .._utils.typing import Array
from .base import DrawnNull, tie_tolerance

# Work in multiply-adds, of which a core does some 5e10 a second. A batch is short, for
# the progress bar and Ctrl-C; a brief job ends before threads would pay for themselves.
_BATCH_COST, _BRIEF_COST = 2e9, 4e9
_DRAW_COST = 400  # for each value of a draw
_BATCH_INDICES = 2**18


class Plan(NamedTuple):
    """What to draw, and how to turn draws into replicates."""

    draw: Callable[[range], Array]  # draw number b depends on b, and on no batch
    width: int  # the values in one draw
    evaluator: Evaluator
    description: str
    # If the draws are all that there are: their number, and the least p-value.
    complete: tuple[int, float] | None = None


class ResamplingNull(DrawnNull):
    """A null made of replicates, with workers, a progress bar and early stopping."""

    early_stop: int | None
    n_jobs: int | None
    verbose: int

    @abstractmethod
    def _plan(self, statistics: Sequence[Statistic], seed: int, double: bool) -> Plan:
        """Say what this null draws."""

    def _check_params(self) -> None:
        super()._check_params()
        if self.early_stop is not None:
            check_count("early_stop", self.early_stop)
        check_execution(self.n_jobs, self.verbose)

    def _draws(self) -> Hashable:
        return None if self.early_stop else (type(self)._plan, self._count)

    def _distributions(
        self, statistics: Sequence[Statistic], seed: int, double: bool
    ) -> list[Distribution]:
        parts = [[*each._tested_parts.values()] or [each] for each in statistics]
        flat = [part for each in parts for part in each]
        with one_blas_thread():  # idle BLAS threads would spin beside the workers
            plan = self._plan(flat, seed, double)
            bars = np.array([each.observed - tie_tolerance(each) for each in flat])
            count, smallest = plan.complete or (self._count, self._smallest_pvalue())
            stop = None if plan.complete else self.early_stop
            rows = iter(self._run(_Job(plan), count, bars, stop))
        complete, results = bool(plan.complete), list[Distribution]()
        how = plan.description, smallest, int(not complete), complete
        for statistic, own in zip(statistics, parts, strict=True):
            whole = [Replicates(next(rows), tie_tolerance(part), *how) for part in own]
            observed = [part.observed for part in own]
            results.append(
                _concluded(whole, observed, list(statistic._tested_parts), stop)
            )
        return results

    def _run(
        self, job: "_Job", count: int, thresholds: Array, stop: int | None
    ) -> Array:
        """Compute replicates until each statistic has `stop` large ones, or all."""
        values = np.empty((len(thresholds), count))
        larger = np.zeros(len(thresholds), dtype=int)
        pace = Pace(
            f"To shorten it, give {type(self).__name__} n_jobs=-1 for all cores or "
            "early_stop=20 to stop at a large p-value, or average neighbouring points "
            "for a coarser grid. verbose=1 shows a progress bar in place of this."
        )

        def collect(batch: range, result: Array) -> None:
            values[:, batch.start : batch.stop] = result
            larger[:] += (result >= thresholds[:, None]).sum(axis=1)
            advance(len(batch))
            if not self.verbose:
                fewest = larger.min()
                to_stop = batch.stop * stop / fewest if stop and fewest else count
                pace.note(batch.stop, min(count, to_stop))

        with progress(count, self._unit, self.verbose) as advance:
            for span in _rounds(count, stop):
                batches = split(span, job.batch_size)
                brief = len(span) * job.cost < _BRIEF_COST
                run_batches(
                    job, batches, collect, self.n_jobs, prefer="threads", brief=brief
                )
                if stop and larger.min() >= stop:
                    return values[:, : span.stop]
        return values


def _concluded(
    whole: list[Replicates], observed: list[float], names: list[str], stop: int | None
) -> Replicates:
    """A statistic's distribution, from the replicates of each of its parts.

    Several parts are joined by −log10 of their smallest p-value, over the replicates
    that the last of them to stop has used.
    """
    stopped = [
        each.stopped(value, stop) for each, value in zip(whole, observed, strict=True)
    ]
    pvalues = map(float, map(Replicates.pvalue, stopped, observed))
    last = max(stopped, key=lambda each: (len(each.values), each.added))
    last = replace(last, parts=dict(zip(names, pvalues, strict=False)) or None)
    if len(whole) == 1:
        return last
    used = [replace(each, values=each.values[: len(last.values)]) for each in whole]
    least = np.min(list(map(Replicates.standings, used, observed)), axis=0)
    values, added = np.log10(len(least) / least), whole[0].added
    return replace(
        last, values=values[added:], tolerance=1e-12, added=added, joint=values[0]
    )


def _rounds(count: int, stop: int | None) -> Iterator[range]:
    """Spans after which to look for a stop. They do not depend on the workers."""
    done = 0
    while done < count:
        end = min(count, done + max(done // 2, 2 * int(stop))) if stop else count
        yield range(done, end)
        done = end


class _Job:
    """Replicates of several statistics for a batch of draw numbers."""

    def __init__(self, plan: Plan) -> None:
        n = plan.width
        self._draw, (self._evaluate, cost, least) = plan.draw, plan.evaluator
        self.cost = cost + _DRAW_COST * n
        size = min(int(_BATCH_COST / self.cost), _BATCH_INDICES // n)
        self.batch_size = max(1, size, min(least, 16 * _BATCH_INDICES // n))

    def __call__(self, batch: range) -> Array:
        values = self._evaluate(self._draw(batch))
        if np.isnan(values).any():  # NaN compares as small, which would shrink p
            raise ValueError(
                "The statistic is NaN for a permutation. Its replicates method must "
                "give a number for every grouping, also one without variance."
            )
        return values
