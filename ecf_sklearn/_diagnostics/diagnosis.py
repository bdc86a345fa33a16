"""What a sample shows of its sizes and tails, each found when first asked for."""

from functools import cached_property

import numpy as np

from .._sample import Sample
from .._utils.linalg import means_by, self_product
from .._utils.typing import Array
from .shuffling import GroupMeasure, pooling_bias

# The squared norms of two groups must differ this much in their relative variance.
_UNLIKE = 1.3


class Diagnosis:
    """Checks that several tests of one sample can share."""

    def __init__(self, sample: Sample) -> None:
        self.sample, counts = sample, sample.subject_counts
        self.units = "curves" if sample.subjects is None else "subjects"
        sizes = f"{counts.min()} to {counts.max()}" if np.ptp(counts) else counts[0]
        self.groups = f"{len(counts)} groups of {sizes} {self.units}"

    @cached_property
    def effective_counts(self) -> Array:
        """The number of equal subjects that each group's are worth, after Kish."""
        squares = [
            np.sum(self.sample.cell_sizes[each] ** 2.0)
            for each in self.sample.cell_groups
        ]
        return np.rint(self.sample.sizes**2.0 / squares).astype(int)

    def smallest(self) -> tuple[int, str]:
        """The least effective number of subjects in a group, and that in words."""
        counts = self.effective_counts
        position = counts.argmin()
        count, nominal = int(counts[position]), self.sample.subject_counts[position]
        words = f"Group {self.sample.label(position)!r} has only {count} {self.units}"
        if count < nominal:
            words += f" in effect (some of its {nominal} gave more curves than others)"
        return count, words

    @cached_property
    def _norms(self) -> Array:
        """Each standardised curve's squared norm, over the mean in its group."""
        v, sample = self.sample.standardised, self.sample
        norms = np.einsum("ij,ij,j->i", v, v, sample.weights)
        if sample.covariates is not None and sample.strata is not None:
            strata = sample.strata.repeat(sample.cell_sizes)  # which explain some of it
            norms /= means_by(norms, strata)[strata] + 1e-100
        for group in sample.groups:
            mean = norms[group].mean()
            norms[group] = norms[group] / mean if mean > 1e-100 else 1
        return norms

    @cached_property
    def pooling_bias(self) -> float:
        """The expected SSB over what it would be with the pooled fourth moments."""
        groups = self.sample.groups
        return pooling_bias(
            self.sample, [np.mean(self._norms[rows] ** 2) for rows in groups]
        )

    @cached_property
    def unlike_norms(self) -> tuple[int, int] | None:
        """The groups whose norms vary most and least, if they clearly differ."""
        if not self._extremes(self._norms):
            return None
        # Norms also vary more in a group with fewer components, which is a difference
        # in covariance. It costs more to allow for that, so it comes second.
        stretch = np.sqrt(self.dimensions / self.dimensions.max())
        return self._extremes(1 + (self._norms - 1) * stretch.repeat(self.sample.sizes))

    @cached_property
    def unlike_tails(self) -> tuple[int, int] | None:
        """`unlike_norms`, unless the errors of the groups' means explain them.

        Such an error moves all of a group's norms, which no shuffle of them shows. It
        matters where they vary far less than Gaussian ones, as in standardised curves.
        """
        if not (pair := self.unlike_norms):
            return None
        heavy, light = (self._norms[self.sample.groups[i]].std() for i in pair)
        noise = 1 / (self.sample.subject_counts * self.dimensions)[list(pair)]
        is_even = light**2 * self.dimensions[pair[1]] / 2 < 0.6
        return None if is_even and heavy - light < 4.5 * np.sqrt(noise.sum()) else pair

    def _extremes(self, e: Array) -> tuple[int, int] | None:
        """The groups with the most and the least log(mean e² / (mean e)²).

        None unless that measure differs clearly between the groups.
        """
        # An outlier that sets its group's mean shrinks the rest, which would stand out.
        rests = [np.sort(e[rows])[:-1].mean() for rows in self.sample.groups]
        e = e / np.repeat(
            [max(m, 1e-6) if m < 0.7 else 1 for m in rests], self.sample.sizes
        )
        moments = np.add.reduceat(np.array([e**0, e, e**2]), self.sample.cells, axis=1)

        def tails(n: Array, first: Array, second: Array) -> Array:
            return np.log((n * second + 1e-300) / (first**2 + 1e-300))

        measure = GroupMeasure(self.sample, moments, tails)
        least, most = np.expm1([measure.values.min(), measure.values.max()])
        if most > _UNLIKE * least + 1e-9 and measure.differs():
            return int(measure.values.argmax()), int(measure.values.argmin())
        return None

    @property
    def skewness(self) -> float:
        """The columns' absolute skewness, where their squares vary most."""
        v = self.sample.standardised
        squares = v * v
        weights = squares.var(axis=0) * self.sample.scales**4 + 1e-300
        return float(np.abs(np.mean(squares * v, axis=0)) @ weights / weights.sum())

    @cached_property
    def dimensions(self) -> Array:
        """(tr ρ)² / tr ρ² in each group: how many components its curves really have."""
        sample, result = self.sample, []
        for group in sample.groups:
            v = sample.standardised[group] * np.sqrt(sample.weights)
            gram, m = self_product(v.T if len(v) < v.shape[1] else v), len(v) - 1
            share = np.vdot(gram, gram) / max(np.trace(gram) ** 2, 1e-300)
            # Unbiased for Gaussian curves, as `ChiSquareNull("bias-reduced")` is.
            share = (m * share - 1) / max(m + 1 - 2 * share, 1e-9)
            result.append(1 / max(share, 1 / v.shape[1]))
        return np.array(result)

    @cached_property
    def heavy_tails(self) -> bool:
        """Whether the squared norms vary clearly more than those of Gaussian curves."""
        sample, n = self.sample, len(self.sample.rows)
        variances = np.array(
            [self._norms[group].var(ddof=1) for group in sample.groups]
        )
        excess = (variances * self.dimensions / 2) @ sample.sizes / n - 1
        error = np.sqrt((2 + 4 / self.dimensions.mean()) / n)  # for Gaussian curves
        return bool(excess > max(2 * error, 0.2))

    def bias(self, dimension: float) -> float:
        """A bias of order 1/n_i, over the deviation of a statistic of such curves.

        That deviation shrinks with the degrees of freedom: with more groups, and with
        more components.
        """
        sizes = self.sample.sizes
        df = (len(sizes) - 1) * dimension * (dimension + 1) / 2
        return float(np.mean(1 / sizes) * np.sqrt(df / 2))
