"""Theorem 1's limit with the Gaussian kernel (2.14), which is never formed."""

import numpy as np

from .._pointwise_anova import Kind
from .._sample import Sample
from .._utils.batches import BLOCK
from .._utils.linalg import span_coordinates, spectrum
from .._utils.progress import Pace
from .._utils.typing import Array
from .fields import FEWER_POINTS, GaussianField, chi_square_mixture


def plain_traces(sample: Sample, reduce_bias: bool) -> tuple[float, float]:
    """Return tr ϖ and tr ϖ², from the eigenvalues of the pooled covariance."""
    m = sample.dof
    values = spectrum(sample.weighted) / m
    squared_trace = values.sum() ** 2  # a²
    trace_of_square = (values**2).sum()  # b
    trace_of_fourth = (values**4).sum()  # c
    if reduce_bias:
        a2 = squared_trace
        b = trace_of_square
        divisor = (m - 1) * (m + 2)
        squared_trace = m * ((m + 1) * a2 - 2 * b) / divisor
        trace_of_square = m * (m * b - a2) / divisor
    first = squared_trace + trace_of_square
    second = 2 * trace_of_fourth + 2 * trace_of_square**2
    return float(first), float(second)


def studentised_traces(sample: Sample) -> tuple[float, float]:
    """Return tr γ_ω and tr γ_ω².

    With ρ the pooled correlation and W(s, t) = w(s) w(t) / (1 + ρ(s, t)²), the last is
    2 Σ W(s, t) W(u, v) ρ(s, u) ρ(t, v) [ρ(s, u) ρ(t, v) + ρ(s, v) ρ(t, u)].
    """
    root = _correlation_root(sample)
    rank, n_points = root.shape
    over_points = n_points**3 < 2 * rank**2 * n_points + rank**4
    total = (_sum_over_points if over_points else _sum_in_span)(root, sample.weights)
    return float(sample.weights.sum() ** 2), 2 * total


def draws(sample: Sample, kind: Kind, count: int, rng: np.random.Generator) -> Array:
    """Draw the integral or the maximum of Σ ω_i², over k − 1 independent fields."""
    n_fields = len(sample.sizes) - 1
    if not kind.studentised and not kind.maximum:
        values = spectrum(sample.weighted) / sample.dof
        a, b = np.triu_indices(len(values))
        return chi_square_mixture(2 * values[a] * values[b], n_fields, count, rng)
    deviations = sample.scales * np.sqrt(len(sample.rows) / sample.dof)
    field = GaussianField(_correlation_root(sample), deviations, sample.weights, kind)
    return field.draws(n_fields, count, rng)[0]


def _correlation_root(sample: Sample) -> Array:
    """A matrix L of few rows such that LᵀL is the pooled correlation."""
    return span_coordinates(sample.standardised.T).T / np.sqrt(len(sample.rows))


def _sum_over_points(root: Array, weights: Array) -> float:
    """The sum in J⁴/2 multiply-adds, by J×J products."""
    rho = root.T @ root
    w = np.outer(weights, weights) / (1 + rho**2)
    half = w @ rho**2
    total = np.vdot(half, half.T)
    pace = Pace(FEWER_POINTS)
    n = len(rho)
    for s in range(n):
        pairs = rho[s] * rho[s:]
        terms = w[s, s:] * np.einsum("tu,tu->t", pairs @ w, pairs)
        total += 2 * terms.sum() - terms[0]
        pace.note(n**2 - (n - s - 1) ** 2, n**2)
    return float(total)


def _sum_in_span(root: Array, weights: Array) -> float:
    """The sum in r²J² + r⁴J/2 multiply-adds for rank r, with nothing of size J×J.

    It is Σ_ab ⟨T, T + Tᵀ⟩ for T[c, d] = (L_a L_c)ᵀ W (L_b L_d).
    """
    rank, n_points = root.shape
    weighted = root * weights
    step = max(2 * BLOCK // root.size, 1)
    width = max(BLOCK // n_points, 1)
    total = 0.0
    pace = Pace(FEWER_POINTS)
    # Multiply-adds: for each row of L, its product with W and then its T matrices.
    done = 0
    work = rank**2 * n_points**2 + rank**3 * (rank + 1) * n_points // 2
    for first in range(0, rank, step):
        pairs = (weighted[first : first + step, None] * root).reshape(-1, n_points)
        applied = np.empty_like(pairs)
        for left in range(0, n_points, width):
            strip = slice(left, left + width)
            applied[:, strip] = pairs @ (1 / (1 + (root.T @ root[:, strip]) ** 2))
            done += applied[:, strip].size * n_points
            pace.note(done, work)
        for a, applied_a in enumerate(applied.reshape(-1, rank, n_points), first):
            for b in range(a, rank):
                t = (applied_a * weighted[b]) @ root.T
                total += (1 if a == b else 2) * np.vdot(t, t + t.T)
            done += (rank - a) * rank**2 * n_points
            pace.note(done, work)
    return float(total)
