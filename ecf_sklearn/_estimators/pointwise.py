"""What the tests built on a pointwise statistic have in common."""

import numpy as np

from .._checks import check_surfaces_fit
from .._sample import Sample
from .._statistics.base import BLOCK
from .._statistics.pointwise import PointwiseStatistic
from .._statistics.surfaces import surface
from .._typing import Array
from .base import CovarianceTest


class PointwiseTest(CovarianceTest):
    """A test on the integral of F(s, t) or SSB(s, t)."""

    _maximum = False

    def make_statistic(self, sample: Sample) -> PointwiseStatistic:
        """Bind this test's statistic to a sample."""
        return PointwiseStatistic(
            sample, studentised=self._studentised, maximum=self._maximum
        )

    @property
    def pointwise_statistic_(self) -> Array:
        """F(s, t) or SSB(s, t), (n_points, n_points); made when read."""
        values = self._surface()
        if not self._studentised:
            with np.errstate(over="ignore"):  # fit has warned of it
                for _ in range(4):  # as the fourth power alone could overflow
                    values *= self._fitted_sample().magnitude
        return values

    def _surface(self) -> Array:
        sample = self._fitted_sample()
        check_surfaces_fit(len(sample.varying))
        return surface(sample, self._studentised)


class MaximumTest(PointwiseTest):
    """A test on the maximum of F(s, t) or SSB(s, t)."""

    _maximum = True

    @property
    def pointwise_pvalues_(self) -> Array:
        """Adjusted p-values, (n_points, n_points); made when read.

        Each point is held against the null distribution of the maximum, so the
        smallest entry is `pvalue_`. This controls the family-wise error rate over all
        points when the covariances are equal everywhere, as well as the test holds
        its level. Where they differ in part, control at the other points is only
        approximate, since the null pools the groups.
        """
        values = self._surface()
        for rows in np.array_split(values, -(-values.size // BLOCK)):
            rows[:] = self._distribution.pvalue(rows)
        return values
