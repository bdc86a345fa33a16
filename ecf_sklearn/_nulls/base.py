"""What a test may ask of a null."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from sklearn.base import BaseEstimator

from .._results.distributions import Distribution
from .._sample import Sample
from .._statistics.base import Statistic

# Equal values reached by different sums differ by rounding; this close is a tie.
_TIE = 1e-9


class Null(BaseEstimator, ABC):
    """Settings for getting a null distribution. A null holds no results."""

    @abstractmethod
    def _check_params(self) -> None:
        """Raise if a parameter is bad."""

    @abstractmethod
    def _distributions(
        self, statistics: Sequence[Statistic], seed: int, exact: bool = False
    ) -> list[Distribution]:
        """Return the distributions of statistics of one class on one sample.

        With `exact`, every replicate is computed in double precision.
        """

    def _for(self, sample: Sample) -> "Null":
        """The null to run on this sample. Raises if the design rules this one out."""
        if sample.present is not None or sample.subjects is not None:
            cause = "repeated subjects" if sample.present is None else "missing values"
            raise ValueError(
                f"{type(self).__name__} needs complete, independent curves, and these "
                f"have {cause}. Use null=None, which follows the design, or "
                "BootstrapNull()."
            )
        return self

    def _smallest_pvalue(self) -> float:
        """A bound below every p-value, known before any work."""
        return 0.0


def tie_tolerance(statistic: Statistic) -> float:
    """How far below the observed value a replicate may lie and still count."""
    return _TIE * (abs(statistic.observed) + statistic.typical)
