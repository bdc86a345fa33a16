"""User input as checked, centred, grouped curves with grid weights."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ._design.design import Design
from ._diagnostics.mistakes import find_mistakes
from ._input.grid import Axis, Grid
from ._input.labels import plain
from ._input.rows import Data
from ._input.study import read_study
from ._residuals.centring import Residuals, canonical_order, centre
from ._residuals.columns import usable_columns
from ._utils.typing import Array
from ._utils.warnings import Notice, announce

# Beyond this many curves an n×n matrix is held only if it is near the data's size.
_GRAM_CURVES = 4096


@dataclass(frozen=True, eq=False)
class Sample(Design):
    """The residual curves that a `Statistic` is computed from.

    A test builds this from `X` and `y`. Constant columns are left out, and the rest
    are rescaled so that fourth powers neither overflow nor underflow. Rows are sorted
    by group and then by subject, and groups by size.

    Attributes
    ----------
    standardised : ndarray of shape (n_samples, n_varying)
        Each curve minus its group's mean, and minus the effect of any covariates.
        Columns have a mean square of 1.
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
        `standardised`.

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
    sparse: Array | None = None  # mask of the columns of X that gaps rule out
    shown: Array | None = None  # the order in which to show `classes`, if not theirs
    variation: str = "total"
    set_aside: Array | None = None  # the residuals in the `sparse` columns
    # Fits stored by 0.2.0 counted curves at a point, and corrected no product.
    old_gap_rule: bool = False
    covariates: Array | None = None  # a column for each number and for each level
    terms: tuple[tuple[str, str, int], ...] = ()  # each one's name, reading and columns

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
        data = Data(X, y, subjects, covariates)
        sample, notices = cls._read(data, grid, variation, nan_policy)
        announce(*notices)
        return sample

    @classmethod
    def _read(
        cls, data: Data, grid: Any, variation: str, nan_policy: str
    ) -> tuple["Sample", list[Notice]]:
        study = read_study(data, grid, nan_policy)
        centred, dropped = centre(study, variation)
        rows, groups, subjects = centred.rows, study.rows.groups, study.rows.subjects
        codes, people = groups.codes[rows], subjects and subjects.codes[rows]
        columns = usable_columns(centred, codes, people)
        v, deviations = columns["standardised"], columns["deviations"]
        energies = np.zeros(len(groups.codes))
        energies[rows] = np.einsum(
            "ij,ij,j->i", v, v, (deviations / deviations.max()) ** 2
        )
        ranks, order, people = canonical_order(v, codes, people)
        terms = study.rows.covariates
        models = [each.model()[rows] for each in terms]
        sample = cls(
            **columns,
            sizes=np.sort(np.bincount(codes)),
            ranks=ranks,
            rows=rows,
            grid=study.grid,
            classes=groups.classes,
            means=centred.means,
            feature_names=study.curves.feature_names,
            shown=groups.shown,
            variation=variation,
            covariates=np.hstack(models) if terms else None,
            terms=tuple(
                (each.name, each.reading, z.shape[1])
                for each, z in zip(terms, models, strict=True)
            ),
        )._take(order, subjects=people)
        if sample.subject_counts.min() < 2:
            raise ValueError(
                f"Group {sample.label(sample.subject_counts.argmin())!r} has only one "
                "subject, and a test needs at least two in each group. Check that "
                "subjects names whom each curve came from, and not its group. If all "
                "curves are independent trials of one subject, leave subjects out."
            )
        return sample, [
            *study.rows.notices,
            *dropped,
            *find_mistakes(study, energies, sample.varying),
        ]

    @property
    def gram_fits(self) -> bool:
        """Whether an n×n matrix may be held."""
        n, n_points = self.standardised.shape
        return n <= max(_GRAM_CURVES, 4 * n_points)

    @property
    def display_order(self) -> list[int]:
        """The indices of `classes`, in the order in which to show them."""
        order = np.arange(len(self.sizes)) if self.shown is None else self.shown
        return order.tolist()

    @property
    def place_names(self) -> Array | None:
        """The names of the columns, if there is no grid to give places by."""
        return None if self.grid.given else self.feature_names

    @property
    def axis(self) -> Axis:
        """The columns' places, as results and displays show them."""
        return self.grid.axis._replace(names=self.place_names)

    @property
    def adjustment(self) -> str:
        """What a display or an estimate must say of the covariates."""
        names = ", ".join(name for name, *_ in self.terms)
        return names and f"only the mean is adjusted for {names}"

    @property
    def constant(self) -> Array:
        """Mask of the columns of `X` that are constant within every group."""
        return ~self.varying if self.sparse is None else ~(self.varying | self.sparse)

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
        """Deal the rows of `curves` into groups, once for each row of `orders`.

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

    def label(self, position: Any) -> Any:
        """The label of the group at this position here."""
        return plain(self.classes)[np.argsort(self.ranks)[position]]

    def residuals(self, index: int) -> Array:
        """The residuals of `classes[index]` in the units and columns of `X`.

        They are NaN in gaps.
        """
        rows = self.groups[self.ranks[index]]
        group = self.standardised[rows] * self.deviations
        residuals = np.zeros((len(group), len(self.varying)))
        if self.present is not None:
            group[~self.present[rows]] = np.nan
            aside = np.nan if self.set_aside is None else self.set_aside[rows]
            residuals[:, self.sparse] = aside
        residuals[:, self.varying] = group
        return residuals

    def of_groups(self, indices: list[int]) -> "Sample":
        """Some of the `classes` alone, with every column that they have."""
        positions = np.sort(self.ranks[indices])
        rows = np.concatenate([self.identity[0, self.groups[i]] for i in positions])
        people = None
        if self.subjects is not None:
            people = np.unique(self.subjects[rows], return_inverse=True)[1]
        part = self._take(
            rows,
            subjects=people,
            sizes=self.sizes[positions],
            ranks=np.searchsorted(positions, self.ranks[indices]),
            classes=self.classes[indices],
            means=self.means[indices],
            shown=None,
        )
        if self.set_aside is None or not self.set_aside.size:
            return part
        v = np.vstack([part.residuals(i) for i in np.argsort(part.ranks)])
        present, v = ~np.isnan(v), np.nan_to_num(v)
        scale = np.abs(v).max(axis=0)
        scale[self.varying] = self.deviations
        kept = scale > 0
        whole = Residuals(
            rows, v[:, kept] / scale[kept], scale[kept], kept, part.means, present
        )
        return replace(part, **usable_columns(whole, part.row_codes, people))

    def aligned_with(self, other: "Sample") -> "Sample":
        """These curves in the row order of another sample with the same labels.

        If one of the two has left rows out, they stay as they are.
        """
        if np.array_equal(self.rows, other.rows) or not self.has_rows_of(other):
            return self
        order = np.argsort(self.rows)[np.argsort(np.argsort(other.rows))]
        return self._take(order, ranks=other.ranks, subjects=other.subjects)

    def has_rows_of(self, other: "Sample") -> bool:
        """Tell whether two samples use the same rows of `X`."""
        return np.array_equal(np.sort(self.rows), np.sort(other.rows))

    def _take(self, rows: Array, **changes: Any) -> "Sample":
        for name in "standardised", "rows", "present", "set_aside", "covariates":
            if (values := getattr(self, name)) is not None:
                changes[name] = values[rows]
        return replace(self, **changes)
