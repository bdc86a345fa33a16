"""Settings and calls that cannot give what the user is after."""

from collections.abc import Iterator

import numpy as np

from .._input.rows import Data
from .._results.result import Result
from .._results.wording import null_in_words
from .._sample import Sample
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .case import Case
from .covariates import MORE_OVERLAP

_WITHOUT = {
    "subjects": "takes the curves as independent",
    "covariates": "adjusts for nothing",
}
# Below these sizes the limit overstates the power of an integral, and of a maximum.
_TRUSTED_FOR_INTEGRAL = 50
_TRUSTED_FOR_MAXIMUM = 70
_OWN_DESIGN = "Give your own design to simulate_power."


def forgotten(
    fitted: Sample | None, data: Data | None, remedy: str = ""
) -> Iterator[Notice]:
    """Warn if a test was fitted with subjects or covariates that this call lacks."""
    for name, effect in _WITHOUT.items():
        had_them = getattr(fitted, name, None) is not None
        if had_them and getattr(data, name, None) is None:
            yield caution(
                f"forgotten {name}",
                cause=f"The test was fitted with {name}, but this call has none and "
                f"{effect}",
                remedy=remedy or f"Pass {name} here too.",
            )


def beyond_the_limit_theory(variation: str, fitted: Sample | None) -> Iterator[Notice]:
    """A test that is meant for more than independent curves."""
    if variation == "within":
        yield caution(
            "forgotten subjects",
            cause="The test has variation='within', but this answer is for "
            "independent curves, and so many trials have far less power",
            remedy=_OWN_DESIGN,
        )
    else:
        yield from forgotten(fitted, None, _OWN_DESIGN)


def powerless_test(case: Case) -> Iterator[Notice]:
    """Too few replicates, or too few ways to permute, for this `alpha`."""
    distribution = case.result.distribution
    alpha = case.result.alpha
    if case.result.reject or alpha >= distribution.smallest_pvalue_of_one_part:
        return
    complete = case.result.procedure.n_assignments is not None
    more = "curves or subjects" if complete else "replicates"
    remedy = f"Use more {more} or a larger alpha."
    if complete and case.sample.covariates and case.sample.strata is not None:
        remedy = (
            f"Curves are permuted only within propensity-score strata. {MORE_OVERLAP}"
        )
    null = null_in_words(case.result.procedure)
    if alpha < distribution.smallest_pvalue:
        cause = (
            f"the smallest possible p-value, {distribution.smallest_pvalue:.3g} with "
            f"{null}, so the test can never reject"
        )
    else:
        cause = (
            "the smallest p-value that a difference in one part alone can get, "
            f"{distribution.smallest_pvalue_of_one_part:.3g} with {null}, so the "
            "test can hardly ever reject"
        )
    yield Notice(
        "powerless test",
        cause=f"alpha={alpha} is below {cause}",
        remedy=remedy,
    )


def powerless_family(floors: Array, adjusted: Array, alpha: float) -> Iterator[Notice]:
    """An adjustment that puts `alpha` out of reach of the rows' smallest p-values."""
    if floors.min() <= alpha < adjusted.min():
        yield Notice(
            "powerless family",
            cause=f"After adjusting for {len(floors)} tests the smallest possible "
            f"p-value is {adjusted.min():.3g}, above alpha={alpha:g}, so no row can "
            "be rejected",
            remedy="Use more replicates or fewer rows.",
        )


def out_of_range(result: Result) -> Iterator[Notice]:
    """A statistic that overflows or underflows on its way to the units of `X`."""
    if result.observed and not np.finfo(float).tiny <= abs(result.statistic) < np.inf:
        yield Notice(
            "out of range",
            cause="In the units of X the statistic is outside float64's range, and "
            f"reads {result.statistic}",
            remedy="The p-value is right. Rescale X to see the statistic.",
        )


def grid_of_seeds(seeds: dict[str, set[str]]) -> Iterator[Notice]:
    """A grid that gives some `random_state` several values."""
    for key, values in seeds.items():
        if len(values) > 1:
            yield Notice(
                "grid of seeds",
                cause=f"param_grid varies {key!r}, but one seed serves all rows, so "
                "they repeat each other",
                remedy="To see the Monte Carlo error, read a test's summary(), or "
                "call compare_tests once for each random_state.",
            )


def optimistic_size(size: int, power: float, is_maximum: bool) -> Iterator[Notice]:
    """A sample size from the limit theory, in groups too small for that theory."""
    if size < (_TRUSTED_FOR_MAXIMUM if is_maximum else _TRUSTED_FOR_INTEGRAL):
        yield Notice(
            "optimistic size",
            cause=f"The limit theory is optimistic in groups as small as {size}, so "
            f"the study may fall well short of power={power}",
            remedy="Leave method at 'simulation'.",
        )


def other_grid(n_fitted: int, n_points: int) -> Iterator[Notice]:
    """Covariances that are not on the grid that a test's curves brought."""
    if n_fitted != n_points:
        yield Notice(
            "other grid",
            cause=f"The test was fitted on {n_fitted} points and the covariances have "
            f"{n_points}, so these are taken as evenly spaced",
            remedy="Set the test's grid if they are not.",
        )
