"""What a rule about the error rate may know of a fit."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from .._sample import Sample
from .._utils.typing import Array
from .._utils.warnings import Notice
from .diagnosis import Diagnosis


class Case(NamedTuple):
    """One statistic under one null."""

    diagnosis: Diagnosis  # of the curves that were tested
    measured: Sample  # all that was, with its gaps
    null: str  # its name
    assumes_gaussian: bool
    matches: bool  # whether it matches the groups where their means call for it
    shuffles: bool  # and so keeps to `Design.strata`
    # Of shape (n, n_components), if the statistic weighs all its components alike.
    scores: Array | None
    needs_crossed_factor: bool | None  # as the statistic says
    rejects: bool
    could_reject: bool  # whether the null has any p-value as small as alpha

    @property
    def sample(self) -> Sample:
        """The curves that were tested."""
        return self.diagnosis.sample


Rule = Callable[[Case], Iterator[Notice]]
