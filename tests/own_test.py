"""A test of a user's own, as the first release let them write it.

The stored pickles name these classes, so they must stay here as they are.
"""

import numpy as np

from ecf_sklearn import CovarianceTest, Statistic


class VarianceRange(Statistic):
    typical = 1.0

    def __init__(self, sample, power):
        super().__init__(sample)
        self.power = power

    def replicates(self, orders, recenter):
        groups = self.sample.regroup(self.sample.weighted, orders, recenter)
        variances = np.array([(v**2).mean(axis=(1, 2)) for v in groups]) ** self.power
        return np.ptp(variances, axis=0) / variances.sum(axis=0)

    def attributes(self):
        return {"power_": self.power}


class OwnTest(CovarianceTest):
    def __init__(self, null=None, power=1.0, grid=None, alpha=0.05, random_state=None):
        self.null = null
        self.power = power
        self.grid = grid
        self.alpha = alpha
        self.random_state = random_state

    def make_statistic(self, sample):
        return VarianceRange(sample, self.power)
