"""The quasi F-max test."""

from .._pointwise_anova import FMAX
from .docstrings import with_shared_docs
from .pointwise import MaximumTest


@with_shared_docs
class QuasiFmax(MaximumTest):
    """Test equal covariances by the maximum of the pointwise quasi F statistic.

    $equal_covariances

    $quasi_f

    The statistic is the maximum of F (Guo, Zhou and Zhang, 2019). It does not depend on
    the scale of any column, suits local differences, and shows where they are in
    `pointwise_pvalues_`.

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
    >>> from ecf_sklearn import QuasiFmax
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((40, 40, 40), n_points=12, omega=2.0, random_state=0)
    >>> test = QuasiFmax(random_state=0).fit(X, y)
    >>> round(test.statistic_, 3), test.reject_
    (16.333, True)
    """

    _kind = FMAX
