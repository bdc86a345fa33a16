"""Evening out the trials, so that subjects can change places: "Subjects" in the method.

Only sets of equally many curves can be swapped. With unequal trials few can, and a
shuffle has almost no power. A part of the curves then tells more than all of them.
"""

import numpy as np

from .._design.design import Design
from .._utils.typing import Array

_ENOUGH = 0.75 - 1e-9  # of `strata.mobility`, less its rounding
_SEED_LENGTH = 64


def evened(design: Design, standardised: Array) -> Array | None:
    """The rows to test, in their order here; None if enough can move as they are."""
    if design.mobility(design.cell_sizes) >= _ENOUGH:
        return None
    counts = _counts(design)
    if np.array_equal(counts, design.cell_sizes):
        return None
    cells = design.row_cells
    keys = np.random.default_rng(_seed(standardised)).random(len(cells))
    shuffled = np.lexsort((keys, cells))  # within each cell
    places = np.arange(len(cells)) - design.cells[cells]
    return np.sort(shuffled[places < counts[cells]])


def _seed(standardised: Array) -> Array:
    """One that the curves fix, whatever their order, labels and units.

    A cell's rows are sorted by length. A constant seed would keep the same ranks in
    every study of one design, and if those happened to be high, all would be biased.
    """
    energies = np.einsum("ij,ij->i", standardised, standardised)
    by_length = np.argsort(energies.astype(np.float32), kind="stable")
    return by_length[:_SEED_LENGTH]


def _counts(design: Design) -> Array:
    """The number of curves that each cell keeps.

    A subject in several groups keeps as many in each as in its smallest. The others
    keep at most m, for the largest m at which enough can move.
    """
    sizes = design.cell_sizes
    whose = design.cell_subjects
    smallest = np.full(design.n_subjects, sizes.max())
    np.minimum.at(smallest, whose, sizes)

    def at_most(m: int) -> Array:
        return np.where(design.is_shared, smallest[whose], np.minimum(sizes, m))

    caps = np.unique(sizes)[::-1]  # one between two sizes moves no more than the larger
    mobilities = np.array([design.mobility(at_most(m)) for m in caps])
    most = mobilities.max()
    # Where visits were missed, no evening out may be enough.
    wanted = _ENOUGH if most >= _ENOUGH else _ENOUGH * most
    return at_most(caps[np.argmax(mobilities >= wanted)])
