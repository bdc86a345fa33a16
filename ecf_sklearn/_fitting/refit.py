"""Fitting a test again, to some of the curves that its result holds."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._input.covariates import checked_matrix, read_covariates
from .._input.curves import Curves
from .._input.labels import Labels
from .._input.predictors import Predictors
from .._input.rows import Rows
from .._input.study import Study
from .._results.result import Result
from .._sample import Sample
from .._utils.typing import Array
from .._utils.warnings import diverting
from .run import complete, start_fit
from .settings import Settings
from .source import SampleSource


class Refit:
    """For the `measured` curves of a result, which `can_be_refitted`.

    Each column of `y` keeps its reading, as categories or as continuous.
    """

    def __init__(self, test: Any, measured: Sample, seed: int) -> None:
        self._test = test
        self._seed = seed
        self._sample = measured
        self._curves = _curves_of(measured)

    def result(self, is_kept: Array) -> Result:
        """From a mask of the sample's rows. It gives no warning."""
        rows = np.flatnonzero(is_kept)
        rows = rows[np.argsort(self._sample.rows[rows])]  # as they were in X
        study = _study(self._sample, self._curves, rows)
        with diverting(lambda notice: False):
            source = SampleSource(study, self._sample.variation)
            settings = Settings(self._test)
            fit = start_fit(settings, source, self._seed, built={}, diagnoses={})
            (outcome,) = complete([fit], self._seed, n_jobs=None, exact=False)
        return outcome.result


def _study(sample: Sample, curves: Array, rows: Array) -> Study:
    """As the input was read, for some of the sample's rows."""
    groups = Labels(
        classes=sample.classes,
        codes=np.argsort(sample.ranks)[sample.row_codes[rows]],
        shown=np.array(sample.display_order),
        factors=sample.factors,
    )
    subjects = None
    if sample.subjects is not None:
        labels, codes = np.unique(sample.subjects[rows], return_inverse=True)
        subjects = Labels(labels, codes, shown=np.arange(len(labels)))

    covariates = []
    covariate_matrix = None
    if sample.covariates is not None:
        by_name = sample.covariates.columns_by_name.items()
        table = {name: _as_one_column(each)[rows] for name, each in by_name}
        covariates = read_covariates(table)
        covariate_matrix = checked_matrix(covariates, groups, subjects, is_a_part=True)

    continuous = {
        place: each._replace(codes=each.codes[sample.rows[rows]])
        for place, each in sample.regressors.continuous.items()
    }
    none_left_out = np.zeros(len(rows), dtype=bool)
    none_single = np.zeros(len(sample.varying), dtype=bool)
    return Study(
        curves=Curves(curves[rows], None, single=none_single, grid=None),
        grid=sample.grid,
        rows=Rows(groups, subjects, covariates, is_incomplete=none_left_out),
        covariate_matrix=covariate_matrix,
        columns_moved=False,
        predictors=Predictors(groups, continuous, none_left_out, all_cells=groups),
        has_regressors=bool(sample.regressors),
    )


def can_be_refitted(sample: Sample) -> bool:
    """Tell whether the sample has the rows of `X`, or a way back to them."""
    is_changed = sample.covariates is not None or sample.variation == "within"
    return sample.as_given is not None or not is_changed


def as_a_regression(sample: Sample) -> Sample:
    """For a stored `Levene` that took its covariates out before it tested groups."""
    if not can_be_refitted(sample):  # the regression makes up for most of that
        sample = sample._mean_adjusted
    study = _study(sample, _curves_of(sample), np.argsort(sample.rows))
    return SampleSource(replace(study, has_regressors=True), sample.variation).measured


def _curves_of(sample: Sample) -> Array:
    """The rows of `X`, in the sample's order."""
    if sample.as_given is not None:
        return sample.as_given
    classes = np.argsort(sample.ranks)
    curves = np.vstack([sample.residuals(i) + sample.means[i] for i in classes])
    return curves + sample.regressors.mean_effects if sample.regressors else curves


def _as_one_column(columns: Array) -> Array:
    """A number's one column, or from the indicators of levels their names."""
    return (
        columns[:, 0] if columns.shape[1] == 1 else columns.argmax(axis=1).astype(str)
    )
