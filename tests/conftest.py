import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from ecf_sklearn._nulls import permutation, resampling
from ecf_sklearn._statistics import parts, pointwise
from ecf_sklearn._statistics.base import Statistic
from ecf_sklearn.datasets import make_curves

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"


@pytest.fixture
def curves():
    """Three groups of unsorted sizes, read-only so that any write to them fails."""
    X, y = make_curves((11, 10, 14), n_points=8, omega=0.5, random_state=0)
    X += 0.3 * np.random.default_rng(0).normal(size=X.shape)
    X.flags.writeable = y.flags.writeable = False
    return X, y


@pytest.fixture
def common_lines(monkeypatch):
    """Covariates act by one line or shift, whatever chance suggests in the data."""
    for name in "with_bends", "with_unequal_slopes":
        monkeypatch.setattr(f"ecf_sklearn._residuals.mean_model.{name}", lambda *_: [])


@pytest.fixture
def mean_centring(monkeypatch):
    """Turns robust centring off, to hold the other steps against their formulas."""
    monkeypatch.setattr(resampling, "robustly_centred", lambda *_: None)


@pytest.fixture
def plain_resampling(monkeypatch):
    """Turns off the steps that `nulls/test_studentising.py` holds to their formulas."""
    monkeypatch.setattr(permutation, "_welch_factor", lambda *_: None)
    monkeypatch.setattr(permutation, "_reflected", lambda *_: None)
    monkeypatch.setattr(parts, "reflections", lambda *_: 1)
    monkeypatch.setattr(Statistic, "_roughness_factor", 1.0)
    monkeypatch.setattr(permutation, "box_epsilon", lambda *_: 1.0)
    monkeypatch.setattr(pointwise, "shrunk", lambda *_: None)
    monkeypatch.setattr(pointwise, "skewness_factor", lambda *_: 1.0)
    monkeypatch.setattr(pointwise, "rare_curves_factor", lambda *_: 1.0)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "reference" / "values.json").exists():
        pytest.skip("the real curves and their reference values are absent")
    return SHARED


@pytest.fixture(scope="session")
def reference_values(shared):
    return json.loads((shared / "reference" / "values.json").read_text())


@pytest.fixture
def local_difference():
    """Two groups that differ in column 3 alone. Column 0 is constant."""
    X, y = np.random.default_rng(0).normal(size=(300, 6)), np.repeat([0, 1], 150)
    X[y == 1, 3] *= 6
    X[:, 0] = 1
    return X, y
