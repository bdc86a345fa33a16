"""What permuted residuals miss, if the curves have many independent points.

A statistic that adds up many components has a narrow null distribution, so a bias of a
few percent in its replicates would make the test liberal. Trials and covariates each
leave such a bias. The constants here are from simulations of white noise.
"""

import numpy as np

from .._utils.batches import some_columns
from .._utils.linalg import TINY
from .._utils.typing import Array
from .design import Design
from .welch import welch_ratio

_COLUMNS = 64  # the most that are looked at
_HALF_ROUGH = 5  # dimensions, at which half of the bias is allowed for
# The bias, times a group's degrees of freedom between subjects.
USUAL_BIAS = 0.7
OF_UNEQUAL_TRIALS = 1.2


def roughness(standardised: Array) -> float:
    """From 0 to 1: d / (d + 5), for d = (tr C)² / tr C² of the correlations C."""
    v = some_columns(standardised, _COLUMNS)
    products = v.T @ v
    dimensions = np.trace(products) ** 2 / (np.sum(products**2) + TINY)
    return float(dimensions / (dimensions + _HALF_ROUGH))


def share_of_one_subject(design: Design) -> float:
    """The mean of 1 / (c_i − 1) over the groups, with Welch's weights 1 − c_i / c."""
    counts = design.subject_counts
    return float(np.average(1 / (counts - 1), weights=1 - counts / counts.sum()))


def ratio_of_design_effects(design: Design, standardised: Array) -> float:
    """Above 1 if the trials are more alike in the smaller groups: max(R(δ), 1).

    R is `welch_ratio`, and δ_i = 1 + (m − 1) ρ_i for the mean number m of trials. Here
    ρ_i is the mean squared cosine of a subject's neighbouring rows in group i, so one
    large subject does not sway it, as it does the Welch factor.
    """
    v = some_columns(standardised, _COLUMNS)
    v = v / (np.linalg.norm(v, axis=1, keepdims=True) + TINY)
    is_pair = np.diff(design.row_visits) == 0
    alike = np.einsum("ij,ij->i", v[1:], v[:-1])[is_pair] ** 2
    groups = design.row_codes[1:][is_pair]
    k = len(design.sizes)
    n_pairs = np.maximum(np.bincount(groups, minlength=k), 1)
    means = np.bincount(groups, alike, k) / n_pairs
    effects = 1 + (design.visit_sizes.mean() - 1) * means
    return max(float(welch_ratio(effects, design.subject_counts)), 1.0)
