"""The test on optimal transport maps."""

from typing import Any

from .._nulls.auto import AutoNull
from .._nulls.base import Null
from .._sample import Sample
from .._statistics.transport import TransportStatistic
from .._utils.checks import check_components, check_option
from .._utils.typing import Seed
from .base import CovarianceTest
from .docstrings import with_shared_docs
from .hints import hinting_misplaced


@with_shared_docs
class TransportMap(CovarianceTest):
    """Test equal covariances by how far the maps between them are from the identity.

    $equal_covariances

    Let T_i be the optimal transport map from the covariances' Wasserstein barycentre to
    group i's. The statistic is Σ n_i ‖T_i − I‖² in the span of the data, after
    Masarotto, Panaretos and Zemel. It has no units, and weighs a minor component as
    much as a major one. Each replicate solves for a barycentre, so it is the slowest
    test.

    $assumptions

    Parameters
    ----------
    $null
    n_components : int, float, "auto" or None, default="auto"
        The number of leading principal components to keep, or a share of the variance
        between 0 and 1 that they must reach. ``"auto"`` keeps one for every 4 subjects
        of the smallest group, and at most 10, on axes that no single long curve sets.
        None keeps all, which is slow, and liberal unless the groups have several times
        as many curves as components.
    $parameters

    Attributes
    ----------
    n_components_ : int
        The number of components that were used.
    $attributes

    $see_also

    References
    ----------
    Masarotto, V., Panaretos, V. M. and Zemel, Y. (2022). Transportation-based
    functional ANOVA and PCA for covariance operators. https://arxiv.org/abs/2212.04797

    Examples
    --------
    >>> from ecf_sklearn import TransportMap
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((40, 40, 40), n_points=12, omega=2.0, random_state=0)
    >>> test = TransportMap(random_state=0).fit(X, y)
    >>> round(test.statistic_, 4), test.reject_
    (82.9928, True)
    """

    _statistic_class = TransportStatistic
    # So that a title names only another value.
    n_components: int | float | str | None = "auto"

    @hinting_misplaced
    def __init__(
        self,
        null: Null | AutoNull | None = None,
        *,
        n_components: int | float | str | None = "auto",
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

    def make_statistic(self, sample: Sample) -> TransportStatistic:
        """Bind this test's statistic to a sample."""
        if self.n_components is None or isinstance(self.n_components, str):
            check_option(
                "Unless a number, n_components", self.n_components, ("auto", None)
            )
            return TransportStatistic(sample, self.n_components)
        return TransportStatistic(sample, check_components(self.n_components))
