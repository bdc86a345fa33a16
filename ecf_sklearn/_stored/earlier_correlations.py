"""The map of `RankCorrelation` up to format 7, which is computed when it is read.

Its ρ was shrunk by 1 − 2 / n_i² alone. Ties were broken at random, and missing values
were imputed among each group's normal scores.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from .._residuals.imputation import impute
from .._results.maps.correlations import CorrelationMap
from .._sample import Sample
from .._sweep.spearman import ranked_columns, rising_places
from .._utils.typing import Array


class EarlierCorrelationMap(CorrelationMap):
    """It has the name under which those formats stored it."""

    name = "correlations"

    def blocks(self) -> Iterator[tuple[Array, Array, Array]]:
        """One row of the plane at a time."""
        sample = self.fitted.tested
        ranked = ranked_columns(sample)
        columns = np.flatnonzero(sample.varying)[ranked]
        groups = _centred_ranks(sample, ranked)
        sizes = sample.sizes[:, None]
        factors = 12 / (sizes**3.0 - sizes) * (1 - 2 / sizes**2.0)
        weights = np.maximum(sample.sizes - 3.0, 1)
        for s in range(len(columns) - 1):
            z = np.arctanh(factors * [each[:, s] @ each[:, s + 1 :] for each in groups])
            values = weights @ (z - np.average(z, axis=0, weights=weights)) ** 2
            yield values, np.full(len(values), columns[s]), columns[s + 1 :]


def _centred_ranks(sample: Sample, columns: Array) -> list[Array]:
    """Those of each group."""
    values = sample.standardised
    if sample.imputed is not None:
        present = ~sample.imputed
        scores = np.zeros(present.shape)
        for rows in sample.groups:
            ranks = rankdata(np.where(present[rows], values[rows], np.inf), axis=0)
            quantiles = (ranks - 0.5) / present[rows].sum(axis=0)
            scores[rows] = ndtri(np.where(present[rows], quantiles, 0.5))
        values = impute(scores, present, sample.axis.piece_numbers[sample.varying])
    if sample.variation == "within" or sample.imputed is not None:
        values = values.round(10)

    rng = np.random.default_rng(0)
    groups = []
    for rows in sample.groups:
        own = values[rows][:, columns]
        keys = rng.random(own.shape)[:, rising_places(sample, columns)]
        ranks = np.argsort(np.lexsort((keys, own), axis=0), axis=0)
        groups.append(ranks - (len(own) - 1) / 2)
    return groups
