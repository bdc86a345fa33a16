"""A plain difference in spread that a test did not find.

Most statistics pool the noise of all groups. A small group that varies far less than
the rest then hardly shows, and imputation mixes the groups where few values were
observed. `Levene`'s bootstrap sees both, as it uses only the observed values.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._design.orders import random_signs
from .._design.randomisation import permutation_test_rejects
from .._results.spread import relative_spreads
from .._sample import Sample
from .._statistics.levene import LeveneStatistic
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .case import Case

# The ratio of two groups' SDs from which a miss is pointed out, and that from which
# errors in the effects of covariates cannot explain it. `benchmarks/power_study.py`
# measures how often a miss is pointed out, and `error_rate.py` how often wrongly.
_PLAIN = 2
_PLAIN_AT_AVERAGE = 4
_LEVEL = 0.01  # for all channels together
_RESAMPLES = 999  # for each channel, since ten pairs can reach only p = 0.002
_MOST_RESAMPLES = 9999


def missed_difference(case: Case) -> Iterator[Notice]:
    """Warn if the test did not reject, though the SDs clearly differ in a channel."""
    if case.result.reject:
        return
    sample = case.measured
    at_average = sample._at_average
    channels = _channels(sample)
    for name, columns in channels.items():
        spreads = relative_spreads(at_average, columns)
        if spreads.max() < _PLAIN * spreads.min():
            continue
        rejects = partial(_levene_rejects, columns=columns, n_tests=len(channels))
        if rejects(sample):
            yield _notice(case, spreads, name, is_confounded=False)
            return
        # From the curves that are tested, covariates have taken a part of it.
        is_large = spreads.max() >= _PLAIN_AT_AVERAGE * spreads.min()
        if sample.covariates and is_large and rejects(at_average):
            yield _notice(case, spreads, name, is_confounded=True)
            return


def _channels(sample: Sample) -> dict[str, slice]:
    """The sample's columns in each segment that has any, by the words for it."""
    axis = sample.axis
    before = np.r_[0, sample.varying.cumsum()]
    channels = {}
    for piece in axis.pieces:
        name = ""
        if axis.segments is not None and len(axis.pieces) > 1:
            name = f" in {axis.segments[piece.start]!r}"
        if sample.varying[piece].any():
            channels[name] = slice(before[piece.start], before[piece.stop])
    return channels


def _levene_rejects(sample: Sample, columns: slice, n_tests: int) -> bool:
    """The mean over these columns, by sign flips, with Bonferroni's correction."""
    statistic = LeveneStatistic(sample, maximum=False, columns=columns)
    count = min((1 + _RESAMPLES) * n_tests - 1, _MOST_RESAMPLES)
    as_observed = np.ones((1, sample.n_subjects))
    signs = partial(random_signs, sample.n_subjects, 0)
    level = max(_LEVEL / n_tests, 1 / (1 + count))
    return permutation_test_rejects(
        statistic.flipped, as_observed, signs, level=level, count=count
    )


def _notice(case: Case, spreads: Array, channel: str, is_confounded: bool) -> Notice:
    sample = case.measured
    most = sample.label(sample.ranks[spreads.argmax()])
    least = sample.label(sample.ranks[spreads.argmin()])
    finding = f"Group {most!r} varies{channel} and group {least!r} does not"
    if spreads.min() > 0:
        times = float(f"{spreads.max() / spreads.min():.2g}")
        finding = (
            f"Group {most!r} has {times:g} times the standard deviation of group "
            f"{least!r}{channel}"
        )

    where = " on that channel" if channel else ""
    remedy = (
        f"Test that difference with Levene(BootstrapNull(), aggregate='mean'){where}, "
        "measure it with inspection.sd_ratio, and report both tests."
    )
    if is_confounded:  # which no test of the adjusted curves would find
        remedy = "Measure it with inspection.sd_ratio, and report that beside the test."
    outcome = '"not rejected"' if case.result.could_reject else "its p-value"
    return caution(
        "missed difference",
        cause=f"{finding}, which this test can miss, so {outcome} does not mean alike "
        "here",
        remedy=remedy,
    )
