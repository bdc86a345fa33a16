"""What the readers of a result may ask of its map."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from ..._input.grid import Axis
from ..._sample import Sample
from ..._utils.batches import BLOCK, slices
from ..._utils.typing import Array
from ..distributions import Distribution

# One column of `X`, or two with s ≤ t.
Location: TypeAlias = tuple[int, ...]
MAPS: dict[str, type["StatisticMap"]] = {}  # by `name`


class Fitted(NamedTuple):
    """The parts of a result that its map refers to."""

    tested: Sample
    measured: Sample
    distribution: Distribution
    alpha: float


class Region(NamedTuple):
    """Some neighbouring locations."""

    height: float  # the largest value
    peak: Location  # where that is
    columns: tuple[Array, ...]  # that it spans on each axis, by rising point


class Estimate(NamedTuple):
    """The groups at one location, for a summary."""

    words: str  # to follow "where"; nothing if there is no estimate
    attributes: dict[str, Any]  # the same as figures, by their names in a `Summary`


class TermWords(NamedTuple):
    """The term of a model that a map is of."""

    term: str  # to follow "the"
    factors: str  # their names, and how each was read


class Findings(NamedTuple):
    """A map's part of a summary. The text is shown only if the test rejects."""

    attributes: dict[str, Any]
    rows: tuple[tuple[str, str], ...] = ()
    sentences: tuple[str, ...] = ()
    quotes_a_peak: bool = False  # whether they have an estimate from there
    term: TermWords | None = None


@dataclass(frozen=True, eq=False)
class StatisticMap(ABC):
    """A statistic at each location. A subclass's own fields hold only plain values."""

    fitted: Fitted

    name: ClassVar[str]  # under which a pickle has it
    regions_are: ClassVar[str]  # what a caption calls them
    channels_are: ClassVar[str]  # what each of `channel_peaks` is of
    # Follows "has no pointwise p-values."
    remedy_for_pvalues: ClassVar[str] = (
        "Fit QuasiFmax, Levene or RankCorrelation to see where groups differ."
    )

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            MAPS[cls.name] = cls

    # What each map says of itself.

    @property
    @abstractmethod
    def quantity(self) -> str:
        """The name of its values, as in "F(s, t)"."""

    @property
    @abstractmethod
    def has_pvalues(self) -> bool:
        """Whether the test is on the maximum, which adjusts each location's p-value."""

    @property
    def is_tested(self) -> bool:
        """Whether the test reduces these values. If not, they only suggest a place."""
        return True

    @abstractmethod
    def blocks(self) -> Iterator[tuple[Array, ...]]:
        """Some values at a time, followed by their columns of `X` on each axis.

        They are in the units of the null distribution. The other locations count as 0.
        """

    @abstractmethod
    def estimate(self, location: Location) -> Estimate:
        """Describe the groups there."""

    @abstractmethod
    def groups_at(self, locations: Array) -> dict[str, Array]:
        """The same as a table's columns, for locations of shape (n_axes, m)."""

    def notes(self, locations: Array) -> Iterator[str]:
        """Any lines below that table."""
        yield from ()

    def unusable_points(self) -> dict[str, Array]:
        """Masks of the columns that vary but cannot be used, to follow "at which"."""
        return {}

    def in_data_units(self, values: Array) -> Array:
        """Convert values, in place."""
        return values

    def heading(self, title: str) -> str:
        """For a picture, from the `title` of the test."""
        return title

    # What the kind of location decides.

    @abstractmethod
    def values(self) -> Array:
        """All the `blocks` in one new array, of shape (J,) or (J, J)."""

    @abstractmethod
    def regions(self) -> list[Region]:
        """Those of the locations with adjusted p-values of at most alpha."""

    @abstractmethod
    def channel_peaks(self) -> list[Region]:
        """One region for each channel, or for each pair of them."""

    @abstractmethod
    def table(self, regions: list[Region], by_channel: bool) -> dict[str, Array]:
        """The columns of `inspection.regions`."""

    @abstractmethod
    def findings(self) -> Findings:
        """What a summary says of where the groups differ."""

    @abstractmethod
    def thin_share(self) -> float:
        """The share of the locations at which a group has too few subjects."""

    # What follows from those.

    @property
    def axis(self) -> Axis:
        """The places of the columns of `X`."""
        return self.fitted.tested.axis

    @property
    def estimated(self) -> Sample:
        """The curves from which the groups are described."""
        return self.fitted.measured._at_average

    def statistic(self) -> Array:
        """The `values`, in the units of the data."""
        return self.in_data_units(self.values())

    def pvalues(self) -> Array:
        """Each location held against the null distribution of the maximum."""
        values = self.values()
        for rows in slices(len(values), BLOCK // values[0].size):
            values[rows] = self.fitted.distribution.pvalue(values[rows])
        return values

    def _pvalue_columns(
        self, regions: list[Region], by_channel: bool
    ) -> dict[str, Array]:
        heights = np.array([region.height for region in regions])
        pvalues = self.fitted.distribution.pvalue(heights)
        if by_channel:
            return {"pvalue": pvalues, "reject": pvalues <= self.fitted.alpha}
        return {"pvalue": pvalues}


def strongest_evidence(place: str, estimate: str) -> str:
    """To follow "The evidence was strongest"."""
    return f"{place}, where {estimate}" if estimate else place


def resting_on(estimate: str, single_value: str) -> str:
    """An estimate in words, with any one value that it rests on."""
    if estimate and single_value:
        return f"{estimate}. That rests on {single_value}"
    return estimate
