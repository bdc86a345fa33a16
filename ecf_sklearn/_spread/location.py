"""Median regression at each point: "Levene as a regression" in `docs/method.md`.

Each cell has its own median, and all share the regressors and the model's products. If
the mean is curved, numbers enter as splines, and a cell that is large enough has its
own effect of each regressor. Small cells share a spline with the others of their level.
The normal equations are thus block diagonal but for a border, and are solved through
its Schur complement, at a cost that is linear in the number of cells.
"""

import numpy as np

from .._design.design import Design
from .._residuals.attenuation import AttenuatedLogLinear
from .._residuals.splines import (
    LEAST_COMMON_DF,
    VALUES_PER_DF,
    affordable_levels,
    common_columns,
    own_columns,
    splines_of_the_mean,
)
from .._utils.batches import BLOCK, slices, some_columns
from .._utils.linalg import TINY, basis, less_means, summing_by
from .._utils.typing import Array

_MOST_LEVELS = 6  # of a factor whose levels get splines of their own
_SMOOTHING = 0.1  # the c of √(v² + c²), over the mean |v|
# Two or more rough passes only serve to find the rows' spreads, as weights of the last.
_ROUGH_STEPS = 4
_LAST_STEPS = 12
_MOST_ROUGH_PASSES = 8
_STILL_FALLING = 3  # the factor by which some spread fell, from which there is another
_SETTLED = 1e-4  # the change in a log spread, up to which it serves as a weight
# Beyond this, the median passes through the row itself, which then says nothing of the
# spread. It is above a half, which each of two equal rows has.
_MOST_LEVERAGE = 0.55
_LEAST_COUNTED = 3  # values at a point
_LEAST_SPREAD = 1e-7  # over the largest, which bounds the weights
_IN_A_CELL = 30  # the same, on either side of a cell's median
_RIDGE = 1e-12  # over the diagonal, for columns that missing values leave redundant
_COLUMNS = 64  # the most from which correlations are estimated
_MOST_POINTS = 256  # in one piece of work
_MOST_PRODUCTS = 8 * BLOCK  # values, that are kept from one step to the next


def _by_level(design: Design, numbers: Array, factors: list[Array]) -> list[Array]:
    """Short splines for the levels of factors, if small cells lack their own.

    `factors` has each one's codes. One of many levels, such as the site, gets none.
    """
    subjects = design.row_subjects
    enough = LEAST_COMMON_DF * VALUES_PER_DF * numbers.shape[1]
    if len(factors) < 2 or design.subject_counts.min() >= enough:
        return []
    blocks = []
    for codes in factors:
        for level in np.unique(codes) if codes.max() < _MOST_LEVELS else ():
            rows = codes == level
            splines = splines_of_the_mean(
                numbers[rows], subjects[rows], 0, LEAST_COMMON_DF
            )
            for columns in splines:
                blocks.append(np.zeros((len(codes), columns.shape[1])))
                blocks[-1][rows] = columns
    return blocks


