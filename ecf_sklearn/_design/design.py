"""The groups, subjects, strata and missing values of a sample."""

from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from .._utils.batches import runs
from .._utils.linalg import TINY
from .._utils.typing import Array
from .strata import exchangeable_share, least_exchangeable_share, stratify

# Where there are missing values, a point needs this many subjects in every group.
# Both numbers are conventions.
LEAST_SUBJECTS = 3
# A maximum needs more, or half of the group's: thin points would swamp its replicates.
_LEAST_FOR_MAXIMUM = 10
_NO_MEAN = 1e-8  # the length of a group's visit means, over that of all the curves

# The ratio of group sizes up to which permuted absolute deviations hardly depend on
# whether the groups have equal correlations and kurtosis.
_SIMILAR = 1.5

Units: TypeAlias = Literal[
    "curves", "subjects", "within subjects", "partly within subjects"
]


class Design:
    """The layout of rows that are sorted by group and then by subject.

    A visit is all the curves of one subject in one group: its trials.
    `Sample` describes the arguments.
    """

    def __init__(
        self, sizes: Array, subjects: Array | None = None, present: Array | None = None
    ) -> None:
        self.sizes = sizes
        self.subjects = subjects
        self.present = present

    @property
    def visit_covariates(self) -> Array | None:
        """Each visit's means of those that the strata follow; none in a `Design`."""
        return None

    @cached_property
    def groups(self) -> list[slice]:
        """The rows of each group."""
        return runs(self.sizes)

    @cached_property
    def visits(self) -> Array:
        """The first row of each subject in each group; without subjects, every row."""
        if self.subjects is None:
            return self.identity[0]
        starts = np.diff(self.subjects, prepend=-1) != 0
        starts[[group.start for group in self.groups]] = True
        return np.flatnonzero(starts)

    @cached_property
    def visit_sizes(self) -> Array:
        """The number of curves in each of `visits`."""
        return np.diff(self.visits, append=self.sizes.sum())

    @property
    def visit_middles(self) -> Array:
        """A typical row of each of `visits`, since a visit's rows rise in length."""
        return self.visits + self.visit_sizes // 2

    @cached_property
    def visit_subjects(self) -> Array:
        """The subject of each of `visits`."""
        return self.visits if self.subjects is None else self.subjects[self.visits]

    @cached_property
    def subject_counts(self) -> Array:
        """The number of subjects in each group, in the order of `sizes`."""
        visits_so_far = np.searchsorted(self.visits, self.sizes.cumsum())
        return np.diff(visits_so_far, prepend=0)

    @cached_property
    def visit_groups(self) -> list[slice]:
        """The `visits` of each group."""
        return runs(self.subject_counts)

    @cached_property
    def n_subjects(self) -> int:
        """The number of independent units: subjects, or else curves."""
        return int(self.visit_subjects.max()) + 1

    @cached_property
    def arrangement(self) -> str:
        """``"independent"``, ``"nested"``, ``"crossed"`` or ``"irregular"``."""
        if self.subjects is None:
            return "independent"
        if self.is_nested and not np.ptp(self.visit_sizes):
            return "nested"
        k = len(self.sizes)
        if len(self.visits) == k * self.n_subjects:
            trials = self.visit_sizes.reshape(k, self.n_subjects)
            if (trials == trials[0]).all():
                return "crossed"
        return "irregular"

    @property
    def is_nested(self) -> bool:
        """Whether each subject is in one group, with however many curves."""
        return len(self.visits) == self.n_subjects

    @property
    def has_similar_sizes(self) -> bool:
        """Whether no group has over 1.5 times as many subjects as another."""
        counts = self.subject_counts
        return bool(counts.max() <= _SIMILAR * counts.min())

    @cached_property
    def visit_codes(self) -> Array:
        """The group of each of `visits`."""
        return np.arange(len(self.sizes)).repeat(self.subject_counts)

    @property
    def row_codes(self) -> Array:
        """The group of each row."""
        return np.arange(len(self.sizes)).repeat(self.sizes)

    @property
    def row_visits(self) -> Array:
        """The number of each row's visit."""
        return np.arange(len(self.visits)).repeat(self.visit_sizes)

    @property
    def row_subjects(self) -> Array:
        """The subject of each row; without subjects, its own number."""
        return self.visits if self.subjects is None else self.subjects

    @cached_property
    def strata(self) -> Array | None:
        """The stratum of each visit; None if there is only one, or if crossed."""
        if self.arrangement == "crossed":
            return None
        strata = self._exchangeable(self.visit_sizes)
        if (covariates := self.visit_covariates) is not None:
            strata = stratify(self.visit_codes, covariates, strata)
        return strata if strata.any() else None

    def exchangeable_share(self, visit_sizes: Array) -> float:
        """`strata.exchangeable_share` for visits of these sizes, without covariates.

        Between subjects each group counts on its own, since one that stays in place is
        not re-centred as the others are, and makes the replicates too small.
        """
        share = least_exchangeable_share if self.is_nested else exchangeable_share
        return share(self.visit_codes, self._exchangeable(visit_sizes))

    def _exchangeable(self, visit_sizes: Array) -> Array:
        """Number the exchangeability blocks, without regard to covariates.

        The visits of a block have one size. Either they belong to one subject, or each
        is the only visit of its subject.
        """
        if self.subjects is None:
            return np.zeros(len(self.visits), dtype=int)
        owners = np.where(self.is_shared, 1 + self.visit_subjects, 0)
        keys = owners * (1 + visit_sizes.max()) + visit_sizes
        return np.unique(keys, return_inverse=True)[1]

    @cached_property
    def is_shared(self) -> Array:
        """Mask of the visits whose subject is in another group too."""
        return np.bincount(self.visit_subjects)[self.visit_subjects] > 1

    @property
    def exchangeable_units(self) -> Units:
        """What a permutation moves."""
        if self.arrangement == "crossed":
            return "within subjects"
        if not self.is_nested:
            return "partly within subjects"
        return "curves" if self.subjects is None else "subjects"

    @property
    def identity(self) -> Array:
        """The batch of one order that leaves every curve in its group."""
        return np.arange(self.sizes.sum())[None]

    @cached_property
    def dof(self) -> int:
        """The residual degrees of freedom, n − k."""
        return int(self.sizes.sum()) - len(self.sizes)

    def members(self, orders: Array) -> Array:
        """Whether each row is in each group, as 0 or 1: (groups, orders, rows)."""
        count, n = orders.shape
        k = len(self.sizes)
        members = np.zeros((k, count, n))
        # By flat index, which is several times as fast as by three.
        group_starts = self.row_codes * count * n
        order_starts = np.arange(count)[:, None] * n
        members.ravel()[group_starts + order_starts + orders] = 1
        return members

    def agreement(self, curves: Array) -> Array:
        """The inner products of each subject's mean curves in every two groups.

        The shape is (c, k, k), for the c subjects who are in all groups. In a crossed
        design, their sum over the subjects is a correlation matrix.
        """
        k = len(self.sizes)
        whose = self.visit_subjects[self.is_shared]
        means = self._shared_means(curves)[np.bincount(whose)[whose] == k]
        # Visits are sorted by group and then by subject.
        means = means.reshape(k, -1, curves.shape[1]).swapaxes(0, 1)
        return means @ means.swapaxes(1, 2)

    def replicate_factor(self, curves: Array) -> float:
        """1 + r / (c − 1), which makes up for centring a subject's correlated curves.

        Here r is the mean correlation of two groups over the subjects who are in both,
        and at least 0, and c the mean number of subjects in a group. See "Subjects" in
        `docs/method.md`.
        """
        products, squares = self._sums_by_pair(self._shared_means(curves))
        scales = np.sqrt(squares * squares.T)
        pairs = np.triu(scales > 0, 1)
        if not pairs.any():
            return 1.0
        correlations = products[pairs] / scales[pairs]
        r = max(float(correlations.mean()), 0)
        return 1 + r / (float(self.subject_counts.mean()) - 1)

    def _shared_means(self, curves: Array) -> Array:
        """The mean curves of the shared visits, with a sum of squares of 1 by group."""
        means = self.visit_means(curves)[self.is_shared]
        groups = self.visit_codes[self.is_shared]
        norms = np.sqrt(np.bincount(groups, np.einsum("ij,ij->i", means, means)))
        # Under variation="within" the means are rounding, and agree in nothing.
        norms[norms <= _NO_MEAN * np.linalg.norm(curves)] = np.inf
        return means / norms[groups, None]

    def _sums_by_pair(self, means: Array) -> tuple[Array, Array]:
        """Σ ⟨m_i, m_l⟩ and Σ ‖m_l‖², over the subjects who are in groups i and l.

        `means` has a row m for each shared visit, and both results have shape (k, k).
        """
        k = len(self.sizes)
        whose = self.visit_subjects[self.is_shared]
        groups = self.visit_codes[self.is_shared]
        lengths = np.einsum("ij,ij->i", means, means)
        products, squares = np.zeros((2, k, k))
        for i in range(k):
            visit_in_i = np.full(self.n_subjects, -1)  # of each subject
            visit_in_i[whose[groups == i]] = np.flatnonzero(groups == i)
            visits = np.flatnonzero(visit_in_i[whose] >= 0)
            partners = visit_in_i[whose[visits]]
            dots = np.einsum("ij,ij->i", means[visits], means[partners])
            products[i] = np.bincount(groups[visits], dots, minlength=k)
            squares[i] = np.bincount(groups[visits], lengths[visits], minlength=k)
        return products, squares

    def by_group(self, values: Array) -> Array:
        """Sum the rows of a matrix over each group."""
        return self._group_sums @ values

    def by_visit(self, values: Array) -> Array:
        """Sum the rows of a matrix over each visit."""
        return values if self.subjects is None else self._visit_sums @ values

    def visit_means(self, values: Array) -> Array:
        """Average the rows of a matrix over each visit."""
        return self.by_visit(values) / self.visit_sizes[:, None]

    def mean_squares(self, curves: Array, weights: Array) -> Array:
        """Each row's weighted mean of v² over its observed points: shape (n,)."""
        squares = np.einsum("ij,ij,j->i", curves, curves, weights)
        if self.present is not None:
            squares /= self.present @ weights + TINY
        return squares

    @property
    def missing_shares(self) -> Array:
        """The share of each group's values that is missing."""
        if self.present is None:
            return np.zeros(len(self.sizes))
        counts = np.bincount(self.row_codes, np.count_nonzero(~self.present, axis=1))
        return counts / (self.sizes * self.present.shape[1])

    def shrinkage_within(self, both: Array, s: Array, t: Array) -> Array | float:
        """The mean product of two differences from a visit's means, over γ(s, t).

        The visit has m_s values at s, m_t at t and m_st at both. The differences are
        scaled to be right where those are equal.
        """
        assert self.present is not None
        m_s = np.maximum(self.by_visit(self.present.take(s, 1)), 2.0)
        m_t = np.maximum(self.by_visit(self.present.take(t, 1)), 2.0)
        m_st = np.maximum(self.by_visit(both), 1)
        free = (m_s - 1).astype(float) * (m_t - 1)
        shares = (free + m_st - 1) / np.sqrt(free * m_s * m_t)
        return shares.repeat(self.visit_sizes, axis=0)

    def subjects_at(self, there: Array) -> Array:
        """Each group's number of subjects, from a mask of its curves at some points.

        If no column has enough subjects, curves are counted instead.
        """
        if self._counts_subjects:
            return self._subject_sums @ (self.by_visit(there) > 0)
        return self.by_group(there)

    def counted(self, subjects: Array, maximum: bool = False) -> Array:
        """Mask of the points with enough subjects to be tested: see `subjects_at`."""
        least = self._for_maximum if maximum else LEAST_SUBJECTS
        return np.asarray((subjects >= least).all(axis=0))

    @cached_property
    def _counts_subjects(self) -> bool:
        if self.subjects is None or self.present is None:
            return False
        subjects = self._subject_sums @ (self.by_visit(self.present) > 0)
        return bool(self.counted(subjects).any())

    @cached_property
    def _for_maximum(self) -> Array | int:
        """The subjects that a maximum needs in each group, if any column has them."""
        if self.present is None:
            return LEAST_SUBJECTS
        halves = self.subject_counts[:, None] / 2
        least = np.clip(halves, LEAST_SUBJECTS, _LEAST_FOR_MAXIMUM)
        is_met = (self.subjects_at(self.present) >= least).all(axis=0).any()
        return least if is_met else LEAST_SUBJECTS

    @cached_property
    def _group_sums(self) -> csr_array:
        return _summing(self.sizes)

    @cached_property
    def _visit_sums(self) -> csr_array:
        return _summing(self.visit_sizes)

    @cached_property
    def _subject_sums(self) -> csr_array:
        return _summing(self.subject_counts)


def _summing(lengths: Array) -> csr_array:
    """The matrix that adds up runs of rows; in float32, to keep their type."""
    n = lengths.sum()
    return csr_array((np.ones(n, np.float32), np.arange(n), np.r_[0, lengths.cumsum()]))
