"""The analysis behind Table 4 of Guo, Zhou and Zhang, on counts of medflies alive.

We do not have the diet experiment that the paper used, so this claims no match with
its p-values. It runs the same analysis on your CSV, or on simulated cohorts.

The CSV has a row for each cohort, a column for each day headed 1, 2, ... up to 31 or
more with the number alive, and other columns that describe the cohort:

    cage,sex,pupal_size,1,2,3,...
    1,male,4,3000,2990,2975,...

Needs pandas.
"""

import argparse
import io
import re
import unicodedata
import warnings
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd

from ecf_sklearn import (
    ChiSquareNull,
    ECFWarning,
    L2Norm,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    Table,
    TmaxSup,
    compare_tests,
)

DAYS = [str(day) for day in range(1, 32)]


def procedures(scheme):
    null = PermutationNull(9999, scheme=scheme)
    return {
        "L2_br": L2Norm(ChiSquareNull("bias-reduced")),
        "L2_rp": L2Norm(null),
        "Tmax_rp": TmaxSup(null),
        "GPF_nv": QuasiGPF(ChiSquareNull()),
        "GPF_rp": QuasiGPF(null),
        "Fmax_rp": QuasiFmax(null),
    }


def simulate_counts(rng):
    """Four groups of 33 cohorts. Those of large females vary most in frailty."""
    rows = []
    for sex, size, _ in product(("male", "female"), ("5", "6"), range(33)):
        spread = 0.3 if (sex, size) == ("female", "6") else 0.15
        hazard = 0.004 * np.exp(0.15 * np.arange(30) + rng.normal(0, spread))
        alive = [rng.integers(3000, 4000)]
        for rate in hazard:
            alive.append(rng.binomial(alive[-1], np.exp(-rate)))
        rows.append([sex, size, *alive])
    return pd.DataFrame(rows, columns=["sex", "pupal_size", *DAYS])


def tidy(text):
    """One spelling of a name, so that "Male " does not drop out of "male"."""
    return unicodedata.normalize("NFKC", text).strip().casefold().rstrip(".")


def read_counts(path):
    raw = path.read_bytes()
    is_utf16 = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
    separator = max(",;\t|", key=text.count)
    frame = pd.read_csv(io.StringIO(text), sep=separator, dtype=str, index_col=False)
    frame = frame.rename(columns=lambda name: re.sub(r"\.0+$", "", tidy(name)))
    frame = frame.map(tidy, na_action="ignore").replace("", np.nan)
    return frame.dropna(how="all")


def survival_curves(frame, factors):
    """Return the share alive on days 2 to 31, and each cohort's group."""
    absent = [name for name in [*factors, *DAYS] if name not in frame]
    if absent:
        raise ValueError(
            f"no column {absent[0]!r}. The first line must name the days 1 to 31 and "
            f"the columns given to --by; it starts {list(frame)[:5]}"
        )
    counts = frame[DAYS].apply(pd.to_numeric, errors="coerce")
    bad = (counts % 1 != 0) | (counts < 0) | (counts.diff(axis=1) > 0)
    bad["1"] |= counts["1"] == 0
    bad = bad.join(frame[factors].isna())
    if bad.any(axis=None):
        row, column = bad.stack().idxmax()
        raise ValueError(
            f"data row {row + 1}, column {column!r} holds {frame.loc[row, column]!r}. "
            "Groups must be named, and counts be whole numbers with no separators "
            "that start above 0 and never rise"
        )
    curves = counts[DAYS[1:]].div(counts["1"], axis=0)
    return curves, frame[factors].agg("/".join, axis=1)


def comparisons(groups):
    """As in the paper: the pairs that differ in one factor, and then all groups."""
    for a, b in combinations(groups, 2):
        if np.count_nonzero(np.array(a.split("/")) != b.split("/")) == 1:
            yield f"{a} vs {b}", [a, b]
    yield f"all {len(groups)} groups", groups


def analyse(X, y, groups, scheme):
    unknown = sorted(set(groups) - set(y))
    if unknown:
        raise ValueError(
            f"no group {unknown[0]!r}. Give --groups from {sorted(set(y))}"
        )
    tests, rows = procedures(scheme), {}
    for name, chosen in comparisons(groups):
        kept = y.isin(chosen)
        rows[name] = compare_tests(tests, X[kept], y[kept], random_state=0)["pvalue"]
    columns = dict(zip(tests, 100 * np.transpose(list(rows.values())), strict=True))
    caption = f"Unadjusted p-values in percent, {scheme=}"
    return Table({"comparison": list(rows), **columns}, caption)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("csv", nargs="?", type=Path, help="without one, cohorts are simulated")
    add(
        "--by",
        nargs="+",
        type=tidy,
        default=["sex", "pupal_size"],
        help="columns that group",
    )
    add(
        "--groups",
        type=tidy,
        nargs="+",
        default=["male/5", "male/6", "female/5", "female/6"],
        help="groups to compare, as their --by values joined by / (%(default)s)",
    )
    add("--scheme", choices=["residual", "recenter"], default="residual")
    args = parser.parse_args()
    try:
        if args.csv:
            frame = read_counts(args.csv)
        else:
            print("No CSV was given, so these cohorts are simulated.")
            frame = simulate_counts(np.random.default_rng(0))
        X, y = survival_curves(frame, args.by)
        with warnings.catch_warnings(record=True) as caught:  # to follow the table
            warnings.simplefilter("always", ECFWarning)
            table = analyse(X, y, args.groups, args.scheme)
    except UnicodeError:
        parser.exit(1, "error: cannot decode the file. Save it as CSV in UTF-8.\n")
    except (OSError, ValueError) as error:
        parser.exit(1, f"error: {error}\n")
    print("This is not the paper's diet experiment, and no match is claimed.")
    print("Cohorts:", ", ".join(f"{name} {(y == name).sum()}" for name in args.groups))
    print("Left out:", y[~y.isin(args.groups)].value_counts().to_dict() or "none")
    print(table)
    for caution in dict.fromkeys(str(warning.message) for warning in caught):
        print("Caution:", caution)


if __name__ == "__main__":
    main()
