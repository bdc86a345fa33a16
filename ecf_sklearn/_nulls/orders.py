"""The groupings to try. Number b depends only on the seed, the sizes and b."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from .._typing import Array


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
