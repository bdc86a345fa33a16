"""Subjects that cannot change places, although the covariances may be equal."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._design.orders import RandomOrders, random_swaps
from .._sample import Sample
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .cautions import USE_BOOTSTRAP
from .shuffling import GroupMeasure, is_rare, pooling_bias


def unlike_shares(sample: Sample) -> Iterator[Notice]:
    """When whole subjects are shuffled among groups of unequal size."""
    has_trials = sample.subjects is not None and sample.variation == "total"
    if not (has_trials and sample.is_nested and np.ptp(sample.sizes)):
        return
    v, trials = sample.unitless, sample.cell_sizes
    for group in sample.groups:
        v[group] /= max(np.sqrt(np.mean(v[group] ** 2)), 1e-100)
    squares = sample.by_cell(np.einsum("ij,ij->i", v, v))
    moments = (sample.by_cell(v) ** 2).sum(axis=1) - squares, (trials - 1) * squares
    shares = GroupMeasure(sample, np.array(moments), lambda a, b: a / (b + 1e-300))
    # The products of a subject's curves are correlated as the square of that share.
    noise = 1 + (trials @ trials / trials.sum() - 1) * shares.values**2
    if not 0.85 < pooling_bias(sample, noise) < 1.05 and shares.differs():
        most, least = (
            f"{max(shares.values[i], 0):.0%} in group {sample.label(i)!r}"
            for i in (shares.values.argmax(), shares.values.argmin())
        )
        yield caution(
            "unlike shares",
            "Differences between subjects make up unlike shares of the variance, "
            f"{most} and {least}, and in groups of unequal size that makes the p-value "
            f"of a shuffle wrong. {USE_BOOTSTRAP}",
        )


def unlike_visits(sample: Sample) -> Iterator[Notice]:
    """When each subject's curves are shuffled among three or more groups."""
    c, k = sample.n_subjects, len(sample.sizes)
    if sample.arrangement != "crossed" or k < 3:
        return
    agreement, (first, second) = (
        sample.agreement(sample.unitless),
        np.triu_indices(k, 1),
    )
    whose, identity = np.arange(c)[:, None], np.tile(np.arange(k), (1, c, 1))

    def correlations(swaps: Array) -> Array:
        pairs = agreement[whose, swaps[..., first], swaps[..., second]].sum(axis=1)
        norms = np.sqrt(agreement[whose, swaps, swaps].sum(axis=1)) + 1e-100
        return pairs / (norms[:, first] * norms[:, second])

    draw = partial(random_swaps, c, RandomOrders(k, 0))
    (found,) = correlations(identity)
    matters = np.ptp(found**2) > 0.1
    if matters and is_rare(
        lambda swaps: correlations(swaps).var(axis=1), identity, draw
    ):
        yield caution(
            "unlike visits",
            "A subject's curves are more alike in some pairs of groups than in others "
            f"(correlations from {found.min():.2f} to {found.max():.2f}), as in visits "
            "over time, and shuffling them can reject four times as often as alpha. "
            f"{USE_BOOTSTRAP} Or compare two groups at a time with pairwise_tests.",
        )
