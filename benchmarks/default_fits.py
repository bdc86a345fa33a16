"""The time of default fits, beside that of another checkout such as the last release.

The two take turns, each in a process of its own, and each one's best time counts.
"""

import argparse
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import study
from speed import WORKLOADS, best_times, workload
from threadpoolctl import threadpool_limits

import ecf_sklearn as ecf

TESTS = ecf.QuasiFmax, ecf.L2Norm, ecf.Levene, ecf.RankCorrelation
TURNS = 3
BRIEF = 0.2  # seconds, below which a fit is timed more often


def times():
    found = {}
    for name, shape in WORKLOADS.items():
        for Test in TESTS:
            fit = {"": partial(Test(random_state=0).fit, *workload(*shape))}
            first = best_times(fit, 1)[""]
            again = best_times(fit, 5 * (first < BRIEF))[""]
            found[f"{Test.__name__} {name}"] = min(first, again)
    return found


def in_checkout(path):
    command = [sys.executable, __file__, "--here"]
    variables = os.environ | {"PYTHONPATH": str(path)}
    return json.loads(subprocess.check_output(command, env=variables))


def rows(checkouts):
    turns = [[in_checkout(path) for path in checkouts] for _ in range(TURNS)]
    for Test in TESTS:
        row = {"test": Test.__name__}
        for name in WORKLOADS:
            key = f"{Test.__name__} {name}"
            own, *other = (
                min(e[key] for e in each) for each in zip(*turns, strict=True)
            )
            row[name] = f"{own:.2g}" + "".join(f" ({own / each:.2f})" for each in other)
        yield row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--beside", type=Path, nargs="*", default=[], metavar="CHECKOUT"
    )
    parser.add_argument("--here", action="store_true", help="print just one turn")
    args = parser.parse_args()
    if args.here:
        study.hush()
        with threadpool_limits(1):
            print(json.dumps(times()))
    else:
        heading = "Seconds on one thread (and over those of the last release)"
        table = list(rows([study.HERE.parent, *args.beside]))
        study.write_tables("default_fits.md", "Default fits", {heading: table})
