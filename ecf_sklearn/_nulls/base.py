"""What a fit and the tools may ask of a null."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import ClassVar

from sklearn.base import BaseEstimator

from .._results.distributions import Distribution
from .._results.procedure import Method
from .._sample import Sample
from .._statistics.base import Statistic
from .._utils.checks import MAX_REPLICATES, check_count, check_seed
from .._utils.typing import Seed

# Either one tells what the statistic can do.
StatisticOrClass = Statistic | type[Statistic]


class Null(BaseEstimator, ABC):
    """Settings for getting a null distribution. A null holds no results."""

    _takes_missing: ClassVar[bool] = False
    # If so it keeps to `Design.strata`, and needs missing values imputed and trials
    # balanced.
    _permutes: ClassVar[bool] = False

    @abstractmethod
    def _check_params(self) -> None:
        """Raise if a parameter is bad."""

    @abstractmethod
    def _check_suits(self, sample: Sample, statistic: StatisticOrClass) -> None:
        """Raise if the design or the statistic rules this null out."""

    @abstractmethod
    def _distributions(
        self, statistics: Sequence[Statistic], seed: int, exact: bool
    ) -> list[Distribution]:
        """Return the distributions of statistics of one class on one sample.

        With `exact`, every replicate is computed in double precision.
        """

    @property
    @abstractmethod
    def _method(self) -> Method:
        """Its parameters, as a result records them."""

    def _allows_robust_centring(self, statistic: Statistic) -> bool:
        """Tell whether the groups get robust centring, should they need it."""
        return False

    def _draws(self) -> Hashable:
        """Equal for nulls whose replicate b comes from the same draw; else None."""
        return None

    def _smallest_pvalue(self) -> float:
        """A bound below every p-value, known before any work."""
        return 0.0


class DrawnNull(Null):
    """A null that is known through random draws."""

    random_state: Seed
    _unit: ClassVar[str]  # what is drawn; the parameter n_<unit>s says how many

    @property
    def _count(self) -> int:
        return int(getattr(self, f"n_{self._unit}s"))

    def _check_params(self) -> None:
        name = f"n_{self._unit}s"
        check_count(name, getattr(self, name), high=MAX_REPLICATES)
        check_seed(self.random_state)

    def _smallest_pvalue(self) -> float:
        return 1 / (1 + self._count)


class LargeSampleNull(Null):
    """A null from the limit for large groups of complete, independent curves."""

    moments: str

    def _check_suits(self, sample: Sample, statistic: StatisticOrClass) -> None:
        if sample.present is not None or sample.subjects is not None:
            cause = "repeated subjects" if sample.present is None else "missing values"
            other = ", or BootstrapNull()" if statistic.has_bootstrap else ""
            raise ValueError(
                f"{type(self).__name__} needs complete, independent curves, and these "
                f"have {cause}. Use null=None, which follows the design{other}."
            )
