"""What the benchmarks share: simulations that resume, and the files of results."""

import argparse
import csv
import json
import platform
import re
import sys
import warnings
import zlib
from functools import partial
from pathlib import Path

import joblib
import numpy as np

import ecf_sklearn as ecf
from ecf_sklearn._input.rows import Data
from ecf_sklearn._pipelines import settings_for
from ecf_sklearn._utils.checks import draw_seed
from ecf_sklearn.power._simulation import _results

FOUR = ecf.QuasiGPF, ecf.QuasiFmax, ecf.L2Norm, ecf.TmaxSup
SIX = *FOUR, ecf.OperatorDistance, ecf.FPCAProjection
NINE = *SIX, ecf.NormRank, ecf.TransportMap, ecf.SizeShape
HERE = Path(__file__).parent
RESULTS = HERE / "results"
FIGURES = HERE.parent / "docs" / "figures"


def parser(description, runs):
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("--runs", type=int, default=runs, help="runs a cell")
    arguments.add_argument("--jobs", type=int, default=-1, help="worker processes")
    return arguments


def hush():
    """Silence the library, since the benchmarks run doubtful settings on purpose."""
    warnings.simplefilter("ignore", ecf.ECFWarning)


def seed_of(name):
    return zlib.crc32(name.encode())


def cell(name, compute):
    """Return `compute(seed)`, or its checkpoint, so that a study can be resumed.

    The seed follows from the name. Delete `benchmarks/checkpoints` to start afresh.
    """
    path = HERE / "checkpoints" / (re.sub(r"[^\w.]+", "-", name) + ".json")
    if not path.exists():
        result = compute(seed_of(name))
        path.parent.mkdir(exist_ok=True)
        partial = path.with_suffix(".part")
        partial.write_text(json.dumps(result, default=lambda array: array.tolist()))
        partial.replace(path)
        print("done:", name, flush=True)
    return json.loads(path.read_text())


def simulate(name, tests, make_data, runs, jobs, seed=None):
    """`simulate_power` as a `cell`."""
    hush()
    run = partial(ecf.power.simulate_power, tests, make_data, n_runs=runs, n_jobs=jobs)
    return cell(
        f"{name} {runs}",
        lambda own: run(random_state=own if seed is None else seed, errors="skip"),
    )


def verdicts(name, tests, make_data, runs, jobs, seed):
    """How often each test rejects, warns, and rejects in silence, as a `cell`.

    The data sets are those of `simulate_power`, which does not count the last.
    """

    def count(numbers):
        hush()
        settings, counts = [settings_for(test) for test in tests.values()], 0
        for number in numbers:
            rng = np.random.default_rng(
                np.random.SeedSequence(seed, spawn_key=(number,))
            )
            data = Data(*make_data(rng))
            counts += np.array(
                [
                    (1, r.reject, bool(r.cautions), r.reject and not r.cautions)
                    if r
                    else (0,) * 4
                    for r in _results(settings, data, draw_seed(rng), skip=True)
                ]
            )
        return counts

    def compute(_):
        parts = (joblib.delayed(count)(range(i, runs, 10)) for i in range(10))
        answered, *counts = sum(joblib.Parallel(jobs)(parts)).T
        shares = counts / np.maximum(answered, 1)
        return dict(
            zip(("rejected", "warned", "silent"), shares, strict=True), runs=answered
        )

    return cell(f"{name} {runs}", compute)


def percents(name, one_run, runs, jobs):
    """How often each entry of the dict `one_run(rng)` is true, as a `cell`."""

    def quietly(seed):
        hush()
        return one_run(np.random.default_rng(seed))

    def compute(seed):
        seeds = np.random.SeedSequence(seed).spawn(runs)
        found = joblib.Parallel(jobs)(map(joblib.delayed(quietly), seeds))
        shares = {key: np.mean([each[key] for each in found]) for key in found[0]}
        return {key: round(100 * share, 1) for key, share in shares.items()}

    return cell(f"{name} {runs}", compute)


def write_csv(name, rows):
    RESULTS.mkdir(exist_ok=True)
    with open(RESULTS / name, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def markdown(rows):
    """A list of dicts, or a data frame, as a table."""
    rows = rows.to_dict("records") if hasattr(rows, "to_dict") else rows
    if not rows:
        return "None.\n"
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def write_tables(name, title, tables):
    """Print tables under their headings, and keep them as a page of the results."""
    parts = [
        f"# {title}\n",
        f"Written by `benchmarks/{Path(sys.argv[0]).name}` on {machine()}.\n",
    ]
    parts += [f"## {heading}\n\n{markdown(rows)}" for heading, rows in tables.items()]
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / name).write_text(page := "\n".join(parts), encoding="utf-8")
    print(page)


def save_figure(figure, name):
    FIGURES.mkdir(exist_ok=True)
    figure.savefig(FIGURES / name, dpi=110)


def machine():
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(
        r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else ""
    )
    return (
        f"{model[1] if model else platform.machine()}, {joblib.cpu_count()} cores, "
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )
