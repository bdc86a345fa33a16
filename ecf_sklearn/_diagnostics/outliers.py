"""Conclusions of `sd_ratio` that rest on a value which looks like a mistake."""

from collections.abc import Iterator, Mapping

from .._results.outliers import Outliers
from .._utils.text import joined
from .._utils.warnings import Notice, mistake


def isolated_values(found: Outliers, columns: Mapping[str, int]) -> Iterator[Notice]:
    """`columns` has, by a figure's name, the column of the outlier that it rests on."""
    for column in dict.fromkeys(columns.values()):
        names = [name for name in columns if columns[name] == column]
        verb = "rests" if len(names) == 1 else "rest"
        yield mistake(
            f"single value in column {column}",
            cause=f"The {joined(names)} {verb} on {found.in_words(column)}",
            remedy="Check that value. If it is a mistake, correct it, or set it to NaN "
            "and use nan_policy='omit'. If it is real, keep it, and report this with "
            "the figure. inspection.leave_one_out shows whether the test rests on it.",
        )
