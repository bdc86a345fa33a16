"""`effects` and `leave_one_out`, on real curves in plain designs.

`error_rate.py` searches for the designs in which the bounds of `effects` cover least.
"""

from functools import partial

import numpy as np
import study
from designs import Design
from speed import best_times
from threadpoolctl import threadpool_limits

from ecf_sklearn import AutoNull, BootstrapNull, L2Norm, Levene, inspection

RATIOS = 1, 3, 10
SLOPE = {"trend": True, "term": "x", "model": "x"}
FOR_COVERAGE = {
    "10 and 10": (Design(sizes=(10, 10)), {}),
    "10 and 30": (Design(sizes=(10, 30)), {}),
    "30 and 30": (Design(sizes=(30, 30)), {}),
    "12 pairs": (Design(sizes=(12, 12), layout="within"), {}),
    "12 and 12, with 4 trials": (Design(sizes=(12, 12), trials="4"), {}),
    "an interaction, 10 a cell": (
        Design(sizes=(10, 10), second_sizes=(10, 10), second_ratio=2),
        {"term": "a:b"},
    ),
    "a slope, 50 uniform": (Design(sizes=(50,), predictor="uniform"), SLOPE),
    "a slope, 50 skewed": (Design(sizes=(50,), predictor="skewed"), SLOPE),
}
PLANTED = 8  # times the SD, in one curve


def coverage(design, params, ratio, rng):
    truth = ratio if design.predictor else 1 / ratio
    X, y, subjects, _ = design.but(predictor_ratio=ratio, sd_ratio=1).draw(rng)
    if design.second_sizes:
        X[(y["a"] == 0) & (y["b"] == 1)] *= ratio
    elif not design.predictor:
        X[y == 0] *= ratio
    test = Levene(BootstrapNull(19), **params).fit(X, y, subjects)
    found = inspection.effects(test, n_resamples=299, random_state=rng)
    low, high = found.overall_interval[0]
    return {
        "band": not np.any((found.low > truth) | (found.high < truth)),
        "interval": low <= truth <= high,
        "open ends": np.mean(np.isinf(found.high) | (found.low == 0)),
    }


def coverage_rows(args):
    for name, (design, params) in FOR_COVERAGE.items():
        for ratio in RATIOS:
            run = partial(coverage, design, params, ratio)
            found = study.percents(f"effects {name} {ratio}", run, args.runs, args.jobs)
            yield {"design": name, "ratio": ratio} | found


def names_one(Test, design, rng):
    X, y, _, _ = design.draw(rng)
    test = Test(random_state=rng).fit(X, y)
    report = inspection.leave_one_out(test).report()
    return {"named": "level without" in report}


def names_the_planted(Test, rng):
    """In a study that rejects with the planted curve, and not before it was scaled."""
    while True:
        X, y, _, _ = Design(sizes=(10, 30)).draw(rng)
        before = Test(AutoNull(99), random_state=rng).fit(X, y)
        X[0] *= PLANTED
        test = Test(random_state=rng).fit(X, y)
        if test.reject_ and not before.reject_:
            break
    table = inspection.leave_one_out(test)
    without = Test(AutoNull(9999), random_state=rng).fit(X[1:], y[1:])
    is_named = " 0 (p = " in table.report()
    return {"makes it": not without.reject_, "named": is_named and not without.reject_}


def blame_rows(args):
    runs = args.runs // 4
    for Test in Levene, L2Norm:
        row = {"test": Test.__name__}
        for ratio in 3, 5:
            run = partial(names_one, Test, Design(sizes=(20, 20), sd_ratio=ratio))
            found = study.percents(f"blame {row} {ratio}", run, runs, args.jobs)
            row[f"{ratio} times the SD: names anyone"] = found["named"]
        run = partial(names_the_planted, Test)
        found = study.percents(f"planted {Test.__name__}", run, runs, args.jobs)
        share = round(100 * found["named"] / found["makes it"], 1)
        yield row | {"a planted curve makes the rejection: names it": share}


def time_rows():
    rng = np.random.default_rng(0)
    for name, design, params in [
        ("two groups of 30", Design(sizes=(30, 30)), {}),
        ("two groups of 500", Design(sizes=(500, 500)), {}),
        ("five groups of 30", Design(sizes=(30,) * 5), {}),
        ("40 groups of 30", Design(sizes=(30,) * 40), {}),
        ("an interaction", Design(second_sizes=(20, 20)), {"term": "a:b"}),
        ("a slope of 200", Design(sizes=(200,), predictor="uniform"), SLOPE),
    ]:
        X, y, _, _ = design.but(curves="long white normal").draw(rng)
        test = Levene(random_state=0, **params).fit(X, y)
        calls = {
            "fit": partial(test.fit, X, y),
            "effects": partial(inspection.effects, test),
        }
        times = best_times(calls, 5)
        yield {
            "design": name,
            **{key: round(each, 3) for key, each in times.items()},
            "ratio": round(times["effects"] / times["fit"], 1),
        }


if __name__ == "__main__":
    parser = study.parser(__doc__, runs=400)
    args = parser.parse_args()
    covered = list(coverage_rows(args))
    blamed = list(blame_rows(args))
    with threadpool_limits(1):
        times = list(time_rows())
    tables = {
        f"Percent of {args.runs} runs in which 95% bounds cover": covered,
        f"Percent of {args.runs // 4} runs in which a report names a curve": blamed,
        "Seconds at 100 points, on one core; the aim is a ratio of 5": times,
    }
    title = "Effects, and leaving out each subject"
    study.write_tables("after_the_test.md", title, tables, study.is_whole(parser, args))
