"""The cautions that several nulls and tools share. Each of those has its own too.

All thresholds come from `benchmarks/error_rate.py`, which also checks them: it lists
each cell that rejects too often without a warning.
"""

from collections.abc import Iterator

import numpy as np

from .._sample import Sample
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .diagnosis import Diagnosis

FEW_SUBJECTS = 10


def few_subjects(sample: Sample) -> Iterator[Notice]:
    """Under every null."""
    count, words = smallest_group(sample)
    if count < FEW_SUBJECTS:
        yield caution(
            "few subjects",
            f"{words}, and below {FEW_SUBJECTS} a test can reject far more often "
            f"than alpha. Add {units(sample)}, or merge or drop small groups. "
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
            "for a difference in covariance. Use BootstrapNull(), with QuasiGPF, "
            "QuasiFmax, L2Norm or TmaxSup.",
        )


def smallest_group(sample: Sample, among: Array | None = None) -> tuple[int, str]:
    """The least number of independent units in a group, and that in words."""
    among = np.arange(len(sample.sizes)) if among is None else among
    position = among[sample.subject_counts[among].argmin()]
    count = int(sample.subject_counts[position])
    return count, f"Group {sample.label(position)!r} has only {count} {units(sample)}"


def all_groups(sample: Sample) -> str:
    """The number of groups and their sizes, in words."""
    counts = sample.subject_counts
    sizes = f"{counts.min()} to {counts.max()}" if np.ptp(counts) else counts[0]
    return f"{len(counts)} groups of {sizes} {units(sample)}"


def units(sample: Sample) -> str:
    """What is independent."""
    return "curves" if sample.subjects is None else "subjects"
