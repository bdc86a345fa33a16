"""The test of equal Spearman correlations."""

from .._results.maps.base import Fitted
from .._results.maps.correlations import CorrelationMap
from .._results.procedure import Hypothesis
from .._sample import Sample
from .._statistics.rank_correlation import RankCorrelationStatistic
from .._sweep.spearman import ranked_columns
from .._utils.typing import Array
from .base import CovarianceTest
from .docstrings import with_shared_docs


@with_shared_docs
class RankCorrelation(CovarianceTest):
    """Test whether the points are correlated differently, whatever their variances.

    The null hypothesis is that the groups have equal Spearman correlations at every
    pair of points. Each correlation is transformed to Fisher's z, and W(s, t) is the
    weighted sum of squares of z between the groups. The statistic is the largest W.

    Subjects must be independent. The groups' means and variances may differ freely at
    each point, but the permutation test takes the dependence between the points to be
    of one form in all groups. Ties are broken at random, and a point at which some
    group is constant is left out. The test takes no `covariates`.

    Read more in the :doc:`user guide </docs/correlation>`.

    Parameters
    ----------
    $null
    $parameters

    Attributes
    ----------
    $attributes
    $pointwise_statistic
    $pointwise_pvalues

    See Also
    --------
    Levene : Whether the spreads differ, whatever the correlations.
    inspection.regions : Where the correlations differ, also by pair of channels.
    plotting.PointwiseDisplay : The same as a map.

    Examples
    --------
    >>> import numpy as np
    >>> from ecf_sklearn import RankCorrelation
    >>> X, y = np.random.default_rng(0).normal(size=(80, 5)), np.repeat([0, 1], 40)
    >>> X[y == 1, 3] += 2 * X[y == 1, 1]
    >>> test = RankCorrelation(random_state=0).fit(X, y)
    >>> np.argwhere(test.pointwise_pvalues_ <= 0.05).tolist()
    [[1, 3], [3, 1]]
    """

    _statistic_class = RankCorrelationStatistic

    def make_statistic(self, sample: Sample) -> RankCorrelationStatistic:
        """Bind this test's statistic to a sample."""
        if sample.covariates is not None:
            raise ValueError(
                "RankCorrelation takes no covariates, since adjusting for them "
                "inflates its type I error rate. Compare the groups within each "
                "level of the covariate, as in the manual's recipe \"Level by "
                'level", and cut a number into bins for that.'
            )
        if (count := len(ranked_columns(sample))) < 2:
            raise ValueError(
                f"A correlation needs two points, but X has only {count} feature(s) "
                "that vary in every group. To compare the spread at one point, use "
                "Levene()."
            )
        return RankCorrelationStatistic(sample)

    @property
    def pointwise_statistic_(self) -> Array:
        """W(s, t), computed when read; 0 where s = t, and at points left out."""
        return self._map().statistic()

    @property
    def pointwise_pvalues_(self) -> Array:
        """Each pair's p-value, adjusted for all pairs and computed when read.

        Each is held against the null distribution of the maximum, so the smallest
        entry is `pvalue_`.
        """
        return self._map().pvalues()

    @property
    def _hypothesis(self) -> Hypothesis:
        return "correlation"

    def _make_map(self, statistic: object, fitted: Fitted) -> CorrelationMap:
        return CorrelationMap(fitted)
