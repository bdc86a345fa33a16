"""Levene as a regression: its power, its time beside statsmodels, and its memory.

Its type I error rate is in `error_rate.py`.
"""

import resource
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd
import statsmodels.api as sm
import study
from designs import Design
from speed import best_times
from threadpoolctl import threadpool_limits

from ecf_sklearn import BootstrapNull, Levene

RATIOS = 1, 4, 20, 1000  # of the SD, over the range of the predictor
AIM = 20  # times as fast as the loop
LOOPED_POINTS = 20  # whose time stands for that of all


def power_rows(args):
    tests = {"slope": Levene(BootstrapNull(99, early_stop=5), trend=True, term="x")}
    for n in 20, 40, 100:
        for predictor in "uniform", "skewed":
            row = {"subjects": n, "predictor": predictor}
            for ratio in RATIOS:
                design = Design(sizes=(n,), predictor=predictor, predictor_ratio=ratio)
                name = f"slope {n} {predictor}"
                (found,) = study.verdicts(
                    f"{name} {ratio}", tests, design.draw, args.runs, args.jobs, name
                )
                row[f"ratio {ratio}"] = found["at_5"]
            yield row


def workload(n, n_points, n_sites=0):
    rng = np.random.default_rng(0)
    y = pd.DataFrame({"sex": rng.choice(["f", "m"], n), "age": rng.uniform(20, 80, n)})
    if n_sites:
        y["site"] = rng.integers(n_sites, size=n).astype(str)
    X = rng.normal(size=(n, n_points)).cumsum(axis=1)
    return X + np.sqrt(y[["age"]].to_numpy()), y


def ours(X, y, term="sex:age"):
    model = "sex * age" + " + site" * ("site" in y)
    return Levene(trend=True, term=term, model=model, random_state=0).fit(X, y)


def with_statsmodels(X, y):
    """A median regression and a gamma model at each point, with no adjusted p-value."""
    location = sm.OLS.from_formula("age ~ sex * cr(age, df=4)", y).exog
    spread = sm.OLS.from_formula("age ~ sex * age", y).exog
    family = sm.families.Gamma(sm.families.links.Log())
    with warnings.catch_warnings(action="ignore"):  # of its limit on the iterations
        for values in X.T:
            deviations = np.abs(sm.QuantReg(values, location).fit().resid)
            sm.GLM(deviations + 1e-6, spread, family=family).fit()


def seconds(function, *data, repeats=3):
    return best_times({"": partial(function, *data)}, repeats)[""]


def speed_rows():
    for n in 200, 1000:
        X, y = workload(n, 100)
        own = seconds(ours, X, y, repeats=7)
        loop = seconds(with_statsmodels, X[:, :LOOPED_POINTS], y) * 100 / LOOPED_POINTS
        yield {
            "curves": n,
            "Levene, seconds": round(own, 3),
            "statsmodels, seconds": round(loop, 2),
            "times as fast": round(loop / own, 1),
        }


def measure(n, n_points, n_sites, term):
    study.hush()
    X, y = workload(n, n_points, n_sites)
    with threadpool_limits(1):
        elapsed = seconds(ours, X, y, term, repeats=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "curves": n,
        "points": n_points,
        "sites": n_sites,
        "term": term,
        "seconds": round(elapsed, 1),
        "peak MiB": round(peak / (2**20 if sys.platform == "darwin" else 2**10)),
    }


def scale_rows():
    for case in [
        (100, 10_000, 0, "age"),
        (100, 100_000, 0, "age"),
        (2000, 30, 5, "age"),
        (20_000, 30, 50, "age"),
        (20_000, 30, 50, "site"),
    ]:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            yield process.submit(measure, *case).result()


if __name__ == "__main__":
    parser = study.parser(__doc__, runs=200)
    args = parser.parse_args()
    power = list(power_rows(args))
    with threadpool_limits(1):
        speed = list(speed_rows())
    tables = {
        f"Percent of {args.runs} runs on real curves in which a slope is found": power,
        f"sex * age at 100 points, on one core; the aim is {AIM} times as fast": speed,
        "Large fits on one core, each in a new process": list(scale_rows()),
    }
    title = "Levene as a regression"
    study.write_tables("regression.md", title, tables, study.is_whole(parser, args))
