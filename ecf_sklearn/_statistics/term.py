"""`Levene` for one term of a model: a main effect, an interaction or a trend."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._design.terms import Term
from .._input.predictors import LARGE_CELL
from .._residuals.deviations import median_centred
from .._residuals.location import counted
from .._sample import Sample
from .._utils.batches import BLOCK, split
from .._utils.blas import one_blas_thread
from .._utils.linalg import means_by
from .._utils.parallel import run_batches
from .._utils.progress import Progress
from .._utils.typing import Array
from .levene import TIED, LeveneStatistic
from .row_score_test import RowModel, RowScoreTest
from .score_test import CellModel, for_repeated_measures

_BRIEF = 2**17  # values, whose fit ends before threads would pay for themselves
_SLOW = (
    "To shorten it, give the test AutoNull(n_jobs=-1) for all cores, or average "
    "neighbouring points for a coarser grid. AutoNull(verbose=1) shows a progress bar "
    "in place of this."
)


class TermStatistic(LeveneStatistic):
    """For a design matrix whose rows repeat within each group."""

    _takes_permutation = False
    term: Term

    def __init__(self, sample: Sample, maximum: bool, term: Term) -> None:
        super().__init__(sample, maximum)
        self.term = term
        if not len(self.tested):
            raise ValueError(
                f"The term {term.name!r} cannot be tested, since at every point more "
                "than half of the values in some cell are equal, which leaves it no "
                "spread to take a ratio of. Levene() with no term tests such groups, "
                "and inspection.sd_ratio compares two of them."
            )

    @cached_property
    def design_rows(self) -> Array:
        """For each curve, its row of the term's design matrix."""
        return np.argsort(self.sample.ranks)[self.sample.row_codes]

    @cached_property
    def tested(self) -> Array:
        """Those at which there are spreads, of which there is a logarithm.

        In the full factorial, every cell needs one. In any other model the large cells
        do, and each level of a factor.
        """
        sample = self.sample
        if sample.continuous is None and not sample.has_row_model:
            return np.flatnonzero(~self.tied.any(axis=0))
        curves = sample.standardised
        if sample.mean_effects is not None:
            curves = (
                curves
                + np.nan_to_num(sample.mean_effects[:, sample.varying])
                / sample.deviations
            )
        present = (
            np.ones((len(curves), 1)) if sample.present is None else sample.present
        )
        is_zero = (np.abs(median_centred(sample, curves)) <= TIED) * present

        def is_mostly_zero(codes: Array) -> Array:
            return 2 * means_by(is_zero, codes) > means_by(present, codes)

        matters = (sample.subject_counts >= LARGE_CELL) | (sample.continuous is None)
        masks = [is_mostly_zero(sample.row_codes)[matters]]
        classes = np.argsort(sample.ranks)[sample.row_codes]
        masks += [is_mostly_zero(factor.codes[classes]) for factor in sample.factors]
        return np.flatnonzero(~np.vstack(masks).any(axis=0))

    @cached_property
    def model(self) -> CellModel:
        sample = self.sample
        term = self.term
        classes = np.argsort(sample.ranks)  # of the groups, in the order here
        levels = term.levels_code(term.members)[classes][sample.visit_codes]
        n_pairs = np.unique([sample.visit_subjects, levels], axis=1).shape[1]
        is_all_the_rest = term.reduced.shape[1] + term.df == len(sample.sizes)
        model = CellModel(
            reduced=term.reduced[classes],
            columns=None if is_all_the_rest else term.columns[classes],
        )
        is_within = n_pairs > sample.n_subjects
        return for_repeated_measures(sample, model) if is_within else model

    def abs_deviations_at(self, columns: Array) -> Array:
        """The absolute deviations in some of the sample's columns."""
        return self.abs_deviations[:, columns]

    def replicates(self, orders: Array, recenter: bool) -> Array:
        raise self._no_permutation()

    @classmethod
    def _no_permutation(cls) -> ValueError:
        return ValueError(
            "PermutationNull cannot test a term or a trend, since under that null "
            "hypothesis the groups need not be exchangeable. Use null=None, or "
            "AutoNull() to set the number of resamples."
        )


class RowTermStatistic(TermStatistic):
    """For a design matrix with a row for each curve.

    The median regression is most of the work, so it has the null's `n_jobs` and
    `verbose`.
    """

    def __init__(
        self,
        sample: Sample,
        maximum: bool,
        term: Term,
        n_jobs: int | None,
        verbose: int,
    ) -> None:
        super().__init__(sample, maximum, term)
        self._n_jobs = n_jobs
        self._verbose = verbose
        if not self.df:
            raise ValueError(
                f"The term {term.name!r} cannot be tested with variation='within', "
                "since a subject's two trials are equally far from their mean, and the "
                "term varies only between those two. Use three trials or more, or "
                "variation='total'."
            )

    @cached_property
    def design_rows(self) -> Array:
        return self.sample.identity[0]

    @property
    def df(self) -> int:
        return self._row_model.df

    @cached_property
    def _row_model(self) -> RowModel:
        return RowModel(self.sample, self.term.reduced, self.term.columns)

    def abs_deviations_at(self, columns: Array) -> Array:
        return self.sample.median_regression.abs_deviations(
            columns, self._row_model.gamma
        )

    @cached_property
    def _parts(self) -> Sequence[tuple[RowScoreTest, Array]]:
        sample = self.sample
        size = min(
            sample.median_regression.most_points, BLOCK // (len(sample.rows) * self.df)
        )
        parts = []

        def collect(batch: range, test: RowScoreTest) -> None:
            parts.append((test, self._weights[self.tested[batch]]))
            progress.advance(len(batch), expected=len(self.tested))

        batches = split(range(len(self.tested)), size)
        brief = sample.standardised.size < _BRIEF
        with one_blas_thread(), Progress(1, "point", self._verbose, _SLOW) as progress:
            progress.start_run(len(self.tested))
            run_batches(
                self._score_test,
                batches,
                collect,
                self._n_jobs,
                prefer="threads",
                brief=brief,
            )
        return parts

    def _score_test(self, batch: range) -> RowScoreTest:
        abs_deviations = self.abs_deviations_at(self.tested[batch])
        return RowScoreTest(self._row_model, abs_deviations, counted(abs_deviations))

    def flipped(self, signs: Array) -> Array:
        result = np.zeros(len(signs))
        for test, weights in self._parts:
            self._combine(result, test.replicates(signs.T), weights)
        return result * self._row_model.standardisation(signs.T)
