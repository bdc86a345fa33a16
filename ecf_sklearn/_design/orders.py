"""The groupings and signs to try. Draw b depends only on the seed, design and b."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._utils.typing import Array
from .design import Design
from .strata import strata_table

Orders = Callable[[range], Array]


def orders_for(
    layout: Design, limit: int, seed: int
) -> tuple[Orders, tuple[int, float] | None]:
    """The row orders that the design allows.

    If there are at most `limit` they are listed, the observed one first, and come with
    their number and the least p-value. Otherwise they are drawn.
    """
    k, n_subjects = len(layout.sizes), layout.n_subjects
    if layout.arrangement == "crossed":
        ways = math.factorial(min(k, 20))  # 20! is past any limit
        count = ways ** min(n_subjects, 64)
        whose = np.arange(n_subjects).repeat(layout.cell_sizes[:n_subjects])
        if count > limit:
            draw = partial(random_swaps, n_subjects, RandomOrders(k, seed))
            return partial(_within_subjects, whose, draw), None
        listed = partial(_all_swaps, n_subjects, AllOrders((1,) * k, ways))
        return partial(_within_subjects, whose, listed), (count, ways / count)
    strata = layout.strata
    every = _AllWithinStrata.if_at_most(limit, layout.cell_codes, strata)
    orders: Orders = every or RandomOrders(n_subjects, seed, strata)
    if layout.subjects is not None:
        orders = partial(_whole_subjects, layout.cells, layout.cell_sizes, orders)
    return orders, (every.count, every.smallest_share) if every else None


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
            keys = keys.take(np.argsort(np.argsort(self.strata, kind="stable")), axis=1)
        return keys.view(np.int64)


@dataclass(frozen=True)
class AllOrders:
    """Every assignment of the curves to groups of these sizes, the observed first."""

    sizes: tuple[int, ...]
    count: int

    @classmethod
    def if_at_most(cls, limit: int, sizes: Array) -> "AllOrders | None":
        """Return the assignments, unless there are more than `limit`."""
        count, placed = 1, int(sizes.max())
        for size in np.sort(sizes)[:-1].tolist():
            for i in range(1, size + 1):
                placed += 1
                count = count * placed // i
                if count > limit:
                    return None
        return cls(tuple(sizes.tolist()), count)

    def __call__(self, batch: range | Array) -> Array:
        """Return the orders with these numbers, by unranking their group labels."""
        n, each = sum(self.sizes), np.arange(len(batch))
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
        table, members, ways, count = strata_table(groups, strata), [], [], 1
        for stratum in np.flatnonzero(np.count_nonzero(table, axis=1) > 1):
            if not (every := AllOrders.if_at_most(limit // count, table[stratum])):
                return None
            members.append(np.flatnonzero(strata == stratum))
            ways.append(every)
            count *= every.count
        # Swapping two groups that are alike in every stratum changes nothing.
        alike = Counter(map(tuple, table.T.tolist())).values()
        return cls(
            members,
            ways,
            len(groups),
            count,
            math.prod(map(math.factorial, alike)) / count,
        )

    def __call__(self, batch: range) -> Array:
        orders, numbers = np.tile(np.arange(self.n), (len(batch), 1)), np.array(batch)
        for members, every in zip(self.members, self.ways, strict=True):
            numbers, own = np.divmod(numbers, every.count)
            orders[:, members] = members[every(own)]
        return orders


def _whole_subjects(cells: Array, sizes: Array, orders: Orders, batch: range) -> Array:
    """Give each cell the rows of another, which has as many."""
    moves = cells[orders(batch)] - cells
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
    words = -(-n // 64)
    stream = np.random.PCG64(seed).advance(batch.start * words)
    bits = stream.random_raw((len(batch), words)).astype("<u8").view(np.uint8)
    return 1.0 - 2.0 * np.unpackbits(bits, axis=1, count=n)
