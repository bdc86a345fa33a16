"""The test on distances between covariance operators."""

from typing import Any

from .._nulls.auto import AutoNull
from .._nulls.base import Null
from .._sample import Sample
from .._statistics.distance import METRICS, DistanceStatistic
from .._utils.checks import check_option
from .._utils.typing import Seed
from .base import CovarianceTest
from .docstrings import with_shared_docs
from .hints import hinting_misplaced


@with_shared_docs
class OperatorDistance(CovarianceTest):
    """Test equal covariances by the distances between the covariance operators.

    $equal_covariances

    The statistic is the sum over pairs of groups of (n_i − 1)(n_l − 1) d² / (n − k),
    for the distance d of their covariance operators, after Pigoli, Aston, Dryden and
    Secchi (2014). It is slow with many points.

    $assumptions

    Parameters
    ----------
    $null
    metric : {"sqrt", "procrustes", "hilbert-schmidt", "trace", "operator"}, \
default="sqrt"
        ``"sqrt"`` is the Hilbert–Schmidt distance of the operators' square roots, and
        ``"procrustes"`` is that after the best rotation of one. The others are norms of
        the operators' difference.
    $parameters

    Attributes
    ----------
    distances_ : ndarray of shape (n_groups, n_groups)
        The distances between the groups' covariance operators.
    $attributes

    $see_also

    References
    ----------
    Pigoli, D., Aston, J. A. D., Dryden, I. L. and Secchi, P. (2014). Distances and
    inference for covariance operators. Biometrika 101, 409–422.

    Examples
    --------
    >>> from ecf_sklearn import OperatorDistance
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((40, 40, 40), n_points=12, omega=2.0, random_state=0)
    >>> test = OperatorDistance(random_state=0).fit(X, y)
    >>> print(test.distances_[1, 2].round(4), test.reject_)
    1.467 True
    """

    _statistic_class = DistanceStatistic

    @hinting_misplaced
    def __init__(
        self,
        null: Null | AutoNull | None = None,
        *,
        metric: str = "sqrt",
        grid: Any = None,
        alpha: float = 0.05,
        random_state: Seed = None,
        variation: str = "total",
        nan_policy: str = "raise",
    ) -> None:
        super().__init__(
            null,
            grid=grid,
            alpha=alpha,
            random_state=random_state,
            variation=variation,
            nan_policy=nan_policy,
        )
        self.metric = metric

    def make_statistic(self, sample: Sample) -> DistanceStatistic:
        """Bind this test's statistic to a sample."""
        check_option("metric", self.metric, METRICS)
        return DistanceStatistic(sample, self.metric)
