"""What ``null=None`` means."""

from dataclasses import dataclass

from .._statistics.base import Statistic
from .base import Null
from .bootstrap import BootstrapNull
from .permutation import PermutationNull


@dataclass(frozen=True)
class DefaultNull:
    """Chooses permutation where the design allows it, and otherwise the bootstrap."""

    count: int = 999

    def _for(self, statistic: Statistic) -> Null:
        if statistic.has_bootstrap and statistic.sample.exchange is None:
            return BootstrapNull(self.count)
        return PermutationNull(self.count)._for(statistic)

    def _smallest_pvalue(self) -> float:
        return 1 / (1 + self.count)
