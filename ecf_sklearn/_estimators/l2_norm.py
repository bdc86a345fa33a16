"""The L²-norm test."""

from .._terms import L2
from .docstrings import with_shared_docs
from .pointwise import PointwiseTest


@with_shared_docs
class L2Norm(PointwiseTest):
    """Test equal covariances by the integral of SSB(s, t).

    SSB is the weighted sum of squared differences between the groups' covariances and
    the pooled one, so points of high variance weigh most. It is the fastest test, and
    the one for very many points.

    Parameters
    ----------
    $integral_null
    $parameters
    $nan_policy

    Attributes
    ----------
    $attributes
    $pointwise_statistic
    $chi_square

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecf_sklearn import L2Norm
    >>> test = L2Norm(random_state=0).fit(*load_iris(return_X_y=True))
    >>> round(test.statistic_, 3), test.reject_
    (0.551, True)
    """

    _kind = L2
