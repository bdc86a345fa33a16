"""Time our tests beside the R packages ECFsup, fdcov, fdWasserstein and GET.

Both sides have one thread. It needs `Rscript`, and leaves out a package that is not
installed. Run it on a quiet machine, and give R a fast BLAS, such as OpenBLAS.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import speed
import study
from threadpoolctl import threadpool_limits

from ecf_sklearn import (
    BootstrapNull,
    L2Norm,
    Levene,
    OperatorDistance,
    PermutationNull,
    TmaxSup,
    TransportMap,
)

PATIENCE = 4  # seconds, beyond which a peer's time is scaled up from fewer permutations
# Ours, and the peer's package and its name in peers.R. ECFsup has the paper's scheme.
PAIRS = [
    (TmaxSup(PermutationNull(scheme="residual")), "ECFsup", "sup"),
    (L2Norm(PermutationNull(scheme="residual")), "ECFsup", "l2"),
    (OperatorDistance(PermutationNull()), "fdcov", "fdcov"),
    (
        TransportMap(PermutationNull(), n_components=None),
        "fdWasserstein",
        "wasserstein",
    ),
    (Levene(PermutationNull()), "GET", "get"),
    (Levene(BootstrapNull()), "GET", "get"),
]


def rscript(*arguments):
    one_thread = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    command = ["Rscript", *map(str, arguments)]
    return subprocess.check_output(command, env=os.environ | one_thread, text=True)


def version_of(package):
    """Nothing if it is not installed."""
    there = f"requireNamespace('{package}', quietly = TRUE)"
    return rscript("-e", f"if ({there}) cat(format(packageVersion('{package}')))")


def peer_seconds(name, X, y):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "curves.csv")
        np.savetxt(path, np.c_[y, X], delimiter=",")
        return float(rscript(study.HERE / "peers.R", name, path, PATIENCE))


def main():
    if not shutil.which("Rscript"):
        sys.exit("Rscript was not found. Install R, and the packages to compare with.")
    study.hush()
    data = {name: speed.workload(*shape) for name, shape in speed.WORKLOADS.items()}
    rate = speed.product_rate()
    rows = []
    arithmetic = {"test": "TmaxSup"}
    for test, package, name in PAIRS:
        version = version_of(package)
        if not version:
            print(f"{package} is not installed.", file=sys.stderr)
            continue
        ours = type(test).__name__
        if isinstance(test.null, BootstrapNull):
            ours += ", bootstrap"
        row = {"ours": ours, "peer": f"{package} {version}"}
        for label, (X, y) in data.items():
            ours = float(speed.seconds(test, X, y).lstrip("~"))
            theirs = peer_seconds(name, X, y)
            row[label] = f"{theirs / ours:.1f}× ({ours:.3g} s against {theirs:.3g} s)"
            if name == "sup":
                # One multiply-add for each curve and each point with s ≤ t.
                operations = speed.COUNT * X.size * (X.shape[1] + 1)
                arithmetic[label] = f"{ours * rate / operations:.1f}×"
        rows.append(row)
    blas = Path(rscript("-e", "cat(extSoftVersion()[['BLAS']])"))
    r = rscript("-e", "cat(R.version$major, R.version$minor, sep = '.')")
    tables = {
        f"How many times as fast as R {r} with {blas.name}": rows,
        f"Our time over that of the products alone, at {rate / 1e9:.0f} GFLOP/s": [
            arithmetic
        ],
    }
    study.write_tables(
        "peers.md", "Beside the R packages", tables, len(rows) == len(PAIRS)
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
