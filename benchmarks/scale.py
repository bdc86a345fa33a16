"""Peak memory of large fits, each in a new process, and how time grows with size."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd
import polars as pl
import study
from speed import WORKLOADS, best_times, every_test, fit, with_gaps, workload
from threadpoolctl import threadpool_limits

from ecf_sklearn import (
    BootstrapNull,
    ChiSquareNull,
    L2Norm,
    Levene,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    Sample,
    SizeShape,
    pivot_curves,
)

LIMIT_MIB = 1024


def large_cases():
    yield (30, 30), 8000, QuasiFmax(PermutationNull(n_jobs=-1))
    yield (30, 30), 8000, QuasiFmax(BootstrapNull(n_jobs=-1))
    yield (30, 30), 8000, QuasiGPF(ChiSquareNull())
    yield (30, 30), 8000, QuasiGPF(ChiSquareNull("gaussian"))
    yield (30, 30), 100_000, L2Norm()
    yield (30, 30), 100_000, OperatorDistance()
    yield (30, 30), 100_000, SizeShape()
    yield (2048, 2048), 30, SizeShape()
    yield (30, 30), 100_000, Levene()
    yield (30, 30), 100_000, Levene(BootstrapNull())
    for sizes, n_points in ((30, 30), 100_000), ((25_000, 25_000), 30):
        yield sizes, n_points, SizeShape(nan_policy="omit")
        yield sizes, n_points, L2Norm(PermutationNull(), nan_policy="omit")
    for test, _ in every_test(n_jobs=-1):
        yield (25_000, 25_000), 30, test
    yield *WORKLOADS["A"], QuasiGPF(PermutationNull(10**6, n_jobs=-1))


def measure(sizes, n_points, test):
    study.hush()
    X, y = workload(sizes, n_points)
    if test.nan_policy == "omit":
        X = with_gaps(X)
    start = time.perf_counter()
    test.fit(X, y)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    mib = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return {
        "curves": len(X),
        "points": n_points,
        "test": " ".join(repr(test).split()),
        "seconds": round(seconds, 2),
        "peak MiB": round(mib),
    }


def growth(test):
    """Time with each size ten times over, and in brackets the operation count."""
    cases = {
        "base": ((100, 100), 100, 999),
        "n": ((1000, 1000), 100, 999),
        "J": ((100, 100), 1000, 999),
        "permutations": ((100, 100), 100, 9990),
    }
    calls, counts = {}, {}
    for name, (sizes, n_points, count) in cases.items():
        X, y = workload(sizes, n_points)
        calls[name] = partial(fit, test, X, y, n_permutations=count)
        statistic = test().make_statistic(Sample.from_data(X, y))
        counts[name] = count * statistic.evaluator([statistic], True, False).cost
    times = best_times(calls, 2)
    row = {"test": test.__name__}
    for name in list(cases)[1:]:
        measured, counted = (each[name] / each["base"] for each in (times, counts))
        row[f"10 × {name}"] = f"{measured:.1f}× ({counted:.0f}×)"
    return row


def long_tables():
    """Five million shuffled rows with text identifiers, and rows at their own times."""
    rng = np.random.default_rng(0)
    curve, t = np.divmod(rng.permutation(5_000_000), 100)
    who = np.array([f"s{each}" for each in range(10_000)], dtype=object)[curve // 5]
    columns = {
        "s": who,
        "trial": curve % 5,
        "t": t * 0.5,
        "v": 1.0,
        "g": curve // 5 % 2,
    }
    table, names = pd.DataFrame(columns), {"point": "t", "value": "v", "group": "g"}
    ours = partial(pivot_curves, curve=["s", "trial"], subject="s", **names)
    own_times = table[curve < 5000].assign(t=rng.random(500_000))

    def refusal():
        with suppress(ValueError):
            ours(own_times)
            raise AssertionError("18.6 GiB were not refused")

    calls = {
        "DataFrame.pivot": partial(
            table.pivot, index=["g", "s", "trial"], columns="t", values="v"
        ),
        "pivot_curves, pandas": partial(ours, table),
        "pivot_curves, polars": partial(ours, pl.from_pandas(table)),
        "refusing 500,000 rows at their own times": refusal,
    }
    return relative(best_times(calls, 2))


def many_trials():
    """The bootstrap of 5,000 subjects, whose signs do not grow with their trials."""
    calls = {}
    for n in 10_000, 400_000:
        X, subjects = workload((n // 2, n // 2), 20)[0], np.arange(n) % 5000
        test = QuasiGPF(BootstrapNull(), random_state=0)
        calls[f"{n:,} curves"] = partial(test.fit, X, subjects % 2, subjects)
    return relative(best_times(calls, 2))


def relative(times):
    first = next(iter(times.values()))
    return [
        {
            "case": name,
            "seconds": f"{each:.2g}",
            "over the first": f"{each / first:.2f}",
        }
        for name, each in times.items()
    ]


def main():
    rows = []
    for case in large_cases():
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            rows.append(process.submit(measure, *case).result())
    over = sum(row["peak MiB"] > LIMIT_MIB for row in rows)
    with threadpool_limits(1):
        growths = [growth(QuasiGPF), growth(L2Norm)]
        pivots, trials = long_tables(), many_trials()
    tables = {
        f"Large fits: {over} of {len(rows)} are over {LIMIT_MIB} MiB": rows,
        "Time at ten times the size, from 200 curves at J = 100 (and by the cost "
        "model)": growths,
        "A long table of five million rows": pivots,
        "The bootstrap of 5,000 subjects at J = 20": trials,
    }
    study.write_tables("scale.md", "Memory and growth", tables)


if __name__ == "__main__":
    main()
