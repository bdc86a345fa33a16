"""The map of the covariance tests: F or SSB at each pair of points."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._pointwise_anova import L2, Kind
from ..._sample import Sample
from ..._sweep import observed_planes, relief
from ..._utils.text import joined_up_to
from ..._utils.typing import Array
from ..covariances import moments_at, moments_by_group, thin_share
from ..outliers import outliers
from .base import Estimate, Location, resting_on
from .pairs import PairMap, correlation_text


@dataclass(frozen=True, eq=False)
class CovarianceMap(PairMap):
    """For a test that is not pointwise, SSB still suggests where the groups differ."""

    kind: tuple[bool, bool] | None  # a `Kind`, for the four pointwise tests

    name = "covariances"

    @property
    def _surface(self) -> Kind:
        return L2 if self.kind is None else Kind(*self.kind)

    @property
    def quantity(self) -> str:
        return "F(s, t)" if self._surface.studentised else "SSB(s, t)"

    @property
    def has_pvalues(self) -> bool:
        return self._surface.maximum

    @property
    def is_tested(self) -> bool:
        return self.kind is not None

    def blocks(self) -> Iterator[tuple[Array, Array, Array]]:
        """SSB is in units of `sample.magnitude`⁴."""
        sample = self.fitted.tested
        columns = np.flatnonzero(sample.varying)
        studentising = self.fitted.distribution.studentising
        for plane in observed_planes(sample):
            places, s, t = plane.patch.points()
            values = plane.values(self._surface, len(sample.sizes))
            if self.has_pvalues and studentising:
                welch_factor, observed_factor = studentising
                divisors = relief(sample, plane, welch_factor) * max(welch_factor, 1)
                values = values * (observed_factor / divisors)
            yield values[places], columns[s], columns[t]

    def statistic(self) -> Array:
        """F or SSB itself, without any relief."""
        fitted = self.fitted
        if fitted.distribution.studentising is None:
            return super().statistic()
        plain = replace(fitted.distribution, studentising=None)
        return replace(self, fitted=fitted._replace(distribution=plain)).statistic()

    def in_data_units(self, values: Array) -> Array:
        if not self._surface.studentised:
            with np.errstate(over="ignore"):  # fit has warned of it
                for _ in range(4):  # as the fourth power alone could overflow
                    values *= self.fitted.tested.magnitude
        return values

    def thin_share(self) -> float:
        return thin_share(self.fitted.tested, self._surface.maximum)

    def compared(self, sample: Sample, s: Array, t: Array) -> Array:
        return moments_at(sample, s, t)[0]

    def figures(self, sample: Sample, s: Array, t: Array) -> dict[str, Array]:
        covariances, correlations = moments_at(sample, s, t)
        return {
            "covariance": sample.squared_units(covariances),
            "correlation": correlations,
        }

    def estimate(self, location: Location) -> Estimate:
        s, t = location
        moments = moments_by_group(self.estimated, s, t)
        found = outliers(self.estimated)
        words = moments_in_words(moments, is_variance=s == t)
        return Estimate(
            words=resting_on(words, found.in_words(found.behind(s, t))),
            attributes={"at_strongest": moments},
        )

    def notes(self, locations: Array) -> Iterator[str]:
        """One for each value on which the moments at some of these peaks rest."""
        found = outliers(self.estimated)
        rows_by_value = defaultdict(list)
        for row, peak in enumerate(locations.T.tolist()):
            if value := found.in_words(found.behind(*peak)):
                rows_by_value[value].append(row)
        for value, rows in rows_by_value.items():
            which = f"region{'s' * (len(rows) > 1)} {joined_up_to(rows)}"
            yield f"The peak of {which} (counting from 0) rests on {value}."


def moments_in_words(
    moments: dict[Any, tuple[float, float]] | None, is_variance: bool
) -> str:
    """Each group's covariance and correlation, to follow "where"."""
    if not moments:
        return ""
    texts = []
    for name, (covariance, r) in moments.items():
        texts.append(f"{covariance:.3g} in group {name}")
        if not (is_variance or np.isnan(r)):
            texts[-1] += f" (correlation {correlation_text(r)})"
    return (
        f"the {'variance' if is_variance else 'covariance'} was {joined_up_to(texts)}"
    )
