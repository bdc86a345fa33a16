"""Nearest-neighbour (hot-deck) imputation: "Missing values" in `docs/method.md`.

A run of missing points takes the values of the nearest curve that has them, corrected
to meet the curve at the run's edges. A donor keeps the variance that a mean or a
straight line would lose. Donors come from all groups, so imputation makes the groups
more similar.
"""

from typing import NamedTuple

import numpy as np

from .._utils.batches import BLOCK, evenly, slices
from .._utils.linalg import ratio
from .._utils.typing import Array

_DONORS = 512  # a bound on the cost: of more curves, a fixed sample gives the values
_MOST_CORRELATED = 0.9999  # at which the correction is a straight line
_NO_OVERLAP = 1e30  # the distance of two curves with no point in common


class _Runs(NamedTuple):
    """Runs of missing points. Each field has an entry for each run."""

    rows: Array
    starts: Array
    stops: Array  # one past the last point
    # 1 if the point before the run, or after it, is in its segment and was measured.
    has_left: Array
    has_right: Array

    def take(self, which: Array) -> "_Runs":
        return _Runs(*(field[which] for field in self))

    def points(self) -> tuple[Array, Array]:
        """For each of all their points, the number of its run, and its column."""
        lengths = self.stops - self.starts
        run = np.arange(len(lengths)).repeat(lengths)
        steps = np.arange(len(run)) - (lengths.cumsum() - lengths)[run]
        return run, self.starts[run] + steps


