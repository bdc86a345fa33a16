"""What the statistics of ranks and of spatial signs share."""

import numpy as np

from .._design.welch import WelchFactor
from .._sample import Sample
from .._utils.linalg import TINY
from .base import Statistic


class OfTypicalCurves(Statistic):
    """No tail makes a group noisier here, but a subject's correlated trials do."""

    _share_of_the_bias = 0.0

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.needs_welch_factor = bool(sample.visit_sizes.max() > 1)

    def _welch_factor(self) -> WelchFactor:
        """Of the curves, none longer than twice the median in its group."""
        sample = self.sample
        lengths = np.linalg.norm(sample.unitless, axis=1)
        limits = [2 * np.median(lengths[rows]) for rows in sample.groups]
        shares = np.minimum(np.repeat(limits, sample.sizes) / (lengths + TINY), 1)
        curves = sample.standardised * shares[:, None]
        return WelchFactor(sample, curves, sample.weights, is_scale_free=True)
