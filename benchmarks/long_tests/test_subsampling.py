"""The long simulations of `tests/residuals/test_subsampling.py`."""

import numpy as np
import pytest
from fdars.datasets import load_sonar

from ecf_sklearn import (
    SizeShape,
)
from ecf_sklearn._residuals import subsampling
from ecf_sklearn.power import simulate_power
from tests.helpers import small_groups
from tests.residuals.test_subsampling import CLINIC, QUICK, WEEKS, study

pytestmark = small_groups


@pytest.mark.parametrize("cells", [WEEKS, CLINIC])
def test_real_curves_hold_their_level_and_a_doubled_sd_is_found(cells, monkeypatch):
    monkeypatch.setattr(
        subsampling, "N_SUBSAMPLES", 3
    )  # quicker, and less conservative
    sonar = load_sonar(return_fdata=False)[1][:, ::6]
    _, y, subjects = study(cells)

    def rate(factor, runs):
        def make_data(rng):
            X = rng.permutation(sonar)[subjects] + rng.choice(sonar, len(y))
            return X * np.where(y, factor, 1)[:, None], y, subjects

        table = simulate_power(SizeShape(QUICK), make_data, n_runs=runs, random_state=0)
        return table["power"][0]

    assert rate(1, 150) < 0.09
    assert rate(2, 30) > 0.6
