"""A canonical order of the rows, which the data alone decide.

One seed then gives one p-value, however the rows are sorted or the labels named.
"""

from typing import NamedTuple

import numpy as np

from .._utils.typing import Array


class Order(NamedTuple):
    """Rows sorted by group, then by subject, then by their sum of squares."""

    rows: Array  # the positions, among the rows given, in their new order
    ranks: Array  # each group's new position
    subjects: Array | None  # each sorted row's; None if no subject has two curves


def canonical_order(standardised: Array, codes: Array, subjects: Array | None) -> Order:
    """Sort groups by size, and whatever else is equal by its sum of squares."""
    energies = np.einsum("ij,ij->i", standardised, standardised)
    # Compared in single precision, so that rounding does not decide the order.
    row_keys = energies.astype(np.float32)
    group_keys = np.bincount(codes, energies).astype(np.float32)
    ranks = np.argsort(np.lexsort((group_keys, np.bincount(codes))))

    if subjects is not None:
        subjects = np.unique(subjects, return_inverse=True)[1]
    if subjects is None or subjects.max() == len(subjects) - 1:
        rows = np.lexsort((row_keys, ranks[codes]))
        return Order(rows=rows, ranks=ranks, subjects=None)

    subject_keys = np.bincount(subjects, energies).astype(np.float32)
    subject_ranks = np.argsort(np.argsort(subject_keys, kind="stable"))
    subjects = subject_ranks[subjects]
    rows = np.lexsort((row_keys, subjects, ranks[codes]))
    return Order(rows=rows, ranks=ranks, subjects=subjects[rows])
