"""The cautions that several nulls and tools share. Each of those has its own too.

All thresholds come from `benchmarks/error_rate.py`, which also checks them: it lists
each cell that rejects too often without a warning.
"""

from collections.abc import Iterator

from .._utils.warnings import Notice, caution
from .diagnosis import Diagnosis

FEW_SUBJECTS = 10
USE_BOOTSTRAP = "Use BootstrapNull(), with QuasiGPF, QuasiFmax, L2Norm or TmaxSup."


def few_subjects(diagnosis: Diagnosis) -> Iterator[Notice]:
    """Under every null."""
    count, words = diagnosis.smallest()
    if count < FEW_SUBJECTS:
        yield caution(
            "few subjects",
            f"{words}, and below {FEW_SUBJECTS} a test can reject far more often "
            f"than alpha. Add {diagnosis.units}, or merge or drop small groups. "
            "Otherwise trust only a very small p-value.",
        )


def unlike_tails(
    diagnosis: Diagnosis, mistaken: str = "a null that pools them can take that"
) -> Iterator[Notice]:
    """Under a null that pools the groups."""
    sample = diagnosis.sample
    if sample.subject_counts.min() >= 5 and (pair := diagnosis.unlike_tails):
        heavy, light = map(sample.label, pair)
        yield caution(
            "unlike tails",
            f"Group {heavy!r} has heavier tails than group {light!r}, and {mistaken} "
            f"for a difference in covariance. {USE_BOOTSTRAP}",
        )
