"""The score test of a term in a gamma model, and its replicates.

At one point, let a be the N absolute deviations, Z the model without the term, and

    r = a / (its fit by gamma quasi-likelihood under Z) − 1

Let Q be an orthonormal basis of Z, X one of the term's d columns after projecting Z
out, and U_s the sum of x r over the values of subject s. Then

    W = ‖Σ U_s‖² / V

For a sign ξ_s of each subject, the standardised replicate is

    ‖Σ ξ_s U_s‖² / V / (1 − ‖Qᵀ diag(ξ) X‖² / d)

The last factor is near 1, and is that of the complete design at every point. V only
puts the points on one scale. It is one of three:

    "pooled"            Σ r² / (N − 1)
    "by subject"        Σ ‖U_s‖² / d
    "within subjects"   Σ (r − its subject's mean)² / (N − the number of those means)

Where rows have weights w, the fit and the bases are weighted, and U_s sums w x r.

The design matrix has K distinct rows: one for each curve, or one for each group. In the
second case the work is done on the groups' sums, which saves a factor of d.
"""

from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from .._design.design import Design
from .._residuals.attenuation import AttenuatedLogLinear, attenuated
from .._utils.batches import BLOCK, slices, some_columns
from .._utils.linalg import basis, ratio, summing_by, varies_within
from .._utils.typing import Array

NO_SCATTER = 1e-10  # a V below this is rounding: all deviations are equal
_NO_FREEDOM = 1e-9  # of a replicate whose signs follow the term exactly
_REDUNDANT = 1e-9  # the squared length that missing values leave of a unit column
# The `_asymmetry` up to which V is "by subject". If each subject has equally many
# trials in its groups, it comes from unequal groups, missed visits, missing values or
# the scores of a trend, and does less harm.
_HARMLESS_IF_UNEQUAL = 0.02
_HARMLESS_IF_EQUAL = 0.11
_HALF = 1 / 2 + 1e-9  # of a sum of squares, so that rounding does not decide
_HARDLY_VARIES = 0.9  # the share of a subject's Σ ‖x‖² that lies in its mean
_COLUMNS = 64  # the most whose missing values are looked at

Variance: TypeAlias = Literal["pooled", "by subject", "within subjects"]


