"""What ``null=None`` means."""

from dataclasses import dataclass

from .._sample import Sample
from .base import Null, StatisticOrClass
from .bootstrap import BootstrapNull
from .permutation import PermutationNull

# Missing values are imputed if some group has fewer subjects than this, and none lacks
# more than that share of its values. `benchmarks/power_study.py` shows how little power
# the bootstrap has there, and `error_rate.py` that imputation holds its level.
_SMALL_GROUP = 30
_MOST_MISSING = 1 / 5


@dataclass(frozen=True)
class DefaultNull:
    """Chooses permutation where the design suits it, and otherwise the bootstrap."""

    count: int = 999

    def _for(self, sample: Sample, statistic: StatisticOrClass) -> Null:
        if statistic.has_bootstrap and not _suits_permutation(sample, statistic):
            return BootstrapNull(self.count)
        return PermutationNull(self.count)

    def _smallest_pvalue(self) -> float:
        return 1 / (1 + self.count)


def _suits_permutation(sample: Sample, statistic: StatisticOrClass) -> bool:
    if not statistic._takes_permutation:
        return False
    if statistic._prefers_bootstrap_if_crossed and not sample.is_nested:
        return False
    if sample.arrangement == "irregular":  # where the bootstrap uses every curve
        return False
    # Permutation needs compound symmetry, which visits over time lack.
    if sample.arrangement == "crossed" and len(sample.sizes) > 2:
        return False
    if sample.present is None:
        return True
    return statistic._prefers_imputation and _is_worth_imputing(sample)


def _is_worth_imputing(sample: Sample) -> bool:
    is_small = sample.subject_counts.min() < _SMALL_GROUP
    is_modest = sample.missing_shares.max() <= _MOST_MISSING
    return bool(is_small and is_modest and sample.variation == "total")
