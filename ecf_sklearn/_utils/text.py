"""Lists and levels in a sentence."""

from collections.abc import Iterable, Sequence
from typing import Any

LISTED = 12  # groups, points or ranges, at most


def joined(items: Iterable[Any], word: str = "and") -> str:
    """As in "a, b and c"."""
    *first, last = map(str, items)
    return f"{', '.join(first)} {word} {last}" if first else last


def joined_up_to(items: Sequence[Any]) -> str:
    """As `joined`, or the first `LISTED` of them "and 5 more"."""
    beyond = len(items) - LISTED
    return joined([*items[:LISTED], f"{beyond} more"] if beyond > 0 else items)


def level(alpha: float) -> str:
    """As in "5%"."""
    return f"{100 * alpha:.6g}%"
