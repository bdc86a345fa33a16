"""The map of `RankCorrelation`: its statistic at each pair of different points."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.stats import rankdata

from ..._sample import Sample
from ..._sweep.spearman import RankedCurves, ranked_columns
from ..._utils.text import joined_up_to
from ..._utils.typing import Array
from ..covariances import moments_by_group, thin_share
from .base import Estimate, Location
from .pairs import PairMap, correlation_text


class CorrelationMap(PairMap):
    """`_sweep/spearman.py` has the formula of W."""

    name = "spearman"

    @property
    def quantity(self) -> str:
        return "W(s, t)"

    @property
    def has_pvalues(self) -> bool:
        return True

    def blocks(self) -> Iterator[tuple[Array, Array, Array]]:
        sample = self.fitted.tested
        ranked = RankedCurves(sample)
        columns = np.flatnonzero(sample.varying)[ranked.columns]
        for tile, values in ranked.tiles(sample.identity):
            s, t = np.mgrid[tile.rows, tile.columns]
            yield values[0][s < t], columns[s[s < t]], columns[t[s < t]]

    def unusable_points(self) -> dict[str, Array]:
        sample = self.fitted.tested
        is_unranked = sample.varying.copy()
        is_unranked[np.flatnonzero(sample.varying)[ranked_columns(sample)]] = False
        return {"some group is constant": is_unranked}

    def thin_share(self) -> float:
        return thin_share(self.fitted.tested, maximum=False)

    def compared(self, sample: Sample, s: Array, t: Array) -> Array:
        """Spearman's, of the complete pairs; NaN where one of the two is constant."""
        found = np.full((len(sample.sizes), len(s)), np.nan)
        for index, out in enumerate(found):
            residuals = sample.residuals(index)
            for point, pair in enumerate(np.c_[s, t]):
                values = residuals[:, pair]
                values = values[~np.isnan(values).any(axis=1)]
                if len(values) and np.ptp(values, axis=0).all():
                    out[point] = np.corrcoef(rankdata(values, axis=0).T)[0, 1]
        return found

    def figures(self, sample: Sample, s: Array, t: Array) -> dict[str, Array]:
        return {"correlation": self.compared(sample, s, t)}

    def estimate(self, location: Location) -> Estimate:
        s, t = location
        spearman = self.compared(self.estimated, np.array([s]), np.array([t]))
        moments = moments_by_group(self.estimated, s, t, spearman)
        return Estimate(correlations_in_words(moments), {"at_strongest": moments})


def correlations_in_words(moments: dict[Any, tuple[float, float]] | None) -> str:
    """Each group's, to follow "where"."""
    if not moments:
        return ""
    texts = [
        f"{correlation_text(r)} in group {name}" for name, (_, r) in moments.items()
    ]
    return f"the Spearman correlation was {joined_up_to(texts)}"
