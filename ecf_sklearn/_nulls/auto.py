"""What ``null=None`` means. `_fitting/method.py` makes the choice."""

from typing import Any

from sklearn.base import BaseEstimator

from .._utils.typing import Seed
from .bootstrap import BootstrapNull
from .permutation import PermutationNull


class AutoNull(BaseEstimator):
    """Choose permutation or the bootstrap from the design, as ``null=None`` does.

    It holds the settings that both methods share, and none of them changes the method.
    The first of these rules that applies decides. The fitted test has the choice as
    `null_`, and its summary gives the reason.

    1. A test without a bootstrap permutes.
    2. `Levene` takes the bootstrap. It permutes only the groups of one factor, of sizes
       within 1.5-fold, without covariates, missing values or unequal trials, and with
       each subject in one group.
    3. Subjects who are in three or more groups take the bootstrap.
    4. With covariates and each subject in one group, the test permutes within strata.
    5. It also permutes if a group of under 30 subjects stands beside one twice as
       large, or beside five others.
    6. Unequal trials take the bootstrap, unless a balanced subsample keeps 90% of the
       curves.
    7. So do missing values, if `variation` is ``"within"``, or if they are 1% of all
       and every group has 30 subjects.
    8. Any other design is permuted.

    Parameters
    ----------
    n_resamples : int, default=999
        The number of replicates, at most 100,000,000.
    early_stop, n_jobs, random_state, verbose
        As for `PermutationNull`.

    See Also
    --------
    PermutationNull, BootstrapNull : To choose the method yourself.

    Examples
    --------
    >>> from ecf_sklearn import AutoNull, QuasiGPF
    >>> from ecf_sklearn.datasets import make_curves
    >>> test = QuasiGPF(AutoNull(1999), random_state=0)
    >>> test.fit(*make_curves(random_state=0)).null_
    PermutationNull(n_permutations=1999)
    """

    # A pickle of 0.7.0 lacks these two.
    early_stop: int | None = None
    random_state: Seed = None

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

    def _check_params(self) -> None:
        self._bootstrap()._check_params()

    def _smallest_pvalue(self) -> float:
        return self._bootstrap()._smallest_pvalue()

    def _bootstrap(self) -> BootstrapNull:
        return BootstrapNull(self.n_resamples, **self._settings())

    def _permutation(self) -> PermutationNull:
        return PermutationNull(self.n_resamples, **self._settings())

    def _settings(self) -> dict[str, Any]:
        """Those that have one name in all three classes."""
        names = "early_stop", "n_jobs", "random_state", "verbose"
        return {name: getattr(self, name) for name in names}
