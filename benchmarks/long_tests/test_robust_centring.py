"""The long simulations of `tests/residuals/test_robust_centring.py`."""

import pytest

from ecf_sklearn import (
    NormRank,
    PermutationNull,
    SizeShape,
)
from ecf_sklearn.power import simulate_power
from tests.helpers import (
    labels,
    small_groups,
)
from tests.residuals.test_robust_centring import lumpy


@small_groups
@pytest.mark.parametrize("Test", [SizeShape, NormRank])
def test_other_tests_hold_their_level_on_bursts(Test):
    table = simulate_power(
        Test(PermutationNull(39, early_stop=2)),
        lambda rng: (lumpy(20, rng), labels((10, 10))),
        n_runs=300,
        random_state=0,
    )
    assert table["power"][0] < 0.08
