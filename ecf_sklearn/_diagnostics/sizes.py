"""Groups that are too small for a null, or for an estimate."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._utils.warnings import Notice, caution
from .case import Setup
from .diagnosis import Diagnosis

_FEW_SUBJECTS = 10
FEW_IF_ROBUST = 7  # with robust centring, or centring on medians
# The bootstrap is liberal in a group below this size, beside one so many times as big.
_SMALL = 20
_LARGER = 3
# From this many groups, it needs so many subjects a group, times √(k − 1).
_MANY_GROUPS = 10
_PER_ROOT = 7

_LARGE_SAMPLE = 20  # curves in a group, below which no limit holds
_FEW_GROUPS = 3  # up to which that is enough, unless the moments are Gaussian
# The `_bias` that is harmless: in few groups, in more, and for FPCAProjection.
_BIAS_IN_FEW = 0.15
_BIAS_IN_MANY = 0.1
_BIAS_OF_PROJECTION = 0.3
_RESIDUAL_SCHEME = 70  # subjects a group, below which it is liberal


def few_subjects(setup: Setup, least: int | None = None) -> Iterator[Notice]:
    """Warn of a group that is too small for any resampling method."""
    count, words = setup.diagnosis.smallest()
    least = least or _least_subjects(setup)
    if count < least:
        yield caution(
            "few subjects",
            cause=f"{words}, and below {least} a test can be very liberal or very "
            "conservative",
            remedy=f"Add {setup.diagnosis.units}, or drop small groups.",
        )


def _least_subjects(setup: Setup) -> int:
    return FEW_IF_ROBUST if setup.allows_robust_centring else _FEW_SUBJECTS


def few_for_a_band(diagnosis: Diagnosis) -> Iterator[Notice]:
    """For `sd_ratio`."""
    count, words = diagnosis.smallest()
    if count < _FEW_SUBJECTS:
        yield caution(
            "few for a band",
            cause=f"{words}, and the confidence bounds were validated only from "
            f"{_FEW_SUBJECTS}",
            remedy=f"Take them as a rough guide, or add {diagnosis.units}.",
        )


def few_for_modes(diagnosis: Diagnosis) -> Iterator[Notice]:
    """For `modes`."""
    count, words = diagnosis.smallest()
    if count < _FEW_SUBJECTS:
        yield caution(
            "few for modes",
            cause=f"{words}, so the modes are mostly noise",
            remedy="Take them as a rough guide.",
        )


def small_for_the_bootstrap(setup: Setup) -> Iterator[Notice]:
    """Warn of a small group beside a large one or many, if that null was named.

    Its sign flips take skewed products to be symmetric. The default permutes here.
    """
    count, words = setup.diagnosis.smallest()
    most = setup.diagnosis.effective_counts.max()
    k = len(setup.sample.sizes)
    if (
        not setup.is_named
        or not setup.sample.is_nested
        or count < _least_subjects(setup)
    ):
        return
    if count < _SMALL and most >= _LARGER * count:
        beside = f"a group of {most}"
    elif k >= _MANY_GROUPS and count < _PER_ROOT * np.sqrt(k - 1):
        beside = f"{k - 1} other groups"
    else:
        return
    yield caution(
        "small for the bootstrap",
        cause=f"{words} beside {beside}, and if they are skewed or heavy-tailed the "
        "type I error rate of the bootstrap can be twice alpha or more",
        remedy="Use the default null.",
    )


def residual_scheme(setup: Setup, n_components: int | None = None) -> Iterator[Notice]:
    """Warn where scheme="residual" is liberal. See `_bias` for `n_components`."""
    is_small = setup.sample.subject_counts.min() < _RESIDUAL_SCHEME
    if is_small or _bias(setup, n_components) > _BIAS_IN_FEW:
        yield caution(
            "residual scheme",
            cause=f"With {setup.diagnosis.groups}, the residual scheme is liberal",
            remedy="Leave scheme at 'recenter', unless you are repeating a published "
            "analysis.",
        )


def limit_of_an_integral(setup: Setup) -> Iterator[Notice]:
    """Warn of groups too small for a large-sample null, as the rules below do."""
    k = len(setup.sample.sizes)
    if setup.sample.sizes.min() < _LARGE_SAMPLE:
        yield _too_small_for_the_limit(setup)
    elif k > _FEW_GROUPS or setup.assumes_gaussian:
        harmless = _BIAS_IN_MANY if k > _FEW_GROUPS else _BIAS_IN_FEW
        if _bias(setup) > harmless:
            yield _too_small_for_the_limit(setup)


def limit_of_l2_norm(setup: Setup) -> Iterator[Notice]:
    """With Gaussian moments, ∬SSB has no bias of order 1/n_i."""
    if not setup.assumes_gaussian:
        yield from limit_of_an_integral(setup)
    elif setup.sample.sizes.min() < _LARGE_SAMPLE:
        yield _too_small_for_the_limit(setup)


def _limit_of_a_maximum(setup: Setup, least: int, per_root: int) -> Iterator[Notice]:
    """A group needs `least` curves, and `per_root` times √(k − 1)."""
    sizes = setup.sample.sizes
    if sizes.min() < max(least, per_root * np.sqrt(len(sizes) - 1)):
        yield _too_small_for_the_limit(setup)


limit_of_fmax = partial(_limit_of_a_maximum, least=50, per_root=30)
limit_of_tmax = partial(_limit_of_a_maximum, least=_LARGE_SAMPLE, per_root=12)


def limit_of_a_projection(setup: Setup, n_components: int) -> Iterator[Notice]:
    """The chi-square of the leading components holds early."""
    sizes = setup.sample.sizes
    is_biased = (
        len(sizes) > _FEW_GROUPS and _bias(setup, n_components) > _BIAS_OF_PROJECTION
    )
    if sizes.min() < _LARGE_SAMPLE or is_biased:
        yield _too_small_for_the_limit(setup)


def _too_small_for_the_limit(setup: Setup) -> Notice:
    null = "ChiSquareNull" if setup.method.name == "chi-square" else "AsymptoticNull"
    return caution(
        f"{null} in small groups",
        cause=f"With {setup.diagnosis.groups}, the groups are too small for {null}, "
        "which can then be very liberal",
        remedy="Use PermutationNull(), which is the default.",
    )


def _bias(setup: Setup, n_components: int | None = None) -> float:
    """A bias of order 1/n_i, over the statistic's deviation: mean(1/n_i) √(df / 2).

    For d components, df = (k − 1) d (d + 1) / 2. They are those that the curves really
    have, or the `n_components` that the statistic keeps.
    """
    sizes = setup.sample.sizes
    d = setup.diagnosis.dimensions.mean() if n_components is None else n_components
    df = (len(sizes) - 1) * d * (d + 1) / 2
    return float(np.mean(1 / sizes) * np.sqrt(df / 2))


def unequal_for_levene(setup: Setup) -> Iterator[Notice]:
    """Warn of a permutation test that the user named, where the default flips signs."""
    sample = setup.sample
    if setup.permutes and sample.is_nested and not sample.has_similar_sizes:
        yield caution(
            "unequal sizes",
            cause=f"With {setup.diagnosis.groups}, permuted deviations are liberal if "
            "the groups differ in their correlations or their kurtosis",
            remedy="Leave null at None, which flips signs here.",
        )
