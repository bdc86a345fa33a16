"""A plain difference in spread that a test did not find.

Most statistics pool the noise of all groups. A small group that is far steadier than
the rest then hardly shows, and in small groups the bootstrap can miss a hundredfold SD.
The size part of `SizeShape` sees both.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._design.orders import orders_for
from .._design.randomisation import permutation_test_rejects
from .._results.spread import relative_spreads
from .._sample import Sample
from .._statistics.medians import aligned
from .._statistics.size import SizeStatistic
from .._utils.linalg import TINY, span_coordinates
from .._utils.warnings import Notice, caution
from .case import Case

# The ratio of two groups' overall SDs from which a miss is pointed out, and that from
# which errors in the effects of covariates cannot explain it.
_PLAIN = 2
_PLAIN_AT_AVERAGE = 4
_PERMUTATIONS = 999  # since ten pairs can reach only p = 0.002
_TRY_SIZE_SHAPE = (
    "Test that difference with SizeShape, measure it with inspection.sd_ratio, and "
    "report both tests."
)


def missed_difference(case: Case, remedy: str = _TRY_SIZE_SHAPE) -> Iterator[Notice]:
    """Under every null, for the statistics that list it."""
    if case.result.reject:
        return
    sample = case.measured
    at_average = sample._at_average
    spreads = relative_spreads(at_average)
    most, least = spreads.max(), spreads.min()
    if most < _PLAIN * least:
        return
    is_clear = _sizes_differ(sample)
    if not is_clear and sample.covariates and most >= _PLAIN_AT_AVERAGE * least:
        # From the curves that are tested, covariates have taken a part of it.
        is_clear = _sizes_differ(at_average)
    if not is_clear:
        return

    more_variable = sample.label(sample.ranks[spreads.argmax()])
    less_variable = sample.label(sample.ranks[spreads.argmin()])
    if least > 0:
        times = float(f"{most / least:.2g}")
        finding = (
            f"Group {more_variable!r} has {times:g} times the standard deviation of "
            f"group {less_variable!r}"
        )
    else:
        finding = f"Group {more_variable!r} varies and group {less_variable!r} does not"
    outcome = '"not rejected"' if case.result.could_reject else "its p-value"
    yield caution(
        "missed difference",
        cause=f"{finding}, which this test can miss, so {outcome} does not mean alike "
        "here",
        remedy=remedy,
    )


def missed_for_covariates(case: Case) -> Iterator[Notice]:
    """For the tests of ranks, which miss only what covariates take from the curves."""
    if case.measured.covariates is not None:
        remedy = "Measure it with inspection.sd_ratio, and report that beside the test."
        yield from missed_difference(case, remedy)


def _sizes_differ(sample: Sample) -> bool:
    """The size part's test at 1%, on one curve of each subject in each group.

    Those can be permuted in any design, whatever its trials and missing values.
    """
    sample = sample._take(
        sample.cell_middles,
        sizes=sample.subject_counts,
        subjects=None if sample.is_nested else sample.cell_subjects,
        covariates=None,
        covariate_fit=None,
    )
    rows = sample.unitless
    if sample.present is not None:  # as long as they would be if complete
        rows /= np.sqrt(sample.present @ sample.weights + TINY)[:, None]
    if not rows.any():
        return False
    size = SizeStatistic(sample, aligned(span_coordinates(rows), sample.groups))
    draws = orders_for(sample, _PERMUTATIONS, seed=0)
    permuted = partial(size.replicates, recenter=False)
    return permutation_test_rejects(
        permuted, sample.identity, draws.draw, count=draws.size
    )
