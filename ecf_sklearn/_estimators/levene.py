"""Levene's test along the curve."""

from typing import Any

import numpy as np

from .._design.terms import find_term
from .._input.predictors import Regressing
from .._nulls.auto import AutoNull
from .._nulls.base import Null
from .._results.maps.base import Fitted
from .._results.maps.spread import SpreadMap
from .._results.procedure import Hypothesis
from .._sample import Sample
from .._statistics.levene import LeveneStatistic
from .._statistics.term import RowTermStatistic, TermStatistic
from .._utils.checks import check_flag, check_option
from .._utils.typing import Array, Seed
from .base import CovarianceTest
from .docstrings import with_shared_docs
from .hints import hinting_misplaced


@with_shared_docs
class Levene(CovarianceTest):
    """Test where along the curve the groups differ in spread.

    The null hypothesis is that the groups have equal spread at every point, or that one
    term of a model has no effect on it. The spread is the mean absolute deviation from
    the median, so this is Brown and Forsythe's form of Levene's test at each point, or
    with a continuous predictor Glejser's test. The statistic is the maximum or the mean
    of a score statistic W over the points.

    Subjects must be independent. The groups' means may differ, and the units of a point
    do not matter. At unequal group sizes, the permutation test assumes equal
    correlations and kurtosis, which the bootstrap does not. Groups with equal variances
    but unequal kurtosis differ in spread.

    W depends on `null` in two cases. With missing values or unequal trials, a
    permutation test sees imputed values or a balanced subsample. And if subjects are in
    several groups, each method scales W by a variance that its resampling hardly moves:
    the pooled one under permutation, and one within subjects under sign flips.

    Read more in the :doc:`user guide </docs/factors>`.

    Parameters
    ----------
    null : AutoNull, PermutationNull or BootstrapNull, default=None
        How the p-value is found. None means ``AutoNull()``, which chooses by the
        design. `PermutationNull` cannot test a term or a trend.
    term : str, default=None
        A main effect such as ``"task"`` or an interaction such as ``"group:task"``, by
        the names of the columns of `y`. It is tested given every other term that does
        not contain it (Type II). Effects are multiplicative: if one factor doubles the
        spread and the other triples it, there is no interaction. None tests whether
        all groups are equal.
    trend : bool, default=False
        Whether the term's numeric and ordered factors enter it linearly, an ordered one
        by the positions of its levels. An unordered categorical never does, even of
        numbers. A numeric column that leaves cells of under 10 subjects is continuous:
        it forms no groups, and its effect on the median is a spline. If `y` is one
        column, no `term` is needed.
    model : str, default=None
        The terms, as in ``"sex * age + site"``: the names of the columns of `y`, joined
        by ``+``, ``*`` and ``:`` and with brackets, as in R. Backticks quote a name.
        None means all main effects and interactions. Any `covariates` of `fit` are
        further linear terms. With a model or a continuous column, a cell of fewer than
        3 subjects is left out.
    aggregate : {"max", "mean"}, default="max"
        ``"max"`` gives an adjusted p-value at each point. ``"mean"`` does not, but has
        more power for a difference along the whole curve.
    $parameters

    Attributes
    ----------
    $attributes
    pointwise_statistic_ : ndarray of shape (n_points,)
        $pointwise_statistic_
    pointwise_pvalues_ : ndarray of shape (n_points,)
        $pointwise_pvalues_

    See Also
    --------
    factorial_tests : All main effects and interactions, as a table.
    inspection.regions : The intervals in which the spread differs.
    inspection.effects : By how much, with a confidence band.
    plotting.PointwiseDisplay : The statistic along the curve, with its threshold.

    Examples
    --------
    >>> import numpy as np
    >>> from ecf_sklearn import Levene
    >>> X, y = np.random.default_rng(0).normal(size=(60, 8)), np.repeat([0, 1], 30)
    >>> X[y == 1, 5:] *= 4
    >>> test = Levene(random_state=0).fit(X, y)
    >>> np.flatnonzero(test.pointwise_pvalues_ <= 0.05).tolist()
    [5, 6, 7]

    Does the spread grow with age?

    >>> age = np.random.default_rng(1).uniform(20, 80, 60)
    >>> X = np.random.default_rng(2).normal(size=(60, 8)) * age[:, None] ** 2
    >>> Levene(trend=True, random_state=0).fit(X, age).reject_
    True
    """

    _other_nulls = ("BootstrapNull",)
    # So that a title names only the others.
    term: str | None = None
    trend = False
    model: str | None = None
    aggregate = "max"

    @hinting_misplaced
    def __init__(
        self,
        null: Null | AutoNull | None = None,
        *,
        term: str | None = None,
        trend: bool = False,
        model: str | None = None,
        aggregate: str = "max",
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
        self.term = term
        self.trend = trend
        self.model = model
        self.aggregate = aggregate

    def make_statistic(self, sample: Sample) -> LeveneStatistic:
        """Bind this test's statistic to a sample."""
        self._check_params()
        maximum = self.aggregate == "max"
        if self._regressing is None:
            pooled = isinstance(self.null, Null) and self.null._permutes
            return LeveneStatistic(sample, maximum, pooled=pooled)
        term = find_term(
            sample.predictors,
            self.term,
            self.trend,
            self.model,
            sample.linear_covariates,
        )
        if not sample.has_row_model:
            return TermStatistic(sample, maximum, term)
        n_jobs = getattr(self.null, "n_jobs", None)
        verbose = getattr(self.null, "verbose", 0)
        return RowTermStatistic(sample, maximum, term, n_jobs, verbose)

    @property
    def pointwise_statistic_(self) -> Array:
        """W at each point; 0 at those that are constant or left out."""
        return self._map().statistic()

    @property
    def pointwise_pvalues_(self) -> Array:
        """With ``aggregate="max"``, each point's p-value, adjusted for all points.

        Each point is held against the null distribution of the maximum, so the
        smallest entry is `pvalue_`. This controls the family-wise error rate when the
        null hypothesis holds everywhere, and approximately when it holds in part.
        """
        if not self._map().has_pvalues:
            raise AttributeError(
                "Only the maximum gives each point an adjusted p-value. Fit with "
                "aggregate='max'."
            )
        return self._map().pvalues()

    def _make_map(self, statistic: LeveneStatistic, fitted: Fitted) -> SpreadMap:
        term = statistic.term
        columns = np.flatnonzero(statistic.sample.varying)
        return SpreadMap(
            fitted,
            pointwise=statistic.pointwise,
            maximum=statistic.maximum,
            df=statistic.df,
            members=() if term is None else term.members,
            trend=term is not None and term.trend,
            model=None if term is None else term.model,
            tied=np.delete(columns, statistic.tested),
        )

    def _check_params(self) -> None:
        check_option("aggregate", self.aggregate, ("max", "mean"))
        check_flag("trend", self.trend)
        if not isinstance(self.term, str | None):
            raise TypeError(
                "term must be None, or a string such as 'task' or 'group:task'; got "
                f"{self.term!r}."
            )
        if not isinstance(self.model, str | None):
            raise TypeError(
                "model must be None, or a string such as 'sex * age + site'; got "
                f"{self.model!r}."
            )

    @property
    def _regressing(self) -> Regressing | None:
        self._check_params()
        regressing = Regressing(
            trend=bool(self.trend),
            has_model=self.model is not None,
            has_term=self.term is not None,
        )
        return regressing if any(regressing) else None

    @property
    def _statistic_class(self) -> type[LeveneStatistic]:
        return TermStatistic if self._regressing is not None else LeveneStatistic

    @property
    def _hypothesis(self) -> Hypothesis:
        return "spread"
