"""What gaps keep out of a test."""

from collections.abc import Iterator

import numpy as np

from .._design.design import LEAST_SUBJECTS
from .._input.curves import column_name
from .._sample import Sample
from .._utils.batches import BLOCK, some_columns
from .._utils.tiles import upper_points
from .._utils.warnings import DataWarning, Notice

_MUCH = 1 / 3  # of the plane
_COLUMNS = 32  # the most from which that share is estimated
_REMEDY = (
    "The p-value says nothing of what is left out. If that is as it should be, drop "
    "those columns from X; pairwise_tests compares the other groups there."
)


def left_out(sample: Sample, maximum: bool) -> Iterator[Notice]:
    """Whole columns, or much of the plane."""
    if sample.present is None or sample.thin is None:
        return
    units = "curves" if sample.subjects is None else "subjects"
    if len(columns := np.flatnonzero(sample.thin)):
        names = None if sample.feature_names is None else list(sample.feature_names)
        text = (
            f"{len(columns)} of the {len(sample.thin)} columns of X, first "
            f"{column_name(names, columns[0])}, are left out, since some group has "
            f"fewer than {LEAST_SUBJECTS} {units} there. {_REMEDY}"
        )
        yield Notice("points left out", text, DataWarning)
        return
    there = some_columns(sample.present, _COLUMNS)
    kept, m = 0, there.shape[1]
    for s, t in upper_points(m, BLOCK // len(there) + 1):
        subjects = sample.subjects_at(there.take(s, 1) & there.take(t, 1))
        kept += sample.counted(subjects, maximum) @ (1 + (s != t))
    if (share := 1 - kept / m**2) > _MUCH:
        text = (
            f"About {share:.0%} of the pairs of points (s, t) are left out, since some "
            f"group has too few {units} measured at both. {_REMEDY}"
        )
        yield Notice("points left out", text, DataWarning)
