"""False rejections at the 5% level, for every test, null and design.

Real curves are split at random. Two more files of them are optional: in those, columns
whose header is a number hold the curve, and COLUMN=VALUE picks the rows of one group.
"""

import re
from functools import partial
from itertools import product

import designs
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import study
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from study import FOUR, SIX

from ecf_sklearn import (
    AsymptoticNull,
    BootstrapNull,
    ChiSquareNull,
    FPCAProjection,
    L2Norm,
    NormRank,
    OperatorDistance,
    PermutationNull,
    QuasiGPF,
    SizeShape,
    TransportMap,
)

TARGET = 3.5, 7.5
AIM, ALARM = 8.5, 10  # for a recommended null from 20 subjects; for any silent cell
WIDER = 1.3  # power is against one group's standard deviation times this


def stopping(Null, count=99, **params):
    """Stopping at 5% of the replicates changes no decision at the 5% level."""
    return Null(count, early_stop=(count + 1) // 20, **params)


def small_permutation_tests():
    for scheme in ("recenter", "residual"):
        for test in *FOUR, FPCAProjection, OperatorDistance:
            null = stopping(PermutationNull, 399 if test in FOUR else 99, scheme=scheme)
            yield f"{test.__name__}/{scheme}", test(null)
    yield from other_metrics()


def other_metrics():
    for metric in ("procrustes", "hilbert-schmidt", "trace", "operator"):
        test = OperatorDistance(stopping(PermutationNull), metric=metric)
        yield f"OperatorDistance({metric})/recenter", test


def limit_tests(draws=True):
    for test, moments in [
        *product((QuasiGPF, L2Norm), ("empirical", "gaussian")),
        (L2Norm, "bias-reduced"),
        (FPCAProjection, "gaussian"),
    ]:
        yield f"{test.__name__}/chi2 {moments}", test(ChiSquareNull(moments))
    for test in FOUR if draws else ():
        yield f"{test.__name__}/asymptotic", test(AsymptoticNull(99))


def families(design):
    """Sets of tests that run together: a name, the tests, and what divides the runs."""
    k, params = len(design.sizes), dict(design.params)

    def named(tests, null, name):
        return {f"{test.__name__}/{name}": test(null, **params) for test in tests}

    for name in design.nulls:
        if name == "small":
            yield name, dict(small_permutation_tests()), 1
        elif name == "metrics":
            three = TransportMap(stopping(PermutationNull, 39), n_components=3)
            yield name, dict(other_metrics()) | {"TransportMap(3)/recenter": three}, 1
        elif name == "limit":
            yield name, dict(limit_tests(draws=k <= 10)), 1
        elif name == "bootstrap":
            yield name, named(FOUR, stopping(BootstrapNull), name), 1
        elif name == "imputed":
            tests = {
                f"{test.__name__}/{name}": make_pipeline(
                    SimpleImputer(), test(stopping(PermutationNull))
                )
                for test in (QuasiGPF, L2Norm)
            }
            yield name, tests, 1
        else:
            others = () if "small" in design.nulls else SIX if k <= 10 else FOUR
            yield name, named([NormRank, *others], stopping(PermutationNull), name), 1
            if k <= 10:
                yield (
                    "sizeshape",
                    named([SizeShape], stopping(PermutationNull), name),
                    1,
                )
            # Three or more groups need a barycentre by iteration, which is slow.
            slow = k > 3 or (k == 3 and not design.curves.startswith("smooth"))
            if k <= 10 and not (slow and design.name == "real"):
                transport = named([TransportMap], stopping(PermutationNull, 39), name)
                yield "transport", transport, 4 if slow else 1


def rates(design, args):
    sizes = " ".join(map(str, design.sizes))
    if len(design.sizes) > 3:
        sizes = f"{len(design.sizes)} × {design.sizes[0]}"
    name = f"{design.name} {design.curves} {sizes}"
    # All tests of a design see the same data sets.
    seed = study.seed_of(
        f"level {design.curves} {design.sizes} 2000" if design.name == "small" else name
    )

    simulate = partial(study.simulate, jobs=args.jobs, seed=seed)
    for family, tests, part in families(design):
        cell, data, runs = f"{family} {name}", design.make_data, args.runs // part
        tests = {k: v for k, v in tests.items() if re.search(args.only, f"{cell} {k}")}
        if not tests:
            continue
        cell += f" {study.seed_of(str(list(tests)))}"
        is_real = design.name in ("real", "real pairs")
        level = study.verdicts(f"level {cell}", tests, data, runs, args.jobs, seed)
        power = [np.nan] * len(tests)
        if design.name != "small" and not is_real and family != "limit":
            wider = partial(designs.widened, data, WIDER)
            power = simulate(f"power {cell}", tests, wider, runs // 8)["power"]
        for row, key in enumerate(tests):
            test, null = key.split("/")
            yield {
                "design": design.name,
                "curves": design.curves,
                "sizes": sizes,
                "test": test,
                "null": null,
                "recommended": null == design.recommended,
                "least": min(design.sizes),
                "runs": level["runs"][row],
                "percent": round(100 * level["rejected"][row], 2),
                "warned": round(100 * level["warned"][row], 1),
                "silent": round(100 * level["silent"][row], 2),
                "power": round(100 * power[row], 1),
            }


def plot(frame):
    rows = list(frame.groupby(["null", "test"], sort=False))
    rows.sort(key=lambda row: list(frame["null"]).index(row[0][0]))
    figure, axes = plt.subplots(
        1, 4, figsize=(11, 8), sharey=True, layout="constrained"
    )
    for ax, sizes in zip(axes, frame["sizes"].unique(), strict=True):
        ax.axvspan(*TARGET, color="0.88")
        for place, (_, cells) in enumerate(rows):
            percent = cells.loc[cells["sizes"] == sizes, "percent"].clip(lower=0.5)
            ax.plot(percent, np.full(len(percent), place), "o", ms=4, color="#0072B2")
        ax.set(xscale="log", xlim=(0.4, 120), title=f"sizes {sizes}")
        ax.set_xticks([0.5, 2, 5, 20, 100], ["≤0.5", "2", "5", "20", "100"])
        ax.grid(axis="y", color="0.93")
    axes[0].set_yticks(
        range(len(rows)), [f"{test}, {null}" for (null, test), _ in rows]
    )
    axes[0].invert_yaxis()
    figure.supxlabel("true nulls rejected (%), a dot for each kind of curve")
    study.save_figure(figure, "error_rate.png")


def extent(percent):
    low, high = percent.min(), percent.max()
    return f"{low:.1f}" if low == high else f"{low:.1f}–{high:.1f}"


def report(frame):
    """Write the tables that sum up the cells, and those that miss an aim."""
    frame = frame[frame["runs"] >= frame["runs"].max() / 8]  # others mostly refused
    real = frame[frame["design"] == "real"]
    small = frame[frame["design"] == "small"]
    others = frame[~frame["design"].isin(["small", "real"])]
    on_real = real.groupby(["test", "sizes"], sort=False)[
        ["percent", "silent", "warned"]
    ]
    on_real = on_real.agg(extent)
    by_size = small.groupby(["null", "test", "sizes"])["percent"].agg(extent).unstack()
    four = others[others["test"].isin([test.__name__ for test in FOUR])]
    by_design = four.groupby(["design", "sizes", "null"], sort=False).agg(
        percent=("percent", extent), warned=("warned", extent), power=("power", extent)
    )
    aimed = frame[frame["recommended"] & (frame["least"] >= 20)]
    # No test can see that gaps were filled in.
    seen = frame[frame["null"] != "imputed"]
    silent = seen[seen["warned"] < 50]
    shown = [
        "design",
        "curves",
        "sizes",
        "test",
        "null",
        "runs",
        "percent",
        "warned",
        "silent",
    ]
    misses = (
        aimed["silent"].fillna(aimed["percent"].clip(upper=100 - aimed["warned"])) > AIM
    )
    study.write_tables(
        "error_rate.md",
        "True nulls rejected at the 5% level, in percent",
        {
            "Real curves: the range over the eight sets": on_real.reset_index(),
            f"Above {AIM}% rejected with no warning, with the recommended null and 20 "
            f"or more subjects a group, of {len(aimed)} such cells": aimed.loc[
                misses, shown
            ],
            "Over 5% warned, though the same cells hold their level": aimed.loc[
                (aimed["warned"] > 5) & (aimed["percent"] <= AIM), shown
            ],
            f"Above {ALARM}% though most runs gave no warning, of {len(silent)} such "
            "cells": silent.loc[silent["percent"] > ALARM, shown],
            "Small groups: the range over the kinds of curve, by sizes": by_size[
                small["sizes"].unique()
            ].reset_index(),
            "Designs: the range over the kinds of curve and the pointwise "
            "tests": by_design.reset_index().replace("nan–nan", ""),
        },
    )
    plot(small)


def main():
    parser = study.parser(__doc__, runs=1000)
    real = partial(parser.add_argument, nargs=2, metavar=("CSV", "COLUMN=VALUE"))
    real("--survival", help="counts alive; days 2 to 31 are divided by day 1")
    real("--visits", help="several curves a subject, with a column 'subject'")
    parser.add_argument(
        "--only",
        default="",
        metavar="PATTERN",
        help="rerun the cells and tests whose names match, and keep the other results",
    )
    args = parser.parse_args()
    every = [
        *designs.split_at_random(),
        *designs.simulated(),
        *designs.confounded(),
        *designs.small(args.survival),
    ]
    if args.visits:
        every += designs.visits(*args.visits)
    frame = pd.DataFrame(cell for design in every for cell in rates(design, args))
    path = study.RESULTS / "error_rate.csv"
    if args.only:
        cells = pd.concat([pd.read_csv(path), frame])
        by_cell = cells.groupby(list(cells.columns[:5]), sort=False, as_index=False)
        frame = by_cell.last()[frame.columns]
    frame.to_csv(path, index=False, lineterminator="\n")
    report(frame)


if __name__ == "__main__":
    main()
