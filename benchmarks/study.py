"""What the benchmarks share: simulations that resume, and the files of results."""

import argparse
import csv
import json
import platform
import re
import sys
import warnings
import zlib
from functools import cache, partial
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
CHECKPOINTS = HERE / "checkpoints"
FIGURES = HERE.parent / "docs" / "figures"


def parser(description, runs):
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("--runs", type=int, default=runs, help="runs a cell")
    arguments.add_argument("--jobs", type=int, default=-1, help="worker processes")
    return arguments


def is_whole(parser, args):
    """Whether a run is long enough to replace the tracked results."""
    return args.runs >= parser.get_default("runs")


def hush():
    """Silence the library, since the benchmarks run doubtful settings on purpose."""
    warnings.simplefilter("ignore", ecf.ECFWarning)


def seed_of(name):
    return zlib.crc32(name.encode())


@cache
def _library():
    """A checksum of the library's source."""
    paths = sorted(Path(ecf.__file__).parent.rglob("*.py"))
    return f"{zlib.crc32(b''.join(path.read_bytes() for path in paths)):08x}"


def cell(name, compute):
    """Return `compute(seed)`, or its checkpoint, so that a study can be resumed.

    The seed follows from the name. A change to the library starts afresh; after one
    to a benchmark, delete `benchmarks/checkpoints`.
    """
    path = CHECKPOINTS / _library() / (re.sub(r"[^\w.]+", "-", name) + ".json")
    if not path.exists():
        result = compute(seed_of(name))
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".part")
        partial.write_text(json.dumps(result, default=lambda array: array.tolist()))
        partial.replace(path)
        print("done:", name, file=sys.stderr, flush=True)
    return json.loads(path.read_text())


def simulate(name, tests, make_data, runs, jobs, seed=None):
    """`simulate_power` as a `cell`."""
    hush()
    run = partial(ecf.power.simulate_power, tests, make_data, n_runs=runs, n_jobs=jobs)
    return cell(
        f"{name} {runs}",
        lambda own: run(random_state=own if seed is None else seed, errors="skip"),
    )


def verdicts(name, tests, make_data, runs, jobs, family=None):
    """How often each test rejects and warns, as a `cell`.

    The data sets follow from the name alone, so any tests see the same ones. Cells of
    one `family` share their random numbers.
    """

    def outcomes(numbers):
        """Each run's p-value or NaN, and whether it warned."""
        hush()
        settings = [settings_for(test) for test in tests.values()]
        found = []
        for number in numbers:
            rng = np.random.default_rng([seed_of(family or name), number])
            data = Data(*make_data(rng))
            for result in _answers(settings, data, draw_seed(rng)):
                if result is None:
                    found.append((np.nan, False))
                else:
                    found.append((result.pvalue, bool(result.cautions)))
        return np.reshape(found, (-1, len(tests), 2))

    def compute(_):
        n_parts = min(2 * joblib.effective_n_jobs(jobs), runs)
        parts = (range(i, runs, n_parts) for i in range(n_parts))
        found = np.vstack(joblib.Parallel(jobs)(map(joblib.delayed(outcomes), parts)))
        return [_shares(*each.T) for each in found.swapaxes(0, 1)]

    return cell(f"{name} {seed_of(str(list(tests)))} {runs}", compute)


def _answers(settings, data, seed):
    """The results, or Nones if Levene refuses a term because all points are tied."""
    try:
        return _results(settings, data, seed, skip=True)
    except ValueError as error:
        if "leaves no spread to take a ratio of" not in str(error):
            raise
        return [None] * len(settings)


def _shares(pvalues, warned):
    answered = int(np.isfinite(pvalues).sum())
    events = {"warned": warned > 0}
    for level in 5, 1:
        events[f"at_{level}"] = pvalues <= level / 100
    shares = {key: each.sum() / max(answered, 1) for key, each in events.items()}
    return {"runs": answered} | {key: round(100 * x, 1) for key, x in shares.items()}


def percents(name, one_run, runs, jobs):
    """The mean of each entry of the dict `one_run(rng)`, in percent, as a `cell`."""

    def quietly(seed):
        hush()
        return one_run(np.random.default_rng(seed))

    def compute(seed):
        seeds = np.random.SeedSequence(seed).spawn(runs)
        found = joblib.Parallel(jobs)(map(joblib.delayed(quietly), seeds))
        shares = {key: np.mean([each[key] for each in found]) for key in found[0]}
        return {key: round(100 * share, 1) for key, share in shares.items()}

    return cell(f"{name} {runs}", compute)


def _folder(keep):
    """A partial run leaves the tracked results alone."""
    folder = RESULTS if keep else CHECKPOINTS
    folder.mkdir(exist_ok=True)
    return folder


def write_csv(name, rows, keep=True):
    with open(_folder(keep) / name, "w", newline="", encoding="utf-8") as file:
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


def write_tables(name, title, tables, keep=True):
    """Print tables under their headings, and keep them as a page of the results."""
    parts = [
        f"# {title}\n",
        f"Written by `benchmarks/{Path(sys.argv[0]).name}` with ecf-sklearn "
        f"{ecf.__version__}, on {machine()}.\n",
    ]
    parts += [f"## {heading}\n\n{markdown(rows)}" for heading, rows in tables.items()]
    page = "\n".join(parts)
    (_folder(keep) / name).write_text(page, encoding="utf-8")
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
