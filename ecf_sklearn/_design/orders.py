"""Permutations and sign flips. Draw b depends only on the seed, the design and b."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._utils.typing import Array
from .design import Design
from .strata import strata_counts

Orders = Callable[[range], Array]


class Draws(NamedTuple):
    """The row orders, or the signs, that a null is to try."""

    draw: Orders
    size: int
    smallest_pvalue: float
    complete: bool  # whether they are all that there are, the observed one first

    @classmethod
    def random(cls, draw: Orders, count: int) -> "Draws":
        """The observed grouping counts as one more of them in the p-value."""
        return cls(draw, count, smallest_pvalue=1 / (1 + count), complete=False)


def orders_for(design: Design, limit: int, seed: int) -> Draws:
    """The row orders that a design allows: all, or `limit` of them at random."""
    if design.arrangement == "crossed":
        return _orders_within_subjects(design, limit, seed)
    every = _AllWithinStrata.if_at_most(limit, design.visit_codes, design.strata)
    if every is None:
        draws = Draws.random(
            RandomOrders(len(design.visits), seed, design.strata), limit
        )
    else:
        draws = Draws(every, every.count, every.smallest_share, complete=True)
    if design.subjects is None:
        return draws
    of_rows = partial(_whole_visits, design.visits, design.visit_sizes, draws.draw)
    return draws._replace(draw=of_rows)


def _orders_within_subjects(design: Design, limit: int, seed: int) -> Draws:
    k = len(design.sizes)
    c = design.n_subjects
    # Capped, since 20! and 2⁶⁴ are past any limit.
    ways_for_one = math.factorial(min(k, 20))
    count = ways_for_one ** min(c, 64)
    whose = np.arange(c).repeat(design.visit_sizes[:c])
    if count > limit:
        swaps = partial(random_swaps, c, RandomOrders(k, seed))
        return Draws.random(partial(_within_subjects, whose, swaps), limit)
    swaps = partial(_all_swaps, c, AllOrders((1,) * k, ways_for_one))
    return Draws(
        draw=partial(_within_subjects, whose, swaps),
        size=count,
        smallest_pvalue=ways_for_one / count,  # one swap for all only renames groups
        complete=True,
    )


@dataclass(frozen=True)
class RandomOrders:
    """Uniform random permutations, from one stream that any worker can jump into."""

    n: int
    seed: int
    strata: Array | None = None  # within which to stay

    def __call__(self, batch: range) -> Array:
        """Return the orders with these numbers, of shape (len(batch), n)."""
        stream = np.random.PCG64(self.seed).advance(batch.start * self.n)
        keys = stream.random_raw((len(batch), self.n))
        if self.strata is not None:  # in the high bits, so that they sort first
            bits = int(self.strata.max()).bit_length()
            keys >>= np.uint64(bits)
            keys |= self.strata.astype(np.uint64) << np.uint64(64 - bits)
        # With the row in a key's low bits, a sort does an argsort's work twice as fast.
        low = np.uint64(2 ** self.n.bit_length() - 1)
        keys &= ~low
        keys |= np.arange(self.n, dtype=np.uint64)
        keys.sort(axis=1)
        keys &= low
        if self.strata is not None:
            places = np.argsort(np.argsort(self.strata, kind="stable"))
            keys = keys.take(places, axis=1)
        return keys.view(np.int64)


@dataclass(frozen=True)
class AllOrders:
    """Every assignment of the curves to groups of these sizes, the observed first."""

    sizes: tuple[int, ...]
    count: int

    @classmethod
    def if_at_most(cls, limit: int, sizes: Array) -> "AllOrders | None":
        """Return the assignments, unless there are more than `limit`."""
        count = 1
        placed = int(sizes.max())
        for size in np.sort(sizes)[:-1].tolist():
            for i in range(1, size + 1):
                placed += 1
                count = count * placed // i
                if count > limit:
                    return None
        return cls(tuple(sizes.tolist()), count)

    def __call__(self, batch: range | Array) -> Array:
        """Return the orders with these numbers, by unranking their group labels."""
        n = sum(self.sizes)
        each = np.arange(len(batch))
        rank = np.array(batch, dtype=np.int64)
        left = np.tile(self.sizes, (len(batch), 1))
        ways = np.full(len(batch), self.count, dtype=np.int64)
        labels = np.empty((len(batch), n), dtype=np.int64)
        for row in range(n):
            ways_by_label = ways[:, None] * left // (n - row)
            ends = ways_by_label.cumsum(axis=1)
            label = labels[:, row] = (ends <= rank[:, None]).sum(axis=1)
            ways = ways_by_label[each, label]
            rank -= ends[each, label] - ways
            left[each, label] -= 1
        return np.argsort(labels, axis=1, kind="stable")


@dataclass(frozen=True)
class _AllWithinStrata:
    """Every combination of the assignments in each stratum."""

    members: list[Array]
    ways: list[AllOrders]
    n: int
    count: int
    smallest_share: float

    @classmethod
    def if_at_most(
        cls, limit: int, groups: Array, strata: Array | None
    ) -> "_AllWithinStrata | None":
        strata = np.zeros_like(groups) if strata is None else strata
        members = []
        ways = []
        count = 1
        which, _ = strata_counts(groups, strata)
        n_groups = np.bincount(which)
        for stratum in np.flatnonzero(n_groups > 1):
            sizes = np.bincount(groups[strata == stratum])
            every = AllOrders.if_at_most(limit // count, sizes)
            if every is None:
                return None
            members.append(np.flatnonzero(strata == stratum))
            ways.append(every)
            count *= every.count
        # Swapping two groups of equal size in every stratum changes nothing.
        strata_by_group = (np.sort(strata[groups == i]) for i in np.unique(groups))
        n_equivalent = Counter(each.tobytes() for each in strata_by_group).values()
        return cls(
            members=members,
            ways=ways,
            n=len(groups),
            count=count,
            smallest_share=math.prod(map(math.factorial, n_equivalent)) / count,
        )

    def __call__(self, batch: range) -> Array:
        orders = np.tile(np.arange(self.n), (len(batch), 1))
        numbers = np.array(batch)
        for members, every in zip(self.members, self.ways, strict=True):
            numbers, own = np.divmod(numbers, every.count)
            orders[:, members] = members[every(own)]
        return orders


def _whole_visits(visits: Array, sizes: Array, orders: Orders, batch: range) -> Array:
    """Give each visit the rows of another, which has as many."""
    moves = visits[orders(batch)] - visits
    return np.arange(sizes.sum()) + moves.repeat(sizes, axis=1)


def _within_subjects(whose: Array, swaps: Orders, batch: range) -> Array:
    """Give each group, at each place, the row at that place in some group.

    All groups list the same subjects, `whose`. `swaps` gives an order of the groups
    for each subject, of shape (len(batch), n_subjects, n_groups).
    """
    sources = swaps(batch).swapaxes(1, 2)[..., whose]
    return (sources * len(whose) + np.arange(len(whose))).reshape(len(batch), -1)


def random_swaps(n_subjects: int, orders: RandomOrders, batch: range) -> Array:
    """For each replicate, an order of the groups for each subject."""
    drawn = orders(range(batch.start * n_subjects, batch.stop * n_subjects))
    return drawn.reshape(len(batch), n_subjects, -1)


def _all_swaps(n_subjects: int, orders: AllOrders, batch: range) -> Array:
    digits = np.array(batch)[:, None] // orders.count ** np.arange(n_subjects)
    return orders(range(orders.count))[digits % orders.count]


def random_signs(n: int, seed: int, batch: range) -> Array:
    """Rows of n signs, from one stream that any worker can jump into."""
    words = math.ceil(n / 64)
    stream = np.random.PCG64(seed).advance(batch.start * words)
    bits = stream.random_raw((len(batch), words)).astype("<u8").view(np.uint8)
    return 1.0 - 2.0 * np.unpackbits(bits, axis=1, count=n)
