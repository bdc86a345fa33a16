"""The rank test of overall spread."""

from .._results.procedure import Hypothesis
from .._sample import Sample
from .._statistics.norm_rank import NormRankStatistic
from .base import CovarianceTest
from .docstrings import with_shared_docs


@with_shared_docs
class NormRank(CovarianceTest):
    """Test whether typical curves vary equally much, by the ranks of their norms.

    The null hypothesis is that a typical curve lies equally far from its group's centre
    in all groups. If one group owes its variance to rare large curves, its typical ones
    lie nearer, and this test finds that. The groups' mean curves may differ.

    Each group is centred on its pointwise median, and the statistic is Kruskal and
    Wallis's H of the curves' ∫ v², each times n_i / (n_i − 1), after Ramsay and
    Chenouri. It is robust to outliers. It has no power against differences that leave
    the overall spread unchanged, such as in correlation.

    $assumptions

    Parameters
    ----------
    $null
    $parameters

    Attributes
    ----------
    $attributes

    $see_also

    References
    ----------
    Ramsay, K. and Chenouri, S. (2024). Robust nonparametric hypothesis tests for
    differences in the covariance structure of functional data. Canadian Journal of
    Statistics 52, 43–78. https://doi.org/10.1002/cjs.11767

    Examples
    --------
    >>> from ecf_sklearn import NormRank
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((30, 30), random_state=0)
    >>> X[y == 1] *= 2
    >>> NormRank(random_state=0).fit(X, y).reject_
    True
    """

    _statistic_class = NormRankStatistic

    def make_statistic(self, sample: Sample) -> NormRankStatistic:
        """Bind this test's statistic to a sample."""
        return NormRankStatistic(sample)

    @property
    def _hypothesis(self) -> Hypothesis:
        return "size"
