"""What several folders share of the analysis of variance of the products v(s) v(t)."""

from typing import NamedTuple

import numpy as np

from ._utils.typing import Array

# An SSE per standardised curve below this is rounding in float64, and counts as 0.
NO_VARIANCE = 1e-26
# In float32, a sum of squares below this share of its terms has lost too many digits.
SINGLE_FLOOR = 1 / 32
# A value above this share of the highest ties with it, so rounding picks no peak.
EQUAL_PEAK = 1 - 1e-10
_NOTHING_LEFT = 1e-12  # a replicate's size, over the observed one, that is rounding


class Kind(NamedTuple):
    """Which surface a statistic is taken from (F or SSB), and how."""

    studentised: bool
    maximum: bool


GPF = Kind(studentised=True, maximum=False)
FMAX = Kind(studentised=True, maximum=True)
L2 = Kind(studentised=False, maximum=False)
TMAX = Kind(studentised=False, maximum=True)


def restoring(observed: float, replicates: Array) -> Array:
    """Observed over replicate, of a size such as ∬SSE; 0 where none is left."""
    is_rounding = replicates <= _NOTHING_LEFT * observed
    return observed / np.where(is_rounding, np.inf, replicates)
