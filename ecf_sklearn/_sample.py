"""The residual curves of a fit, as data. `_fitting/source.py` builds them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ._design.balance import for_propensity_score
from ._design.design import Design
from ._design.disparity import Disparity, disparity
from ._input.factors import Factor
from ._input.grid import Axis, Grid
from ._input.labels import plain, with_names
from ._input.rows import Data
from ._residuals.adjustment import Adjustment, CovariateFit
from ._residuals.centring import Centred
from ._residuals.columns import usable_columns
from ._residuals.imputation import impute
from ._residuals.overlap import Unmatched
from ._residuals.own_slopes import freedom_factor
from ._residuals.reflection import reflections
from ._residuals.regressors import NO_REGRESSORS, Regressors
from ._utils.linalg import basis, less_means
from ._utils.typing import Array
from ._utils.warnings import announce

# Beyond this many curves an n×n matrix is held only if it is near the data's size.
_GRAM_CURVES = 4096
_REFITS = 4  # rounds of imputing, and of fitting the covariates' slopes again
_BY_ROW = (
    "standardised",
    "rows",
    "present",
    "imputed",
    "set_aside",
    "as_given",
    "subject_labels",
)


@dataclass(frozen=True, eq=False)
class Sample(Design):
    """The residual curves that a `Statistic` is computed from.

    A test builds this from `X` and `y`. Constant columns are left out, and the rest
    are rescaled so that fourth powers neither overflow nor underflow. Rows are sorted
    by group and then by subject, and groups by size.

    The attributes listed here are public. Any others are not, and nor is the
    constructor: to make a sample yourself, use `from_data`.

    Attributes
    ----------
    standardised : ndarray of shape (n_samples, n_varying)
        Each curve minus its group's mean, with any covariates taken out of its mean
        and its spread. Columns have a mean square of 1.
    deviations : ndarray of shape (n_varying,)
        What the columns were divided by, in the units of `X`.
    sizes : ndarray of shape (n_groups,)
        The sizes of the groups, in the order of the rows.
    ranks : ndarray of shape (n_groups,)
        For each of the test's `classes_`, its position among the groups here.
    rows : ndarray of shape (n_samples,)
        For each row here, its position in `X`.
    varying : ndarray of shape (n_points,)
        Mask of the columns of `X` that are kept.
    grid : Grid
        The `points`, their `weights` (which sum to 1) and the `span` of the grid.
    subjects : ndarray of shape (n_samples,) or None
        The subject of each row, numbered from 0; None if no subject has two curves.
    present : ndarray of shape (n_samples, n_varying) or None
        Mask of the values that are there, if any is missing. The others are 0 in
        `standardised`. `PermutationNull` imputes them first, and so has None here.

    Examples
    --------
    >>> from ecf_sklearn import Sample
    >>> sample = Sample.from_data([[0, 5], [2, 5], [1, 5], [3, 5]], [0, 0, 1, 1])
    >>> sample.standardised.T
    array([[-1.,  1., -1.,  1.]])
    """

    standardised: Array
    deviations: Array
    sizes: Array
    ranks: Array
    rows: Array
    varying: Array
    grid: Grid
    classes: Array
    means: Array
    feature_names: Array | None
    subjects: Array | None = None
    present: Array | None = None
    thin: Array | None = None  # mask of the columns of X that missing values rule out
    shown: Array | None = None  # the order in which to show `classes`, if not theirs
    variation: str = "total"
    set_aside: Array | None = None  # the residuals in the `thin` columns
    covariates: Adjustment | None = None
    covariate_fit: CovariateFit | None = None  # of all the groups, and not in a pickle
    given_groups: Array | None = None  # the class of every row of X, if all are here
    imputed: Array | None = None  # mask of the values that were not measured
    factors: tuple[Factor, ...] = ()  # whose combinations are the classes
    regressors: Regressors = NO_REGRESSORS
    # The rows of `X`, if covariates or "within" leave no way back from the residuals.
    as_given: Array | None = None
    subject_labels: Array | None = None  # each row's, as the user gave them
    unmatched: Unmatched | None = None  # not in a pickle, whose `Procedure` has it

    @classmethod
    def from_data(
        cls,
        X: Any,
        y: Any,
        grid: Any = None,
        *,
        subjects: Any = None,
        covariates: Any = None,
        variation: str = "total",
        nan_policy: str = "raise",
    ) -> "Sample":
        """Check and centre `X` by the groups in `y`, as `fit` does."""
        # Imported here, as this is only the public way to call what builds a sample.
        from ._fitting.source import SampleSource

        source = SampleSource.read(
            Data(X, y, subjects, covariates), grid, variation, nan_policy
        )
        announce(*source.notices)
        return source.measured

    @property
    def gram_fits(self) -> bool:
        """Whether an n×n matrix may be held."""
        n, n_points = self.standardised.shape
        return n <= max(_GRAM_CURVES, 4 * n_points)

    @cached_property
    def visit_covariates(self) -> Array | None:
        """Each visit's means of those that the strata follow, while they are fitted."""
        fit = self.covariate_fit
        if fit is None:
            return None
        return for_propensity_score(self, list(fit.columns_by_name.values()))

    @property
    def _own_columns(self) -> Array | None:
        """Those of each group's own slopes, if there are any."""
        if self.covariates is None:
            return None
        return self.covariates.own_columns(self.row_codes, self.subjects)

    @cached_property
    def _freedom_factor(self) -> float:
        """What any replicate is multiplied by, to allow for each group's own slopes."""
        own = self._own_columns
        if own is None:
            return 1.0
        return freedom_factor(self, own, is_within=self.variation == "within")

    @cached_property
    def _disparity(self) -> Disparity | None:
        return disparity(self, self.standardised, self.weights)

    @property
    def display_order(self) -> list[int]:
        """The indices of `classes`, in the order in which to show them."""
        order = np.arange(len(self.sizes)) if self.shown is None else self.shown
        return order.tolist()

    @cached_property
    def labels(self) -> Array:
        """The `classes`, of which a combination prints with its factors' names."""
        return with_names(self.classes, self.factors)

    @property
    def axis(self) -> Axis:
        """The columns' places: their names or numbers, if there is no grid."""
        if self.grid.given:
            return self.grid.axis
        names = self.feature_names
        return self.grid.axis._replace(names=names, numbered=names is None)

    @property
    def constant(self) -> Array:
        """Mask of the columns of `X` that are constant within every group."""
        return ~self.varying if self.thin is None else ~(self.varying | self.thin)

    @cached_property
    def magnitude(self) -> float:
        """The largest of `deviations`: the unit of `scales` and `weighted`."""
        return float(self.deviations.max())

    @cached_property
    def scales(self) -> Array:
        """`deviations` in units of `magnitude`."""
        return self.deviations / self.magnitude

    @cached_property
    def weights(self) -> Array:
        """The share of the grid that each kept column stands for."""
        return self.grid.weights[self.varying]

    @property
    def weighted(self) -> Array:
        """Residuals whose dot products are integrals over a grid of length 1."""
        return self.standardised * (self.scales * np.sqrt(self.weights))

    @property
    def unitless(self) -> Array:
        """As `weighted`, but from the standardised columns."""
        return self.standardised * np.sqrt(self.weights)

    def regroup(self, curves: Array, orders: Array, recenter: bool) -> list[Array]:
        """Assign the rows of `curves` to groups, once for each row of `orders`.

        Returns one array of shape (n_orders, group size, n_columns) for each group,
        minus its own mean if `recenter` is true.
        """
        groups = [curves[orders[:, group]] for group in self.groups]
        if recenter:
            for group in groups:
                group -= group.mean(axis=1, keepdims=True)
        return groups

    def squared_units(self, values: Array) -> Array:
        """From units of `magnitude`² to those of a covariance of `X`."""
        with np.errstate(over="ignore", under="ignore"):
            return values * self.magnitude * self.magnitude

    def label(self, position: int | np.integer[Any]) -> Any:
        """The label of the group at this position here."""
        index = np.argsort(self.ranks)[position]
        return plain(self.labels)[index]

    def residuals(self, index: int) -> Array:
        """The residuals of `classes[index]` in the units and columns of `X`.

        They are NaN where a value is missing.
        """
        rows = self.groups[self.ranks[index]]
        group = self.standardised[rows] * self.deviations
        residuals = np.zeros((len(group), len(self.varying)))
        if self.present is not None:
            group[~self.present[rows]] = np.nan
            aside = np.nan if self.set_aside is None else self.set_aside[rows]
            residuals[:, self.thin] = aside
        residuals[:, self.varying] = group
        return residuals

    def of_groups(self, indices: list[int]) -> "Sample":
        """Some of the `classes` alone, with every column that they have."""
        positions = np.sort(self.ranks[indices])
        rows = np.flatnonzero(np.isin(self.row_codes, positions))
        subjects = None
        if self.subjects is not None:
            subjects = np.unique(self.subjects[rows], return_inverse=True)[1]
        part = self._take(
            rows,
            subjects=subjects,
            sizes=self.sizes[positions],
            ranks=np.searchsorted(positions, self.ranks[indices]),
            classes=self.labels[indices],
            means=self.means[indices],
            shown=None,
            given_groups=None,
            factors=(),
            regressors=NO_REGRESSORS,
            as_given=None,
            covariate_fit=None,
        )
        if self.set_aside is None or not self.set_aside.size:
            return part

        # A column that was thin in some other group may do for these.
        residuals = np.vstack([part.residuals(i) for i in np.argsort(part.ranks)])
        v = np.nan_to_num(residuals)
        scales = np.abs(v).max(axis=0)
        scales[self.varying] = self.deviations
        varying = scales > 0
        centred = Centred(
            standardised=v[:, varying] / scales[varying],
            deviations=scales[varying],
            varying=varying,
            means=part.means,
            present=~np.isnan(residuals),
        )
        columns = usable_columns(centred, part.row_codes, subjects)
        return replace(part, **columns._asdict())

    def aligned_with(self, other: "Sample") -> "Sample":
        """These curves in the row order of another sample with the same labels.

        If one of the two has left rows out, they stay as they are.
        """
        has_its_rows = np.array_equal(np.sort(self.rows), np.sort(other.rows))
        has_its_groups = len(self.sizes) == len(
            other.sizes
        )  # unless `y` was read apart
        if np.array_equal(self.rows, other.rows) or not (
            has_its_rows and has_its_groups
        ):
            return self
        by_row = np.argsort(self.rows)
        places = np.argsort(np.argsort(other.rows))
        order = by_row[places]
        return self._take(order, ranks=other.ranks, subjects=other.subjects)

    @property
    def _at_average(self) -> "Sample":
        """The curves for estimates: see `_residuals/adjustment.py`."""
        return self._with_covariates_at_average or self

    @cached_property
    def _with_covariates_at_average(self) -> "Sample | None":
        covariates = self.covariates
        return self._with_residuals(covariates.at_average) if covariates else None

    @property
    def _mean_adjusted(self) -> "Sample":
        """The curves with any covariates taken out of their mean alone."""
        covariates = self.covariates
        return self._with_residuals(covariates.mean_adjusted) if covariates else self

    def _with_imputed_values(self) -> "Sample":
        """The curves after imputation, centred and standardised again.

        Missing values give each point an error of its own in the covariates' slopes,
        which would be imputed as noise. So those are refitted, as in the EM algorithm.
        """
        if self.present is None:
            return self
        segments = self.axis.piece_numbers[self.varying]
        signs = reflections(self, self.standardised, self.weights)
        axes = self._axes_of_the_covariates
        curves = self.standardised
        for _ in range(_REFITS if axes.size else 1):
            turned = signs * curves * self.present
            curves = signs * impute(turned, self.present, segments)
            curves = less_means(curves, self.row_codes)
            curves -= axes @ (axes.T @ curves)
        root_mean_square = np.sqrt(np.einsum("ij,ij->j", curves, curves) / len(curves))
        return replace(
            self,
            standardised=curves / root_mean_square,
            deviations=self.deviations * root_mean_square,
            present=None,
            imputed=~self.present,
            set_aside=None,
        )

    @property
    def _axes_of_the_covariates(self) -> Array:
        """An orthonormal basis of their effects on the mean, given the groups."""
        if self.covariate_fit is None:
            return np.empty((len(self.rows), 0))
        span = self.covariate_fit.span
        if (own := self._own_columns) is not None:
            span = np.hstack([span, own])
        return basis(less_means(span, self.row_codes))

    def _with_residuals(self, residuals: Array) -> "Sample":
        """The same design with other residuals."""
        v = np.nan_to_num(residuals[:, self.varying]) / self.deviations
        counts = len(v) if self.present is None else self.present.sum(axis=0)
        root_mean_square = np.sqrt(np.einsum("ij,ij->j", v, v) / counts)
        return replace(
            self,
            standardised=v / root_mean_square,
            deviations=self.deviations * root_mean_square,
            set_aside=None if self.thin is None else residuals[:, self.thin],
        )

    def _take(self, rows: Array, **changes: Any) -> "Sample":
        """These rows in this order, with some other fields changed to suit."""
        changed = replace(self, **changes)
        taken = {}
        for name in _BY_ROW:
            if (values := getattr(changed, name)) is not None:
                taken[name] = values[rows]
        for name in "covariates", "covariate_fit", "regressors":
            if (record := getattr(changed, name)) is not None:
                taken[name] = record.of_rows(rows)
        return replace(changed, **taken)
