"""What a rule about the type I error rate may know of a fit."""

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
    measured: Sample  # all the curves, without subsampling or imputation
    allows_robust_centring: bool  # whether or not the curves then needed it

    @property
    def sample(self) -> Sample:
        """The curves that were tested."""
        return self.diagnosis.sample

    @property
    def method(self) -> Method:
        """How the p-value was found."""
        return self.result.procedure.method

    @property
    def permutes(self) -> bool:
        """Whether the null permutes, and so keeps to `Design.strata`."""
        return self.method.name == "permutation"

    @property
    def assumes_gaussian(self) -> bool:
        """Whether the null takes the fourth moments to be those of Gaussian curves."""
        return self.method.moments in ("gaussian", "bias-reduced")


Rule = Callable[[Case], Iterator[Notice]]
