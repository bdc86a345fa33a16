"""The test on the leading functional principal components."""

from typing import Any

from .._nulls.auto import AutoNull
from .._nulls.base import Null
from .._sample import Sample
from .._statistics.projection import ProjectionStatistic
from .._utils.checks import check_components
from .._utils.typing import Seed
from .base import CovarianceTest
from .docstrings import with_shared_docs
from .hints import hinting_misplaced


@with_shared_docs
class FPCAProjection(CovarianceTest):
    """Test equal covariances within the leading principal components.

    $equal_covariances

    Let C_i be group i's covariance (divisor n_i) in the K leading eigenfunctions of
    their n_i-weighted mean C, whose eigenvalues are λ. The statistic is
    Σ_i (n_i / 2) Σ_ab (C_i − C)²_ab / (λ_a λ_b), after Panaretos, Kraus and Maddocks
    (2010). It has no power against differences in the other components.

    $assumptions

    Parameters
    ----------
    null : AutoNull, PermutationNull, ChiSquareNull or AsymptoticNull, default=None
        None and `AutoNull` permute. The last two need ``moments="gaussian"``, and
        give a chi-square with (k − 1) K (K + 1) / 2 degrees of freedom.
    n_components : int or float, default=0.9
        K, or a share of the variance between 0 and 1 that K components must reach.
    $parameters

    Attributes
    ----------
    n_components_ : int
        The K that was used.
    $attributes
    $chi_square

    $see_also

    References
    ----------
    Panaretos, V. M., Kraus, D. and Maddocks, J. H. (2010). Second-order comparison of
    Gaussian random functions and the geometry of DNA minicircles. Journal of the
    American Statistical Association 105, 670–682.

    Examples
    --------
    >>> from ecf_sklearn import ChiSquareNull, FPCAProjection
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((40, 40, 40), n_points=12, omega=2.0, random_state=0)
    >>> test = FPCAProjection(ChiSquareNull("gaussian"), n_components=3)
    >>> round(test.fit(X[y > 0], y[y > 0]).pvalue_, 4)
    0.076
    """

    _statistic_class = ProjectionStatistic
    _other_nulls = ("ChiSquareNull",)

    @hinting_misplaced
    def __init__(
        self,
        null: Null | AutoNull | None = None,
        *,
        n_components: int | float = 0.9,
        grid: Any = None,
        alpha: float = 0.05,
        random_state: Seed = None,
        variation: str = "total",
        nan_policy: str = "raise",
    ) -> None:
        super().__init__(
            null,
            grid=grid,
            alpha=alpha,
            random_state=random_state,
            variation=variation,
            nan_policy=nan_policy,
        )
        self.n_components = n_components

    def make_statistic(self, sample: Sample) -> ProjectionStatistic:
        """Bind this test's statistic to a sample."""
        return ProjectionStatistic(sample, check_components(self.n_components))
