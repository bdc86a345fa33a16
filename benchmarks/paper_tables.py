"""Repeat Tables 1 to 3 of Guo, Zhou and Zhang, and hold them against their figures.

published_tables.csv has the figures of "Two New Tests for Equality of Several
Covariance Functions" (Guo and Zhang, 2016); its printed 6545 is read as 65.45.
"""

import csv
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import study

from ecf_sklearn import (
    ChiSquareNull,
    L2Norm,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    TmaxSup,
)
from ecf_sklearn.datasets import make_curves

PUBLISHED_RUNS = 10_000
NULL = PermutationNull(500, scheme="residual")
PROCEDURES = {
    "L2_br": L2Norm(ChiSquareNull("bias-reduced")),
    "L2_rp": L2Norm(NULL),
    "Tmax_rp": TmaxSup(NULL),
    "GPF_nv": QuasiGPF(ChiSquareNull()),
    "GPF_rp": QuasiGPF(NULL),
    "Fmax_rp": QuasiFmax(NULL),
}
SETTING = ("table", "model", "noise", "rho", "group_sizes", "omega")


def published():
    with open(study.HERE / "published_tables.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def draw(setting, rng):
    return make_curves(
        [int(size) for size in setting["group_sizes"].split()],
        rho=float(setting["rho"]),
        omega=float(setting["omega"]),
        noise=setting["noise"],
        model=setting["model"],
        random_state=rng,
    )


def compare(setting, runs, jobs):
    cell = " ".join(["paper", *(setting[key] for key in SETTING)])
    table = study.simulate(cell, PROCEDURES, partial(draw, setting), runs, jobs)
    for name, ours, n in zip(PROCEDURES, table["power"], table["n_runs"], strict=True):
        theirs = float(setting[name]) / 100
        pooled = np.average([ours, theirs], weights=[n, PUBLISHED_RUNS])
        error = np.sqrt(pooled * (1 - pooled) * (1 / n + 1 / PUBLISHED_RUNS))
        yield {
            **{key: setting[key] for key in SETTING},
            "procedure": name,
            "runs": n,
            "published": float(setting[name]),
            "ours": round(100 * ours, 2),
            "agrees": abs(ours - theirs) <= 3 * error + 0.01,
        }


def plot(cells):
    figure, axes = plt.subplots(2, 3, figsize=(9, 6), layout="constrained")
    for ax, name in zip(axes.flat, PROCEDURES, strict=True):
        points = [(c["published"], c["ours"]) for c in cells if c["procedure"] == name]
        ax.axline((0, 0), slope=1, color="0.7", zorder=0)
        ax.scatter(*np.transpose(points), s=8, color="#0072B2")
        ax.set_title(name)
    figure.supxlabel("published rejection rate (%)")
    figure.supylabel("rejection rate here (%)")
    study.save_figure(figure, "paper_tables.png")


def main():
    args = study.parser(__doc__, runs=1000).parse_args()
    cells = [c for row in published() for c in compare(row, args.runs, args.jobs)]
    study.write_csv("paper_tables.csv", cells)
    plot(cells)
    misses = [cell for cell in cells if not cell["agrees"]]
    gaps = np.abs([cell["ours"] - cell["published"] for cell in cells])
    print(f"{len(cells) - len(misses)} of {len(cells)} within 3 SE + 1 point")
    print(f"gap in points: mean {gaps.mean():.2f}, largest {gaps.max():.2f}")
    if misses:
        print(study.markdown(misses))
        print("Those settings again, with new seeds and the paper's number of runs:")
    missed = [[cell[key] for key in SETTING] for cell in misses]
    for row in published():
        if [row[key] for key in SETTING] in missed:
            print(study.markdown(list(compare(row, PUBLISHED_RUNS, args.jobs))))


if __name__ == "__main__":
    main()
