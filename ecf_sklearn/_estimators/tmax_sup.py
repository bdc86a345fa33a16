"""The supremum-norm test."""

from .._pointwise_anova import TMAX
from .docstrings import with_shared_docs
from .pointwise import MaximumTest


@with_shared_docs
class TmaxSup(MaximumTest):
    """Test equal covariances by the maximum of SSB(s, t).

    $equal_covariances

    $ssb

    The statistic is the maximum of SSB. It suits local differences where the variance
    is high, and shows where they are in `pointwise_pvalues_`.

    $assumptions

    Parameters
    ----------
    $maximum_null
    $parameters

    Attributes
    ----------
    $attributes
    $pointwise_statistic
    $pointwise_pvalues

    $see_also

    $paper

    Examples
    --------
    >>> from ecf_sklearn import TmaxSup
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((40, 40, 40), n_points=12, omega=2.0, random_state=0)
    >>> test = TmaxSup(random_state=0).fit(X, y)
    >>> round(test.statistic_, 3), test.reject_
    (6573.745, True)
    """

    _kind = TMAX
