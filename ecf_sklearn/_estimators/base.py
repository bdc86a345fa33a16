"""What every test has in common."""

import copy
import math
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from .._checks import check_real, check_seed, check_surfaces_fit, draw_seed
from .._input.curves import read_curves
from .._nulls.base import Null
from .._nulls.distributions import Distribution, Replicates
from .._nulls.permutation import PermutationNull
from .._sample import Sample
from .._statistics import surfaces
from .._statistics.base import Statistic
from .._summary import Summary
from .._typing import Array, Seed
from .._warnings import warn
from .docstrings import with_shared_docs

# Beyond this many points, `summary` would spend far longer on the search than `fit`.
_MAX_SEARCHED_POINTS = 20_000
_MAX_DISPLAYED_POINTS = 500


@with_shared_docs
class CovarianceTest(BaseEstimator, ABC):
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

    # Whether differences are located by F(s, t), rather than by SSB(s, t).
    _studentised = False

    def __init__(
        self,
        null: Null | None = None,
        *,
        grid: Any = None,
        alpha: float = 0.05,
        random_state: Seed = None,
    ) -> None:
        self.null = null
        self.grid = grid
        self.alpha = alpha
        self.random_state = random_state

    @abstractmethod
    def make_statistic(self, sample: Sample) -> Statistic:
        """Check this test's own parameters, and bind its statistic to a sample."""

    def fit(self, X: Any, y: Any) -> Self:
        """Run the test. If that fails, earlier results stay as they were.

        Parameters
        ----------
        X : array-like, data frame or FDataGrid of shape (n_samples, n_points)
            Independent curves on a common grid, one a row.
        y : array-like of shape (n_samples,)
            The group of each curve.

        Returns
        -------
        self
        """
        statistic, distribution = self._run(X, y)
        results = self._results(statistic, distribution)
        for name in ("feature_names_in_", "chi2_scale_", "chi2_df_"):
            self.__dict__.pop(name, None)
        self.__dict__.update(results)
        return self

    def score(self, X: Any, y: Any) -> float:
        """Run the test on the data given, and change no fitted attribute.

        The best score of a search over settings is not a valid p-value: see
        `compare_tests`.

        Parameters
        ----------
        X : array-like, data frame or FDataGrid of shape (n_samples, n_points)
            Curves with the columns seen in `fit`.
        y : array-like of shape (n_samples,)
            The group of each curve.

        Returns
        -------
        float
            −log10 of the p-value: finite, and higher for stronger evidence.
        """
        check_is_fitted(self)
        curves = read_curves(X)
        named = curves.values if curves.feature_names is None else X
        validate_data(self, named, reset=False, skip_check_array=True)
        statistic, distribution = self._run(X, y)
        return abs(math.log10(distribution.pvalue(statistic.observed)))

    def summary(self) -> Summary:
        """Describe the result, for a terminal or a notebook.

        Returns
        -------
        Summary
        """
        sample = self._fitted_sample()
        strongest = None
        if len(sample.scales) <= _MAX_SEARCHED_POINTS:
            s, t = surfaces.strongest_point(sample, self._studentised)
            strongest = self.grid_[s], self.grid_[t]
        return Summary(
            test=self._title,
            null=self._distribution.description,
            groups=dict(zip(self.classes_, self.group_sizes_.tolist(), strict=True)),
            statistic=self.statistic_,
            pvalue=self.pvalue_,
            pvalue_interval=self._distribution.interval(self._statistic.observed),
            is_smallest_pvalue=self.pvalue_ <= self._distribution.smallest_pvalue,
            alpha=self._alpha,
            reject=self.reject_,
            strongest_difference=strongest,
            constant_points=self.grid_[self.constant_points_],
        )

    @property
    def covariances_(self) -> Array:
        """Each group's covariance, (n_groups, n_points, n_points); made when read."""
        sample = self._fitted_sample()
        k, n_points = sample.means.shape
        check_surfaces_fit(n_points, k)
        covariances = np.empty((k, n_points, n_points))
        for index, out in enumerate(covariances):
            residuals = sample.residuals(index)
            residuals /= math.sqrt(len(residuals) - 1)
            np.matmul(residuals.T, residuals, out=out)
        return covariances

    @property
    def pooled_covariance_(self) -> Array:
        """The pooled covariance, (n_points, n_points); made when read."""
        sample = self._fitted_sample()
        check_surfaces_fit(len(sample.varying))
        residuals = np.vstack([sample.residuals(i) for i in range(len(sample.sizes))])
        residuals /= math.sqrt(sample.dof)
        return residuals.T @ residuals

    @property
    def effect_size_(self) -> float:
        """SSB / (SSB + SSE), averaged over the points that vary; made when read.

        This is the share of the variation of the products v(s) v(t) that lies between
        groups. It is biased upward in small samples: about (k − 1) / (n − 1) when the
        covariances are equal.
        """
        return surfaces.effect_size(self._fitted_sample())

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get parameters. Those like ``null__scheme`` are there if `null` is None."""
        params = super().get_params(deep)
        if deep and self.null is None:
            defaults = PermutationNull().get_params()
            params |= {f"null__{name}": value for name, value in defaults.items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Those like ``null__scheme`` work when `null` is None too."""
        if any(name.startswith("null__") for name in params):
            null = params.get("null", self.null)
            # A copy, because one null may serve several tests.
            params["null"] = PermutationNull() if null is None else copy.copy(null)
        return super().set_params(**params)

    def __dir__(self) -> list[str]:
        # scikit-learn reads every attribute for dir() and for a notebook's display,
        # which must not set off J×J work when J is large.
        if getattr(self, "n_features_in_", 0) <= _MAX_DISPLAYED_POINTS:
            return super().__dir__()
        return [
            name
            for name in object.__dir__(self)
            if not isinstance(getattr(type(self), name, None), property)
        ]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _checked_null(self) -> Null:
        """Check the parameters that all tests have, and return the null to use."""
        null = PermutationNull() if self.null is None else self.null
        if not isinstance(null, Null):
            raise TypeError(
                "null must be None or an instance such as PermutationNull(999), "
                f"ChiSquareNull() or AsymptoticNull(); got {null!r}."
            )
        null._check_params()
        check_real("alpha", self.alpha, 0, 1)
        check_seed(self.random_state)
        return null

    def _seed(self) -> Seed:
        own = getattr(self.null, "random_state", None)
        return self.random_state if own is None else own

    def _own_params(self) -> dict[str, Any]:
        """The parameters that shape the statistic, beyond the sample."""
        shared = ("null", "grid", "alpha", "random_state")
        return {k: v for k, v in self.get_params(deep=False).items() if k not in shared}

    def _run(self, X: Any, y: Any) -> tuple[Statistic, Distribution]:
        null = self._checked_null()
        statistic = self.make_statistic(Sample.from_data(X, y, self.grid))
        (distribution,) = null._distributions([statistic], draw_seed(self._seed()))
        self._warn_if_powerless(distribution)
        return statistic, distribution

    def _warn_if_powerless(self, distribution: Distribution) -> None:
        if self.alpha < distribution.smallest_pvalue:
            complete = isinstance(distribution, Replicates) and distribution.complete
            warn(
                f"alpha={self.alpha} is below the smallest possible p-value, "
                f"{distribution.smallest_pvalue:.3g} with {distribution.description}, "
                "so the test can never reject. Use more "
                f"{'curves' if complete else 'replicates'} or a larger alpha."
            )

    def _results(
        self, statistic: Statistic, distribution: Distribution
    ) -> dict[str, Any]:
        """Everything that `fit` stores."""
        sample, convert = statistic.sample, statistic.in_data_units
        pvalue = float(distribution.pvalue(statistic.observed))
        own = ", ".join(f"{name}={v!r}" for name, v in self._own_params().items())
        results = {
            "statistic_": reported_value(statistic),
            "pvalue_": pvalue,
            "reject_": bool(pvalue <= self.alpha),
            "critical_value_": float(convert(distribution.critical_value(self.alpha))),
            "classes_": sample.classes,
            "group_sizes_": sample.sizes[sample.ranks],
            "grid_": sample.grid.points,
            "means_": sample.means,
            "constant_points_": ~sample.varying,
            "n_features_in_": len(sample.varying),
            **statistic.attributes(),
            "_statistic": statistic,
            "_distribution": distribution,
            "_alpha": self.alpha,
            "_title": type(self).__name__ + (f"({own})" if own else ""),
        }
        if sample.feature_names is not None:
            results["feature_names_in_"] = sample.feature_names
        if isinstance(distribution, Replicates):
            results["null_distribution_"] = np.array(convert(distribution.values))
        else:
            results["null_distribution_"] = None
            results["chi2_scale_"] = float(convert(distribution.scale))
            results["chi2_df_"] = distribution.df
        return results

    def _fitted_sample(self) -> Sample:
        check_is_fitted(self)
        return self._statistic.sample


def reported_value(statistic: Statistic) -> float:
    """The observed statistic in the data's units, with a warning if it cannot be."""
    value = float(statistic.in_data_units(statistic.observed))
    if statistic.observed and not np.finfo(float).tiny <= abs(value) < math.inf:
        warn(
            f"In the units of X the statistic is outside float64's range, and reads "
            f"{value}. The p-value is right. Rescale X to see the statistic."
        )
    return value
