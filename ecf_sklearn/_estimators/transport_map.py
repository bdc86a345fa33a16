"""The test on optimal transport maps."""

from .._sample import Sample
from .._statistics.transport import TransportStatistic
from .base import CovarianceTest
from .docstrings import with_shared_docs


@with_shared_docs
class TransportMap(CovarianceTest):
    """Test equal covariances by how far the maps between them are from the identity.

    After Masarotto, Panaretos and Zemel. With T_i the optimal transport map from the
    covariances' Wasserstein barycentre to group i's, the statistic is Σ n_i ‖T_i − I‖²
    in the span of the data. It has no units, and weighs a small component as much as a
    large one. Each replicate solves for a barycentre, so it is the slowest test.

    Parameters
    ----------
    $null
    $parameters

    Attributes
    ----------
    $attributes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecf_sklearn import TransportMap
    >>> test = TransportMap(random_state=0).fit(*load_iris(return_X_y=True))
    >>> round(test.statistic_, 4), test.reject_
    (58.8053, True)
    """

    def make_statistic(self, sample: Sample) -> TransportStatistic:
        """Bind this test's statistic to a sample."""
        return TransportStatistic(sample)
