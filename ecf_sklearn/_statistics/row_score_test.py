"""The score test of `score_test.py`, for a model with a row for each curve."""

from functools import cached_property
from typing import Any

import numpy as np

from .._residuals.attenuation import AttenuatedLogLinear, attenuated
from .._sample import Sample
from .._utils.batches import BLOCK, slices
from .._utils.linalg import basis, means_by, ratio, summing_by
from .._utils.typing import Array
from .score_test import (
    HARMLESS_IF_UNEQUAL,
    NO_FREEDOM,
    NO_SCATTER,
    Variance,
    variance_within_subjects,
)

_REDUNDANT = 1e-9  # the squared length that missing values leave of a unit column


class RowModel:
    """What is tested: Q of shape (n, p) and X of (n, d), for complete curves."""

    def __init__(self, design: Sample, reduced: Array, columns: Array) -> None:
        self.design = design
        visits = design.attenuating_visits
        self.gamma = AttenuatedLogLinear(reduced, visits)
        if visits is not None:
            reduced = basis(attenuated(reduced, visits))
            columns = attenuated(columns, visits)
        self.reduced = reduced
        self.columns = basis(columns - reduced @ (reduced.T @ columns))
        self.df = self.columns.shape[1]
        self.by_subject = summing_by(design.row_subjects, np.ones(len(reduced)))

    @cached_property
    def variance(self) -> Variance:
        """By where most of the term's sum of squares lies, and by its asymmetry."""
        x = self.columns
        subjects = self.design.row_subjects
        if np.sum(means_by(x, subjects)[subjects] ** 2) > self.df / 2:
            return "pooled"
        asymmetry = np.linalg.norm(np.sum(x**2, axis=1) @ x) / self.df
        return "within subjects" if asymmetry > HARMLESS_IF_UNEQUAL else "by subject"

    def standardisation(self, signs: Array) -> Array:
        """The replicates' factors, for signs of shape (n_subjects, count).

        It is that of the complete design at every point, as it is near 1.
        """
        return standardisation(self.by_subject, self.reduced, self.columns, signs)

    def variance_of(self, r: Array, scores: Array, is_there: Array) -> Array:
        """V at m points, from r of shape (n, m) and the U_s of (n_subjects, m, d)."""
        if self.variance == "by subject":
            return np.sum(scores**2, axis=(0, 2)) / self.df
        if self.variance == "within subjects":
            return variance_within_subjects(self.by_subject, r, is_there)
        return np.einsum("ij,ij->j", r, r) / (is_there.sum(axis=0) - 1)


def standardisation(by_subject: Any, fitted: Array, x: Array, signs: Array) -> Array:
    """1 / (1 − ‖Qᵀ diag(ξ) X‖² / d), where Q is a basis of what was `fitted`."""
    fewer, more = sorted([fitted, x], key=lambda each: each.shape[1])
    lost = np.zeros(signs.shape[1])
    for column in fewer.T:
        sums = by_subject @ (column[:, None] * more)
        lost += np.sum((sums.T @ signs) ** 2, axis=0)
    left = 1 - lost / x.shape[1]
    return ratio(1.0, left, left > NO_FREEDOM)


class RowScoreTest:
    """W and its replicates at m points, from `abs_deviations` of shape (n, m).

    It keeps only r and a few small matrices, so its memory does not grow with d.
    """

    def __init__(
        self, model: RowModel, abs_deviations: Array, present: Array | None
    ) -> None:
        self._model = model
        self._present = present
        is_there = (
            np.ones((len(abs_deviations), 1)) if present is None else 1.0 * present
        )
        self._r = r = (
            abs_deviations / model.gamma.fit(abs_deviations, is_there) - is_there
        )
        if present is not None:
            self._transform = _orthonormalising(model, is_there)

        scores = self._scores()
        self._term_squares = np.sum(scores.sum(axis=0) ** 2, axis=1)
        self._total_squares = np.einsum("ij,ij->j", r, r)
        variance = model.variance_of(r, scores, is_there)
        self._precision = ratio(1.0, variance, variance > NO_SCATTER)

    @property
    def values(self) -> Array:
        """W, of shape (m,)."""
        return self._term_squares * self._precision

    @property
    def eta_squared(self) -> Array:
        """‖Σ U_s‖² / Σ r², of shape (m,)."""
        total = self._total_squares
        return ratio(self._term_squares, total, total > NO_SCATTER)

    def replicates(self, signs: Array) -> Array:
        """From signs (n_subjects, count) to (m, count), not yet standardised."""
        scores = self._scores()
        n_subjects, m, d = scores.shape
        sums = (scores.reshape(n_subjects, -1).T @ signs).reshape(m, d, -1)
        return np.einsum("jib,jib->jb", sums, sums) * self._precision[:, None]

    def _scores(self) -> Array:
        """The U_s, of shape (n_subjects, m, d)."""
        model = self._model
        n, m = self._r.shape
        x = model.columns[:, None]
        if self._present is not None:
            both = np.hstack([model.reduced, model.columns])
            x = (both @ self._transform).reshape(n, m, model.df)
        by_row = (self._r[:, :, None] * x).reshape(n, -1)
        if model.design.subjects is not None:
            by_row = model.by_subject @ by_row
        return by_row.reshape(-1, m, model.df)


def _orthonormalising(model: RowModel, is_there: Array) -> Array:
    """From [Q X] to the X of each point's observed rows: of shape (p + d, m d)."""
    p = model.reduced.shape[1]
    both = np.hstack([model.reduced, model.columns])
    blocks: list[Array] = []
    for part in slices(is_there.shape[1], BLOCK // both.size):
        gram = (is_there.T[part, None] * both.T) @ both  # (points, p + d, p + d)
        inverse = np.linalg.pinv(gram[:, :p, :p], _REDUNDANT, hermitian=True)
        slopes = inverse @ gram[:, :p, p:]
        lengths, axes = np.linalg.eigh(gram[:, p:, p:] - gram[:, p:, :p] @ slopes)
        whitener = axes * np.sqrt(ratio(1.0, lengths, lengths > _REDUNDANT))[:, None]
        blocks.extend(np.concatenate([-slopes @ whitener, whitener], axis=1))
    return np.hstack(blocks)
