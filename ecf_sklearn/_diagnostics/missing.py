"""The points that missing values keep out of a test."""

from collections.abc import Iterator

import numpy as np

from .._design.design import LEAST_SUBJECTS
from .._input.curves import column_name
from .._pointwise_anova import Kind
from .._results.procedure import Hypothesis
from .._sample import Sample
from .._utils.batches import BLOCK, some_columns
from .._utils.tiles import upper_points
from .._utils.warnings import Notice, mistake

_MUCH = 1 / 3  # of the plane
_COLUMNS = 32  # the most from which that share is estimated
_SILENT = "The p-value says nothing of what is left out."


def thin_points(
    sample: Sample, kind: Kind | None, hypothesis: Hypothesis
) -> Iterator[Notice]:
    """Warn if whole columns are left out, or much of the (s, t) plane."""
    if sample.thin is None:
        return
    maximum = kind is not None and kind.maximum
    units = "curves" if sample.subjects is None else "subjects"
    columns = np.flatnonzero(sample.thin)
    if len(columns):
        others = ""
        if len(sample.sizes) > 2:
            others = "; pairwise_tests compares the other groups there"
        names = None if sample.feature_names is None else list(sample.feature_names)
        yield mistake(
            "points left out",
            cause=f"{len(columns)} of the {len(sample.thin)} columns of X, first "
            f"{column_name(names, columns[0])}, are left out, since some group has "
            f"fewer than {LEAST_SUBJECTS} {units} there"
            + ", or the regression too few for its columns"
            * bool(sample.regressors),
            remedy=f"{_SILENT} If that is as it should be, drop those columns from "
            f"X{others}.",
        )
    elif hypothesis != "spread" and (share := _share_of_pairs(sample, maximum)) > _MUCH:
        yield mistake(
            "points left out",
            cause=f"About {share:.0%} of the pairs of points (s, t) are left out, "
            f"since some group has too few {units} measured at both",
            remedy=f"{_SILENT} Join neighbouring points into wider bins, so that more "
            f"{units} have both points of a pair, and keep one value of each curve in "
            "a bin: an average of more values would vary less.",
        )


def _share_of_pairs(sample: Sample, maximum: bool) -> float:
    """The share of the points (s, t) that are left out, from some of the columns."""
    if sample.present is None:  # the missing values were imputed
        return 0.0
    present = some_columns(sample.present, _COLUMNS)
    n, n_columns = present.shape
    kept = 0
    for s, t in upper_points(n_columns, BLOCK // n + 1):
        subjects = sample.subjects_at(present.take(s, 1) & present.take(t, 1))
        with_mirror = np.where(s == t, 1, 2)
        kept += sample.counted(subjects, maximum) @ with_mirror
    return 1 - kept / n_columns**2
