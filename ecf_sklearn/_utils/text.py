"""Lists and levels in a sentence."""

import re
from collections.abc import Iterable, Mapping, Sequence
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


def brief(value: object) -> str:
    """A setting on one line, with a function by its name and a dict as keywords."""
    if isinstance(value, Mapping):
        return ", ".join(f"{key}={brief(each)}" for key, each in value.items())
    text = " ".join(str(value).split())
    return re.sub(r"<function (?:\S*\.)?(\S+) at 0x\w+>", r"\1", text)
