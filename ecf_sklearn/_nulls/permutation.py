"""The permutation null."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._design.orders import orders_for
from .._design.sphericity import box_epsilon
from .._design.welch import AnyWelchFactor
from .._residuals.reflection import reflections
from .._results.distributions import Studentising
from .._results.procedure import Method
from .._sample import Sample
from .._statistics.base import Statistic
from .._utils.checks import check_option
from .._utils.typing import Array, Seed
from .base import StatisticOrClass
from .resampling import Plan, ResamplingNull


class PermutationNull(ResamplingNull):
    """Get the null distribution by permuting the residual curves among the groups.

    The p-value is (1 + replicates at least as large as observed) / (1 + replicates).
    If there are no more distinct assignments than `n_permutations`, each is used once
    and the p-value is their share. Residuals are not quite exchangeable, so neither
    scheme is an exact test. It serves all but a term or a trend of `Levene`.

    With `subjects`, a subject's curves in one group are permuted as one block, and
    exchanged only with a block of equal size. For a subject who is in several groups,
    the blocks are permuted within that subject. With `covariates`, the permutations
    stay within propensity-score strata.

    If the numbers of trials are so unequal that few subjects can be exchanged, 15
    random balanced subsamples are tested, which takes up to 15 times as long. The
    result is that of the subsample with the median p-value. Missing values are imputed
    from the nearest curve of any group. Estimates use all the observed values, and
    only those.

    Parameters
    ----------
    n_permutations : int, default=999
        The number of replicates, at most 100,000,000.
    scheme : {"recenter", "residual"}, default="recenter"
        ``"recenter"`` subtracts each permuted group's own mean again, so a replicate is
        treated as the data were. It also studentises the replicates, so that the groups
        may differ in kurtosis, and centres small groups robustly. The statistic stays
        as it is. ``"residual"`` is Guo, Zhou and Zhang's scheme. It uses the permuted
        residuals as they are, and is liberal in small groups.
    early_stop : int, default=None
        Stop at this many replicates at least as large as observed, with
        p = `early_stop` / replicates so far (Besag and Clifford, 1991).
    n_jobs : int, default=None
        The number of workers, as in joblib. None means as many threads as BLAS has,
        which ``OMP_NUM_THREADS`` limits. `joblib.parallel_config` can set the number
        and the backend. Results depend on neither.
    random_state : int, RandomState or Generator, default=None
        Seeds the permutations and any subsamples. If None, the test's `random_state`
        does.
    verbose : int, default=0
        If positive, show a progress bar. Needs the ``progress`` extra.

    See Also
    --------
    AutoNull : When the default takes this null.
    BootstrapNull : To use every value as it is.

    Examples
    --------
    >>> from ecf_sklearn import PermutationNull, QuasiGPF
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves(omega=3.0, random_state=0)
    >>> null = PermutationNull(1999, n_jobs=-1, random_state=0)
    >>> QuasiGPF(null).fit(X, y).null_distribution_.shape
    (1999,)
    """

    _unit = "permutation"
    _takes_missing = True
    _permutes = True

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
        check_option("scheme", self.scheme, ("recenter", "residual"))
        super()._check_params()

    def _check_suits(self, sample: Sample, statistic: StatisticOrClass) -> None:
        if not statistic._takes_permutation:
            raise statistic._no_permutation()

    def _plan(self, statistics: Sequence[Statistic], seed: int, exact: bool) -> Plan:
        sample = statistics[0].sample
        recenter = self.scheme == "recenter"
        observed = np.array([statistic.observed for statistic in statistics])
        welch_factors = [_welch_factor(each, recenter) for each in statistics]
        studentising = [
            _studentising(*each) if recenter else None
            for each in zip(statistics, welch_factors, strict=True)
        ]

        turned = _reflected(statistics[0], recenter)
        centred = self._robustly_centred(statistics, turned or sample)
        if moved := centred or turned:
            statistics = _to_permute(statistics, moved)

        constants = np.array([each._replicate_factor(recenter) for each in statistics])
        constants *= [own.observed_factor if own else 1 for own in studentising]
        if recenter:
            constants *= sample._freedom_factor * _sphericity_factors(statistics)
        factors = partial(_factors, constants, welch_factors)
        first = statistics[0]
        evaluator = first._scaled_evaluator(statistics, recenter, exact, factors)
        cost = evaluator.cost + sum(each.cost for each in welch_factors if each)
        return Plan(
            draws=orders_for(sample, self._count, seed),
            width=len(sample.rows),
            evaluator=evaluator._replace(cost=cost),
            observed=observed,
            is_robust=centred is not None,
            studentising=studentising,
        )

    def _allows_robust_centring(self, statistic: Statistic) -> bool:
        return self.scheme == "recenter" and super()._allows_robust_centring(statistic)

    @property
    def _method(self) -> Method:
        return Method("permutation", count=self._count, scheme=self.scheme)


def _welch_factor(statistic: Statistic, recenter: bool) -> AnyWelchFactor | None:
    # Crossed groups have equal sizes, and the same subjects.
    is_crossed = statistic.sample.arrangement == "crossed"
    applies = recenter and statistic.needs_welch_factor and not is_crossed
    return statistic._welch_factor() if applies else None


def _studentising(
    statistic: Statistic, welch_factor: AnyWelchFactor | None
) -> Studentising | None:
    identity = statistic.sample.identity
    of_the_real_groups = float(welch_factor(identity)[0]) if welch_factor else 1.0
    return statistic._studentising(of_the_real_groups)


def _sphericity_factors(statistics: Sequence[Statistic]) -> Array:
    sample = statistics[0].sample
    epsilon = box_epsilon(sample, sample.standardised, sample.weights)
    if epsilon == 1:
        return np.ones(len(statistics))
    return np.array([each._sphericity_factor(epsilon) for each in statistics])


def _factors(
    constants: Array,
    welch_factors: Sequence[AnyWelchFactor | None],
    orders: Array,
) -> Array:
    """Each statistic's constant, over each order's own f: (n_statistics, n_orders)."""
    own = [each(orders) if each else np.ones(len(orders)) for each in welch_factors]
    return constants[:, None] / own


def _reflected(statistic: Statistic, recenter: bool) -> Sample | None:
    """The curves to permute, if some groups are to be turned upside down."""
    sample = statistic.sample
    if not (recenter and statistic._takes_reflection and sample.is_nested):
        return None
    signs = reflections(sample, sample.standardised, sample.weights)
    if (signs > 0).all():
        return None
    return replace(sample, standardised=signs * sample.standardised)


def _to_permute(statistics: Sequence[Statistic], centred: Sample) -> list[Statistic]:
    """The statistics whose replicates permute the reflected or shifted curves.

    Re-centring undoes the shifts for the observed groups, so the SSE that restores a
    replicate's size is still the real one.
    """
    # A shift of all curves changes no replicate, and the Gram form needs a sum of zero.
    curves = centred.standardised - centred.standardised.mean(axis=0)
    centred = replace(centred, standardised=curves)
    twins = []
    for statistic in statistics:
        twin = (
            statistic._with_sample(centred)
            if statistic._takes_robust_centring
            else statistic
        )
        twin.observed = statistic.observed  # which its replicates are held against
        twins.append(twin)
    return twins
