"""The Welch–Satterthwaite null."""

from collections.abc import Sequence

from .._results.distributions import Distribution, ScaledChiSquare
from .._results.procedure import Method
from .._statistics.base import Statistic
from .._utils.blas import one_blas_thread
from .._utils.checks import check_option
from .base import LargeSampleNull


class ChiSquareNull(LargeSampleNull):
    """Approximate the null distribution by a scaled chi-square, for large groups.

    For `QuasiGPF` and `L2Norm` this is the Welch–Satterthwaite approximation, which
    matches two moments (Guo, Zhou and Zhang, 2019). For `FPCAProjection` it is the
    Gaussian limit. The fitted test gains `chi2_scale_` and `chi2_df_`. Use it for a
    p-value below 1e-4, in a few large groups of complete, independent curves. It is
    conservative under heavy tails, and was validated at the 5% and 1% levels only.

    Parameters
    ----------
    moments : {"empirical", "gaussian", "bias-reduced"}, default="empirical"
        How the fourth moments of the curves are estimated. ``"empirical"`` takes the
        sample's. ``"gaussian"`` derives them from the covariance, and is very liberal
        under heavy tails. ``"bias-reduced"``, for `L2Norm` alone, is ``"gaussian"``
        with unbiased traces.

    Examples
    --------
    >>> from ecf_sklearn import ChiSquareNull, QuasiGPF
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((40, 40, 40), n_points=12, omega=2.0, random_state=0)
    >>> test = QuasiGPF(ChiSquareNull()).fit(X, y)
    >>> print(f"{test.pvalue_:.1e}")
    5.1e-06
    """

    def __init__(self, moments: str = "empirical") -> None:
        self.moments = moments

    def _check_params(self) -> None:
        check_option("moments", self.moments, ("empirical", "gaussian", "bias-reduced"))

    @property
    def _method(self) -> Method:
        return Method("chi-square", moments=self.moments)

    def _distributions(
        self, statistics: Sequence[Statistic], seed: int, exact: bool
    ) -> list[Distribution]:
        results: list[Distribution] = []
        for statistic in statistics:
            with one_blas_thread():  # more gain nothing, and lose on a busy machine
                first, second = statistic.traces(self.moments)
            df = (len(statistic.sample.sizes) - 1) * first**2 / second
            results.append(ScaledChiSquare(scale=second / first, df=df))
        return results
