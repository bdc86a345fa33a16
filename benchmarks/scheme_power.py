"""What re-centring and robust centring cost in power."""

from functools import partial

import numpy as np
import study
from designs import Design

from ecf_sklearn import BootstrapNull, NormRank, PermutationNull, SizeShape
from ecf_sklearn.datasets import make_curves

TESTS = [
    test(PermutationNull(99, scheme=scheme, match_groups=False, early_stop=5))
    for test in study.SIX
    for scheme in ("recenter", "residual")
]
WITH_ROBUST_CENTRING = {
    PermutationNull: (*study.FOUR, SizeShape, NormRank),
    BootstrapNull: study.FOUR,
}
# By group size, a ratio of standard deviations that is found about half the time.
WIDER = {7: 2.5, 10: 2.0, 20: 1.6}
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


def centring_row(Null, size, args):
    tests = [
        test(Null(99, early_stop=5, match_groups=match))
        for test in WITH_ROBUST_CENTRING[Null]
        for match in (True, False)
    ]
    name = f"centring {Null.__name__} {size}"
    design = Design(sizes=(size, size), sd_ratio=WIDER[size])
    table = study.simulate(name, tests, design.draw, args.runs, args.jobs)
    powers = 100 * np.reshape(table["power"], (-1, 2))
    row = {"null": Null.__name__, "sizes": f"{size} + {size}", "ratio": WIDER[size]}
    row |= dict.fromkeys(
        (test.__name__ for test in WITH_ROBUST_CENTRING[PermutationNull]), ""
    )
    for test, (robust, plain) in zip(WITH_ROBUST_CENTRING[Null], powers, strict=True):
        row[test.__name__] = f"{robust:.0f} ({plain:.0f})"
    return row


if __name__ == "__main__":
    parser = study.parser(__doc__, runs=1000)
    args = parser.parse_args()
    tables = {
        'Power in percent with "recenter" (and with "residual"), at J = 30': [
            row(setting, args) for setting in SETTINGS
        ],
        "Power with robust centring (and without), over the eight real sets": [
            centring_row(Null, size, args)
            for Null in WITH_ROBUST_CENTRING
            for size in WIDER
        ],
    }
    title = "What the defaults cost in power"
    study.write_tables("scheme_power.md", title, tables, study.is_whole(parser, args))
