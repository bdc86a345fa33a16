"""What a rule about the type I error rate may know of a fit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .._results.procedure import Method
from .._results.result import Result
from .._sample import Sample
from .._statistics.base import Statistic
from .._utils.warnings import Notice
from .diagnosis import Diagnosis


@dataclass(frozen=True)
class Setup:
    """One statistic under one null, before any resampling."""

    method: Method  # how the p-value is found
    is_named: bool  # whether the user chose that
    statistic: Statistic
    diagnosis: Diagnosis  # of the curves that are tested
    measured: Sample  # all the curves, without subsampling or imputation
    allows_robust_centring: bool  # whether or not the curves then need it

    @property
    def sample(self) -> Sample:
        """The curves that were tested."""
        return self.diagnosis.sample

    @property
    def permutes(self) -> bool:
        """Whether the null permutes, and so keeps to `Design.strata`."""
        return self.method.name == "permutation"

    @property
    def assumes_gaussian(self) -> bool:
        """Whether the null takes the fourth moments to be those of Gaussian curves."""
        return self.method.moments in ("gaussian", "bias-reduced")


@dataclass(frozen=True)
class Case(Setup):
    """The same, with its result."""

    result: Result  # without its cautions


DesignRule = Callable[[Setup], Iterator[Notice]]
Rule = Callable[[Case], Iterator[Notice]]