class ScoreModel:
    """What is tested. `visits` are each curve's, if `attenuation.py` applies.

    `weights` has one for each distinct row, and None stands for 1.

    Attributes
    ----------
    reduced, columns : ndarray of shape (K, p) and (K, d)
        Q and X at the distinct rows, which are orthonormal over the complete curves.
    rows : ndarray of shape (n,)
        Each curve's row of those.
    """

    def __init__(
        self,
        design: Design,
        reduced: Array,
        columns: Array,
        visits: Array | None = None,
        weights: Array | None = None,
    ) -> None:
        n = design.sizes.sum()
        self.design = design
        self.visits = visits
        self.is_by_group = len(reduced) < n
        self.rows = design.row_codes if self.is_by_group else np.arange(n)
        self._counts = np.bincount(self.rows).astype(float)
        self.gamma = AttenuatedLogLinear(reduced, visits, self._counts, weights)
        self.weights = (np.ones(len(reduced)) if weights is None else weights)[:, None]

        roots = np.sqrt(self._counts[:, None] * self.weights)
        q = basis(roots * attenuated(reduced, visits))
        x = roots * attenuated(columns, visits)
        x = basis(x - q @ (q.T @ x))
        self.reduced = q / roots
        self.columns = x / roots
        self.df = x.shape[1]

    def by_row(self, values: Array) -> Array:
        """Add up (n, m) values over the curves of each distinct row."""
        return self.design.by_group(values) if self.is_by_group else values

    def by_subject(self, values: Array) -> Array:
        """Add them up over each subject's curves."""
        return values if self.design.subjects is None else self._subjects @ values

    @cached_property
    def _subjects(self) -> Array:
        return summing_by(self.design.row_subjects, np.ones(len(self.rows)))

    def axes(self, counts: Array, of_the_term: bool = True) -> Array:
        """The weighted X, or else Q, for (K, m) `counts`: of shape (m, K, d or p)."""
        columns = self.columns if of_the_term else self.reduced
        if counts.shape[1] == 1 and np.array_equal(counts[:, 0], self._counts):
            return (self.weights * columns)[None]
        others = self.reduced if of_the_term else self.reduced[:, :0]
        return self.weights * _orthonormal(columns, others, counts * self.weights)

    @cached_property
    def variance(self) -> Variance:
        """By where most of the term's sum of squares lies, and by its asymmetry.

        "by subject" has the most power. But if one condition has few values, U_s is
        skewed, and a V made from it is small just when the sum is extreme.
        """
        design = self.design
        if design.subjects is None:
            return "pooled"
        between, total = self._squares_of_subjects
        if between.sum() > _HALF * total.sum():
            return "pooled"
        is_unequal = varies_within(1.0 * design.visit_sizes, design.visit_subjects)
        harmless = _HARMLESS_IF_UNEQUAL if is_unequal else _HARMLESS_IF_EQUAL
        return "within subjects" if self._asymmetry() > harmless else "by subject"

    @cached_property
    def _squares_of_subjects(self) -> tuple[Array, Array]:
        """Each subject's Σ ‖its mean x‖² and Σ ‖x‖², over its curves."""
        x = self.columns[self.rows]
        counts = np.bincount(self.design.row_subjects)
        between = np.sum(self.by_subject(x) ** 2, axis=1) / counts
        return between, self.by_subject(np.sum(x**2, axis=1))

    def _asymmetry(self) -> float:
        """‖Σ x ‖x‖²‖ / d over the rows x of X, as a root mean square over the points.

        Times the third moment of r, this is the covariance of Σ U_s with Σ ‖U_s‖² / d.
        It is 0 in a balanced design, and |n₁ − n₂| / √(n₁ n₂ N) for two conditions.
        """
        counts = self._counts[:, None]
        if self.design.present is not None:
            counts = self.by_row(1.0 * some_columns(self.design.present, _COLUMNS))
        x = self.axes(counts)
        sums = np.einsum("jk,jkd->jd", counts.T * np.sum(x**2, axis=2), x)
        return float(np.sqrt(np.mean(np.sum(sums**2, axis=1)))) / self.df

    def scores(self, r: Array, x: Array) -> Array:
        """The U_s, (n_subjects, m, d), from r of (n, m) and X of (m or 1, K, d)."""
        by_curve = r[:, :, None] * x.swapaxes(0, 1)[self.rows]
        sums = self.by_subject(by_curve.reshape(len(r), -1))
        return sums.reshape(-1, *by_curve.shape[1:])

    def variance_of(self, r: Array, x: Array, is_there: Array) -> Array:
        """V at m points, from the arguments of `scores`."""
        if self.variance == "by subject":
            return np.sum(self.scores(r, x) ** 2, axis=(0, 2)) / self.df
        squares = np.einsum("ij,ij->j", r, r)
        if self.variance == "pooled":
            return squares / (is_there.sum(axis=0) - 1)
        # A subject in whom the term hardly varies keeps its mean, as its U_s does.
        between, total = self._squares_of_subjects
        counts = self.by_subject(is_there)
        is_centred = (between < _HARDLY_VARIES * total)[:, None] & (counts > 1)
        of_the_means = ratio(self.by_subject(r) ** 2, counts, is_centred).sum(axis=0)
        freedom = is_there.sum(axis=0) - is_centred.sum(axis=0)
        return (squares - of_the_means) / freedom

    def standardisation(self, signs: Array, is_fitted: bool = False) -> Array:
        """1 / (1 − ‖Qᵀ diag(ξ) X‖² / d), for signs of shape (n_subjects, count).

        If the term `is_fitted`, Q spans it too.
        """
        fitted = np.hstack([self.reduced, self.columns]) if is_fitted else self.reduced
        sums = self.weights * self.by_row(signs[self.design.row_subjects])  # (K, count)
        fewer, more = sorted([fitted, self.columns], key=lambda each: each.shape[1])
        lost = np.zeros(signs.shape[1])
        for column in fewer.T:
            lost += np.sum(((column * more.T) @ sums) ** 2, axis=0)
        left = 1 - lost / self.df
        return ratio(1.0, left, left > _NO_FREEDOM)


