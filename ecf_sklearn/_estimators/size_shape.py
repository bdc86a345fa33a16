"""The test of size and shape."""

from typing import Any, cast

from .._nulls.auto import AutoNull
from .._nulls.base import Null
from .._results.procedure import Hypothesis
from .._sample import Sample
from .._statistics.parts import PARTS, SizeShapeStatistic
from .._utils.checks import check_option
from .._utils.typing import Seed
from .base import CovarianceTest
from .docstrings import with_shared_docs
from .hints import hinting_misplaced


@with_shared_docs
class SizeShape(CovarianceTest):
    """Test whether typical curves vary alike: overall, and in their modes of variation.

    The null hypothesis is that the groups' typical curves vary equally much, and in the
    same ways. That is equality of the covariances if the groups have equally heavy
    tails. If one group owes its variance to rare large curves, its typical ones vary
    less, and this test finds that. The groups' mean curves may differ.

    The size part compares the ranks of the distances between curves. The shape part
    compares spatial sign covariances, after Boente, Rodriguez and Sued. It is not a
    test of equal correlations: for that, see `RankCorrelation`. With both parts, the
    statistic is −log10 of the smaller of their p-values. If the test rejects, read each
    part at `alpha`. The units of a column do not matter, and nor do outliers.

    $assumptions

    Parameters
    ----------
    $null
    part : {"both", "size", "shape"}, default="both"
        What to test.
    $parameters

    Attributes
    ----------
    size_pvalue_, shape_pvalue_ : float or None
        The p-value of each part; None for one that is not tested.
    size_statistic_, shape_statistic_ : float or None
        Their statistics.
    $attributes

    $see_also

    References
    ----------
    Boente, G., Rodriguez, D. and Sued, M. (2018). The spatial sign covariance operator:
    asymptotic results and applications. https://arxiv.org/abs/1804.04210

    Examples
    --------
    >>> from ecf_sklearn import SizeShape
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((30, 30), random_state=0)
    >>> X[y == 1] *= 2
    >>> test = SizeShape(random_state=0).fit(X, y)
    >>> test.reject_, test.size_pvalue_
    (True, 0.001)
    """

    _statistic_class = SizeShapeStatistic
    part = "both"  # so that a title names only the others

    @hinting_misplaced
    def __init__(
        self,
        null: Null | AutoNull | None = None,
        *,
        part: str = "both",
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
        self.part = part

    def make_statistic(self, sample: Sample) -> SizeShapeStatistic:
        """Bind this test's statistic to a sample."""
        check_option("part", self.part, ("both", *PARTS))
        return SizeShapeStatistic(sample, self.part)

    @property
    def _hypothesis(self) -> Hypothesis:
        return cast(Hypothesis, self.part) if self.part in PARTS else "typical"

    def _make_map(self, statistic: object, fitted: object) -> None:
        """Neither part is about a place."""

    def _n_parts(self) -> int:
        return len(PARTS) if self.part == "both" else 1
