"""False rejections at the 5% level, for every test and null.

With a CSV, its curves are also split at random. Columns whose header is a number hold
the curve; the others may serve in --where.
"""

from functools import partial
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import study

from ecf_sklearn import (
    AsymptoticNull,
    ChiSquareNull,
    FPCAProjection,
    L2Norm,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    TmaxSup,
)
from ecf_sklearn.datasets import make_covariances
from ecf_sklearn.power import simulate_power

N_POINTS = 30
SIZES = [(5, 5), (10, 10, 10), (8, 40), (20, 30, 30)]
TARGET = 3.5, 7.5
FOUR = (QuasiGPF, QuasiFmax, L2Norm, TmaxSup)
NOISES = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "t4": lambda rng, shape: rng.standard_t(4, shape),
    "skewed": lambda rng, shape: rng.standard_exponential(shape),
}


def permutation_tests():
    # Stopping at 5% of the permutations changes no decision at the 5% level.
    for scheme in ("recenter", "residual"):
        for test in FOUR:
            null = PermutationNull(399, scheme=scheme, early_stop=20)
            yield f"{test.__name__}/{scheme}", test(null)
        null = PermutationNull(99, scheme=scheme, early_stop=5)
        yield f"FPCAProjection/{scheme}", FPCAProjection(null)
        yield f"OperatorDistance/{scheme}", OperatorDistance(null)
    for metric in ("procrustes", "hilbert-schmidt", "trace", "operator"):
        test = OperatorDistance(PermutationNull(99, early_stop=5), metric=metric)
        yield f"OperatorDistance({metric})/recenter", test


def large_sample_tests():
    for test, moments in [
        *product((QuasiGPF, L2Norm), ("empirical", "gaussian")),
        (L2Norm, "bias-reduced"),
        (FPCAProjection, "gaussian"),
    ]:
        yield f"{test.__name__}/chi2 {moments}", test(ChiSquareNull(moments))
    for test in FOUR:
        yield f"{test.__name__}/asymptotic", test(AsymptoticNull(99))


def smooth_loadings():
    """The 11 principal components of model (3.1) with rho = 0.9."""
    covariance = make_covariances(n_points=N_POINTS, rho=0.9)[0]
    values, vectors = np.linalg.eigh(covariance)
    return (vectors[:, -11:] * np.sqrt(values[-11:])).T


def simulated(loadings, noise, sizes, rng):
    X = NOISES[noise](rng, (sum(sizes), len(loadings))) @ loadings
    return X, np.repeat(np.arange(len(sizes)), sizes)


def split_at_random(curves, sizes, rng):
    X = rng.choice(curves, sum(sizes), replace=False)
    return X, np.repeat(np.arange(len(sizes)), sizes)


def read_curves(path, where, survival):
    frame = pd.read_csv(path, dtype=str)
    if where:
        column, _, value = where.partition("=")
        frame = frame[frame[column] == value]
    is_point = pd.to_numeric(frame.columns, errors="coerce").notna()
    curves = frame.loc[:, is_point].dropna().astype(float).to_numpy()
    return curves[:, 1:31] / curves[:, :1] if survival else curves


def designs(args):
    shapes = {"smooth": smooth_loadings(), "white": np.eye(N_POINTS)}
    for sizes, shape, noise in product(SIZES, shapes, NOISES):
        yield f"{shape} {noise}", sizes, partial(simulated, shapes[shape], noise, sizes)
    if args.csv:
        curves = read_curves(args.csv, args.where, args.survival)
        name = " ".join([args.csv.stem, *filter(None, [args.where])])
        for sizes in SIZES:
            if sum(sizes) <= len(curves):
                yield name, sizes, partial(split_at_random, curves, sizes)


def rates(curves, sizes, make_data, args):
    def simulate(seed):
        run = partial(simulate_power, n_runs=args.runs, n_jobs=args.jobs)
        # Apart, so that a chi-square's refusal does not repeat the permutations.
        tests = dict(permutation_tests()), dict(large_sample_tests())
        return [
            run(each, make_data, random_state=seed, errors="skip") for each in tests
        ]

    for table in study.cell(f"level {curves} {sizes} {args.runs}", simulate):
        for name, rate, runs in zip(
            table["test"], table["power"], table["n_runs"], strict=True
        ):
            test, null = name.split("/")
            yield {
                "curves": curves,
                "sizes": " ".join(map(str, sizes)),
                "test": test,
                "null": null,
                "runs": runs,
                "percent": round(100 * rate, 2),
            }


def plot(frame):
    rows = list(frame.groupby(["null", "test"], sort=False))
    rows.sort(key=lambda row: list(frame["null"]).index(row[0][0]))
    figure, axes = plt.subplots(
        1, 4, figsize=(11, 7), sharey=True, layout="constrained"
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


def report(frame, runs):
    def extent(percent):
        return f"{percent.min():.1f}–{percent.max():.1f}"

    answered = frame[frame["runs"] >= runs / 4]
    ranges = (
        answered.groupby(["null", "test", "sizes"])["percent"].agg(extent).unstack()
    )
    ranges = ranges[frame["sizes"].unique()].reset_index()
    study.print_markdown(ranges.to_dict("records"))
    promised = frame["sizes"].map(lambda text: min(map(int, text.split())) >= 10)
    defaults = frame[promised & (frame["null"] == "recenter")]
    misses = defaults[~defaults["percent"].between(*TARGET)]
    print(f"{len(misses)} of {len(defaults)} 'recenter' cells are outside {TARGET}")
    if len(misses):
        study.print_markdown(misses.to_dict("records"))
    plot(answered)


def main():
    parser = study.parser(__doc__, runs=2000)
    parser.add_argument("csv", nargs="?", type=Path, help="real curves, one a row")
    parser.add_argument("--where", metavar="COLUMN=VALUE", help="rows of one group")
    parser.add_argument(
        "--survival", action="store_true", help="use days 2 to 31 divided by day 1"
    )
    args = parser.parse_args()
    cells = [cell for design in list(designs(args)) for cell in rates(*design, args)]
    study.write_csv("error_rate.csv", cells)
    report(pd.DataFrame(cells), args.runs)


if __name__ == "__main__":
    main()
