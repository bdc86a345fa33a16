"""Peak memory of large fits, each in a new process, and how time grows with size."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import study
from speed import WORKLOADS, best_times, every_test, fit, workload
from threadpoolctl import threadpool_limits

from ecf_sklearn import (
    BootstrapNull,
    ChiSquareNull,
    L2Norm,
    OperatorDistance,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    Sample,
)

LIMIT_MIB = 1024


def large_cases():
    yield (30, 30), 8000, QuasiFmax(PermutationNull(n_jobs=-1))
    yield (30, 30), 8000, QuasiFmax(BootstrapNull(n_jobs=-1))
    yield (30, 30), 8000, QuasiGPF(ChiSquareNull())
    yield (30, 30), 8000, QuasiGPF(ChiSquareNull("gaussian"))
    yield (30, 30), 100_000, L2Norm()
    yield (30, 30), 100_000, OperatorDistance()
    for test, _ in every_test(n_jobs=-1):
        yield (25_000, 25_000), 30, test
    yield *WORKLOADS["A"], QuasiGPF(PermutationNull(10**6, n_jobs=-1))


def measure(sizes, n_points, test):
    study.hush()
    X, y = workload(sizes, n_points)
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


def main():
    rows = []
    for case in large_cases():
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            rows.append(process.submit(measure, *case).result())
    over = sum(row["peak MiB"] > LIMIT_MIB for row in rows)
    with threadpool_limits(1):
        growths = [growth(QuasiGPF), growth(L2Norm)]
    tables = {
        f"Large fits: {over} of {len(rows)} are over {LIMIT_MIB} MiB": rows,
        "Time at ten times the size, from 200 curves at J = 100 (and by the cost "
        "model)": growths,
    }
    study.write_tables("scale.md", "Memory and growth", tables)


if __name__ == "__main__":
    main()
