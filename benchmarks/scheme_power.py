"""What `scheme="recenter"` costs in power."""

import warnings
from functools import partial

import study

from ecf_sklearn import (
    ECFWarning,
    FPCAProjection,
    L2Norm,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    TmaxSup,
)
from ecf_sklearn.datasets import make_curves
from ecf_sklearn.power import simulate_power

SIX = (QuasiGPF, QuasiFmax, L2Norm, TmaxSup, OperatorDistance, FPCAProjection)
TESTS = [
    test(PermutationNull(99, scheme=scheme, early_stop=5))
    for test in SIX
    for scheme in ("recenter", "residual")
]
# model, rho, sizes, omega
SETTINGS = [
    ("shift", 0.1, (10, 10, 10), 4.0),
    ("shift", 0.9, (10, 10, 10), 1.5),
    ("shift", 0.1, (20, 30, 30), 2.0),
    ("shift", 0.5, (20, 30, 30), 1.0),
    ("shift", 0.9, (20, 30, 30), 0.8),
    ("scaled", 0.5, (20, 30, 30), 2.5),
]


def draw(model, rho, sizes, omega, rng):
    return make_curves(
        sizes, n_points=30, rho=rho, omega=omega, model=model, random_state=rng
    )


def row(setting, args):
    table = study.cell(
        f"scheme {setting} {args.runs}",
        lambda seed: simulate_power(
            TESTS,
            partial(draw, *setting),
            n_runs=args.runs,
            n_jobs=args.jobs,
            random_state=seed,
        ),
    )
    pairs = zip(SIX, table["power"][::2], table["power"][1::2], strict=True)
    return dict(zip(("model", "ρ", "sizes", "ω"), setting, strict=True)) | {
        test.__name__: f"{100 * ours:.0f} ({100 * papers:.0f})"
        for test, ours, papers in pairs
    }


if __name__ == "__main__":
    args = study.parser(__doc__, runs=2000).parse_args()
    warnings.simplefilter("ignore", ECFWarning)  # of the paper's scheme
    heading = 'Power in percent with "recenter" (and with "residual"), at J = 30'
    rows = [row(setting, args) for setting in SETTINGS]
    study.write_tables(
        "scheme_power.md", "What re-centring costs in power", {heading: rows}
    )
