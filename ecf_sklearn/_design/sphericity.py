"""Greenhouse and Geisser's correction, for permutations within subjects.

Permuting three or more conditions takes them to be equally correlated. If they are not,
as visits over time are not, a statistic with ν degrees of freedom keeps its mean but is
distributed as χ²(ε ν) / ε, where ε ≤ 1 is Box's measure of sphericity.
"""

import numpy as np
from scipy.stats import chi2

from .._utils.linalg import TINY
from .._utils.typing import Array
from .design import Design

_LEVEL = 0.01  # at which the critical values are made to agree


def box_epsilon(design: Design, standardised: Array, weights: Array) -> float:
    """(tr C)² / ((k − 1) tr C²), for the double-centred covariance C of the conditions.

    C is that of the curves' outer products, whose inner products are ⟨v_i, v_l⟩². It is
    over the subjects who are in all k groups, and long curves count at a median length.
    """
    k = len(design.sizes)
    if design.is_nested or k < 3:
        return 1.0
    agreement = design.agreement(standardised * np.sqrt(weights))  # (c, k, k)
    if len(agreement) < 2 or not agreement.any():
        return 1.0
    squares = np.einsum("sii->si", agreement)
    divisors = np.maximum(squares, np.median(squares)) + TINY**0.25
    products = np.mean(
        agreement**2 / (divisors[:, :, None] * divisors[:, None]), axis=0
    )
    centring = np.eye(k) - 1 / k
    covariance = centring @ products @ centring
    epsilon = np.trace(covariance) ** 2 / ((k - 1) * np.sum(covariance**2) + TINY)
    return float(np.clip(epsilon, 1 / (k - 1), 1))


def sphericity_factor(epsilon: float, df: float, n_maximised: int = 1) -> float:
    """What replicates are multiplied by: the ratio of the two critical values.

    `n_maximised` is the number of such chi-squares, if the statistic is their largest.
    """
    level = _LEVEL / n_maximised
    return float(chi2.isf(level, epsilon * df) / epsilon / chi2.isf(level, df))
