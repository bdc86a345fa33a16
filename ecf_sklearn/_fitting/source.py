"""From the arguments of `fit` to a `Sample`, imputed or subsampled as needed."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._diagnostics.arguments import about_study, rows_left_out
from .._diagnostics.centred import already_centred
from .._diagnostics.confounding import find_confounder
from .._diagnostics.mistakes import find_mistakes
from .._input.formula import Regressing
from .._input.rows import Data
from .._input.study import Study, read_study
from .._residuals.make import Residuals, make_residuals
from .._residuals.masking import equally_missing
from .._residuals.mean_model import MeanEffects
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
    n_incomplete : int
        The rows that lack a predictor or a covariate.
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
        if not self.measured.is_nested and (found := find_confounder(self.measured)):
            residuals = make_residuals(study, variation, confounder=found)
            self.measured = _assemble(study, residuals, variation, is_whole=True)
        self.n_incomplete = int(study.rows.is_incomplete.sum())
        self.notices = [
            *rows_left_out(residuals.unusable_rows, study.predictors.all_cells),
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

    def complete(self, equalised: bool = False) -> Sample:
        """All the curves, with any missing values imputed.

        If they are `equalised`, the groups are first made to lack equally many.
        """
        if equalised and self._equalised_study is not self._study:
            return self._equalised
        return self._imputed

    @cached_property
    def _imputed(self) -> Sample:
        return self.measured._with_imputed_values()

    @cached_property
    def _equalised(self) -> Sample:
        return self._to_permute(self._equalised_study, self.measured.rows)

    @cached_property
    def _equalised_study(self) -> Study:
        sample = self.measured
        if sample.present is None:
            return self._study
        curves = self._study.curves
        used = np.ix_(sample.rows, sample.varying)
        missing = np.isnan(curves.values[used])
        hidden = equally_missing(sample, missing)
        if hidden is missing:
            return self._study
        values = curves.values.copy()
        values[used] = np.where(hidden, np.nan, values[used])
        return replace(self._study, curves=replace(curves, values=values))

    @property
    def needs_subsampling(self) -> bool:
        """Whether the trials are too unequal for a permutation test of all curves."""
        return self._balanced_counts is not None

    @cached_property
    def _balanced_counts(self) -> Array | None:
        return balanced_counts(self.measured)

    def subsample(self, seed: int, number: int, equalised: bool = False) -> Sample:
        """A balanced subsample. See `complete` for `equalised`."""
        sample = self.measured
        counts = self._balanced_counts
        assert counts is not None
        rows = sample.rows[draw_subsample(sample, counts, seed, number)]
        return self._to_permute(
            self._equalised_study if equalised else self._study, rows
        )

    def _to_permute(self, study: Study, rows: Array) -> Sample:
        """Some rows of `X`, with residuals and imputed values of their own."""
        whole = self.measured
        terms = whole.covariates.terms if whole.covariates else ()
        effects = MeanEffects(
            curved=[term.name for term in terms if term.is_curved],
            by_group=[term.name for term in terms if term.by_group],
        )
        residuals = make_residuals(study, whole.variation, np.sort(rows), effects)
        sample = _assemble(study, residuals, whole.variation, is_whole=False)
        return sample._with_imputed_values()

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
    is_in_no_group = predictors.in_small_cell | study.rows.is_incomplete
    given_groups = np.where(is_in_no_group, -1, groups.codes)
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
        regressors=residuals.regressors,
        unmatched=residuals.unmatched,
        as_given=study.curves.values[residuals.rows]
        if is_whole and is_changed
        else None,
        subject_labels=None if subjects is None else subjects.of_rows(residuals.rows),
    )
    return unsorted._take(order.rows, subjects=order.subjects)
