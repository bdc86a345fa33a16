"""Balanced subsampling of unequal trials, as in within-cluster resampling.

A permutation can exchange only sets of equally many curves. With unequal trials there
are few such sets, and the test has almost no power. It then does better on a subsample
in which the numbers of trials agree. See "Subjects" in `docs/method.md`.
"""

import numpy as np

from .._design.design import Design
from .._utils.typing import Array

# Odd, so that the median p-value is that of one subsample. With so many, two seeds
# seldom give medians that differ threefold.
N_SUBSAMPLES = 15
_ALMOST_ALL = 0.95  # of the curves
# Of `strata.exchangeable_share`, less its rounding. It is a convention.
_ENOUGH = 0.75 - 1e-9


def balanced_counts(design: Design) -> Array | None:
    """The number of curves that each visit keeps; None if all are to be tested."""
    if design.exchangeable_share(design.visit_sizes) >= _ENOUGH:
        return None
    counts = _counts(design)
    return None if np.array_equal(counts, design.visit_sizes) else counts


def kept_share(design: Design) -> float:
    """The share of the curves that a permutation test would use at a time."""
    counts = balanced_counts(design)
    return 1.0 if counts is None else float(counts.sum() / design.sizes.sum())


def n_subsamples(design: Design) -> int:
    """The number to test: one, if they would hardly differ."""
    return 1 if kept_share(design) >= _ALMOST_ALL else N_SUBSAMPLES


def draw_subsample(design: Design, counts: Array, seed: int, number: int) -> Array:
    """The rows of subsample `number`, with `counts` drawn at random from each visit."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
    visits = design.row_visits
    keys = rng.random(len(visits))
    permuted = np.lexsort((keys, visits))  # within each visit
    places = np.arange(len(visits)) - design.visits[visits]
    return np.sort(permuted[places < counts[visits]])


def _counts(design: Design) -> Array:
    """The number of curves that each visit keeps.

    A subject in several groups keeps as many in each as in its smallest. The others
    keep at most m, for the largest m at which enough can move.
    """
    sizes = design.visit_sizes
    whose = design.visit_subjects
    smallest = np.full(design.n_subjects, sizes.max())
    np.minimum.at(smallest, whose, sizes)

    def at_most(m: int) -> Array:
        return np.where(design.is_shared, smallest[whose], np.minimum(sizes, m))

    caps = np.unique(sizes)[::-1]  # one between two sizes moves no more than the larger
    shares = np.array([design.exchangeable_share(at_most(m)) for m in caps])
    most = shares.max()
    # Where visits were missed, no subsample may be enough.
    wanted = _ENOUGH if most >= _ENOUGH else _ENOUGH * most
    return at_most(caps[np.argmax(shares >= wanted)])
