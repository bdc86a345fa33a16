"""The score test of a term in a gamma model, and its sign-flip replicates.

At one point, let a be the N absolute deviations, Z the model without the term, and

    r = a / (its fit by gamma quasi-likelihood under Z) − 1

Let Q be an orthonormal basis of Z, X one of the term's d columns after projecting Z
out, and U_s the sum of x r over the values of subject s. Then

    W = ‖Σ U_s‖² / V

For a sign ξ_s of each subject, the standardised replicate is

    ‖Σ ξ_s U_s‖² / V / (1 − ‖Qᵀ diag(ξ) X‖² / d)

V only puts the points on one scale. It is one of three:

    "pooled"            Σ r² / (N − 1)
    "by subject"        Σ ‖U_s‖² / d
    "within subjects"   Σ (r − its subject's mean)² / (N − the number of those means)

Here Z and X are constant within each of the k groups. So all the work is done on the
groups' sums, each divided by the root of its count: on vectors of k values, and not of
N. `row_score_test.py` is for any other model.
"""

from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .._design.design import Design
from .._utils.batches import some_columns
from .._utils.gamma import fit_log_linear
from .._utils.linalg import ratio, summing_by, varies_within
from .._utils.typing import Array

NO_SCATTER = 1e-10  # a V below this is rounding: all deviations are equal
NO_FREEDOM = 1e-9  # of a replicate whose signs follow the term exactly
# The `_asymmetry` up to which V is "by subject". If each subject has equally many
# trials in its groups, it comes from unequal groups, missed visits, missing values or
# the scores of a trend, and does less harm.
HARMLESS_IF_UNEQUAL = 0.02
_HARMLESS_IF_EQUAL = 0.11
_COLUMNS = 64  # the most whose missing values are looked at

Variance: TypeAlias = Literal["pooled", "by subject", "within subjects"]


class CellModel(NamedTuple):
    """What is tested, with a row for each of the k groups."""

    reduced: Array  # (k, p), a basis of Z
    columns: Array | None  # (k, d), of the term; None if it is all that Z leaves
    variance: Variance = "pooled"

    @property
    def df(self) -> int:
        """The d of the formulas."""
        k, p = self.reduced.shape
        return int(k - p if self.columns is None else self.columns.shape[1])


class _Axes:
    """Q and X for the groups' `counts`, of shape (m, k), with a row for each group."""

    def __init__(self, model: CellModel, counts: Array) -> None:
        p = model.reduced.shape[1]
        both = model.reduced
        if model.columns is not None:
            both = np.hstack([model.reduced, model.columns])
        axes = np.linalg.qr(np.sqrt(counts)[:, :, None] * both)[0]
        self.reduced = axes[:, :, :p]  # Q, of shape (m, k, p)
        self.term = None if model.columns is None else axes[:, :, p:]  # X

    @property
    def leverages(self) -> Array:
        """The squared length of each row of X, of shape (m, k)."""
        if self.term is None:
            return 1 - np.sum(self.reduced**2, axis=2)
        return np.sum(self.term**2, axis=2)

    def term_squares(self, vectors: Array) -> Array:
        """‖Xᵀ e‖² for vectors e of shape (m, k, count): of shape (m, count)."""
        if self.term is not None:
            return _squares(self.term.swapaxes(1, 2) @ vectors)
        in_reduced = _squares(self.reduced.swapaxes(1, 2) @ vectors)
        return np.maximum(_squares(vectors) - in_reduced, 0)


def for_repeated_measures(design: Design, model: CellModel) -> CellModel:
    """The model with the V of a term that varies within subjects.

    "by subject" has the most power. But if one condition has few values, U_s is skewed,
    and a V made from it is small just when the sum is extreme.
    """
    has_unequal_trials = varies_within(1.0 * design.visit_sizes, design.visit_subjects)
    harmless = HARMLESS_IF_UNEQUAL if has_unequal_trials else _HARMLESS_IF_EQUAL
    if _asymmetry(design, model) > harmless:
        return model._replace(variance="within subjects")
    return model._replace(variance="by subject")


def _asymmetry(design: Design, model: CellModel) -> float:
    """‖Σ x ‖x‖²‖ / d over the rows x of X, as a root mean square over the points.

    Times the third moment of r, this is the covariance of Σ U_s with Σ ‖U_s‖² / d.
    It is 0 in a balanced design, and |n₁ − n₂| / √(n₁ n₂ N) for two conditions.
    """
    counts = design.sizes[None].astype(float)
    if design.present is not None:
        counts = design.by_group(1.0 * some_columns(design.present, _COLUMNS)).T
    axes = _Axes(model, counts)
    squares = axes.term_squares((axes.leverages / np.sqrt(counts))[:, :, None])
    return float(np.sqrt(squares.mean())) / model.df


