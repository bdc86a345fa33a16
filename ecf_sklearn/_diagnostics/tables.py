"""The warnings of many fits, as those of one table."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from .._utils.warnings import Notice

_NAMED = 8  # rows, at most


def by_topic(
    notices: Sequence[Sequence[Notice]], rows: Sequence[str], noun: str
) -> Iterator[Notice]:
    """One notice a topic, which names the `rows` whose `notices` have it."""
    found = defaultdict[str, dict[int, Notice]](dict)
    for row, own in enumerate(notices):
        for notice in own:
            found[notice.topic].setdefault(row, notice)
    for by_row in found.values():
        first, *others = by_row.values()
        if len(by_row) == len(rows) > 1:
            which = f"every {noun}"
        else:
            named = ", ".join([rows[row] for row in by_row][:_NAMED])
            more = f" and {len(by_row) - _NAMED} more" if len(by_row) > _NAMED else ""
            which = f"{noun}{'s' * bool(others)} {named}{more}"
        if any(other.message != first.message for other in others):
            which += ", as in the first"
        yield first.introduced(f"In {which}")
