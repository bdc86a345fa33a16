"""The quasi F-max test."""

from .._terms import FMAX
from .docstrings import with_shared_docs
from .pointwise import MaximumTest


@with_shared_docs
class QuasiFmax(MaximumTest):
    """Test equal covariances by the maximum of the pointwise quasi F statistic.

    This is Guo and Zhang's (2.10). It does not depend on the scale of any column, suits
    local differences, and shows where they are in `pointwise_pvalues_`.

    Parameters
    ----------
    $maximum_null
    $parameters
    $nan_policy

    Attributes
    ----------
    $attributes
    $pointwise_statistic
    $pointwise_pvalues

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecf_sklearn import QuasiFmax
    >>> test = QuasiFmax(random_state=0).fit(*load_iris(return_X_y=True))
    >>> round(test.statistic_, 3), test.reject_
    (15.067, True)
    """

    _kind = FMAX
