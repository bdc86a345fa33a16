"""A sample's effective sizes and kurtosis, computed when first needed."""

from functools import cached_property

import numpy as np

from .._sample import Sample
from .._utils.linalg import self_product
from .._utils.typing import Array
from .group_measure import GroupMeasure, pooling_bias

# The squared norms of two groups must differ this much in their relative variance.
_UNEQUAL_KURTOSIS = 1.3
# Norms are even if they have under this share of the variance of Gaussian ones. Their
# SDs must then differ by this many errors of a group's mean.
_EVEN = 0.6
_BEYOND_THE_MEANS = 4.5
_OUTLIER = 0.7  # a curve is one if without it the group's mean norm falls to this
# Tails are heavy if norms vary more than Gaussian ones by this share, and by so many
# standard errors.
_HEAVY = 0.2
_CLEAR = 2
_NOTHING = 1e-100  # a mean square of standardised curves that is 0 but for underflow


class Diagnosis:
    """Measures that several rules, and several tests of one sample, can share.

    Attributes
    ----------
    units, groups : str
        What is independent, and the groups' sizes, in words.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.units = "curves" if sample.subjects is None else "subjects"
        counts = sample.subject_counts
        sizes = f"{counts.min()} to {counts.max()}" if np.ptp(counts) else counts[0]
        self.groups = f"{len(counts)} groups of {sizes} {self.units}"

    @cached_property
    def effective_counts(self) -> Array:
        """Kish's (Σ m)² / Σ m² for each group, whose subjects gave m curves each."""
        sample = self.sample
        squares = np.bincount(sample.visit_codes, sample.visit_sizes**2.0)
        return np.rint(sample.sizes**2.0 / squares).astype(int)

    def smallest(self) -> tuple[int, str]:
        """The least effective number of subjects in a group, and that in words."""
        position = self.effective_counts.argmin()
        count = int(self.effective_counts[position])
        nominal = self.sample.subject_counts[position]
        words = f"Group {self.sample.label(position)!r} has only {count} {self.units}"
        if count < nominal:
            words += f" in effect (its {nominal} gave unequal numbers of curves)"
        return count, words

    @cached_property
    def dimensions(self) -> Array:
        """(tr ρ)² / tr ρ² in each group: how many components its curves really have."""
        sample = self.sample
        n_points = len(sample.weights)
        dimensions = []
        for group in sample.groups:
            v = sample.standardised[group] * np.sqrt(sample.weights)
            gram = self_product(v.T if len(v) < n_points else v)
            inverse = np.vdot(gram, gram) / max(np.trace(gram) ** 2, 1e-300)
            # Unbiased for Gaussian curves, as `ChiSquareNull("bias-reduced")` is.
            dof = len(v) - 1
            inverse = (dof * inverse - 1) / max(dof + 1 - 2 * inverse, 1e-9)
            dimensions.append(1 / max(inverse, 1 / n_points))
        return np.array(dimensions)

    @cached_property
    def heavy_tails(self) -> bool:
        """Whether the squared norms vary clearly more than those of Gaussian curves.

        With d components, those have a relative variance of 2 / d.
        """
        sample = self.sample
        n = len(sample.rows)
        variances = np.array([self._norms[rows].var(ddof=1) for rows in sample.groups])
        over_gaussian = variances * self.dimensions / 2
        excess = over_gaussian @ sample.sizes / n - 1
        error = np.sqrt((2 + 4 / self.dimensions.mean()) / n)  # for Gaussian curves
        return bool(excess > max(_CLEAR * error, _HEAVY))

    @cached_property
    def pooling_bias(self) -> float:
        """The expected SSB over what it would be with the pooled fourth moments."""
        fourth = [np.mean(self._norms[rows] ** 2) for rows in self.sample.groups]
        return pooling_bias(self.sample, np.array(fourth))

    @cached_property
    def _unequal_norm_variances(self) -> tuple[int, int] | None:
        """The groups whose squared norms vary most and least, if significant."""
        if not self._extremes(self._norms):
            return None
        # Norms also vary more in a group with fewer components, which is a difference
        # in covariance. It costs more to allow for that, so it comes second.
        shrinkage = np.sqrt(self.dimensions / self.dimensions.max())
        shrunk = 1 + (self._norms - 1) * shrinkage.repeat(self.sample.sizes)
        return self._extremes(shrunk)

    @cached_property
    def unequal_kurtosis(self) -> tuple[int, int] | None:
        """The groups with the highest and the lowest kurtosis, if that is significant.

        This is `_unequal_norm_variances`, unless errors in the means explain it.
        Such an error moves all of a group's norms, which no permutation shows. It
        matters where norms vary far less than Gaussian ones, as in standardised curves.
        """
        if self._unequal_norm_variances is None:
            return None
        heavy, light = self._unequal_norm_variances
        heavy_sd = self._norms[self.sample.groups[heavy]].std()
        light_sd = self._norms[self.sample.groups[light]].std()
        is_even = light_sd**2 * self.dimensions[light] / 2 < _EVEN
        squared_errors = 1 / (self.sample.subject_counts * self.dimensions)
        error = np.sqrt(squared_errors[heavy] + squared_errors[light])
        if is_even and heavy_sd - light_sd < _BEYOND_THE_MEANS * error:
            return None
        return heavy, light

    @cached_property
    def _norms(self) -> Array:
        """Each standardised curve's squared norm, over the mean in its group."""
        sample = self.sample
        v = sample.standardised
        norms = np.einsum("ij,ij,j->i", v, v, sample.weights)
        for group in sample.groups:
            mean = norms[group].mean()
            norms[group] = norms[group] / mean if mean > _NOTHING else 1
        return norms

    def _extremes(self, norms: Array) -> tuple[int, int] | None:
        """The groups whose norms have the most and the least relative variance.

        None unless that differs clearly between the groups.
        """
        sample = self.sample
        # An outlier that sets its group's mean shrinks the rest, which would stand out.
        rests = np.array([np.sort(norms[rows])[:-1].mean() for rows in sample.groups])
        scales = np.where(rests < _OUTLIER, np.maximum(rests, 1e-6), 1)
        norms = norms / scales.repeat(sample.sizes)

        powers = np.array([np.ones_like(norms), norms, norms**2])
        moments = np.add.reduceat(powers, sample.visits, axis=1)
        measure = GroupMeasure(sample, moments, _log_relative_square)
        relative_variances = np.expm1(measure.values)
        is_large = (
            relative_variances.max()
            > _UNEQUAL_KURTOSIS * relative_variances.min() + 1e-9
        )
        if is_large and measure.differs():
            return int(measure.values.argmax()), int(measure.values.argmin())
        return None


def _log_relative_square(count: Array, total: Array, squares: Array) -> Array:
    """log(mean e² / (mean e)²), from the number of the e and their sums; 0 for none."""
    return np.log((count * squares + 1e-300) / (total**2 + 1e-300))
