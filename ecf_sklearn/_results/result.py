"""What one fit found."""

from dataclasses import dataclass

from .._sample import Sample
from .._utils.typing import Array
from .distributions import Distribution, with_subsampling_error
from .maps.base import StatisticMap
from .procedure import Procedure


@dataclass(frozen=True, eq=False)
class Result:
    """All that the summary and the tools may know of a fitted test."""

    procedure: Procedure
    sample: Sample  # the curves that were tested
    observed: float  # in the units of `distribution`
    statistic: float  # in the units of the data
    distribution: Distribution
    alpha: float
    cautions: tuple[str, ...]
    version: str  # of the library that fitted it
    as_measured: Sample | None = None  # if those were imputed, or only a part
    subsample_pvalues: Array | None = None  # if `sample` is the median one of several
    map: StatisticMap | None = None  # of where the groups differ
    seed: int | None = None  # of the resampling
    effect_size: float | None = None  # unless it is that of the covariances

    @property
    def pvalue(self) -> float:
        """The p-value."""
        return float(self.distribution.pvalue(self.observed))

    @property
    def pvalue_interval(self) -> tuple[float, float] | None:
        """Where the p-value of endless draws lies; None without Monte Carlo error."""
        binomial = self.distribution.interval(self.observed)
        if self.subsample_pvalues is None:
            return binomial
        return with_subsampling_error(binomial, self.subsample_pvalues)

    @property
    def reject(self) -> bool:
        """The decision."""
        return bool(self.pvalue <= self.alpha)

    @property
    def could_reject(self) -> bool:
        """Whether the null has any p-value as small as `alpha`."""
        return bool(self.distribution.smallest_pvalue <= self.alpha)

    @property
    def measured(self) -> Sample:
        """All that was measured, and nothing else."""
        return self.as_measured or self.sample

    @property
    def estimated(self) -> Sample:
        """The curves for every estimate and display, at any covariates' average."""
        return self.measured._at_average
