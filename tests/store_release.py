"""Add this release's pickles to `stored/`: python -m tests.store_release."""

import datetime as dt
import pickle
from pathlib import Path

import numpy as np
import pandas as pd

import ecf_sklearn as ecf

from .own_test import OwnTest

STORED = Path(__file__).with_name("stored")


def fit(test, data):
    """Fit to `X, y`, and then any subjects and covariates."""
    X, y = data[:2]
    y = pd.DataFrame(y) if isinstance(y, dict) else y
    return test.fit(X, y, *data[2:3], covariates=data[3] if data[3:] else None)


def factors(X):
    """A dict, since a pickled data frame need not open in another pandas."""
    rows = np.arange(len(X))
    return {"arm": np.where(rows % 2, "a", "b"), "dose": rows // 2 % 3}


def fits(X, y):
    """Each test and each null once, with the data if that is not `X, y`."""
    others = ecf.OperatorDistance, ecf.FPCAProjection, ecf.NormRank, ecf.TransportMap
    for Test in OwnTest, *others, ecf.SizeShape:
        yield (Test(ecf.PermutationNull(39)),)
    yield (ecf.L2Norm(ecf.ChiSquareNull()),)

    zone = dt.timezone(dt.timedelta(hours=1))
    days = [dt.datetime(2024, 1, day, tzinfo=zone) for day in range(1, 7)]
    yield (ecf.TmaxSup(ecf.AsymptoticNull(39), grid=days),)

    gaps, subjects = X.copy(), np.arange(len(X)) // 2
    gaps[::4, 4:] = np.nan
    joints = {"hip": [0, 1, 2], "knee": [5, 3, 0]}
    test = ecf.QuasiFmax(ecf.BootstrapNull(39), grid=joints, nan_policy="omit")
    yield test, gaps, y, subjects
    yield ecf.QuasiGPF(ecf.PermutationNull(39), variation="within"), X, y, subjects
    age = np.random.default_rng(0).normal(size=len(X))
    yield (
        ecf.QuasiFmax(ecf.BootstrapNull(39), nan_policy="omit"),
        gaps,
        y,
        subjects,
        age,
    )
    yield (ecf.Levene(ecf.PermutationNull(39)),)
    yield ecf.Levene(ecf.BootstrapNull(39), term="arm:dose", trend=True), X, factors(X)
    yield ecf.RankCorrelation(ecf.PermutationNull(39), grid=joints), X, y
    yield ecf.Levene(ecf.AutoNull(39), trend=True), X, age
    regression = ecf.Levene(
        ecf.BootstrapNull(39),
        trend=True,
        model="arm + age",
        term="arm",
        nan_policy="omit",
    )
    yield regression, gaps, {"arm": factors(X)["arm"], "age": age}, None, age**2
    yield ecf.Levene(ecf.AutoNull(39)), X, y, None, age
    # Subsampled and imputed.
    unequal = np.r_[np.arange(10) // 2, 5 + np.arange(24) // 4]
    yield (
        ecf.SizeShape(ecf.PermutationNull(39), nan_policy="omit"),
        gaps,
        y,
        unequal,
        age,
    )
    yield ecf.L2Norm(ecf.PermutationNull(39)), X, y, None, age


def release():
    X, y = ecf.datasets.make_curves((10, 12, 12), n_points=6, omega=2.0, random_state=0)
    X += np.random.default_rng(0).normal(0, 0.3, X.shape)
    y, fitted = np.array(["b", "c", "a"])[y], []
    for test, *data in fits(X, y):
        fit(test.set_params(random_state=0), data or (X, y))
        names = [name for name in dir(test) if name.endswith("_") and name[0] != "_"]
        attributes = {name: getattr(test, name) for name in names if name != "null_"}
        fitted.append((test, test.summary(), attributes, *data))
    maximum = ecf.TmaxSup(alpha=0.5, random_state=0).fit(X, y)
    tables = [
        ecf.pairwise_tests(ecf.QuasiGPF(), X, y, random_state=0),
        ecf.compare_tests([ecf.L2Norm(), ecf.QuasiFmax()], X, y, random_state=0),
        ecf.inspection.regions(maximum),
        ecf.inspection.regions(ecf.Levene(alpha=0.5, random_state=0).fit(X, y)),
        ecf.factorial_tests(ecf.Levene(), X, pd.DataFrame(factors(X)), random_state=0),
    ]
    slope = ecf.Levene(trend=True, random_state=0).fit(X, np.arange(len(X)))
    tables.append(ecf.inspection.leave_one_out(slope))
    effects = ecf.inspection.effects(slope, random_state=0)
    ratio = ecf.inspection.sd_ratio(maximum, "a", "b", random_state=0)
    found = ecf.inspection.modes(maximum, "a", "b", random_state=0)
    return {
        "X": X,
        "y": y,
        "fits": fitted,
        "tables": [(table, repr(table)) for table in tables],
        "modes": [(found, repr(found))],
        "ratios": [(ratio, repr(ratio))],
        "effects": [(effects, repr(effects))],
        "spreads": ecf.inspection.curve_spreads(fitted[-1][0]),
        "unfitted": ecf.QuasiFmax(ecf.PermutationNull(39), random_state=0),
    }


if __name__ == "__main__":
    content = pickle.dumps(release(), protocol=4)
    with open(STORED / f"{ecf.__version__}.pickle", "xb") as file:  # never replace one
        file.write(content)
