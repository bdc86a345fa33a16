"""How a fit is carried out, as plain data. `wording.py` puts it into words."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from .._design.design import Units
from .._sample import Sample
from .distributions import Distribution, ScaledChiSquare

Hypothesis: TypeAlias = Literal[
    "covariance", "typical", "size", "shape", "spread", "correlation"
]


@dataclass(frozen=True)
class Method:
    """How the p-value is found, as a null's parameters set it."""

    name: Literal["permutation", "bootstrap", "chi-square", "asymptotic", "stored"]
    count: int | None = None  # of the replicates or draws
    scheme: str | None = None  # of a permutation test
    moments: str | None = None  # of a large-sample approximation


@dataclass(frozen=True)
class Procedure:
    """What one fit does. All but the last part is known before any resampling."""

    # From the test and its null.
    test: str  # the name of its class
    title: str  # that with its parameters, as code
    parameters: dict[str, Any]  # those of the title, as plain values
    hypothesis: Hypothesis  # what is to be equal
    method: Method
    reason: str = ""  # why that was chosen, to follow "since", unless the user named it
    steps: tuple[str, ...] = ()  # of a pipeline, before the test, as code

    # From the curves: see `on_curves`.
    n_curves: int = 0  # without the rows that were left out
    n_points: int = 0  # the columns that reached the test
    n_tested: int = 0  # fewer, if they are a balanced subsample
    n_subjects: int = 0
    has_subjects: bool = False  # with several curves
    units: Units = "curves"  # what is permuted, or gets a sign
    n_strata: int = 1  # within which units are permuted
    covariates: dict[str, str] = field(default_factory=dict)  # how each was read
    by_group: tuple[str, ...] = ()  # those with an effect on each group's mean
    curved: tuple[str, ...] = ()  # those that enter as a spline
    unmatched_by: tuple[str, ...] = ()  # those with a level in one group only
    unmatched: dict[str, int] = field(default_factory=dict)  # its curves, by group
    is_matched: bool = False  # whether they were left out to match the groups on those
    n_incomplete: int = 0  # rows that lack one of those, or a predictor
    # Whether those, or columns of `y`, are in a regression.
    has_regressors: bool = False
    continuous: tuple[str, ...] = ()  # the names of such columns
    missing: float | None = None  # the share of the values; None for complete curves
    imputed: float | None = None  # that of the tested ones; None without imputation

    n_components: int | None = None  # that the statistic keeps, if it takes some

    # From the null distribution: see `with_findings`.
    n_subsamples: int = 1  # that were tested; the one with the median p-value counts
    robust_centring: bool = False
    n_assignments: int | None = None  # if all of them were enumerated
    stopped_after: int | None = None  # so many replicates, by early stopping
    df: float | None = None  # of a chi-square approximation

    @property
    def is_subsampled(self) -> bool:
        """Whether only a balanced subsample of the curves was tested."""
        return self.n_tested < self.n_curves

    def on_curves(self, measured: Sample, tested: Sample) -> Self:
        """The same, for these curves, of which those `tested` are made."""
        units: Units = "curves" if tested.subjects is None else "subjects"
        strata = None
        if self.method.name == "permutation":
            units = tested.exchangeable_units
            strata = tested.strata if tested.is_nested else None
        adjustment = measured.covariates
        terms = () if adjustment is None else adjustment.terms
        imputed = tested.imputed
        return replace(
            self,
            n_curves=len(measured.rows),
            n_points=len(measured.varying),
            n_tested=len(tested.rows),
            n_subjects=measured.n_subjects,
            has_subjects=measured.subjects is not None,
            units=units,
            n_strata=1 if strata is None else int(strata.max()) + 1,
            covariates={term.name: term.reading for term in terms},
            by_group=tuple(term.name for term in terms if term.by_group),
            curved=tuple(term.name for term in terms if term.is_curved),
            unmatched_by=measured.unmatched.covariates if measured.unmatched else (),
            unmatched=_unmatched_counts(measured),
            is_matched=bool(measured.unmatched and measured.unmatched.by_matching),
            has_regressors=bool(measured.regressors),
            continuous=tuple(
                each.name for each in measured.regressors.continuous.values()
            ),
            missing=_missing_share(measured),
            imputed=None if imputed is None else float(imputed.mean()),
        )

    def with_findings(self, distribution: Distribution, n_subsamples: int) -> Self:
        """The same, with what only the work itself could show."""
        if isinstance(distribution, ScaledChiSquare):
            return replace(self, df=float(distribution.df))
        count = len(distribution.values)
        return replace(
            self,
            n_subsamples=n_subsamples,
            robust_centring=distribution.robust_centring,
            n_assignments=count if distribution.complete else None,
            stopped_after=count if distribution.stopped_early else None,
        )


def _unmatched_counts(sample: Sample) -> dict[str, int]:
    if sample.unmatched is None:
        return {}
    counts = sample.unmatched.counts.tolist()
    return {str(sample.labels[i]): counts[i] for i in sample.display_order if counts[i]}


def _missing_share(sample: Sample) -> float | None:
    """Among the columns that are not constant."""
    if sample.present is None:
        return None
    aside = np.empty(0) if sample.set_aside is None else sample.set_aside
    missing = np.count_nonzero(~sample.present) + np.isnan(aside).sum()
    return float(missing / (sample.present.size + aside.size))
