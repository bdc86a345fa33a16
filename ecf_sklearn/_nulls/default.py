"""What ``null=None`` means."""

from dataclasses import dataclass

from .._statistics.base import Statistic
from .base import Null
from .bootstrap import BootstrapNull
from .permutation import PermutationNull


@dataclass(frozen=True)
class DefaultNull:
    """Chooses permutation where the design suits it, and otherwise the bootstrap."""

    count: int = 999

    def _for(self, statistic: Statistic) -> Null:
        sample = statistic.sample
        # A shuffle takes every two visits to be alike, which those over time are not.
        visits = sample.arrangement == "crossed" and len(sample.sizes) > 2
        is_awkward = visits or sample.arrangement == "irregular" or sample.obstacle
        if statistic.has_bootstrap and is_awkward:
            return BootstrapNull(self.count)
        return PermutationNull(self.count)._for(statistic)

    def _smallest_pvalue(self) -> float:
        return 1 / (1 + self.count)