class MedianRegression:
    """For (n, J) `curves`, which if `is_within` are less their visits' means.

    The `numbers` get splines if the mean `is_curved`, but for those that are `lines`.
    The `indicators` are of covariates' levels, and `shared` columns enter as they are.
    """

    def __init__(
        self,
        design: Design,
        curves: Array,
        numbers: Array,
        indicators: Array,
        shared: Array,
        factors: list[Array],
        is_curved: bool,
        lines: tuple[int, ...],
        is_within: bool,
    ) -> None:
        subjects = design.row_subjects
        visits = design.row_visits

        def as_the_curves(columns: Array, rows: slice) -> Array:
            if not is_within:
                return columns
            own = visits[rows] - visits[rows.start]
            m = np.bincount(own)[own, None]
            return less_means(columns, own) * np.sqrt(m / np.maximum(m - 1, 1))

        everything = slice(0, len(subjects))
        common = common_columns(numbers, indicators, subjects, is_curved, lines)
        numbers = np.delete(numbers, lines, axis=1)
        common = np.hstack([common, shared, *_by_level(design, numbers, factors)])
        common = as_the_curves(common, everything)
        levels = affordable_levels(indicators, design.row_codes, subjects)
        blocks = []
        for rows in design.groups:
            block = np.ones((rows.stop - rows.start, 1))
            if is_curved and len(design.groups) > 1:  # or the common ones serve
                own = own_columns(numbers[rows], levels[rows], subjects[rows])
                block = np.hstack([block, as_the_curves(own, rows)])
            blocks.append(basis(block))
            common[rows] -= blocks[-1] @ (blocks[-1].T @ common[rows])

        self._design = design
        self._curves = curves
        n_trials = design.visit_sizes[visits, None]
        in_a_visit, self._between_visits = _correlations(design, curves)
        self._in_a_visit = np.full(n_trials.shape, in_a_visit)
        if is_within:  # m values less their mean have just this correlation
            self._in_a_visit = -1 / np.maximum(n_trials - 1, 1)
        # Kish's design effects, by which a subject's many trials count for less each.
        self._design_effects = 1 + (n_trials - 1) * np.maximum(self._in_a_visit, 0)
        self._n_own = q = max(block.shape[1] for block in blocks)
        padded = [np.pad(block, [(0, 0), (0, q - block.shape[1])]) for block in blocks]
        self._columns = np.hstack([np.vstack(padded), basis(common)])  # (n, q + r)
        width = self._columns.shape[1]
        self._upper = np.triu_indices(width)
        self._mirror = np.zeros((width, width), dtype=int)  # each entry's place in that
        self._mirror[self._upper] = self._mirror.T[self._upper] = range(
            len(self._upper[0])
        )
        fits = len(subjects) * len(self._upper[0]) <= _MOST_PRODUCTS
        self._products = self._products_of(everything) if fits else None

    @property
    def most_points(self) -> int:
        """The number of points that one piece of work can hold."""
        n, width = self._columns.shape
        per_point = max(n * width // 4, len(self._design.groups) * width**2)
        return int(np.clip(BLOCK // per_point, 1, _MOST_POINTS))

    def abs_deviations(self, columns: Array, model: AttenuatedLogLinear) -> Array:
        """A = √(v² + c²) / √(1 − h) for the residuals v in m columns: shape (n, m).

        It is 0 just where a value is missing or has too much leverage. The `model` fits
        the spreads σ to those of the pass before.
        """
        curves = self._curves[:, columns]
        present = np.ones((len(curves), 1))
        if self._design.present is not None:
            present = 1.0 * self._design.present[:, columns]
        spreads = np.ones(curves.shape)
        typical = spreads
        for number in range(_MOST_ROUGH_PASSES):
            found, counts = self._one_pass(curves, present, spreads, _ROUGH_STEPS)
            before = typical
            spreads, typical = self._bounded(model.fit(found, counts, _SETTLED))
            # Noise of a far wider cell leaves a narrow one only pass by pass.
            if number and np.max(before / typical) < _STILL_FALLING:
                break
        return model.corrected(*self._one_pass(curves, present, spreads, _LAST_STEPS))

    def shortfalls(self, columns: Array, spreads: Array) -> Array:
        """−(π / 2 − 1) log √(1 − h) of each row, as a mean over m columns.

        √(1 − h) is what the fit shrinks deviations by if the errors are Laplace's. For
        normal ones it is about (1 − h)^(π / 4), so A is then too small by this much.
        """
        present = np.ones(spreads.shape)
        if self._design.present is not None:
            present = 1.0 * self._design.present[:, columns]
        weights = present / self._bounded(spreads)[0] ** 2 / self._design_effects
        leverages = self._leverages(self._normal_matrices(weights), weights)
        logs = np.log(1 - leverages).sum(axis=1) / np.maximum(present.sum(axis=1), 1)
        return -(np.pi / 2 - 1) * logs / 2

    def _bounded(self, spreads: Array) -> tuple[Array, Array]:
        """The spreads within bounds, and the median of those in each row's cell.

        A row at the end of a spline could otherwise gain weight, be fitted more
        closely, and so gain more, until rounding decided the result.
        """
        design = self._design
        typical = np.array([np.median(spreads[rows], axis=0) for rows in design.groups])
        typical = np.maximum(typical, _LEAST_SPREAD * typical.max(axis=0))
        typical = typical[design.row_codes]
        return np.clip(spreads, typical / _IN_A_CELL, typical * _IN_A_CELL), typical

    def _one_pass(
        self, curves: Array, present: Array, spreads: Array, n_steps: int
    ) -> tuple[Array, Array]:
        """The deviations under these spreads, and 1 for each that counts."""
        inverse = present / spreads
        discounted = inverse / self._design_effects
        weights = discounted * inverse
        normal = self._normal_matrices(weights)
        leverages = self._leverages(normal, weights)
        v = curves - self._fitted(normal, weights * curves)
        for _ in range(n_steps):
            weights = discounted / _smoothed(v, spreads, inverse)
            v -= self._fitted(self._normal_matrices(weights), weights * v)
        counts = present * (leverages < _MOST_LEVERAGE)
        found = counts * _smoothed(v, spreads, inverse) / np.sqrt(1 - leverages)
        is_unknown = counts.sum(axis=0) < _LEAST_COUNTED  # and then shows no effect
        found = np.where(is_unknown, present, found)
        counts = np.where(is_unknown, present, counts)
        return found, counts

    def _products_of(self, rows: slice) -> Array:
        first, second = self._upper
        return self._columns[rows][:, first] * self._columns[rows][:, second]

    def _normal_matrices(self, weights: Array) -> Array:
        """Each cell's Σ w x xᵀ, of shape (m, k, q + r, q + r)."""
        sums = np.zeros(
            (weights.shape[1], len(self._design.groups), len(self._upper[0]))
        )
        for cell, rows in enumerate(self._design.groups):
            if self._products is not None:
                sums[:, cell] = weights[rows].T @ self._products[rows]
                continue
            for part in slices(rows.stop - rows.start, BLOCK // sums.shape[2]):
                some = slice(rows.start + part.start, rows.start + part.stop)
                sums[:, cell] += weights[some].T @ self._products_of(some)
        diagonal = np.diagonal(self._mirror)
        sums[:, :, diagonal] *= 1 + _RIDGE
        sums[:, :, diagonal[: self._n_own]] += sums[:, :, diagonal[: self._n_own]] == 0
        return sums[:, :, self._mirror]

    def _schur(self, normal: Array, of_own: Array) -> Array:
        """The common columns' normal matrix, given their slopes `of_own` columns."""
        q = self._n_own
        m, k, _, r = of_own.shape
        border = normal[:, :, :q, q:].reshape(m, k * q, r)
        taken = border.swapaxes(1, 2) @ of_own.reshape(m, k * q, r)
        return normal[:, :, q:, q:].sum(axis=1) - taken + TINY * np.eye(r)

    def _fitted(self, normal: Array, weighted: Array) -> Array:
        """The least-squares fit, from the `weighted` values, of shape (n, m)."""
        q = self._n_own
        groups = self._design.groups
        sums = np.stack([weighted[rows].T @ self._columns[rows] for rows in groups], 1)
        targets = np.concatenate([normal[:, :, :q, q:], sums[:, :, :q, None]], axis=3)
        solved = np.linalg.solve(normal[:, :, :q, :q], targets)
        of_own = solved[..., :-1]  # (m, k, q, r)

        left = sums[:, :, q:].sum(axis=1) - np.einsum(
            "mkqr,mkq->mr", of_own, sums[:, :, :q]
        )
        common = np.linalg.solve(self._schur(normal, of_own), left[:, :, None])[:, :, 0]
        own = solved[..., -1] - np.einsum("mkqr,mr->mkq", of_own, common)
        fitted = self._columns[:, q:] @ common.T
        for cell, rows in enumerate(groups):
            fitted[rows] += self._columns[rows, :q] @ own[:, cell].T
        return fitted

    def _leverages(self, normal: Array, weights: Array) -> Array:
        """h, for which a least-squares residual has 1 − h times its row's variance.

        Let P be the hat matrix, and R the covariance of the weighted rows. Then h is
        the diagonal of 2 P R − P R P over that of R. For independent rows R is I.
        """
        q = self._n_own
        design = self._design
        inverse = np.linalg.inv(normal[:, :, :q, :q])
        of_own = inverse @ normal[:, :, :q, q:]
        n, m = weights.shape
        own = self._columns[:, :q]
        own_solved = np.empty((m, n, q))
        common = np.empty((m, n, of_own.shape[3]))  # less its fit by the own columns
        for cell, rows in enumerate(design.groups):
            own_solved[:, rows] = own[rows] @ inverse[:, cell]
            common[:, rows] = self._columns[rows, q:] - own[rows] @ of_own[:, cell]
        common_solved = common @ np.linalg.inv(self._schur(normal, of_own))

        roots = np.sqrt(weights)[:, :, None]
        in_a_visit = self._in_a_visit[:, :, None]

        def correlated(rows: Array, between: float) -> Array:
            """R times the rows, of shape (n, m, width)."""
            if design.subjects is None:
                return rows
            scales = self._design_effects[:, :, None] ** -0.5
            rows = scales * rows
            of_visit = _sums_by(design.row_visits, rows)
            of_subject = _sums_by(design.row_subjects, rows)
            of_others = of_subject - of_visit
            return scales * (
                rows + in_a_visit * (of_visit - rows) + between * of_others
            )

        def diagonal(solved: Array, rows: Array) -> Array:
            return np.einsum("mnp,nmp->nm", solved, roots * rows)

        # A cell has one visit of each subject, and in it P R P is about P R.
        leverages = diagonal(own_solved, correlated(roots * own[:, None], 0))
        weighted = roots * common.swapaxes(0, 1)
        pulled = correlated(weighted, self._between_visits)
        of_common = diagonal(common_solved, pulled)
        if design.subjects is not None:
            middle = weighted.transpose(1, 2, 0) @ pulled.swapaxes(0, 1)  # (m, r, r)
            third = np.einsum("mnp,mnp->nm", common_solved @ middle, common_solved)
            of_common = 2 * of_common - weights * third
        return np.minimum(
            self._design_effects * (leverages + of_common), _MOST_LEVERAGE
        )


def _sums_by(codes: Array, values: Array) -> Array:
    """For each row, the sum of those with its code."""
    sums = summing_by(codes, np.ones(len(codes))) @ values.reshape(len(codes), -1)
    return sums[codes].reshape(values.shape)


def _correlations(design: Design, curves: Array) -> tuple[float, float]:
    """The mean one of two curves of a subject: in one visit, and in different ones."""
    if design.subjects is None:
        return 0.0, 0.0
    v = some_columns(curves, _COLUMNS)
    mean_squares = design.by_group(np.sum(v**2, axis=1)) / design.sizes
    v = v / np.sqrt(mean_squares + TINY)[design.row_codes, None]

    def mean_product(codes: Array, finer: Array) -> float:
        """Over the pairs of rows that share one of the codes, but no finer one."""
        total = np.vdot(v, _sums_by(codes, v) - _sums_by(finer, v))
        n_pairs = np.sum(np.bincount(codes) ** 2) - np.sum(np.bincount(finer) ** 2)
        return float(np.clip(total / max(n_pairs, 1), -1, 1))

    visits = design.row_visits
    in_a_visit = mean_product(visits, np.arange(len(v)))
    return in_a_visit, mean_product(design.row_subjects, visits)


def _smoothed(v: Array, spreads: Array, inverse: Array) -> Array:
    """√(v² + c²), with c = 0.1 σ × mean |v / σ|. `inverse` is 1 / σ where present."""
    mean = np.einsum("ij,ij->j", np.abs(v), inverse) / np.count_nonzero(inverse, axis=0)
    c = spreads * (_SMOOTHING * mean + np.finfo(float).eps)
    return np.sqrt(v * v + c * c)
