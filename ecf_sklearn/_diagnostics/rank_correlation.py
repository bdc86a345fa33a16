"""Where `RankCorrelation` is liberal: trials, ties and nearly perfect correlations."""

from collections.abc import Iterator

import numpy as np

from .._results.surfaces import spearman_at, strongest_point
from .._sweep.spearman import RankedCurves
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .case import Case, Setup

_ENOUGH_FOR_TRIALS = 20  # subjects in every group
_NEARLY_PERFECT = 0.98
_HARMFUL_SHIFT = 0.5  # of Fisher's z by ties alone, in its standard errors


def trials_of_few_subjects(setup: Setup) -> Iterator[Notice]:
    """Ranks within a group of few subjects tie each one's trials to the others'."""
    sample = setup.sample
    has_trials = sample.cell_sizes.max() > 1 and sample.variation == "total"
    count, words = setup.diagnosis.smallest()
    if has_trials and sample.is_nested and count < _ENOUGH_FOR_TRIALS:
        yield caution(
            "trials of few subjects",
            cause=f"{words}, and with several trials from fewer than "
            f"{_ENOUGH_FOR_TRIALS} the type I error rate can be twice alpha",
            remedy="Test one trial of each subject, drawn at random.",
        )


def nearly_perfect(case: Case, ranked: RankedCurves) -> Iterator[Notice]:
    """Warn of a rejection that rests on a correlation of nearly ±1.

    If only a few curves break such a correlation, one group can lack them by chance.
    The permuted ranks do not reproduce that, since those curves shift their group's.
    """
    result = case.result
    if not result.reject:
        return
    tiles = ranked.tiles(result.sample.identity, limit=_NEARLY_PERFECT)
    elsewhere = max(values.max() for _, values in tiles)
    if result.distribution.pvalue(elsewhere) > result.alpha:
        yield caution(
            "nearly perfect",
            cause="The rejection rests on points that are correlated beyond "
            f"{_NEARLY_PERFECT} in some group, and if only a few curves break such a "
            "correlation the type I error rate can be many times alpha",
            remedy="Keep only one of each two such points, as a coarser grid does.",
        )


def unequal_ties(case: Case) -> Iterator[Notice]:
    """Warn of a rejection at a pair of points where one group has far more ties."""
    result = case.result
    if not result.reject:
        return
    sample = result.sample
    _, s, t = strongest_point(result)
    columns = sample.varying.cumsum()[[s, t]] - 1
    factors = np.array(
        [_attenuation(sample.standardised[rows][:, columns]) for rows in sample.groups]
    )
    n = sample.sizes.min()
    strongest = np.nanmax(np.abs(spearman_at(sample, np.array([s]), np.array([t]))))
    z = np.arctanh(strongest * factors * (1 - 2 / n**2))
    if np.ptp(z) > _HARMFUL_SHIFT * np.sqrt(2 / n):
        yield caution(
            "unequal ties",
            cause=f"Group {sample.label(factors.argmin())!r} has more tied values than "
            f"group {sample.label(factors.argmax())!r} at the strongest difference, "
            "and ties alone weaken a correlation",
            remedy="Drop the points at which many values are equal, or use values that "
            "were not rounded.",
        )


def _attenuation(pair: Array) -> float:
    """√Π (1 − Σ p³) over two columns, with the shares p of their distinct values.

    Breaking ties at random multiplies the correlation of the midranks by about this.
    """
    product = 1.0
    for column in pair.T:
        shares = np.unique(column, return_counts=True)[1] / len(column)
        product *= 1 - np.sum(shares**3)
    return float(np.sqrt(product))
