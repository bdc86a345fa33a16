"""What ``null=None`` means."""

from collections.abc import Sequence

from .._results.distributions import Distribution
from .._sample import Sample
from .._statistics.base import Statistic
from .base import Null
from .bootstrap import BootstrapNull
from .permutation import PermutationNull, can_permute


class DefaultNull(Null):
    """Permutation where the design allows it, and otherwise the bootstrap."""

    def __init__(self, count: int = 999, has_bootstrap: bool = True) -> None:
        self.count = count
        self.has_bootstrap = has_bootstrap

    def _check_params(self) -> None:
        PermutationNull(self.count)._check_params()

    def _for(self, sample: Sample) -> Null:
        if self.has_bootstrap and not can_permute(sample):
            return BootstrapNull(self.count)
        return PermutationNull(self.count)._for(sample)

    def _smallest_pvalue(self) -> float:
        return 1 / (1 + self.count)

    def _distributions(
        self, statistics: Sequence[Statistic], seed: int, exact: bool = False
    ) -> list[Distribution]:
        return self._for(statistics[0].sample)._distributions(statistics, seed, exact)
