"""Small pieces of linear algebra that several statistics need."""

from contextlib import nullcontext

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csc_array

from .blas import one_blas_thread
from .typing import Array

EPS = float(np.finfo(np.float64).eps)
TINY = 1e-300  # stands in for a divisor of 0, under a numerator of 0
_THREADED_SIDE = 4096
# As a singular value. Wide enough for a copy of a column that was kept in float32.
_NEGLIGIBLE = 1e-6


def self_product(rows: Array, out: Array | None = None) -> Array:
    """`rows.T @ rows`. With several threads OpenBLAS can crash on a large one."""
    with one_blas_thread() if rows.shape[1] > _THREADED_SIDE else nullcontext():
        return np.matmul(rows.T, rows, out=out)


def squared_distances(rows: Array, others: Array) -> Array:
    """‖a − b‖² for each of m `rows` and n `others`: of shape (m, n)."""
    of_rows = np.einsum("ij,ij->i", rows, rows)
    of_others = np.einsum("ij,ij->i", others, others)
    return np.maximum(of_rows[:, None] + of_others - 2 * (rows @ others.T), 0)


def group_contrasts(sizes: Array) -> Array:
    """A (k − 1, k) matrix C with SSB = ‖C γ‖² for group covariances γ.

    These are Helmert contrasts: each group against the pool of those before it.
    """
    dof = sizes - 1.0
    before = dof.cumsum()[:-1]
    rows = np.tri(len(before), len(dof)) * dof / before[:, None]
    rows -= np.eye(len(before), len(dof), 1)
    return rows * np.sqrt(before * dof[1:] / (before + dof[1:]))[:, None]


def span_coordinates(curves: Array) -> Array:
    """The rows in an orthonormal basis of their span, leading direction first."""
    left, singular, _ = np.linalg.svd(curves, full_matrices=False)
    kept = singular > singular[0] * EPS * max(curves.shape)
    return left[:, kept] * singular[kept]


def leading(scores: Array, n_components: int | float) -> Array:
    """The first of `span_coordinates`: a number, or a share of the variance."""
    variances = np.einsum("ij,ij->j", scores, scores)
    rank = int(above_rounding(variances[::-1]).sum())
    if isinstance(n_components, float):
        shares = variances.cumsum() / variances.sum()
        n_components = min(int(np.searchsorted(shares, n_components)) + 1, rank)
    if n_components > rank:
        raise ValueError(
            f"n_components={n_components}, but the residual curves span only "
            f"{rank} dimension(s). Ask for fewer, or for a share such as 0.9."
        )
    return scores[:, :n_components]


def spectrum(curves: Array) -> Array:
    """The eigenvalues of `curves.T @ curves` that are not zero up to rounding."""
    wide = curves.shape[0] < curves.shape[1]
    values = np.linalg.eigvalsh(self_product(curves.T if wide else curves))
    return values[above_rounding(values)]


def above_rounding(eigenvalues: Array) -> Array:
    """Mask of the eigenvalues, ascending along the last axis, that are really there."""
    return eigenvalues > eigenvalues[..., -1:] * (16 * EPS * eigenvalues.shape[-1])


def ratio(numerator: Array | float, denominator: Array, where: Array) -> Array:
    """Divide where a mask holds, and give 0 elsewhere."""
    return numerator / np.where(where, denominator, np.inf)


def basis(columns: Array) -> Array:
    """An orthonormal basis of the span of columns with values of about 1."""
    if not columns.size:
        return columns[:, :0]
    left, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return left[:, singular > _NEGLIGIBLE * max(singular[0], 1)]


def whitener(columns: Array) -> Array:
    """A matrix W for which `columns` @ W is an orthonormal basis of their span.

    It is from their Gram matrix, and so for parts and projections of a `basis`.
    """
    if not columns.shape[1]:
        return np.empty((0, 0))
    # NumPy's divide-and-conquer driver can fail on many eigenvalues of 1.
    values, vectors = eigh(columns.T @ columns, driver="ev", check_finite=False)
    kept = values > _NEGLIGIBLE**2
    return vectors[:, kept] / np.sqrt(values[kept])


def summing_by(codes: Array, weights: Array) -> csc_array:
    """The (k, n) matrix that adds up the weighted rows with each of k codes.

    Column j has one entry: its weight, in the row of its code.
    """
    return csc_array((weights, codes, np.arange(len(codes) + 1)))


def means_by(values: Array, codes: Array) -> Array:
    """The mean of the rows with each code; 0 for a code that no row has."""
    counts = np.maximum(np.bincount(codes), 1)
    return summing_by(codes, 1 / counts[codes]) @ values


def less_means(values: Array, codes: Array) -> Array:
    """Each row minus the mean of the rows with its code."""
    return values - means_by(values, codes)[codes]


def varies_within(columns: Array, codes: Array) -> bool:
    """Tell whether any two rows with one code differ, in columns on a scale of 1."""
    return bool(np.abs(less_means(columns, codes)).max() > _NEGLIGIBLE)


def centred_basis(columns: Array) -> Array:
    """The `basis` of (n, p) columns, each less its mean."""
    return basis(columns - columns.mean(axis=0))
