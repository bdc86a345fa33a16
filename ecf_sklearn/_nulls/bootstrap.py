"""The wild bootstrap null."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._design.orders import Draws, random_signs
from .._results.procedure import Method
from .._sample import Sample
from .._statistics.base import Statistic, scaled, unsuited
from .._utils.typing import Array, Seed
from .base import StatisticOrClass
from .resampling import Plan, ResamplingNull


class BootstrapNull(ResamplingNull):
    """Get the null distribution by giving each subject's products a random sign.

    This is a wild bootstrap of the products v(s) v(t) around the pooled covariance, for
    `QuasiGPF`, `QuasiFmax`, `L2Norm` and `TmaxSup`. For `Levene` it is the sign-flip
    score test. No curve leaves its group, so the groups may differ in kurtosis, in
    their numbers of trials and in their missing values. Otherwise `PermutationNull`
    has more power in small groups, and controls the type I error rate better there if
    the curves are skewed.

    Parameters
    ----------
    n_resamples : int, default=999
        The number of replicates, at most 100,000,000. The p-value is (1 + replicates
        at least as large as observed) / (1 + replicates).
    early_stop, n_jobs, random_state, verbose
        As for `PermutationNull`.

    See Also
    --------
    AutoNull : When the default takes this null.
    PermutationNull : The usual null.

    Examples
    --------
    >>> from ecf_sklearn import BootstrapNull, QuasiGPF
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((30, 60), omega=3.0, random_state=0)
    >>> QuasiGPF(BootstrapNull(), random_state=0).fit(X, y).reject_
    True
    """

    _unit = "resample"
    _takes_missing = True
    _robust_below = 100  # see `ResamplingNull`; real curves need more here

    def __init__(
        self,
        n_resamples: int = 999,
        *,
        early_stop: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.n_resamples = n_resamples
        self.early_stop = early_stop
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _check_suits(self, sample: Sample, statistic: StatisticOrClass) -> None:
        if not statistic.has_bootstrap:
            raise unsuited(
                "BootstrapNull",
                "PermutationNull(), or a test that has a bootstrap: QuasiGPF, "
                "QuasiFmax, L2Norm, TmaxSup or Levene",
            )

    def _plan(self, statistics: Sequence[Statistic], seed: int, exact: bool) -> Plan:
        sample = statistics[0].sample
        signs = partial(random_signs, sample.n_subjects, seed)
        observed = np.array([statistic.observed for statistic in statistics])
        centred = self._robustly_centred(statistics, sample)
        twins, own = zip(*(each._to_flip(centred) for each in statistics), strict=True)
        factors = np.array(own) * sample._freedom_factor
        studentising = [each._studentising(welch_factor=1.0) for each in statistics]
        factors *= [each.observed_factor if each else 1 for each in studentising]
        # Those factors move the value which a replicate must be on the right side of.
        exact = exact or not np.array_equal(factors, own)
        evaluator = twins[0].wild_evaluator(twins, exact)
        return Plan(
            draws=Draws.random(signs, self._count),
            width=sample.n_subjects,
            evaluator=scaled(evaluator, partial(_for_all, factors)),
            observed=observed,
            is_robust=centred is not None,
            studentising=studentising,
        )

    @property
    def _method(self) -> Method:
        return Method("bootstrap", count=self._count)


def _for_all(factors: Array, signs: Array) -> Array:
    return factors[:, None]
