"""What ``null=None`` means."""

from dataclasses import dataclass

from .._sample import Sample
from .base import Null
from .bootstrap import BootstrapNull
from .permutation import PermutationNull, can_permute


@dataclass(frozen=True)
class DefaultNull:
    """Chooses permutation where the design allows it, and otherwise the bootstrap."""

    has_bootstrap: bool
    count: int = 999

    def _for(self, sample: Sample) -> Null:
        if self.has_bootstrap and not can_permute(sample):
            return BootstrapNull(self.count)
        return PermutationNull(self.count)._for(sample)

    def _smallest_pvalue(self) -> float:
        return 1 / (1 + self.count)
