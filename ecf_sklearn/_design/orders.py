"""The groupings to try. Number b depends only on the seed, the design and b."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._utils.typing import Array
from .design import Design

Orders = Callable[[range], Array]


def orders_for(
    layout: Design, limit: int, seed: int
) -> tuple[Orders, tuple[int, float] | None]:
    """The row orders that the design allows.

    If there are at most `limit` they are listed, the observed one first, and come with
    their number and the least p-value. Otherwise they are drawn.
    """
    k, n_subjects = len(layout.sizes), layout.n_subjects
    if layout.design == "crossed":
        ways = math.factorial(min(k, 20))  # 20! is past any limit
        count = ways ** min(n_subjects, 64)
        whose = np.arange(n_subjects).repeat(layout.cell_sizes[:n_subjects])
        if count > limit:
            draw = partial(_random_swaps, n_subjects, RandomOrders(k, seed))
            return partial(_within_subjects, whose, draw), None
        listed = partial(_all_swaps, n_subjects, AllOrders((1,) * k, ways))
        return partial(_within_subjects, whose, listed), (count, ways / count)
    every = AllOrders.if_at_most(limit, layout.subject_counts)
    orders: Orders = every or RandomOrders(n_subjects, seed)
    if layout.design == "nested":
        orders = partial(_whole_subjects, int(layout.cell_sizes[0]), orders)
    return orders, (every.count, every.smallest_share) if every else None


@dataclass(frozen=True)
class RandomOrders:
    """Uniform random permutations, from one stream that any worker can jump into."""

    n: int
    seed: int

    def __call__(self, batch: range) -> Array:
        """Return the orders with these numbers, of shape (len(batch), n)."""
        stream = np.random.PCG64(self.seed).advance(batch.start * self.n)
        keys = stream.random_raw((len(batch), self.n))
        # With the row in a key's low bits, a sort does an argsort's work twice as fast.
        low = np.uint64(2 ** self.n.bit_length() - 1)
        keys &= ~low
        keys |= np.arange(self.n, dtype=np.uint64)
        keys.sort(axis=1)
        keys &= low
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

    @property
    def smallest_share(self) -> float:
        """The least p-value, as swapping two groups of one size changes nothing."""
        swaps = math.prod(map(math.factorial, Counter(self.sizes).values()))
        return swaps / self.count

    def __call__(self, batch: range) -> Array:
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


def _whole_subjects(n_curves: int, subject_orders: Orders, batch: range) -> Array:
    rows = subject_orders(batch)[..., None] * n_curves + np.arange(n_curves)
    return rows.reshape(len(batch), -1)


def _within_subjects(whose: Array, swaps: Orders, batch: range) -> Array:
    """Give each group, at each place, the row at that place in some group.

    All groups list the same subjects, `whose`. `swaps` gives an order of the groups
    for each subject, of shape (len(batch), n_subjects, n_groups).
    """
    sources = swaps(batch).swapaxes(1, 2)[..., whose]
    return (sources * len(whose) + np.arange(len(whose))).reshape(len(batch), -1)


def _random_swaps(n_subjects: int, orders: RandomOrders, batch: range) -> Array:
    drawn = orders(range(batch.start * n_subjects, batch.stop * n_subjects))
    return drawn.reshape(len(batch), n_subjects, -1)


def _all_swaps(n_subjects: int, orders: AllOrders, batch: range) -> Array:
    digits = np.array(batch)[:, None] // orders.count ** np.arange(n_subjects)
    return orders(range(orders.count))[digits % orders.count]
