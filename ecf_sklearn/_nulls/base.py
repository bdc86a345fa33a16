"""What a test may ask of a null."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from sklearn.base import BaseEstimator

from .._statistics.base import Statistic
from .distributions import Distribution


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
