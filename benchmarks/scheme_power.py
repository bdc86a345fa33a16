"""What the default scheme costs in power."""

from functools import partial

import study

from ecf_sklearn import PermutationNull
from ecf_sklearn.datasets import make_curves

TESTS = [
    test(PermutationNull(99, scheme=scheme, early_stop=5))
    for test in study.SIX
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
    data = partial(draw, *setting)
    table = study.simulate(f"scheme {setting}", TESTS, data, args.runs, args.jobs)
    pairs = zip(study.SIX, table["power"][::2], table["power"][1::2], strict=True)
    return dict(zip(("model", "ρ", "sizes", "ω"), setting, strict=True)) | {
        test.__name__: f"{100 * ours:.0f} ({100 * papers:.0f})"
        for test, ours, papers in pairs
    }


if __name__ == "__main__":
    parser = study.parser(__doc__, runs=1000)
    args = parser.parse_args()
    tables = {
        'Power in percent with "recenter" (and with "residual"), at J = 30': [
            row(setting, args) for setting in SETTINGS
        ],
    }
    title = "What the defaults cost in power"
    study.write_tables("scheme_power.md", title, tables, study.is_whole(parser, args))
