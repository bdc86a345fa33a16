"""The quasi GPF test."""

from .._pointwise_anova import GPF
from .docstrings import with_shared_docs
from .pointwise import PointwiseTest


@with_shared_docs
class QuasiGPF(PointwiseTest):
    """Test equal covariances by the integral of the pointwise quasi F statistic.

    $equal_covariances

    $quasi_f

    The statistic is the integral of F, the globalised pointwise F or GPF (Guo, Zhou and
    Zhang, 2019). It does not depend on the scale of any column, and suits differences
    at many pairs of points. It grows with the square of the grid's length, which does
    not change the p-value.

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
    >>> from ecf_sklearn import QuasiGPF
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((40, 40, 40), n_points=12, omega=2.0, random_state=0)
    >>> test = QuasiGPF(random_state=0).fit(X, y)
    >>> round(test.statistic_, 3), test.reject_
    (10.439, True)
    """

    _kind = GPF