def impute(curves: Array, present: Array, segments: Array) -> Array:
    """Impute the values that are not `present`, and are 0, in curves of shape (n, J).

    `segments` has a number for each column, and no run crosses from one to the next.
    Every column must be present in some row.
    """
    is_joined = segments[1:] == segments[:-1]  # of each column and the next
    donors = _Donors(curves, present)
    result = curves.copy()
    incomplete = np.flatnonzero(~present.all(axis=1))
    for part in slices(len(incomplete), BLOCK // max(donors.values.shape)):
        rows = incomplete[part]
        result[rows] = _impute_rows(curves[rows], present[rows], is_joined, donors)
    return result


class _Donors:
    """The curves that can give values."""

    def __init__(self, curves: Array, present: Array) -> None:
        chosen = evenly(np.arange(len(curves)), _DONORS)
        lacking = ~present[chosen].any(axis=0)
        chosen = np.union1d(chosen, present[:, lacking].argmax(axis=0))
        # Rows are sorted by group and by length, and ties must favour neither.
        self._rng = np.random.default_rng(0)
        chosen = self._rng.permutation(chosen)
        self.values = curves[chosen]
        self.present = present[chosen]
        self._missing_before = np.zeros(
            (len(chosen), curves.shape[1] + 1), dtype=np.int32
        )
        np.cumsum(~self.present, axis=1, out=self._missing_before[:, 1:])

    def by_nearness(self, curves: Array, present: Array) -> Array:
        """For each of m curves, all donors from the nearest: of shape (m, n_donors).

        That is by the mean squared difference over the points that both have. Those
        with no such point come last, at random.
        """
        own = present.astype(float)
        theirs = self.present.astype(float)
        squares = curves**2 @ theirs.T + own @ (self.values**2).T
        squares -= 2 * (curves @ self.values.T)
        counts = own @ theirs.T
        distances = ratio(squares, counts, counts > 0)
        apart = counts == 0
        distances[apart] = _NO_OVERLAP * (1 + self._rng.random(apart.sum()))
        # In single precision, so that rounding does not choose among equals.
        return np.argsort(distances.astype(np.float32), axis=1)

    def nearest(
        self, ranking: Array, rows: Array, starts: Array, stops: Array
    ) -> Array:
        """For each stretch of a row, the first donor that has all of it; else −1."""
        found = np.full(len(rows), -1)
        pending = np.arange(len(rows))
        for donor_of_row in ranking.T:
            donors = donor_of_row[rows[pending]]
            before = self._missing_before[donors, starts[pending]]
            has_all = self._missing_before[donors, stops[pending]] == before
            found[pending[has_all]] = donors[has_all]
            pending = pending[~has_all]
            if not len(pending):
                break
        return found


def _impute_rows(
    curves: Array, present: Array, is_joined: Array, donors: _Donors
) -> Array:
    """`impute`, for some of the rows."""
    result = curves.copy()
    ranking = donors.by_nearness(curves, present)
    runs = _runs(present, is_joined)
    donor = donors.nearest(
        ranking, runs.rows, runs.starts - runs.has_left, runs.stops + runs.has_right
    )

    # Where no curve has a run and its edges, each point has a donor of its own.
    orphans = runs.take(donor < 0)
    run, columns = orphans.points()
    rows = orphans.rows[run]
    own_donors = donors.nearest(ranking, rows, columns, columns + 1)
    result[rows, columns] = donors.values[own_donors, columns]

    runs = runs.take(donor >= 0)
    donor = donor[donor >= 0]
    r = _correlations(curves, present, is_joined, donors, runs.rows, donor)

    def difference_at(columns: Array, is_there: Array) -> Array:
        columns = columns * is_there  # any column will do for an edge that is not
        return (curves[runs.rows, columns] - donors.values[donor, columns]) * is_there

    left = difference_at(runs.starts - 1, runs.has_left)
    right = difference_at(runs.stops, runs.has_right)
    run, columns = runs.points()
    from_left = r[run] ** (columns - runs.starts[run] + 1) * runs.has_left[run]
    from_right = r[run] ** (runs.stops[run] - columns) * runs.has_right[run]
    correction = _edge_correction(left[run], right[run], from_left, from_right)
    result[runs.rows[run], columns] = donors.values[donor[run], columns] + correction
    return result


def _edge_correction(
    left: Array, right: Array, from_left: Array, from_right: Array
) -> Array:
    """The expected e between e_left and e_right, if e is autoregressive.

    At l steps from the left edge and h from the right, a = r^l and b = r^h give

        (a (1 − b²) e_left + b (1 − a²) e_right) / (1 − a² b²)

    An edge that is not there has an a or a b of 0.
    """
    a, b = from_left, from_right
    return (a * (1 - b**2) * left + b * (1 - a**2) * right) / (1 - (a * b) ** 2)


def _runs(present: Array, is_joined: Array) -> _Runs:
    """Those of a mask of shape (m, J), row by row."""
    missing = ~present
    goes_on = missing[:, :-1] & missing[:, 1:] & is_joined  # into the next column
    rows, starts = np.nonzero(missing & ~np.pad(goes_on, ((0, 0), (1, 0))))
    _, lasts = np.nonzero(missing & ~np.pad(goes_on, ((0, 0), (0, 1))))
    joins = np.pad(is_joined, 1).astype(int)  # of each column and the one before
    return _Runs(
        rows=rows,
        starts=starts,
        stops=lasts + 1,
        has_left=joins[starts],
        has_right=joins[lasts + 1],
    )


def _correlations(
    curves: Array,
    present: Array,
    is_joined: Array,
    donors: _Donors,
    rows: Array,
    donor: Array,
) -> Array:
    """R = Σ e(t) e(t + 1) / √(Σ e(t)² Σ e(t + 1)²), for e = each row − its donor.

    The sums are over the neighbouring points that both have. With none, r is 0.
    """
    n_donors, n_points = donors.values.shape
    pairs, pair_of_run = np.unique(rows * n_donors + donor, return_inverse=True)
    r = np.empty(len(pairs))
    for part in slices(len(pairs), BLOCK // n_points):
        own, other = np.divmod(pairs[part], n_donors)
        both = present[own] & donors.present[other]
        counts = both[:, :-1] & both[:, 1:] & is_joined
        e = curves[own] - donors.values[other]
        here = e[:, :-1] * counts
        there = e[:, 1:] * counts
        products = np.einsum("ij,ij->i", here, there)
        squares = np.einsum("ij,ij->i", here, here) * np.einsum(
            "ij,ij->i", there, there
        )
        r[part] = ratio(products, np.sqrt(squares), squares > 0)
    return np.clip(r, 0, _MOST_CORRELATED)[pair_of_run]
