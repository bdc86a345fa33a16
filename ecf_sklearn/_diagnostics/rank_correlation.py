"""Where `RankCorrelation` is liberal: trials, ties, tails, nearly perfect correlations.

Every significant pair of points is checked, since each is reported.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from .._results.result import Result
from .._sweep.spearman import RankedCurves
from .._utils.batches import BLOCK, slices
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .case import Case, Setup
from .diagnosis import Diagnosis
from .kurtosis import unequal_kurtosis_at_unequal_sizes

_ENOUGH_FOR_TRIALS = 20  # subjects in every group
_NEARLY_PERFECT = 0.98
_HARMFUL_SHIFT = 0.5  # of Fisher's z by ties alone, in its standard errors


def trials_of_few_subjects(setup: Setup) -> Iterator[Notice]:
    """Ranks within a group of few subjects tie each one's trials to the others'."""
    sample = setup.sample
    has_trials = sample.visit_sizes.max() > 1 and sample.variation == "total"
    count, words = setup.diagnosis.smallest()
    if has_trials and sample.is_nested and count < _ENOUGH_FOR_TRIALS:
        yield caution(
            "trials of few subjects",
            cause=f"{words}, and with several trials from fewer than "
            f"{_ENOUGH_FOR_TRIALS} the type I error rate can be twice alpha",
            remedy="Test one trial of each subject, drawn at random.",
        )


def unequal_kurtosis(case: Case) -> Iterator[Notice]:
    """As for the pointwise tests, but of the normal scores, which have no margins."""
    sample = case.sample
    scores = np.empty(sample.standardised.shape)
    for rows, size in zip(sample.groups, sample.sizes, strict=True):
        scores[rows] = ndtri((rankdata(sample.standardised[rows], axis=0) - 0.5) / size)
    diagnosis = Diagnosis(replace(sample, standardised=scores))
    remedy = f"Test equally many {diagnosis.units} of each group, drawn at random."
    for notice in unequal_kurtosis_at_unequal_sizes(replace(case, diagnosis=diagnosis)):
        yield notice._replace(remedy=remedy)


def nearly_perfect(case: Case, ranked: RankedCurves) -> Iterator[Notice]:
    """Warn of significant pairs that have a correlation of nearly ±1.

    If only a few curves break such a correlation, one group can lack them by chance.
    The permuted ranks do not reproduce that, since those curves shift their group's.
    """
    result = case.result
    if not result.reject:
        return
    in_all = _significant_pairs(result, ranked).shape[1]
    doubtful = in_all - _significant_pairs(result, ranked, _NEARLY_PERFECT).shape[1]
    if doubtful:
        yield caution(
            "nearly perfect",
            cause=f"At {doubtful:,} of the {in_all:,} significant pairs, the points "
            f"are correlated beyond {_NEARLY_PERFECT} in some group, and if only a few "
            "curves break such a correlation the type I error rate can be many times "
            "alpha",
            remedy="Keep only one of each two such points, as a coarser grid does.",
        )


def unequal_ties(case: Case, ranked: RankedCurves) -> Iterator[Notice]:
    """Warn of significant pairs of points at which one group has far more ties."""
    result = case.result
    if not result.reject:
        return
    sample = result.sample
    groups = [sample.standardised[rows][:, ranked.columns] for rows in sample.groups]
    midranks = [rankdata(each, axis=0) for each in groups]
    by_column = np.array([_attenuations(each) for each in midranks])
    s, t = _significant_pairs(result, ranked)
    factors = by_column[:, s] * by_column[:, t]  # (k, n_pairs)

    n = sample.sizes.min()
    strongest = np.max([np.abs(_correlations(each, s, t)) for each in midranks], axis=0)
    shifts = np.ptp(np.arctanh(strongest * factors * (1 - 2 / n**2)), axis=0)
    is_harmful = shifts > _HARMFUL_SHIFT * np.sqrt(2 / n)
    if not is_harmful.any():
        return
    worst = shifts.argmax()
    columns = np.flatnonzero(sample.varying)[ranked.columns[[s[worst], t[worst]]]]
    most = sample.label(factors[:, worst].argmin())
    fewest = sample.label(factors[:, worst].argmax())
    yield caution(
        "unequal ties",
        cause=f"Group {most!r} has more tied values than group {fewest!r} at "
        f"{' and '.join(map(sample.axis.where, columns))}, and ties alone weaken a "
        f"correlation; that affects {is_harmful.sum():,} of the {len(s):,} significant "
        "pairs",
        remedy="Drop the points at which many values are equal, or use values that "
        "were not rounded.",
    )


def _significant_pairs(
    result: Result, ranked: RankedCurves, limit: float = 1.0
) -> Array:
    """Their s < t among the ranked columns, (2, n_pairs); none beyond `limit`."""
    pairs = []
    for tile, values in ranked.tiles(result.sample.identity, limit):
        s, t = np.mgrid[tile.rows, tile.columns]
        is_listed = (result.distribution.pvalue(values[0]) <= result.alpha) & (s < t)
        pairs.append([s[is_listed], t[is_listed]])
    return np.hstack(pairs)


def _attenuations(midranks: Array) -> Array:
    """√(1 − Σ p³) for each column, with the shares p of its distinct values.

    That is the midranks' variance over n² / 12. Breaking ties at random multiplies a
    correlation of midranks by about the product of this for its two columns.
    """
    return np.sqrt(12 * midranks.var(axis=0)) / len(midranks)


def _correlations(midranks: Array, s: Array, t: Array) -> Array:
    """Spearman's, of the columns s with the columns t."""
    z = (midranks - midranks.mean(axis=0)) / midranks.std(axis=0)
    parts = slices(len(s), BLOCK // len(z))
    return np.hstack([np.mean(z[:, s[each]] * z[:, t[each]], axis=0) for each in parts])
