"""The score test of a term in a gamma model, and its sign-flip replicates.

At one point, let a be the N absolute deviations, Z the model without the term, and

    r = a / (its fit by gamma quasi-likelihood under Z) − 1

Let Q be an orthonormal basis of Z, X one of the term's d columns after projecting Z
out, and U_s the sum of x r over the values of subject s. Then

    W = ‖Σ U_s‖² / V

For a sign ξ_s of each subject, the standardised replicate is

    ‖Σ ξ_s U_s‖² / V / (1 − ‖Qᵀ diag(ξ) X‖² / d)

Z and X are constant within each of the k groups. So all the work is done on the groups'
sums, each divided by the root of its count: on vectors of k values, and not of N.
"""

from typing import NamedTuple

import numpy as np

from .._design.design import Design
from .._utils.gamma import fit_log_linear
from .._utils.linalg import ratio, summing_by
from .._utils.typing import Array

NO_SCATTER = 1e-10  # a V below this is rounding: all deviations are equal
_NO_FREEDOM = 1e-9  # of a replicate whose signs follow the term exactly


class Model(NamedTuple):
    """What is tested, with a row for each of the k groups."""

    reduced: Array  # (k, p), a basis of Z
    columns: Array | None  # (k, d), of the term; None if it is all that Z leaves
    # Whether V is Σ ‖U_s‖² / d, for a term within subjects, and not Σ r² / (N − 1).
    by_subject: bool

    @property
    def df(self) -> int:
        """The d of the formulas."""
        k, p = self.reduced.shape
        return int(k - p if self.columns is None else self.columns.shape[1])


class ScoreTest:
    """W and its replicates at m points.

    `deviations` has shape (n, m), and is 0 where it is not `present`.
    """

    def __init__(
        self, design: Design, model: Model, deviations: Array, present: Array | None
    ) -> None:
        self._design = design
        self._model = model
        is_there = np.ones((len(deviations), 1)) if present is None else 1.0 * present
        # Arrays over the points have them first. Without missing values, those that
        # depend only on the counts have one entry for all.
        counts = design.by_group(is_there).T  # (m or 1, k)
        means = design.by_group(deviations).T / counts
        fit = fit_log_linear(model.reduced, means, counts)
        r = deviations / fit.T[design.row_codes] - is_there

        roots = np.sqrt(counts)
        p = model.reduced.shape[1]
        both = model.reduced
        if model.columns is not None:
            both = np.hstack([model.reduced, model.columns])
        axes = np.linalg.qr(roots[:, :, None] * both)[0]
        self._reduced_axes = axes[:, :, :p]  # Q, of shape (m or 1, k, p)
        self._term_axes = None if model.columns is None else axes[:, :, p:]  # X

        # By cell, which is a subject in a group: (m, n_cells), and (m or 1, n_cells).
        self._scores = design.by_cell(r).T / roots[:, design.cell_codes]
        self._shares = design.by_cell(is_there).T / counts[:, design.cell_codes]
        if model.by_subject:
            variance = self._squares_by_subject() / model.df
        else:
            variance = np.einsum("ij,ij->j", r, r) / (counts.sum(axis=1) - 1)
        self._precision = ratio(1.0, variance, variance > NO_SCATTER)[:, None]

    @property
    def values(self) -> Array:
        """W, of shape (m,)."""
        as_observed = np.ones((len(self._design.cells), 1))
        sums = self._signed_sums(self._scores, as_observed)
        return (self._term_squares(sums) * self._precision)[:, 0]

    def replicates(self, signs: Array) -> Array:
        """From signs of shape (n_cells, count) to replicates of shape (m, count)."""
        squares = self._term_squares(self._signed_sums(self._scores, signs))
        mean_signs = self._signed_sums(self._shares, signs)
        # ‖Qᵀ diag(ξ) X‖², a column q of Q at a time.
        lost = sum(
            self._term_squares(q[:, :, None] * mean_signs)
            for q in np.moveaxis(self._reduced_axes, 2, 0)
        )
        left = 1 - np.asarray(lost) / self._model.df
        squares *= self._precision
        squares *= ratio(1.0, left, left > _NO_FREEDOM)
        return squares

    def _signed_sums(self, by_cell: Array, signs: Array) -> Array:
        """Each group's Σ ξ × value, of shape (m, k, count)."""
        groups = self._design.cell_groups
        sums = np.empty((len(by_cell), len(groups), signs.shape[1]))
        for i, cells in enumerate(groups):
            np.matmul(by_cell[:, cells], signs[cells], out=sums[:, i])
        return sums

    def _term_squares(self, vectors: Array) -> Array:
        """‖Xᵀ e‖² for vectors e of shape (m, k, count): of shape (m, count)."""
        if self._term_axes is not None:
            return _squares(self._term_axes.swapaxes(1, 2) @ vectors)
        in_reduced = _squares(self._reduced_axes.swapaxes(1, 2) @ vectors)
        return np.maximum(_squares(vectors) - in_reduced, 0)

    def _squares_by_subject(self) -> Array:
        """Σ ‖U_s‖², of shape (m,): as `_term_squares`, of each subject's few cells."""
        design = self._design
        by_subject = summing_by(design.cell_subjects, np.ones(len(design.cells)))
        axes = self._reduced_axes if self._term_axes is None else self._term_axes
        along_axes = np.zeros(len(self._scores))
        for axis in np.moveaxis(axes, 2, 0):
            coordinates = by_subject @ (self._scores * axis[:, design.cell_codes]).T
            along_axes += np.sum(coordinates**2, axis=0)
        if self._term_axes is not None:
            return along_axes
        return np.sum(self._scores**2, axis=1) - along_axes


def _squares(vectors: Array) -> Array:
    return np.einsum("jib,jib->jb", vectors, vectors)
