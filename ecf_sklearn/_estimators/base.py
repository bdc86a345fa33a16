"""What every test has in common."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted, validate_data

from .._diagnostics.settings import forgotten
from .._fitting.attributes import OPTIONAL, fitted_attributes
from .._fitting.run import Outcome, run
from .._fitting.settings import Settings
from .._input.by_name import matched_by_name
from .._input.curves import read_curves
from .._input.formula import Regressing
from .._input.rows import Data
from .._nulls.auto import AutoNull
from .._nulls.base import Null
from .._results import covariances
from .._results.maps.base import Fitted, StatisticMap
from .._results.maps.covariances import CovarianceMap
from .._results.procedure import Hypothesis
from .._results.result import Result
from .._results.summarise import summarise
from .._results.summary import Summary
from .._sample import Sample
from .._statistics.base import Statistic
from .._utils.checks import draw_seed, not_groups
from .._utils.typing import Array, Seed
from .._utils.warnings import announce
from .docstrings import with_shared_docs
from .hints import hinting_misplaced
from .params import EstimatorWithNull


@with_shared_docs
class CovarianceTest(EstimatorWithNull, ABC):
    """Base class of the tests that groups of curves share one covariance function.

    A subclass defines `make_statistic`.

    Parameters
    ----------
    $null
    $parameters

    Attributes
    ----------
    $attributes

    Examples
    --------
    >>> from ecf_sklearn import CovarianceTest, QuasiGPF
    >>> isinstance(QuasiGPF(), CovarianceTest)
    True
    """

    # For a subclass whose own `__init__` sets none.
    variation = "total"
    nan_policy = "raise"
    # True on the copies that `pairwise_tests` fits to some rows of checked covariates.
    _is_a_part = False
    # With metadata routing on, these come unasked: they are never safe to ignore.
    __metadata_request__fit: ClassVar = dict.fromkeys(Data._fields[2:], True)
    __metadata_request__score: ClassVar = dict.fromkeys(Data._fields[2:], True)

    @hinting_misplaced
    def __init__(
        self,
        null: Null | AutoNull | None = None,
        *,
        grid: Any = None,
        alpha: float = 0.05,
        random_state: Seed = None,
        variation: str = "total",
        nan_policy: str = "raise",
    ) -> None:
        self.null = null
        self.grid = grid
        self.alpha = alpha
        self.random_state = random_state
        self.variation = variation
        # The default gives way to a policy that a subclass has set itself.
        if self.nan_policy == "raise" or nan_policy != "raise":
            self.nan_policy = nan_policy

    @abstractmethod
    def make_statistic(self, sample: Sample) -> Statistic:
        """Check this test's own parameters, and bind its statistic to a sample."""

    @not_groups
    def fit(
        self, X: Any, y: Any, subjects: Any = None, *, covariates: Any = None
    ) -> Self:
        """Run the test. If that fails, earlier results stay as they were.

        Parameters
        ----------
        X : array-like, data frame or FDataGrid of shape (n_samples, n_points)
            Curves on a common grid, one a row. With a dict as `grid`, it may be 3-D.
        y : array-like of shape (n_samples,) or (n_samples, n_factors)
            The group of each curve. Several factors, in a table or a dict of columns,
            count as their combinations.
        subjects : array-like of shape (n_samples,), default=None
            The subject ID of each curve. Subjects must be independent, and a subject's
            curves need not be. None means that all curves are independent.
        covariates : array-like or data frame with n_samples rows, default=None
            What to adjust for, such as age or site. Numbers, dates and durations act
            along a line or a spline, and any other column as levels. They are taken out
            of the mean and of the spread, and estimates are at their average.
            `PermutationNull` also permutes only within propensity-score strata.

        Returns
        -------
        self

        Notes
        -----
        A column that is constant within every group adds nothing, and needs no
        trimming. Constant means a range below 128 float64 roundings of its largest
        value, or 4 float32 roundings. Rounding noise around zero, such as
        ``sin(pi) * a``, is not recognised: drop such a column.

        The p-value is right at any scale, but `statistic_` can leave float64's range
        for units beyond about 1e±77. One seed gives one p-value whatever the order of
        the rows and the labels, unless curves tie in their standardised sum of squares.

        There may be 5,000 groups, and covariates of 2,000 columns or 2 GiB, counting a
        column for each level. `X` may have 50,000,000 points or 1 TiB, but an attribute
        of shape (n_points, n_points) is refused beyond 8 GiB, and large ones are left
        out of ``dir()``. A pickled fit opens in every later release, with the results
        of the release that fitted it.
        """
        attributes = fitted_attributes(self._run(Data(X, y, subjects, covariates)))
        for name in OPTIONAL:
            self.__dict__.pop(name, None)
        self.__dict__.update(attributes)
        return self

    @not_groups
    def score(
        self,
        X: Any,
        y: Any,
        subjects: Any = None,
        sample_weight: None = None,
        *,
        covariates: Any = None,
    ) -> float:
        """Run the test on the data given, and change no fitted attribute.

        The best score of a search over settings is not a valid p-value: see
        `compare_tests`.

        Parameters
        ----------
        X : array-like, data frame or FDataGrid of shape (n_samples, n_points)
            Curves with the columns seen in `fit`.
        y, subjects, covariates
            As in `fit`.
        sample_weight : None
            There because `Pipeline` passes it. Weights are refused.

        Returns
        -------
        float
            −log10 of the p-value: finite, and higher for stronger evidence.
        """
        fitted = self._fitted().sample
        if sample_weight is not None:
            raise ValueError("A test takes no sample_weight: each curve counts once.")
        settings = Settings(self)
        curves = read_curves(X, self.grid, settings.nan_policy)
        names = matched_by_name(curves, self.grid)[0].feature_names
        # scikit-learn refuses repeated names, even those that it has seen.
        if names is None or not np.array_equal(names, np.asarray(fitted.feature_names)):
            named = curves.values if names is None else X
            validate_data(self, named, reset=False, skip_check_array=True)
        data = Data(X, y, subjects, covariates)
        remedy = (
            "Pass them. GridSearchCV and Pipeline pass them to score only after "
            "sklearn.set_config(enable_metadata_routing=True)."
        )
        announce(*forgotten(settings.fitted, data, remedy))
        return abs(math.log10(self._run(data).result.pvalue))

    def summary(self) -> Summary:
        """Describe the result, for a terminal or a notebook.

        Returns
        -------
        Summary
        """
        return summarise(self._fitted())

    @property
    def covariances_(self) -> Array:
        """Each group's covariance, computed when read."""
        return covariances.covariances(self._fitted().estimated)

    @property
    def pooled_covariance_(self) -> Array:
        """The groups' pooled covariance, computed when read."""
        return covariances.covariances(self._fitted().estimated, pooled=True)[0]

    @property
    def effect_size_(self) -> float:
        """Eta squared, averaged over the points. It saturates: prefer a ratio.

        For a test of covariances this is SSB / (SSB + SSE) of the products v(s) v(t),
        computed when read. A hundredfold variance can give 0.11, so measure it with
        `inspection.sd_ratio`. For `Levene` it is the share of the absolute deviations'
        variation that the groups or the term explain, and for `RankCorrelation` it is
        W / (W + Σ (n_i − 3)); both are of the curves as they were tested. It is biased
        upward in small samples: about (k − 1) / (n − 1) under the null hypothesis.
        """
        result = self._fitted()
        if result.effect_size is not None:
            return result.effect_size
        return covariances.effect_size(result.estimated)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        omits = self.nan_policy == "omit"
        tags.input_tags.allow_nan = omits and getattr(self.null, "_takes_missing", True)
        return tags

    def _run(self, data: Data) -> Outcome:
        settings = Settings(self)
        return run([settings], data, draw_seed(settings.seed))[0]

    @property
    def _hypothesis(self) -> Hypothesis:
        return "covariance"

    @property
    def _regressing(self) -> Regressing | None:
        return None

    def _make_map(self, statistic: Any, fitted: Fitted) -> StatisticMap | None:
        """Where the groups differ. `statistic` is what `make_statistic` gave."""
        return CovarianceMap(fitted, None if self._kind is None else (*self._kind,))

    def _map(self) -> StatisticMap:
        found = self._fitted().map
        assert found is not None
        return found

    def _n_parts(self) -> int:
        """How many times the null's smallest p-value this test's usually is."""
        return 1

    def _fitted(self) -> Result:
        check_is_fitted(self)
        return self._result
