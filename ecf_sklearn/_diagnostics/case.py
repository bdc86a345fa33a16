"""What a rule about the error rate may know of a fit."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from .._results.procedure import Method
from .._results.result import Result
from .._sample import Sample
from .._statistics.base import Statistic
from .._utils.warnings import Notice
from .diagnosis import Diagnosis


class Case(NamedTuple):
    """One statistic under one null."""

    result: Result  # without its cautions
    statistic: Statistic
    diagnosis: Diagnosis  # of the curves that were tested
    measured: Sample  # all that was, with its gaps
    matches: bool  # whether it matches the groups where their means call for it

    @property
    def sample(self) -> Sample:
        """The curves that were tested."""
        return self.diagnosis.sample

    @property
    def method(self) -> Method:
        """How the p-value was found."""
        return self.result.procedure.method

    @property
    def shuffles(self) -> bool:
        """Whether the null permutes, and so keeps to `Design.strata`."""
        return self.method.name == "permutation"

    @property
    def assumes_gaussian(self) -> bool:
        """Whether the null takes the fourth moments to be those of Gaussian curves."""
        return self.method.moments in ("gaussian", "bias-reduced")


Rule = Callable[[Case], Iterator[Notice]]
