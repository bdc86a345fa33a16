"""A plain difference in spread that a test did not find.

Most statistics pool the noise of all groups. A small group that varies far less than
the rest then hardly shows, and imputation mixes the groups where few values were
observed. `Levene`'s bootstrap sees both, as it uses only the observed values.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .._results.standard_deviations import relative_sds
from .._sample import Sample
from .._statistics.levene import LeveneStatistic
from .._statistics.score_test import CellModel
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .case import Case
from .group_measure import sign_flip_test_rejects

# The ratio of two groups' SDs from which a miss is pointed out, and that which neither
# the number of channels nor errors in the effects of covariates can explain.
_PLAIN = 2
_LARGE = 4
_LEVEL = 0.01
_RESAMPLES = 1000  # for each test corrected for, as ten pairs can reach only p = 0.002
_MOST_TESTS = 20  # for which resampling can correct in a brief time


class _OneAgainstTheRest(LeveneStatistic):
    """The mean W of one group against all the others, with one degree of freedom."""

    def __init__(self, sample: Sample, columns: slice, position: int) -> None:
        super().__init__(sample, maximum=False, columns=columns)
        self._position = position

    @cached_property
    def model(self) -> CellModel:
        is_the_one = np.arange(len(self.sample.sizes)) == self._position
        return super().model._replace(columns=1.0 * is_the_one[:, None])


def missed_difference(case: Case) -> Iterator[Notice]:
    """Warn if the test did not reject, though the SDs clearly differ in a channel."""
    if case.result.reject:
        return
    sample = case.measured
    at_average = sample._at_average
    channels = _channels(sample)
    for name, columns in channels.items():
        sds = relative_sds(at_average, columns)
        if sds.max() < _PLAIN * sds.min():
            continue
        is_large = sds.max() >= _LARGE * sds.min()
        n_tests = 1 if is_large else len(channels)
        least = int(sample.ranks[sds.argmin()])
        if _spreads_differ(sample, columns, least, n_tests):
            yield _notice(case, sds, name, is_confounded=False)
            return
        # From the curves that are tested, covariates have taken a part of it.
        is_adjusted = sample.covariates is not None
        if is_adjusted and is_large and _spreads_differ(at_average, columns, least, 1):
            yield _notice(case, sds, name, is_confounded=True)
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


def _spreads_differ(sample: Sample, columns: slice, least: int, n_tests: int) -> bool:
    """Test all groups at once, and then the `least` variable one against the rest."""
    if _rejects(LeveneStatistic(sample, maximum=False, columns=columns), n_tests):
        return True
    k = len(sample.sizes)
    if k == 2 or k * n_tests > _MOST_TESTS:
        return False
    return _rejects(_OneAgainstTheRest(sample, columns, least), k * n_tests)


def _rejects(statistic: LeveneStatistic, n_tests: int) -> bool:
    """A sign-flip test, with Bonferroni's correction."""
    n_tests = min(n_tests, _MOST_TESTS)
    return sign_flip_test_rejects(
        statistic.sample,
        statistic.flipped,
        level=_LEVEL / n_tests,
        count=_RESAMPLES * n_tests - 1,
    )


def _notice(case: Case, sds: Array, channel: str, is_confounded: bool) -> Notice:
    sample = case.measured
    most = sample.label(sample.ranks[sds.argmax()])
    least = sample.label(sample.ranks[sds.argmin()])
    finding = f"Group {most!r} varies{channel} and group {least!r} does not"
    if sds.min() > 0:
        times = float(f"{sds.max() / sds.min():.2g}")
        finding = (
            f"Group {most!r} has {times:g} times the standard deviation of group "
            f"{least!r}{channel}"
        )

    where = " on that channel" if channel else ""
    arguments = "BootstrapNull(), aggregate='mean'"
    if sample.variation == "within":
        arguments += ", variation='within'"
    if sample.thin is not None:  # some value is missing
        arguments += ", nan_policy='omit'"
    remedy = (
        f"Test that difference with Levene({arguments}){where}, measure it with "
        "inspection.sd_ratio, and report both tests."
    )
    if is_confounded:  # which no test of the adjusted curves would find
        remedy = "Measure it with inspection.sd_ratio, and report that beside the test."
    outcome = '"not rejected"' if case.result.could_reject else "its p-value"
    return caution(
        "missed difference",
        cause=f"{finding}, which this test can miss, so {outcome} is no evidence of "
        "equal spread here",
        remedy=remedy,
    )
