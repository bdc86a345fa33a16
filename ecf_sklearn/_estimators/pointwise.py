"""What the tests built on a pointwise statistic have in common."""

from .._pointwise_anova import Kind
from .._sample import Sample
from .._statistics.pointwise import PointwiseStatistic
from .._utils.typing import Array
from .base import CovarianceTest


class PointwiseTest(CovarianceTest):
    """A test on F(s, t) or SSB(s, t)."""

    _statistic_class = PointwiseStatistic
    _kind: Kind
    _other_nulls: tuple[str, ...] = "BootstrapNull", "AsymptoticNull", "ChiSquareNull"

    def make_statistic(self, sample: Sample) -> PointwiseStatistic:
        """Bind this test's statistic to a sample."""
        return PointwiseStatistic(sample, self._kind)

    @property
    def pointwise_statistic_(self) -> Array:
        """F(s, t) or SSB(s, t), computed when read.

        It is 0 at constant points, and at those that missing values rule out.
        """
        return self._map().statistic()


class MaximumTest(PointwiseTest):
    """A test on the maximum of F(s, t) or SSB(s, t)."""

    _other_nulls = "BootstrapNull", "AsymptoticNull"

    @property
    def pointwise_pvalues_(self) -> Array:
        """Each point's p-value, adjusted for all points and computed when read.

        Each point is held against the null distribution of the maximum, so the
        smallest entry is `pvalue_`. If a small group is the steadier at only some
        points, the others need somewhat more than `critical_value_`. This controls the
        family-wise error rate when the covariances are equal everywhere, and
        approximately where they differ in part.
        """
        return self._map().pvalues()