class ScoreTest:
    """W and its replicates at m points.

    `abs_deviations` has shape (n, m), and is 0 where it is not `present`.
    """

    def __init__(
        self,
        design: Design,
        model: CellModel,
        abs_deviations: Array,
        present: Array | None,
    ) -> None:
        self._design = design
        self._model = model
        is_there = (
            np.ones((len(abs_deviations), 1)) if present is None else 1.0 * present
        )
        # Arrays over the points have them first. Without missing values, those that
        # depend only on the counts have one entry for all.
        counts = design.by_group(is_there).T  # (m or 1, k)
        means = design.by_group(abs_deviations).T / counts
        fit = fit_log_linear(model.reduced, means, counts)
        r = abs_deviations / fit.T[design.row_codes] - is_there

        self._axes = _Axes(model, counts)
        roots = np.sqrt(counts)
        # Of shape (m, n_visits), and (m or 1, n_visits).
        self._scores = design.by_visit(r).T / roots[:, design.visit_codes]
        self._shares = design.by_visit(is_there).T / counts[:, design.visit_codes]
        self._total_squares = np.einsum("ij,ij->j", r, r)
        if model.variance == "by subject":
            variance = self._squares_by_subject() / model.df
        elif model.variance == "within subjects":
            # A subject in one group keeps its mean, as its U_s does.
            is_shared = design.is_shared[design.row_visits]
            by_subject = summing_by(design.row_subjects, 1.0 * is_shared)
            variance = variance_within_subjects(by_subject, r, is_there)
        else:
            variance = self._total_squares / (counts.sum(axis=1) - 1)
        self._precision = ratio(1.0, variance, variance > NO_SCATTER)[:, None]

    @property
    def values(self) -> Array:
        """W, of shape (m,)."""
        return self._term_squares * self._precision[:, 0]

    @property
    def eta_squared(self) -> Array:
        """‖Σ U_s‖² / Σ r², of shape (m,): the share that the term explains."""
        total = self._total_squares
        return ratio(self._term_squares, total, total > NO_SCATTER)

    @cached_property
    def _term_squares(self) -> Array:
        as_observed = np.ones((len(self._design.visits), 1))
        sums = self._signed_sums(self._scores, as_observed)
        return self._axes.term_squares(sums)[:, 0]

    def replicates(self, signs: Array) -> Array:
        """From signs of shape (n_visits, count) to replicates of shape (m, count)."""
        squares = self._axes.term_squares(self._signed_sums(self._scores, signs))
        mean_signs = self._signed_sums(self._shares, signs)
        # ‖Qᵀ diag(ξ) X‖², a column q of Q at a time.
        lost = sum(
            self._axes.term_squares(q[:, :, None] * mean_signs)
            for q in np.moveaxis(self._axes.reduced, 2, 0)
        )
        left = 1 - np.asarray(lost) / self._model.df
        squares *= self._precision
        squares *= ratio(1.0, left, left > NO_FREEDOM)
        return squares

    def _signed_sums(self, by_visit: Array, signs: Array) -> Array:
        """Each group's Σ ξ × value, of shape (m, k, count)."""
        groups = self._design.visit_groups
        sums = np.empty((len(by_visit), len(groups), signs.shape[1]))
        for i, visits in enumerate(groups):
            np.matmul(by_visit[:, visits], signs[visits], out=sums[:, i])
        return sums

    def _squares_by_subject(self) -> Array:
        """Σ ‖U_s‖², of shape (m,): as `term_squares`, of each subject's few visits."""
        design = self._design
        by_subject = summing_by(design.visit_subjects, np.ones(len(design.visits)))
        axes = self._axes.reduced if self._axes.term is None else self._axes.term
        along_axes = np.zeros(len(self._scores))
        for axis in np.moveaxis(axes, 2, 0):
            coordinates = by_subject @ (self._scores * axis[:, design.visit_codes]).T
            along_axes += np.sum(coordinates**2, axis=0)
        if self._axes.term is not None:
            return along_axes
        return np.sum(self._scores**2, axis=1) - along_axes


def variance_within_subjects(by_subject: Any, r: Array, is_there: Array) -> Array:
    """That V, of shape (m,). The matrix adds up the rows of the subjects to centre."""
    sums = by_subject @ r
    counts = by_subject @ is_there
    of_the_means = ratio(sums**2, counts, counts > 1).sum(axis=0)
    freedom = is_there.sum(axis=0) - np.sum(counts > 1, axis=0)
    return (np.einsum("ij,ij->j", r, r) - of_the_means) / freedom


def _squares(vectors: Array) -> Array:
    return np.einsum("jib,jib->jb", vectors, vectors)
