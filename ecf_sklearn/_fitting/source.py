"""From the arguments of `fit` to a `Sample`, imputed or subsampled as needed."""

from functools import cached_property
from typing import Any

import numpy as np

from .._diagnostics.arguments import about_study, rows_left_out
from .._diagnostics.centred import already_centred
from .._diagnostics.mistakes import find_mistakes
from .._input.predictors import Regressing
from .._input.rows import Data
from .._input.study import Study, read_study
from .._residuals.make import Residuals, make_residuals
from .._residuals.subsampling import balanced_counts, draw_subsample
from .._sample import Sample
from .._utils.typing import Array


class SampleSource:
    """The curves as measured, imputed or subsampled.

    `first` has those of the first test, if these are for a later one.

    Attributes
    ----------
    measured : Sample
        All that can be used, with its missing values.
    notices : list of Notice
        What looks like a mistake in it.
    """

    def __init__(
        self, study: Study, variation: str, first: "SampleSource | None" = None
    ) -> None:
        self._study = study
        residuals = make_residuals(study, variation)
        self.measured = _assemble(study, residuals, variation, is_whole=True)
        _require_two_subjects(self.measured)
        self.notices = [
            *rows_left_out(residuals.unusable_rows),
            *find_mistakes(study, residuals),
            *already_centred(self.measured, study.curves.values),
        ]
        self._first: Sample = self.measured if first is None else first.measured
        self._aligned: dict[Sample, Sample] = {}

    @classmethod
    def read(
        cls,
        data: Data,
        grid: Any,
        variation: str,
        nan_policy: str,
        is_a_part: bool = False,
        first: "SampleSource | None" = None,
        regressing: Regressing | None = None,
    ) -> "SampleSource":
        """From the arguments of `fit`. See `checked_matrix` for `is_a_part`."""
        study = read_study(data, grid, nan_policy, is_a_part, regressing)
        source = cls(study, variation, first)
        source.notices[:0] = about_study(data, study)
        return source

    @cached_property
    def complete(self) -> Sample:
        """All the curves, with any missing values imputed."""
        return self.measured._with_imputed_values()

    @property
    def needs_subsampling(self) -> bool:
        """Whether the trials are too unequal for a permutation test of all curves."""
        return self._balanced_counts is not None

    @cached_property
    def _balanced_counts(self) -> Array | None:
        return balanced_counts(self.measured)

    def subsample(self, seed: int, number: int) -> Sample:
        """A balanced subsample, with residuals and imputed values of its own."""
        sample = self.measured
        counts = self._balanced_counts
        assert counts is not None
        part = np.sort(sample.rows[draw_subsample(sample, counts, seed, number)])
        residuals = make_residuals(self._study, sample.variation, part)
        subsample = _assemble(self._study, residuals, sample.variation, is_whole=False)
        return subsample._with_imputed_values()

    def aligned(self, sample: Sample) -> Sample:
        """One of these samples in the row order of the first test.

        A draw then moves the same curves in all tests, whatever their steps.
        """
        if len(sample.rows) < len(self.measured.rows):  # a subsample: not to be kept
            return sample
        if sample not in self._aligned:
            self._aligned[sample] = sample.aligned_with(self._first)
        return self._aligned[sample]


def _require_two_subjects(sample: Sample) -> None:
    if sample.subject_counts.min() < 2:
        raise ValueError(
            f"Group {sample.label(sample.subject_counts.argmin())!r} has only one "
            "subject, and a test needs at least two in each group. Check that "
            "subjects holds the subject IDs, and not the groups. If all curves are "
            "independent trials of one subject, leave subjects out."
        )


def _assemble(
    study: Study, residuals: Residuals, variation: str, is_whole: bool
) -> Sample:
    groups = study.rows.groups
    order = residuals.order
    predictors = study.predictors
    given_groups = groups.codes
    if predictors is not None:
        given_groups = np.where(predictors.in_small_cell, -1, given_groups)
    subjects = study.rows.subjects
    is_changed = study.covariate_matrix is not None or variation == "within"
    unsorted = Sample(
        **residuals.columns._asdict(),
        sizes=np.sort(np.bincount(groups.codes[residuals.rows])),
        ranks=order.ranks,
        rows=residuals.rows,
        grid=study.grid,
        classes=groups.classes,
        means=residuals.means,
        feature_names=study.curves.feature_names,
        given_groups=given_groups,
        shown=groups.shown,
        factors=groups.factors,
        variation=variation,
        covariates=residuals.adjustment,
        covariate_fit=residuals.covariate_fit,
        continuous=None if predictors is None else predictors.continuous,
        mean_effects=residuals.mean_effects,
        as_given=study.curves.values[residuals.rows]
        if is_whole and is_changed
        else None,
        subject_labels=None if subjects is None else subjects.of_rows(residuals.rows),
    )
    return unsorted._take(order.rows, subjects=order.subjects)
