"""From the arguments of `fit` to a `Sample`."""

from typing import Any

import numpy as np

from .._diagnostics.arguments import about_study, rows_left_out
from .._diagnostics.mistakes import find_mistakes
from .._input.rows import Data
from .._input.study import Study, read_study
from .._residuals.make import Residuals, make_residuals
from .._sample import Sample
from .._utils.warnings import Notice


def read_sample(
    data: Data, grid: Any, variation: str, nan_policy: str, is_a_part: bool = False
) -> tuple[Sample, list[Notice]]:
    """Check and centre the curves. Also give what looks like a mistake in them."""
    study = read_study(data, grid, nan_policy, is_a_part)
    residuals = make_residuals(study, variation)
    sample = _assemble(study, residuals, variation)
    if sample.subject_counts.min() < 2:
        raise ValueError(
            f"Group {sample.label(sample.subject_counts.argmin())!r} has only one "
            "subject, and a test needs at least two in each group. Check that "
            "subjects names whom each curve came from, and not its group. If all "
            "curves are independent trials of one subject, leave subjects out."
        )
    notices = [
        *about_study(data, study),
        *rows_left_out(residuals.left_out),
        *find_mistakes(study, residuals),
    ]
    return sample, notices


def _assemble(study: Study, residuals: Residuals, variation: str) -> Sample:
    groups = study.rows.groups
    order = residuals.order
    unsorted = Sample(
        **residuals.columns._asdict(),
        sizes=np.sort(np.bincount(groups.codes[residuals.rows])),
        ranks=order.ranks,
        rows=residuals.rows,
        grid=study.grid,
        classes=groups.classes,
        means=residuals.means,
        feature_names=study.curves.feature_names,
        given_groups=groups.codes,
        shown=groups.shown,
        variation=variation,
        covariates=residuals.adjustment,
    )
    return unsorted._take(order.rows, subjects=order.subjects)
