"""The points that a test left out, counted by their cause."""

from typing import NamedTuple

import numpy as np

from .._utils.text import joined_up_to
from .._utils.typing import Array
from .result import Result


class Untested(NamedTuple):
    """For a summary, and for the report of a table."""

    n_points: int = 0
    words: str = ""  # to follow "We left out"


def untested(result: Result) -> Untested:
    """Count them, and name any channel that has no other points."""
    by_cause = {cause: mask for cause, mask in _masks(result).items() if mask.any()}
    if not by_cause:
        return Untested()
    is_left_out = np.any(list(by_cause.values()), axis=0)
    count = int(is_left_out.sum())
    if len(by_cause) == 1:
        (cause,) = by_cause
        words = f"{count:,} point{'s' * (count > 1)} at which {cause}"
    else:
        parts = (f"{mask.sum():,} at which {cause}" for cause, mask in by_cause.items())
        words = f"{count:,} points: {', and '.join(parts)}"

    axis = result.sample.axis
    if axis.segments is not None:
        starts = [each.start for each in axis.pieces if is_left_out[each].all()]
        if names := axis.segments[starts].tolist():
            verb = "Channel {} was" if len(names) == 1 else "Channels {} were"
            words += f". {verb.format(joined_up_to(names))} therefore not tested at all"
    return Untested(n_points=count, words=words)


def _masks(result: Result) -> dict[str, Array]:
    """Of the columns of `X`. No column is in two."""
    sample = result.sample
    masks = {"every group was constant": sample.constant}
    if sample.thin is not None:
        masks["some group had too few subjects"] = sample.thin
    return masks if result.map is None else masks | result.map.unusable_points()
