"""The long simulations of `tests/residuals/test_imputation.py`."""

import numpy as np
from fdars.datasets import load_sonar

from ecf_sklearn import (
    PermutationNull,
    QuasiFmax,
    SizeShape,
)
from ecf_sklearn.power import simulate_power
from tests.helpers import (
    labels,
)
from tests.residuals.test_imputation import OMIT


def test_real_curves_keep_their_level_and_their_power_with_gaps_in_one_group():
    sonar, y = load_sonar(return_fdata=False)[1][:, ::3], labels((10, 10))
    quick = PermutationNull(39, early_stop=2)
    tests = [QuasiFmax(quick, **OMIT), SizeShape(quick, part="size", **OMIT)]

    def rates(factor, share, runs):
        def make_data(rng):
            X = rng.choice(sonar, 20, replace=False) * np.where(y, factor, 1)[:, None]
            X[:10][rng.random((10, 20)) < share] = np.nan
            return X, y

        return simulate_power(tests, make_data, n_runs=runs, random_state=0)["power"]

    assert (rates(1, 0.15, 200) < 0.09).all()
    assert (rates(2, 0.1, 80) > rates(2, 0, 80) - 0.1).all()