def _orthonormal(columns: Array, others: Array, counts: Array) -> Array:
    """A basis of what the columns add to the others, for each column of weights."""
    p = others.shape[1]
    both = np.hstack([others, columns])
    found = []
    for part in slices(counts.shape[1], BLOCK // both.size):
        gram = (counts.T[part, None] * both.T) @ both  # (points, p + d, p + d)
        inverse = np.linalg.pinv(gram[:, :p, :p], _REDUNDANT, hermitian=True)
        slopes = inverse @ gram[:, :p, p:]
        lengths, axes = np.linalg.eigh(gram[:, p:, p:] - gram[:, p:, :p] @ slopes)
        whitener = axes * np.sqrt(ratio(1.0, lengths, lengths > _REDUNDANT))[:, None]
        found.append(both @ np.concatenate([-slopes @ whitener, whitener], axis=1))
    return np.concatenate(found)


class ScoreTest:
    """W and its replicates at m points.

    `abs_deviations` has shape (n, m), and is 0 where it is not `present`.

    Attributes
    ----------
    values, eta_squared : ndarray of shape (m,)
        W, and ‖Σ U_s‖² / Σ r²: the share that the term explains.
    """

    def __init__(
        self, model: ScoreModel, abs_deviations: Array, present: Array | None
    ) -> None:
        self._model = model
        is_there = as_weights(present, len(abs_deviations))
        self._counts = counts = model.by_row(is_there)  # (K, m or 1)
        fit = model.gamma.fit(model.by_row(abs_deviations), counts)
        self._r = r = abs_deviations / fit[model.rows] - is_there
        self._x = model.axes(counts)

        sums = model.by_row(r).T[:, None] @ self._x  # (m, 1, d)
        squares = np.sum(sums**2, axis=(1, 2))
        variance = model.variance_of(r, self._x, is_there)
        self._precision = ratio(1.0, variance, variance > NO_SCATTER)[:, None]
        self.values = squares * self._precision[:, 0]
        total = np.einsum("ij,ij,i->j", r, r, model.weights[model.rows, 0])
        self.eta_squared = ratio(squares, total, total > NO_SCATTER)

    def flipped(self, signs: Array) -> Array:
        """From signs (n_subjects, count) to (m, count), not yet standardised."""
        if self._model.is_by_group and self._model.df > 1:
            return self._flipped_by_group(signs) * self._precision
        scores = self._model.scores(self._r, self._x)
        n_subjects, m, d = scores.shape
        sums = (scores.reshape(n_subjects, -1).T @ signs).reshape(m, d, -1)
        return _squares(sums) * self._precision

    def _flipped_by_group(self, signs: Array) -> Array:
        model = self._model
        design = model.design
        by_visit = design.by_visit(self._r).T
        signs = signs[design.visit_subjects]
        sums = np.empty((len(by_visit), len(design.sizes), signs.shape[1]))
        for group, visits in enumerate(design.visit_groups):
            np.matmul(by_visit[:, visits], signs[visits], out=sums[:, group])
        p = model.reduced.shape[1]
        if p + model.df < len(design.sizes) or model.df <= p:
            return _squares(self._x.swapaxes(1, 2) @ sums)
        # The term is all that Z leaves, and Z has fewer columns.
        in_reduced = _squares(self._q.swapaxes(1, 2) @ sums)
        sums *= np.sqrt(model.weights / self._counts).T[:, :, None]
        return np.maximum(_squares(sums) - in_reduced, 0)

    @cached_property
    def _q(self) -> Array:
        return self._model.axes(self._counts, of_the_term=False)

    def permuted(self, orders: Array) -> Array:
        """From orders (count, n) of the r of complete curves to replicates (m, count).

        The fit of Z took p of their degrees of freedom, which a factor restores.
        """
        model = self._model
        count, n = orders.shape
        x = self._x[0, model.rows[np.argsort(orders)]]  # (count, n, d)
        sums = self._r.T @ x.transpose(1, 2, 0).reshape(n, -1)
        freedom = (n - 1) / (n - model.reduced.shape[1])
        return _squares(sums.reshape(-1, model.df, count)) * self._precision * freedom


def as_weights(present: Array | None, n: int) -> Array:
    """1 for each value that is there: of shape (n, m), or (n, 1) if all are."""
    return np.ones((n, 1)) if present is None else 1.0 * present


def _squares(vectors: Array) -> Array:
    return np.einsum("jib,jib->jb", vectors, vectors)
