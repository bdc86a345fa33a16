"""The L²-norm test."""

from .._pointwise_anova import L2
from .docstrings import with_shared_docs
from .pointwise import PointwiseTest


@with_shared_docs
class L2Norm(PointwiseTest):
    """Test equal covariances by the integral of SSB(s, t).

    $equal_covariances

    $ssb

    The statistic is the integral of SSB, so points of high variance weigh most. This is
    the fastest covariance test, and the one for very many points. The statistic grows
    with the square of the grid's length, which does not change the p-value.

    $assumptions

    Parameters
    ----------
    $integral_null
    $parameters

    Attributes
    ----------
    $attributes
    $pointwise_statistic
    $chi_square

    $see_also

    $paper

    Examples
    --------
    >>> from ecf_sklearn import L2Norm
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((40, 40, 40), n_points=12, omega=2.0, random_state=0)
    >>> test = L2Norm(random_state=0).fit(X, y)
    >>> round(test.statistic_, 3), test.reject_
    (2894.679, True)
    """

    _kind = L2
