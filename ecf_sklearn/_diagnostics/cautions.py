"""The designs in which a p-value is known to be unreliable.

The thresholds come from `benchmarks/error_rate.py`, which also checks them: it lists
each cell that rejects too often without a warning.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._nulls.asymptotic import AsymptoticNull
from .._nulls.base import Null
from .._nulls.bootstrap import BootstrapNull
from .._nulls.chi_square import ChiSquareNull
from .._nulls.permutation import PermutationNull
from .._sample import Sample
from .._statistics.base import Statistic
from .._statistics.norm_rank import NormRankStatistic
from .._statistics.pointwise import PointwiseStatistic
from .._statistics.projection import ProjectionStatistic
from .._statistics.transport import TransportStatistic
from .._terms import L2, TMAX, Kind
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .diagnosis import Diagnosis

_FEW_SUBJECTS = 10
_LARGE_SAMPLE, _RESIDUAL_SCHEME = 20, 70  # the least curves in a group
_HARMLESS_BIAS = 0.85, 1.03  # below it power is lost, and above it the level
_FEW_PAIRS, _MANY_GROUPS = 15, 10


def error_rate_cautions(
    diagnosis: Diagnosis, statistic: Statistic, null: Null
) -> Iterator[Notice]:
    """The `ErrorRateWarning`s of one test on one sample."""
    yield from _few(diagnosis.sample)
    if isinstance(null, BootstrapNull):
        yield from _of_bootstrap(diagnosis.sample)
        return
    yield from _unlike_tails(diagnosis, statistic)
    if isinstance(null, PermutationNull):
        yield from _of_permutation(diagnosis, statistic, null)
    elif isinstance(null, ChiSquareNull | AsymptoticNull):
        yield from _of_limit(diagnosis, statistic, null)


def rough_bounds(sample: Sample, positions: Array) -> Iterator[Notice]:
    """The `ErrorRateWarning` of `sd_ratio` on two groups."""
    count, words = _smallest(sample, positions)
    if count < _FEW_SUBJECTS:
        yield caution(
            "few for a band",
            f"{words}, and the bounds were measured to hold from {_FEW_SUBJECTS}. Take "
            f"them as a rough guide, or add {_units(sample)}.",
        )


def _smallest(sample: Sample, among: Array | None = None) -> tuple[int, str]:
    """The least number of independent units in a group, and that in words."""
    among = np.arange(len(sample.sizes)) if among is None else among
    position = among[sample.subject_counts[among].argmin()]
    count = int(sample.subject_counts[position])
    return count, f"Group {sample.label(position)!r} has only {count} {_units(sample)}"


def _units(sample: Sample) -> str:
    return "curves" if sample.subjects is None else "subjects"


def _few(sample: Sample) -> Iterator[Notice]:
    count, words = _smallest(sample)
    if count < _FEW_SUBJECTS:
        yield caution(
            "few subjects",
            f"{words}, and below {_FEW_SUBJECTS} a test can reject far more often "
            f"than alpha. Add {_units(sample)}, or merge or drop small groups. "
            "Otherwise trust only a very small p-value.",
        )


def _of_bootstrap(sample: Sample) -> Iterator[Notice]:
    (count, words), k = _smallest(sample), len(sample.sizes)
    if count < _FEW_SUBJECTS:
        return
    if count < 30 and (most := sample.subject_counts.max()) >= 3 * count:
        yield caution(
            "small beside large",
            f"{words} beside a group of {most}, and if they are skewed or heavy-tailed "
            "the bootstrap can reject twice as often as alpha, or more. Add "
            f"{_units(sample)} to that group, or trust only a p-value well below "
            "alpha.",
        )
    if count < 7 * math.sqrt(k - 1) and k >= _MANY_GROUPS:
        yield caution(
            "bootstrap in many groups",
            f"With {_design(sample)}, the bootstrap can reject two to five times as "
            "often as alpha if the curves are skewed. Use PermutationNull() if the "
            "design allows it, or compare fewer groups at a time with pairwise_tests.",
        )


def _unlike_tails(diagnosis: Diagnosis, statistic: Statistic) -> Iterator[Notice]:
    sample = diagnosis.sample
    by_ranks = isinstance(statistic, NormRankStatistic)
    by_moments = isinstance(statistic, PointwiseStatistic)
    low, high = _HARMLESS_BIAS
    if sample.subject_counts.min() < 5 or (
        by_moments and low < diagnosis.pooling_bias < high
    ):
        return
    if pair := diagnosis.unlike_tails:
        heavy, light = map(sample.label, pair)
        effect = (
            "ranks take that" if by_ranks else "a null that pools them can take that"
        )
        yield caution(
            "unlike tails",
            f"Group {heavy!r} has heavier tails than group {light!r}, and {effect} "
            "for a difference in covariance. Use BootstrapNull(), with QuasiGPF, "
            "QuasiFmax, L2Norm or TmaxSup.",
        )


def _of_permutation(
    diagnosis: Diagnosis, statistic: Statistic, null: PermutationNull
) -> Iterator[Notice]:
    sample = diagnosis.sample
    count, words = _smallest(sample)
    if null.scheme == "residual":
        if count < _RESIDUAL_SCHEME or _is_biased(diagnosis, statistic, 0.15):
            yield caution(
                "residual scheme",
                f"With {_design(sample)}, the residual scheme rejects too often. "
                "Leave scheme at 'recenter', unless you are repeating a published "
                "analysis.",
            )
    elif isinstance(statistic, TransportStatistic):
        if len(sample.sizes) > 3 and count < 50 and diagnosis.heavy_tails:
            yield caution(
                "transport with heavy tails",
                f"With {_design(sample)} that have heavy tails, TransportMap can "
                "reject three times as often as alpha. Use OperatorDistance, or "
                "compare two groups at a time with pairwise_tests.",
            )
    elif count < _FEW_SUBJECTS or not isinstance(statistic, PointwiseStatistic):
        return
    elif (
        sample.design == "crossed" and count < _FEW_PAIRS and not statistic.kind.maximum
    ):
        yield caution(
            "few pairs",
            f"With only {count} subjects who are in every group, permutation can "
            "reject twice as often as alpha. Use QuasiFmax or TmaxSup, which "
            "hold their level better here, or add subjects.",
        )
    elif (
        statistic.kind == TMAX
        and count < 20
        and diagnosis.dimensions.mean() > 12
        and diagnosis.heavy_tails
    ):
        yield caution(
            "rough maximum",
            f"{words}, which are rough and heavy-tailed, so TmaxSup can reject "
            "three times as often as alpha. Use QuasiFmax, or smooth the curves.",
        )


def _of_limit(
    diagnosis: Diagnosis, statistic: Statistic, null: ChiSquareNull | AsymptoticNull
) -> Iterator[Notice]:
    sample, name = diagnosis.sample, type(null).__name__
    k, kind = len(sample.sizes), getattr(statistic, "kind", None)
    gaussian = null.moments != "empirical"
    least, biased = float(_LARGE_SAMPLE), False
    if isinstance(kind, Kind) and kind.maximum:
        floor, growth = (50, 30) if kind.studentised else (_LARGE_SAMPLE, 12)
        least = max(floor, growth * math.sqrt(k - 1))
    elif isinstance(statistic, ProjectionStatistic):
        biased = k > 3 and _is_biased(diagnosis, statistic, 0.3)
    elif not (gaussian and kind == L2):  # which has no such bias
        allowed = 0.1 if k > 3 else 0.15
        biased = (gaussian or k > 3) and _is_biased(diagnosis, statistic, allowed)
    if sample.sizes[0] < least or biased:
        yield caution(
            f"{name} in small groups",
            f"With {_design(sample)}, {name} is outside the sizes at which it was "
            "measured to hold, and can reject far too often. Use "
            "PermutationNull(), which is the default.",
        )
    if gaussian and diagnosis.heavy_tails:
        yield caution(
            "not Gaussian",
            "The curves have heavier tails than Gaussian ones, so Gaussian fourth "
            "moments make the p-value far too small. Use PermutationNull(), which "
            "is the default.",
        )


def _is_biased(diagnosis: Diagnosis, statistic: Statistic, allowed: float) -> bool:
    """Tell whether a bias of order 1/n_i shows beside the statistic's own deviation.

    That deviation shrinks with the degrees of freedom: with more groups, and with more
    components in the curves.
    """
    sizes = diagnosis.sample.sizes
    if isinstance(statistic, ProjectionStatistic):
        dimension = float(statistic.n_components)
    else:
        dimension = diagnosis.dimensions.mean()
    df = (len(sizes) - 1) * dimension * (dimension + 1) / 2
    return bool(np.mean(1 / sizes) * math.sqrt(df / 2) > allowed)


def _design(sample: Sample) -> str:
    counts = sample.subject_counts
    sizes = f"{counts.min()} to {counts.max()}" if np.ptp(counts) else counts[0]
    return f"{len(counts)} groups of {sizes} {_units(sample)}"
