"""Time `fit` beside a plain NumPy loop and `scipy.stats.permutation_test`.

Then time every test with every null.

Run it on a quiet machine. The rivals take turns, and each one's best time counts.
"""

import subprocess
import sys
import time
import tracemalloc
from functools import partial

import numpy as np
import study
from scipy.stats import permutation_test
from sklearn.base import clone
from study import FOUR, NINE
from threadpoolctl import threadpool_limits

from ecf_sklearn import (
    AsymptoticNull,
    BootstrapNull,
    ChiSquareNull,
    FPCAProjection,
    L2Norm,
    Levene,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    RankCorrelation,
    SizeShape,
    TmaxSup,
)
from ecf_sklearn.datasets import make_curves
from ecf_sklearn.inspection import sd_ratio

COUNT = 999
WORKLOADS = {
    "A": ((20, 30, 30), 80),
    "B": ((80, 70, 100), 80),
    "C": ((100, 100), 500),
    "D": ((400,) * 5, 150),
}
# The most that a default fit may take, over the time of its matrix products alone.
OVER_THE_PRODUCTS = 1.5
FITS = [
    *((test, "recenter") for test in (QuasiGPF, QuasiFmax, TmaxSup, L2Norm)),
    *((test, "residual") for test in (QuasiGPF, QuasiFmax, TmaxSup)),
]
# A fit on course for longer than this many seconds is scaled up from fewer replicates.
PATIENCE = 10


def workload(sizes, n_points):
    X, y = make_curves(sizes, n_points=n_points, random_state=0)
    return X + np.random.default_rng(0).normal(0, 0.1, X.shape), y


def quasi_gpf(groups):
    """The statistic of groups of shape (..., n_i, J), centred here."""
    total = ssb = sse = 0
    for x in groups:
        n = x.shape[-2]
        x = x - x.mean(axis=-2, keepdims=True)
        squares = x * x
        sums = x.swapaxes(-1, -2) @ x
        squared = sums * sums
        total = total + sums
        ssb = ssb + squared / (n - 1)
        fourth = squares.swapaxes(-1, -2) @ squares
        sse = sse + fourth - squared * ((n - 2) / (n - 1) ** 2)
    dof = sum(x.shape[-2] - 1 for x in groups)
    return ((ssb - total**2 / dof) / sse).mean(axis=(-1, -2)) * dof / (len(groups) - 1)


def residuals(X, y):
    return X - np.array([X[y == label].mean(axis=0) for label in np.unique(y)])[y]


def plain_loop(X, y):
    v, rng, ends = residuals(X, y), np.random.default_rng(0), np.bincount(y).cumsum()
    for _ in range(COUNT):
        quasi_gpf(np.split(v[rng.permutation(len(v))], ends[:-1]))


