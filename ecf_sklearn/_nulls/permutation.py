"""The permutation null."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._blas import one_blas_thread
from .._checks import (
    MAX_REPLICATES,
    check_count,
    check_execution,
    check_option,
    check_seed,
)
from .._parallel import progress, run_batches, split
from .._statistics.base import Evaluator, Statistic
from .._typing import Array, Seed
from .base import Null
from .distributions import Distribution, Replicates, tie_tolerance
from .orders import AllOrders, RandomOrders

# Work in multiply-adds, of which a core does some 5e10 a second. A batch is short, for
# the progress bar and Ctrl-C; a brief job ends before threads would pay for themselves.
_BATCH_COST, _BRIEF_COST = 2e9, 4e9
_SHUFFLE_COST = 400  # for each curve
_BATCH_INDICES = 2**18


class PermutationNull(Null):
    """Get the null distribution by shuffling the residual curves among the groups.

    The p-value is (1 + replicates at least as large as observed) / (1 + replicates).
    If there are no more distinct assignments than `n_permutations`, each is used once
    and the p-value is their share. Residuals are not quite exchangeable, so neither
    scheme is an exact test.

    Parameters
    ----------
    n_permutations : int, default=999
        The number of replicates, at most 100,000,000.
    scheme : {"recenter", "residual"}, default="recenter"
        ``"recenter"`` subtracts each shuffled group's own mean again, so a replicate
        goes through what the data went through. ``"residual"``, Guo and Zhang's (2.26),
        uses the shuffled residuals as they are, and rejects too often in small groups.
    early_stop : int, default=None
        Stop at this many replicates at least as large as observed, with
        p = `early_stop` / replicates so far (Besag and Clifford, 1991).
    n_jobs : int, default=None
        The number of workers, as in joblib; -1 means all cores. They are threads
        unless `joblib.parallel_config` names a backend. Results do not depend on it.
    random_state : int, RandomState or Generator, default=None
        Seeds the permutations. If None, the test's `random_state` does.
    verbose : int, default=0
        If positive, show a progress bar. Needs the ``progress`` extra.

    Examples
    --------
    >>> from ecf_sklearn import PermutationNull, QuasiGPF
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves(omega=3.0, random_state=0)
    >>> null = PermutationNull(1999, n_jobs=-1, random_state=0)
    >>> QuasiGPF(null).fit(X, y).null_distribution_.shape
    (1999,)
    """

    def __init__(
        self,
        n_permutations: int = 999,
        *,
        scheme: str = "recenter",
        early_stop: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.n_permutations = n_permutations
        self.scheme = scheme
        self.early_stop = early_stop
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _check_params(self) -> None:
        check_count("n_permutations", self.n_permutations, high=MAX_REPLICATES)
        check_option("scheme", self.scheme, ("recenter", "residual"))
        if self.early_stop is not None:
            check_count("early_stop", self.early_stop)
        check_execution(self.n_jobs, self.verbose)
        check_seed(self.random_state)

    def _distributions(
        self, statistics: Sequence[Statistic], seed: int, exact: bool = False
    ) -> list[Distribution]:
        sample, count = statistics[0].sample, int(self.n_permutations)
        every = AllOrders.if_at_most(count, sample.sizes)
        orders = every or RandomOrders(len(sample.rows), seed)
        with one_blas_thread():  # idle BLAS threads would spin beside the workers
            observed = np.array([statistic.observed for statistic in statistics])
        tolerances = np.array([tie_tolerance(statistic) for statistic in statistics])
        thresholds = observed - tolerances
        evaluator = statistics[0].evaluator(
            statistics, self.scheme == "recenter", exact
        )
        job = _Job(evaluator, orders, len(sample.rows))
        scheme = f"scheme={self.scheme!r}"

        if every:
            text = f"all {every.count:,} assignments, {scheme}"
            rows = self._run(job, every.count, thresholds, stop=None)
            return [
                Replicates(row, tolerance, text, every.smallest_share, 0, complete=True)
                for row, tolerance in zip(rows, tolerances, strict=True)
            ]
        results: list[Distribution] = []
        rows = self._run(job, count, thresholds, self.early_stop)
        for row, threshold, tolerance in zip(rows, thresholds, tolerances, strict=True):
            text, added = f"{count:,} permutations, {scheme}", 1
            larger = np.flatnonzero(row >= threshold)
            if self.early_stop and len(larger) >= self.early_stop:
                row, added = row[: larger[self.early_stop - 1] + 1].copy(), 0
                text += f", stopped after {len(row):,}"
            results.append(Replicates(row, tolerance, text, 1 / (1 + count), added))
        return results

    def _run(
        self, job: "_Job", count: int, thresholds: Array, stop: int | None
    ) -> Array:
        """Compute replicates until each statistic has `stop` large ones, or all."""
        values = np.empty((len(thresholds), count))
        larger = np.zeros(len(thresholds), dtype=int)

        def collect(batch: range, result: Array) -> None:
            values[:, batch.start : batch.stop] = result
            larger[:] += (result >= thresholds[:, None]).sum(axis=1)
            advance(len(batch))

        with progress(count, "permutation", self.verbose) as advance:
            for span in _rounds(count, stop):
                batches = split(span, job.batch_size)
                brief = len(span) * job.cost < _BRIEF_COST
                run_batches(
                    job, batches, collect, self.n_jobs, prefer="threads", brief=brief
                )
                if stop and larger.min() >= stop:
                    return values[:, : span.stop]
        return values


def _rounds(count: int, stop: int | None) -> Iterator[range]:
    """Spans after which to look for a stop. They do not depend on the workers."""
    done = 0
    while done < count:
        end = min(count, done + max(done // 2, 2 * int(stop))) if stop else count
        yield range(done, end)
        done = end


class _Job:
    """Replicates of several statistics for a batch of permutation numbers."""

    def __init__(
        self, evaluator: Evaluator, orders: Callable[[range], Array], n: int
    ) -> None:
        self._evaluate, self._orders = evaluator.evaluate, orders
        self.cost = evaluator.cost + _SHUFFLE_COST * n
        self.batch_size = max(1, min(int(_BATCH_COST / self.cost), _BATCH_INDICES // n))

    def __call__(self, batch: range) -> Array:
        values = self._evaluate(self._orders(batch))
        if np.isnan(values).any():  # NaN compares as small, which would shrink p
            raise ValueError(
                "The statistic is NaN for a permutation. Its replicates method must "
                "give a number for every grouping, also one without variance."
            )
        return values
