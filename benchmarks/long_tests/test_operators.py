"""The long simulations of `tests/statistics/test_operators.py`."""

from ecf_sklearn import (
    ChiSquareNull,
    FPCAProjection,
    OperatorDistance,
    PermutationNull,
)
from ecf_sklearn.datasets import make_curves
from ecf_sklearn.power import simulate_power
from tests.helpers import labels


def test_rough_curves_in_small_groups_do_not_make_aligned_distances_liberal():
    tests = [
        OperatorDistance(PermutationNull(39, early_stop=2), metric=metric)
        for metric in ("sqrt", "procrustes", "trace")
    ]
    table = simulate_power(
        tests,
        lambda rng: (rng.normal(size=(30, 30)), labels([10] * 3)),
        n_runs=100,
        random_state=0,
    )
    assert (table["power"] < 0.11).all()


def test_bursts_in_a_few_curves_do_not_make_the_default_distance_liberal():
    def make_data(rng):
        bursts = rng.exponential(size=(40, 24)) * (rng.random((40, 24)) < 0.03)
        return 0.02 * rng.normal(size=(40, 24)) + bursts, labels((20, 20))

    test = OperatorDistance(PermutationNull(39, early_stop=2))
    assert simulate_power(test, make_data, n_runs=300, random_state=0)["power"] < 0.09


def test_projection_holds_its_level_with_unequal_groups():
    table = simulate_power(
        FPCAProjection(ChiSquareNull("gaussian"), n_components=3),
        lambda rng: make_curves((40, 80), n_points=12, random_state=rng),
        n_runs=1000,
        random_state=0,
    )
    assert 0.025 < table["power"][0] < 0.075
