"""How much less a subject's correlated trials tell than independent curves would."""

import numpy as np

from .._utils.linalg import TINY, summing_by
from .._utils.typing import Array


def design_effects(residuals: Array, visits: Array) -> Array:
    """Kish's 1 + (m − 1) ρ for each of n rows, whose visit has m trials.

    `residuals` has shape (n, J). Their intraclass correlation ρ is
    Σ ⟨v_a, v_b⟩ / Σ ‖v_a‖² over each visit's pairs a ≠ b.
    """
    trials = np.bincount(visits)
    squares = np.bincount(visits, np.einsum("ij,ij->i", residuals, residuals))
    sums = summing_by(visits, np.ones(len(visits))) @ residuals
    products = np.vdot(sums, sums) - squares.sum()
    correlation = np.clip(products / ((trials - 1) @ squares + TINY), 0, 1)
    return 1 + (trials[visits] - 1) * correlation