def with_scipy(X, y):
    v = residuals(X, y)
    return permutation_test(
        [np.flatnonzero(y == label) for label in np.unique(y)],
        lambda *rows, axis: quasi_gpf([v[each.astype(int)] for each in rows]),
        vectorized=True,
        n_resamples=COUNT,
        batch=max(2**17 // v.size, 1),  # small enough for the cache
        alternative="greater",
    )


def fit(test, X, y, **null):
    null = PermutationNull(COUNT).set_params(**null)
    return test(null, random_state=0).fit(X, y)


def best_times(calls, rounds):
    best = dict.fromkeys(calls, np.inf)
    for _ in range(rounds):
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def peak_mib(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 2**20:.1f}"


def product_rate():
    """Operations a second in a large float32 matrix product."""
    a, b = np.random.default_rng(0).random((2, 2500, 2500), dtype=np.float32)
    return 2 * len(a) ** 3 / best_times({"": lambda: a @ b}, 5)[""]


def one_thread(name, rate):
    X, y = workload(*WORKLOADS[name])
    assert np.isclose(with_scipy(X, y).statistic, fit(QuasiGPF, X, y).statistic_)
    calls = {
        "plain loop": partial(plain_loop, X, y),
        "SciPy": partial(with_scipy, X, y),
    }
    for test, scheme in FITS:
        calls[f"{test.__name__}, {scheme}"] = partial(fit, test, X, y, scheme=scheme)
    times = best_times(calls, 9 if name in "AB" else 3)
    column = {
        label: f"{seconds:.3g} s ({times['plain loop'] / seconds:.1f}×)"
        for label, seconds in times.items()
    }
    # Each is over the upper triangle, however much of it is really computed.
    one_product = COUNT * X.size * (X.shape[1] + 1) / rate
    for test, n_products in (QuasiGPF, 2), (TmaxSup, 1):
        over = times[f"{test.__name__}, recenter"] / (n_products * one_product)
        miss = f", over {OVER_THE_PRODUCTS}" * (over > OVER_THE_PRODUCTS)
        column[f"{test.__name__} over its products"] = f"{over:.1f}{miss}"
    default = "QuasiGPF, recenter"
    column["peak MiB in fit"] = peak_mib(calls[default])
    return column


def every_test(n_jobs=None):
    """Each test with each null that suits it, and the null's name."""
    for test in NINE:
        for scheme in "recenter", "residual":
            yield test(PermutationNull(scheme=scheme, n_jobs=n_jobs)), scheme
    for test in Levene, RankCorrelation:
        yield test(PermutationNull(n_jobs=n_jobs)), "recenter"
    for test in *FOUR, Levene:
        yield test(BootstrapNull(n_jobs=n_jobs)), "bootstrap"
    for moments in "empirical", "gaussian":
        others = [FPCAProjection] if moments == "gaussian" else []
        for test in *FOUR, *others:
            yield test(AsymptoticNull(moments=moments)), f"asymptotic, {moments}"
        for test in QuasiGPF, L2Norm, *others:
            yield test(ChiSquareNull(moments)), f"chi-square, {moments}"
    yield L2Norm(ChiSquareNull("bias-reduced")), "chi-square, bias-reduced"


def seconds(test, X, y):
    def timed(test, rounds=1):
        return best_times({0: partial(test.fit, X, y)}, rounds)[0]

    test.set_params(random_state=0)
    for name in {
        "null__n_resamples",
        "null__n_permutations",
        "null__n_draws",
    } & test.get_params().keys():
        count = test.get_params()[name]
        few, more = (
            timed(clone(test).set_params(**{name: count // part})) for part in (100, 33)
        )
        each = (more - few) / (count // 33 - count // 100)
        if (estimate := more + each * (count - count // 33)) > PATIENCE:
            return f"~{estimate:.0f}"
    once = timed(test)
    return f"{min(once, timed(test, 4)) if once < 0.5 else once:.3g}"


def every_time():
    data = {name: workload(*shape) for name, shape in WORKLOADS.items()}
    rows = [
        {"test": type(test).__name__, "null": null}
        | {name: seconds(test, *each) for name, each in data.items()}
        for test, null in every_test()
    ]
    bands = {
        name: partial(sd_ratio, L2Norm().fit(*each), 1, 0)
        for name, each in data.items()
    }
    times = {name: f"{each:.2g}" for name, each in best_times(bands, 3).items()}
    return [*rows, {"test": "sd_ratio", "null": "", **times}]


def against_others():
    """SizeShape over QuasiFmax, and what two covariates and robust centring cost."""
    rows = {}
    for name, shape in WORKLOADS.items():
        (X, y), rng = workload(*shape), np.random.default_rng(0)
        covariates = np.c_[rng.normal(size=len(y)), rng.random(len(y)) < 0.5]
        calls = {"SizeShape": partial(SizeShape().fit, X, y)}
        pairs = {"SizeShape over QuasiFmax": ("SizeShape", QuasiFmax)}
        for test in QuasiFmax, L2Norm:
            calls[test] = partial(test().fit, X, y)
            calls[test, 1] = partial(test().fit, X, y, covariates=covariates)
            pairs[f"{test.__name__} with covariates over without"] = (test, 1), test
        times = best_times(calls, 25 if name in "AB" else 3)
        for label, (a, b) in pairs.items():
            rows.setdefault(label, {"times": label} | dict.fromkeys(WORKLOADS, ""))[
                name
            ] = f"{times[a] / times[b]:.2f}"
    return list(rows.values())


def with_gaps(X):
    return np.where(np.random.default_rng(0).random(X.shape) < 0.05, np.nan, X)


def cost_of_gaps():
    """A shuffle with 5% of the values missing, over that of the complete curves."""
    rows = []
    for test in QuasiFmax, SizeShape, L2Norm:
        rows.append({"times": f"{test.__name__} with gaps filled over without"})
        for name, shape in WORKLOADS.items():
            X, y = workload(*shape)
            run = test(PermutationNull(), nan_policy="omit", random_state=0).fit
            calls = {"whole": partial(run, X, y), "gaps": partial(run, with_gaps(X), y)}
            times = best_times(calls, 15 if name in "AB" else 2)
            rows[-1][name] = f"{times['gaps'] / times['whole']:.2f}"
    return rows


def many_sites():
    """What a covariate with 40 levels costs at 200,000 curves of 20 points."""
    X, y = workload((100_000, 100_000), 20)
    site = np.random.default_rng(0).integers(40, size=len(y)).astype(str)
    rows = []
    for name, covariates in {"none": None, "40 sites": site}.items():
        call = partial(QuasiFmax().fit, X, y, covariates=covariates)
        took = best_times({name: call}, 1)[name]
        brief = partial(QuasiFmax(PermutationNull(19)).fit, X, y, covariates=covariates)
        rows.append(
            {"covariates": name, "seconds": f"{took:.3g}", "peak MiB": peak_mib(brief)}
        )
    return rows


def first_call(n_jobs):
    """The time of workload A's first fit in a new process."""
    code = (
        "from speed import *; X, y = workload(*WORKLOADS['A']); print(best_times("
        f"{{0: lambda: fit(QuasiGPF, X, y, n_jobs={n_jobs})}}, 1)[0])"
    )
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=study.HERE))


def workers_and_stopping():
    run = partial(fit, QuasiGPF, *workload(*WORKLOADS["C"]))
    times = best_times(
        {
            "one": partial(run, n_jobs=1),
            "default": run,
            "stop": partial(run, n_jobs=1, early_stop=20),
        },
        7,  # both cores are seldom quiet at once on a shared host
    )
    one, default = np.min([[first_call(1), first_call(None)] for _ in range(5)], axis=0)
    stopped = f"early_stop=20 over none, on C (p = {run().pvalue_})"
    ratios = {
        "n_jobs=1 over the default, on C": times["one"] / times["default"],
        stopped: times["stop"] / times["one"],
        "the default over n_jobs=1, first call on A": default / one,
    }
    return [{"times": name, "ratio": f"{ratio:.2f}"} for name, ratio in ratios.items()]


def main():
    study.hush()
    with threadpool_limits(1):
        rate = product_rate()
        columns = {name: one_thread(name, rate) for name in WORKLOADS}
        rows = [
            {"": row} | {name: columns[name][row] for name in columns}
            for row in columns["A"]
        ]
        tables = {
            f"Beside a plain loop (float32 products: {rate / 1e9:.0f} GFLOP/s)": rows,
            "Seconds for every test and null (~ is scaled up)": every_time(),
            "Ratios": against_others() + cost_of_gaps(),
            "QuasiFmax on 200,000 curves (peak with 19 replicates)": many_sites(),
        }
    tables["Workers and early stopping"] = workers_and_stopping()
    study.write_tables("speed.md", "Speed on one thread", tables)


if __name__ == "__main__":
    main()
