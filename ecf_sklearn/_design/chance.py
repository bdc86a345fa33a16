"""Telling a pattern from chance, by fixed shuffles and with no seed of the user's."""

from collections.abc import Callable

from .._utils.batches import split
from .._utils.typing import Array
from .orders import Orders

_FIRST_BATCH = 20
_TIE = 1e-9  # a value this share below the observed one still counts


def is_rare(
    statistic: Callable[[Array], Array],
    identity: Array,
    orders: Orders,
    *,
    level: float = 0.01,
    count: int = 199,
) -> bool:
    """Tell whether p ≤ `level`, with `count` of the `orders`.

    It stops once that is out of reach, which for most data is in the first batch.
    """
    bar = statistic(identity)[0] * (1 - _TIE)
    as_large = 1  # the observed value itself
    for batch in split(range(count), _FIRST_BATCH):
        as_large += (statistic(orders(batch)) >= bar).sum()
        if as_large > level * (1 + count):
            return False
    return True
