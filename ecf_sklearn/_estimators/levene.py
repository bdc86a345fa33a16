"""Levene's test along the curve."""

from typing import Any

import numpy as np

from .._input.formula import Regressing
from .._nulls.auto import AutoNull
from .._nulls.base import Null
from .._results.maps.base import Fitted
from .._results.maps.spread import SpreadMap
from .._results.procedure import Hypothesis
from .._sample import Sample
from .._spread.model import SpreadModel, predictors_of, term_of_the_groups
from .._spread.terms import find_term
from .._statistics.levene import LeveneStatistic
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
    do not matter. Groups with equal variances but unequal kurtosis differ in spread.
    Any `covariates` of `fit` are further main effects. A number that is only adjusted
    for may have a curved effect, on the median and on the spread.

    W does not depend on `null`, except that a `PermutationNull` which you name sees
    missing values imputed, and unequal trials as a balanced subsample.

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
        The terms, as in ``"sex * age + C(site)"``: the names of the columns of `y`,
        joined by ``+``, ``*``, ``/`` and ``:`` and with brackets, as in R. ``C(x)`` or
        ``factor(x)`` makes categories, ``log(x)`` a logarithm, and backticks quote a
        name. Other columns are not read. None means all main effects and interactions.
        With a model or a continuous column, a cell of under 3 subjects is left out.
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
    _statistic_class = LeveneStatistic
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
        how = self._regressing
        if how.has_terms:
            term = find_term(predictors_of(sample), how.term, how.trend, how.model)
        else:
            term = term_of_the_groups(sample)
        return LeveneStatistic(
            SpreadModel(sample, term),
            maximum=self.aggregate == "max",
            n_jobs=getattr(self.null, "n_jobs", None),
            verbose=getattr(self.null, "verbose", 0),
        )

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
        model = statistic.model
        columns = np.flatnonzero(statistic.sample.varying)
        return SpreadMap(
            fitted,
            pointwise=statistic.pointwise,
            maximum=statistic.maximum,
            df=model.under_the_null.df,
            members=model.term.members if self._regressing.has_terms else (),
            trend=model.term.trend,
            terms=model.term.model,
            tied=np.delete(columns, model.tested),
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
    def _regressing(self) -> Regressing:
        self._check_params()
        return Regressing(bool(self.trend), self.model, self.term)

    @property
    def _hypothesis(self) -> Hypothesis:
        return "spread"
