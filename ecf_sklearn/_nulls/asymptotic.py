"""The large-sample null."""

from collections.abc import Sequence

import numpy as np

from .._results.distributions import Distribution, Replicates
from .._results.procedure import Method
from .._statistics.base import Statistic
from .._utils.checks import check_option
from .._utils.typing import Seed
from .base import DrawnNull, LargeSampleNull


class AsymptoticNull(LargeSampleNull, DrawnNull):
    """Simulate the large-sample null distribution of Guo, Zhou and Zhang (2019).

    The limit is a chi-square mixture for `QuasiGPF` and `L2Norm`, and the supremum of
    a squared Gaussian process for `QuasiFmax` and `TmaxSup`. Prefer `PermutationNull`,
    which is at least as accurate and usually faster.

    Parameters
    ----------
    n_draws : int, default=9999
        The number of draws, at most 100,000,000.
    moments : {"empirical", "gaussian"}, default="empirical"
        How the fourth moments of the curves are estimated. ``"empirical"`` is the
        covariance of the products v(s) v(t). ``"gaussian"`` derives them from the
        covariance function, and is only for Gaussian curves.
    random_state : int, RandomState or Generator, default=None
        Seeds the draws. If None, the test's `random_state` does.

    Examples
    --------
    >>> from ecf_sklearn import AsymptoticNull, QuasiFmax
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((80, 80, 80), n_points=12, omega=2.0, random_state=0)
    >>> test = QuasiFmax(AsymptoticNull(), random_state=0)
    >>> test.fit(X, y).reject_
    True
    """

    _unit = "draw"

    def __init__(
        self,
        n_draws: int = 9999,
        *,
        moments: str = "empirical",
        random_state: Seed = None,
    ) -> None:
        self.n_draws = n_draws
        self.moments = moments
        self.random_state = random_state

    def _check_params(self) -> None:
        super()._check_params()
        check_option("moments", self.moments, ("empirical", "gaussian"))

    @property
    def _method(self) -> Method:
        return Method("asymptotic", count=self._count, moments=self.moments)

    def _distributions(
        self, statistics: Sequence[Statistic], seed: int, exact: bool
    ) -> list[Distribution]:
        count = self._count
        return [
            Replicates(
                values=statistic.limit_draws(
                    self.moments, count, np.random.default_rng(seed)
                ),
                tolerance=statistic._tie_tolerance,
                smallest_pvalue=self._smallest_pvalue(),
            )
            for statistic in statistics
        ]
