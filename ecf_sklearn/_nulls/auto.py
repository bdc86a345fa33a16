"""What ``null=None`` means."""

from sklearn.base import BaseEstimator

from .._sample import Sample
from .base import Null, StatisticOrClass
from .bootstrap import BootstrapNull
from .permutation import PermutationNull

# Missing values are imputed if some group has fewer subjects than this, and none lacks
# more than that share of its values. `benchmarks/power_study.py` shows how little power
# the bootstrap has there, and `error_rate.py` that imputation holds its level.
_SMALL_GROUP = 30
_MOST_MISSING = 1 / 5


class AutoNull(BaseEstimator):
    """Choose permutation or the bootstrap from the design, as ``null=None`` does.

    Use it for more replicates, workers or a progress bar, without a change of method.
    A test that has a bootstrap takes it in these cases, and otherwise permutes:

    - for a term or a trend of `Levene`;
    - if the numbers of trials are unequal, or visits were missed;
    - if each subject is in three or more groups, or for `Levene` in two;
    - with missing values, if every group has 30 subjects, if some group lacks over a
      fifth of its values, or if `variation` is ``"within"``.

    Parameters
    ----------
    n_resamples : int, default=999
        The number of replicates, at most 100,000,000.
    n_jobs, verbose
        As for `PermutationNull`.

    See Also
    --------
    PermutationNull, BootstrapNull : To choose the method yourself.

    Examples
    --------
    >>> from ecf_sklearn import AutoNull, QuasiGPF
    >>> from ecf_sklearn.datasets import make_curves
    >>> test = QuasiGPF(AutoNull(1999, n_jobs=-1), random_state=0)
    >>> test.fit(*make_curves(random_state=0)).summary().null
    "1,999 permutations, scheme='recenter'"
    """

    def __init__(
        self, n_resamples: int = 999, *, n_jobs: int | None = None, verbose: int = 0
    ) -> None:
        self.n_resamples = n_resamples
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        self._bootstrap()._check_params()

    def _null_to_run(self, sample: Sample, statistic: StatisticOrClass) -> Null:
        if statistic.has_bootstrap and not _suits_permutation(sample, statistic):
            return self._bootstrap()
        return self._permutation()

    def _smallest_pvalue(self) -> float:
        return self._bootstrap()._smallest_pvalue()

    def _bootstrap(self) -> BootstrapNull:
        return BootstrapNull(self.n_resamples, n_jobs=self.n_jobs, verbose=self.verbose)

    def _permutation(self) -> PermutationNull:
        count = self.n_resamples
        return PermutationNull(count, n_jobs=self.n_jobs, verbose=self.verbose)


def _suits_permutation(sample: Sample, statistic: StatisticOrClass) -> bool:
    if not statistic._takes_permutation:
        return False
    if statistic._prefers_bootstrap_if_crossed and not sample.is_nested:
        return False
    if sample.arrangement == "irregular":  # where the bootstrap uses every curve
        return False
    # Permutation needs compound symmetry, which visits over time lack.
    if sample.arrangement == "crossed" and len(sample.sizes) > 2:
        return False
    if sample.present is None:
        return True
    return statistic._prefers_imputation and _is_worth_imputing(sample)


def _is_worth_imputing(sample: Sample) -> bool:
    is_small = sample.subject_counts.min() < _SMALL_GROUP
    is_modest = sample.missing_shares.max() <= _MOST_MISSING
    return bool(is_small and is_modest and sample.variation == "total")
