"""What a sample shows of its curves' tails, each found when first asked for."""

from functools import cached_property

import numpy as np

from .._design.orders import RandomOrders
from .._sample import Sample
from .._utils.batches import split
from .._utils.linalg import self_product
from .._utils.typing import Array

_SHUFFLES = 199
# The squared norms of two groups must differ this much in their relative variance.
_UNLIKE = 1.3


class Diagnosis:
    """Checks of complete curves. No seed of the user's is touched."""

    def __init__(self, sample: Sample) -> None:
        self.sample, counts = sample, sample.subject_counts
        self.units = "curves" if sample.subjects is None else "subjects"
        sizes = f"{counts.min()} to {counts.max()}" if np.ptp(counts) else counts[0]
        self.groups = f"{len(counts)} groups of {sizes} {self.units}"

    def smallest(self, among: Array | None = None) -> tuple[int, str]:
        """The least number of independent units in a group, and that in words."""
        counts = self.sample.subject_counts
        position = counts.argmin() if among is None else among[counts[among].argmin()]
        label, count = self.sample.label(position), int(counts[position])
        return count, f"Group {label!r} has only {count} {self.units}"

    @cached_property
    def _norms(self) -> Array:
        """Each standardised curve's squared norm, over the mean in its group."""
        v, sample = self.sample.standardised, self.sample
        norms = np.einsum("ij,ij,j->i", v, v, sample.weights)
        for group in sample.groups:
            mean = norms[group].mean()
            norms[group] = norms[group] / mean if mean > 1e-100 else 1
        return norms

    @cached_property
    def pooling_bias(self) -> float:
        """The expected SSB over what it would be with the pooled fourth moments.

        Small groups count most in the one, and large groups in the other. At equal
        sizes this is 1, whatever the tails.
        """
        sample = self.sample
        fourth = np.array([np.mean(self._norms[rows] ** 2) for rows in sample.groups])
        shares = sample.sizes / sample.sizes.sum()
        return float((1 - shares) @ fourth / (len(shares) - 1) / (shares @ fourth))

    @cached_property
    def unlike_tails(self) -> tuple[int, int] | None:
        """The groups with the heaviest and lightest tails, if they clearly differ."""
        if not self._extremes(self._norms):
            return None
        # Norms also vary more in a group with fewer components, which is a difference
        # in covariance. It costs more to allow for that, so it comes second.
        stretch = np.sqrt(self.dimensions / self.dimensions.max())
        return self._extremes(1 + (self._norms - 1) * stretch.repeat(self.sample.sizes))

    def _extremes(self, e: Array) -> tuple[int, int] | None:
        """The groups with the most and the least log(mean e² / (mean e)²).

        None unless the spread of that measure passes a test at 1%, which shuffles the
        subjects.
        """
        sample = self.sample
        moments = np.add.reduceat(np.array([e**0, e, e**2]), sample.cells, axis=1)
        counts = sample.subject_counts
        starts, shares = counts.cumsum() - counts, counts / counts.sum()

        def measure(orders: Array) -> tuple[Array, Array]:
            n, first, second = np.add.reduceat(moments[:, orders], starts, axis=2)
            tails = np.log((n * second + 1e-300) / (first**2 + 1e-300))
            return tails, (tails - (tails @ shares)[:, None]) ** 2 @ shares

        (tails,), observed = measure(np.arange(counts.sum())[None])
        if np.expm1(tails.max()) <= _UNLIKE * np.expm1(tails.min()) + 1e-9:
            return None
        orders, larger = RandomOrders(int(counts.sum()), 0), 0
        for batch in split(range(_SHUFFLES), 20):  # like tails are cleared in the first
            larger += (measure(orders(batch))[1] >= observed * (1 - 1e-9)).sum()
            if 1 + larger > 0.01 * (1 + _SHUFFLES):
                return None
        return int(tails.argmax()), int(tails.argmin())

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
