"""What the benchmarks share: checkpoints, result files and the machine's name."""

import argparse
import csv
import json
import platform
import re
import zlib
from pathlib import Path

import joblib
import numpy as np

HERE = Path(__file__).parent
RESULTS = HERE / "results"
FIGURES = HERE.parent / "docs" / "figures"


def parser(description, runs):
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("--runs", type=int, default=runs, help="runs a cell")
    arguments.add_argument("--jobs", type=int, default=-1, help="worker processes")
    return arguments


def cell(name, compute):
    """Return `compute(seed)`, or its checkpoint, so that a study can be resumed.

    The seed follows from the name. Delete `benchmarks/checkpoints` to start afresh.
    """
    path = HERE / "checkpoints" / (re.sub(r"[^\w.]+", "-", name) + ".json")
    if not path.exists():
        result = compute(zlib.crc32(name.encode()))
        path.parent.mkdir(exist_ok=True)
        partial = path.with_suffix(".part")
        partial.write_text(json.dumps(result, default=lambda array: array.tolist()))
        partial.replace(path)
        print("done:", name, flush=True)
    return json.loads(path.read_text())


def write_csv(name, rows):
    RESULTS.mkdir(exist_ok=True)
    with open(RESULTS / name, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def print_markdown(rows):
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    print("\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n")


def save_figure(figure, name):
    FIGURES.mkdir(exist_ok=True)
    figure.savefig(FIGURES / name, dpi=110)


def machine():
    return (
        f"{platform.machine()}, {joblib.cpu_count()} cores, "
        f"Python {platform.python_version()}, NumPy {np.__version__}"
    )
