"""Gamma quasi-likelihood with a log link, for many small models at once."""

import numpy as np

from .typing import Array

_MAX_STEPS = 200
_SETTLED = 1e-10  # the largest change in a log mean


def fit_log_linear(model: Array, means: Array, counts: Array) -> Array:
    """Fit μ = exp(model @ β) to the positive `means` of k cells, at each of m points.

    This minimises Σ count × (mean / μ + log μ) by Newton's method, and is the fit to
    the single values, as they enter only through their cell's mean. `model` has shape
    (k, p), full rank, and the constant in its span. `means` and the result have shape
    (m, k), and `counts` too, or (1, k).
    """
    if model.shape[1] == 1:  # the pooled mean, for which a cell's may be 0
        totals = np.sum(counts * means, axis=1, keepdims=True)
        return np.broadcast_to(totals / counts.sum(axis=1, keepdims=True), means.shape)

    logs = np.log(means)
    log_fit = _weighted_projection(model, counts, counts * logs)
    for _ in range(_MAX_STEPS):
        ratios = np.exp(logs - log_fit)
        step = _weighted_projection(model, counts * ratios, counts * (ratios - 1))
        # The curvature holds only while no mean changes more than e-fold.
        largest = np.abs(step).max(axis=1, keepdims=True)
        log_fit += step / np.maximum(largest, 1)
        if largest.max() <= _SETTLED:
            break
    return np.exp(log_fit)


def _weighted_projection(model: Array, weights: Array, values: Array) -> Array:
    """Z (Zᵀ diag(w) Z)⁻¹ Zᵀ v, for each row w of `weights` and v of `values`."""
    information = model.T @ (weights[:, :, None] * model)
    coefficients = np.linalg.solve(information, (values @ model)[:, :, None])
    return coefficients[:, :, 0] @ model.T
