"""Agreement with the R packages ECFsup, fdcov and fdWasserstein, on real data."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits, load_iris, load_wine

from ecf_sklearn import (
    ChiSquareNull,
    FPCAProjection,
    L2Norm,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    TmaxSup,
    TransportMap,
)

from ..helpers import FOUR, small_groups

pytestmark = small_groups

BUNDLED = json.loads(Path(__file__).with_name("reference_values.json").read_text())
SHARED = ("growth", "canadian_temperature", "phoneme_aa_ao", "dti", "medfly_cages")
N_PERMUTATIONS = 1999
STATISTICS = {
    "l2_statistic": L2Norm,
    "tmax_statistic": TmaxSup,
    "gpf_statistic": QuasiGPF,
    "fmax_statistic": QuasiFmax,
}
CHI_SQUARE = {
    "l2_naive_pvalue": L2Norm(ChiSquareNull("gaussian")),
    "l2_bias_reduced_pvalue": L2Norm(ChiSquareNull("bias-reduced")),
    "gpf_chi2_pvalue": QuasiGPF(ChiSquareNull()),
    "gpf_chi2_gaussian_pvalue": QuasiGPF(ChiSquareNull("gaussian")),
    "fpca_3_pvalue": FPCAProjection(ChiSquareNull("gaussian"), n_components=3),
}


def load_bundled(name):
    load = {"iris": load_iris, "wine": load_wine, "digits": load_digits}
    dataset, *kept = name.split("_")
    X, y = load[dataset](return_X_y=True)
    rows = np.flatnonzero(np.isin(y, list(map(int, kept)) or y))
    rows = rows[:60] if dataset == "digits" else rows
    return X[rows], y[rows]


def load_shared(name, folder):
    frame = pd.read_csv(folder / "data" / f"{name.removesuffix('_aa_ao')}.csv").dropna()
    if name == "medfly_cages":
        frame = frame[frame["pupal_size"].isin([5, 6])]
        survival = frame.loc[:, "2":"31"].div(frame["1"], axis=0)
        return survival, frame["sex"] + frame["pupal_size"].astype(str)
    if name == "phoneme_aa_ao":
        frame = frame[frame["group"].isin(["aa", "ao"])]
    return frame.drop(columns="group"), frame["group"]


@pytest.fixture(scope="module", params=[*list(BUNDLED)[1:], *SHARED])
def case(request):
    if request.param in BUNDLED:
        X, y = load_bundled(request.param)
        expected = BUNDLED[request.param]
    else:
        X, y = load_shared(request.param, request.getfixturevalue("shared"))
        expected = request.getfixturevalue("reference_values")[request.param]
    assert list(X.shape) == expected["shape"]
    return X, y, expected


def figures(expected):
    return expected["ECFsup"] | expected["formulas"] | expected.get("fdcov", {})


def test_statistics(case):
    X, y, expected = case
    for key, Test in STATISTICS.items():
        ours = Test(PermutationNull(19)).fit(X, y).statistic_
        assert ours == pytest.approx(figures(expected)[key], rel=1e-8, abs=0), key


def test_chi_square_pvalues(case):
    X, y, expected = case
    keys = CHI_SQUARE.keys() & figures(expected).keys()
    assert keys
    for key in keys:
        ours = CHI_SQUARE[key].fit(X, y).pvalue_
        assert ours == pytest.approx(figures(expected)[key], rel=1e-6, abs=0), key


@pytest.mark.usefixtures("plain_resampling")
def test_permutation_pvalues(case):
    X, y, expected = case
    peer, formulas = expected["ECFsup"], expected["formulas"]
    targets = [
        (L2Norm, "residual", peer["l2_residual_pvalue"], peer["n_permutations"]),
        (TmaxSup, "residual", peer["tmax_residual_pvalue"], peer["n_permutations"]),
    ]
    targets += [
        (Test, scheme, pvalues[Test.__name__], formulas["n_permutations"])
        for scheme in ("recenter", "residual")
        if (pvalues := formulas.get(f"{scheme}_pvalues"))
        for Test in FOUR
    ]
    for Test, scheme, theirs, count in targets:
        null = PermutationNull(N_PERMUTATIONS, scheme=scheme, random_state=0)
        ours = Test(null).fit(X, y).pvalue_
        p = (ours + theirs) / 2
        error = np.sqrt(p * (1 - p) * (1 / count + 1 / N_PERMUTATIONS))
        assert abs(ours - theirs) <= 4 * error + 1 / N_PERMUTATIONS, (Test, scheme)


def test_operator_distances(case):
    X, y, expected = case
    if "fdcov" not in expected:
        pytest.skip("fdcov compares two groups only")
    for metric in ("sqrt", "procrustes", "hilbert-schmidt", "trace", "operator"):
        test = OperatorDistance(PermutationNull(19), metric=metric).fit(X, y)
        theirs = expected["fdcov"][metric.replace("-", "_")]
        assert test.distances_[0, 1] == pytest.approx(theirs, rel=1e-5), metric


@pytest.mark.parametrize("unit", [1e-100, 1e-6, 1, 1e100])
def test_transport_matches_fdwasserstein_on_iris(unit):
    X, y = load_iris(return_X_y=True)
    test = TransportMap(PermutationNull(19)).fit(X * unit, y)
    assert test.statistic_ == pytest.approx(58.8053205351, abs=1e-6)


def test_transport_matches_fdwasserstein_on_growth(shared):
    frame = pd.read_csv(shared / "data" / "growth.csv")
    test = TransportMap(PermutationNull(19)).fit(frame.iloc[:, 1::5], frame["group"])
    assert test.statistic_ == pytest.approx(46.9860319388, abs=1e-6)
