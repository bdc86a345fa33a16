"""Checks that subjects are exchangeable: intraclass correlation and sphericity."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._design.orders import RandomOrders, random_swaps
from .._design.randomisation import permutation_test_rejects
from .._sample import Sample
from .._utils.linalg import ratio
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .case import Case
from .group_measure import GroupMeasure, pooling_bias
from .remedies import bootstrap_or

# Of `pooling_bias`. Below this range power is lost, and above it the level.
_HARMLESS_POOLING = 0.85, 1.05
_UNEQUAL_CORRELATIONS = 0.1  # the range of their squares from which it matters


def unequal_intraclass_correlations(case: Case) -> Iterator[Notice]:
    """Warn if they differ between groups of unequal size, which are permuted."""
    sample = case.sample
    has_trials = sample.subjects is not None and sample.variation == "total"
    if not (has_trials and sample.is_nested and np.ptp(sample.sizes)):
        return
    with_trials = np.bincount(sample.visit_codes, sample.visit_sizes > 1)
    if with_trials.min() < 2:  # that group has no share to measure
        return
    shares = _intraclass_correlations(sample)
    # The products of a subject's curves are correlated as the square of that share.
    trials = sample.visit_sizes
    other_trials = trials @ trials / trials.sum() - 1
    noise = 1 + other_trials * shares.values**2
    low, high = _HARMLESS_POOLING
    if not low < pooling_bias(sample, noise) < high and shares.differs():
        most, least = (
            f"{max(shares.values[i], 0):.2f} in group {sample.label(i)!r}"
            for i in (shares.values.argmax(), shares.values.argmin())
        )
        yield caution(
            "unequal shares",
            cause=f"The intraclass correlation is {most} and {least}, and with "
            "unequal group sizes that invalidates a permutation test",
            remedy=bootstrap_or(case) or "Test one trial of each subject.",
        )


def _intraclass_correlations(sample: Sample) -> GroupMeasure:
    """Σ ⟨v_a, v_b⟩ over Σ ‖v_a‖², for all pairs a ≠ b of one subject's curves."""
    v = sample.unitless
    for group in sample.groups:
        v[group] /= max(np.sqrt(np.mean(v[group] ** 2)), 1e-100)
    squares = sample.by_visit(np.einsum("ij,ij->i", v, v))
    products = (sample.by_visit(v) ** 2).sum(axis=1) - squares
    moments = np.array([products, (sample.visit_sizes - 1) * squares])
    return GroupMeasure(sample, moments, lambda a, b: ratio(a, b, b > 0))


def unequal_visit_correlations(case: Case) -> Iterator[Notice]:
    """Warn if three or more repeated conditions lack compound symmetry."""
    sample = case.sample
    k = len(sample.sizes)
    if sample.is_nested or k < 3:
        return
    agreement = sample.agreement(sample.unitless)
    if len(agreement) < 2:
        return
    identity = np.tile(np.arange(k), (1, len(agreement), 1))
    found = _correlations(agreement, identity)[0]
    if np.ptp(found**2) <= _UNEQUAL_CORRELATIONS:
        return

    def variance(swaps: Array) -> Array:
        return _correlations(agreement, swaps).var(axis=1)

    draw = partial(random_swaps, len(agreement), RandomOrders(k, seed=0))
    if permutation_test_rejects(variance, identity, draw):
        yield caution(
            "unequal visits",
            cause="The repeated conditions are unequally correlated (from "
            f"{found.min():.2f} to {found.max():.2f}), as visits over time are, so "
            "the type I error rate of a permutation test can be four times alpha",
            remedy=bootstrap_or(
                case, "Compare two groups at a time with pairwise_tests."
            ),
        )


def _correlations(agreement: Array, swaps: Array) -> Array:
    """The correlation of each pair of groups, after each permutation within subjects.

    The shapes are (c, k, k) and (n_ways, c, k), and the result's (n_ways, n_pairs).
    """
    c, k, _ = agreement.shape
    whose = np.arange(c)[:, None]
    first, second = np.triu_indices(k, 1)
    products = agreement[whose, swaps[..., first], swaps[..., second]].sum(axis=1)
    norms = np.sqrt(agreement[whose, swaps, swaps].sum(axis=1)) + 1e-100
    return products / (norms[:, first] * norms[:, second])
