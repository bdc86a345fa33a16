"""What one fit found."""

from dataclasses import dataclass

from .._sample import Sample
from .._terms import Kind
from .distributions import Distribution


@dataclass(frozen=True, eq=False)
class Result:
    """All that the summary and the tools may know of a fitted test."""

    title: str
    sample: Sample
    kind: Kind | None  # None unless the test is one of the four pointwise ones
    observed: float  # in the units of `distribution`
    statistic: float  # in the units of the data
    distribution: Distribution
    alpha: float
    cautions: tuple[str, ...]
    version: str  # of the library that fitted it

    @property
    def pvalue(self) -> float:
        """The p-value."""
        return float(self.distribution.pvalue(self.observed))

    @property
    def reject(self) -> bool:
        """The decision."""
        return bool(self.pvalue <= self.alpha)

    @property
    def studentised(self) -> bool:
        """Whether differences are located by F(s, t), rather than by SSB(s, t)."""
        return self.kind is not None and self.kind.studentised
