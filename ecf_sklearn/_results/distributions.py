"""Null distributions as results: p-values and critical values."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.stats import binom, binomtest, chi2

from .._utils.typing import Array


def binomial_interval(successes: int, trials: int) -> tuple[float, float]:
    """The 95% Clopper–Pearson interval for a share."""
    if not trials:
        return 0.0, 1.0
    low, high = binomtest(int(successes), int(trials)).proportion_ci()
    return float(low), float(high)


def with_subsampling_error(
    binomial: tuple[float, float] | None, pvalues: Array
) -> tuple[float, float]:
    """The 95% confidence interval for the median of the subsamples' p-values.

    It lies between two order statistics: the 4th and the 12th of 15. The `binomial`
    interval of the median subsample's own replicates takes its place if that is wider.
    """
    ordered = np.sort(pvalues)
    rank = max(int(binom.ppf(0.025, len(ordered), 0.5)), 1)
    low = float(ordered[rank - 1])
    high = float(ordered[-rank])
    if binomial is not None and binomial[1] - binomial[0] > high - low:
        return binomial
    return low, high


class Studentising(NamedTuple):
    """How the replicates were studentised: see `_design/welch.py`."""

    welch_factor: float  # f of the real groups
    # Each replicate was multiplied by this, over its own f. It exceeds f if a maximum
    # got less relief than that: see `_sweep/relief.py`. It also holds any factor of
    # `_design/disparity.py`.
    observed_factor: float


@dataclass(frozen=True, eq=False)
class Replicates:
    """A distribution known through draws."""

    values: Array
    tolerance: float
    smallest_pvalue: float
    added: int = 1  # 1 if the observed value counts as one more draw, else 0
    complete: bool = False  # whether `values` is the whole distribution
    robust_centring: bool = False  # whether the resampled curves had it
    stopped_early: bool = False
    studentising: Studentising | None = None
    # Of a statistic in parts: their p-values, and if joined the observed value.
    parts: dict[str, float] | None = None
    joint: float | None = None

    @property
    def smallest_pvalue_of_one_part(self) -> float:
        """The p-value that a huge difference gets, if it shows in one part alone."""
        return min(self.smallest_pvalue * len(self.parts or [None]), 1.0)

    def count(self, observed: Any) -> Any:
        """The number of draws at least as large as each observed value."""
        below = np.searchsorted(np.sort(self.values), observed - self.tolerance)
        return len(self.values) - below

    def pvalue(self, observed: Any) -> Any:
        """The p-value of each observed value."""
        return (self.added + self.count(observed)) / (self.added + len(self.values))

    def stopped(self, observed: float, stop: int | None) -> "Replicates":
        """Cut off at the draw with which `stop` were as large, if there is one."""
        larger = np.flatnonzero(self.values >= observed - self.tolerance)
        if not stop or len(larger) < stop:
            return self
        values = self.values[: larger[stop - 1] + 1].copy()
        return replace(self, values=values, added=0, stopped_early=True)

    def standings(self, observed: float) -> Array:
        """For the observed grouping and then each other, how many are as large."""
        # If all are enumerated, the observed one is the first of them already.
        pool = np.r_[observed, self.values[1 - self.added :]]
        return replace(self, values=pool).count(pool)

    def interval(self, observed: float) -> tuple[float, float] | None:
        """Where the p-value of endless draws lies, unless it is known."""
        if self.complete:
            return None
        return binomial_interval(self.count(observed), len(self.values))

    def critical_value(self, alpha: float) -> float:
        """The value that a statistic must exceed to be rejected."""
        total = self.added + len(self.values)
        near = int(alpha * total)  # the product may have rounded either way
        allowed = max(c for c in (near - 1, near, near + 1) if c / total <= alpha)
        if allowed < self.added:
            return np.inf
        return float(np.sort(self.values)[self.added - allowed - 1])


@dataclass(frozen=True)
class ScaledChiSquare:
    """The distribution of `scale` × χ²(`df`)."""

    scale: float
    df: float
    # A p-value that would underflow stops here, which keeps its logarithm finite.
    smallest_pvalue: float = float(np.finfo(np.float64).tiny)
    parts = joint = studentising = None

    @property
    def smallest_pvalue_of_one_part(self) -> float:
        """See `Replicates`."""
        return self.smallest_pvalue

    def pvalue(self, observed: Any) -> Any:
        """The p-value of each observed value."""
        return np.maximum(chi2.sf(observed / self.scale, self.df), self.smallest_pvalue)

    def interval(self, observed: float) -> None:
        """A closed form has no Monte Carlo error."""

    def critical_value(self, alpha: float) -> float:
        """The value that a statistic must exceed to be rejected."""
        return self.scale * float(chi2.isf(alpha, self.df))


Distribution: TypeAlias = Replicates | ScaledChiSquare
