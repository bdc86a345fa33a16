"""Studies whose groups share one covariance, for the benchmarks to simulate.

A function of `rng` returns `X, y` or `X, y, subjects`. The last three functions list
the designs of `error_rate.py`.
"""

from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecf_sklearn.datasets import make_covariances

N_POINTS = 16
WITHIN, OMIT = (("variation", "within"),), (("nan_policy", "omit"),)
# The recommended null, and those to measure.
PERMUTATION = "recenter", ("recenter", "bootstrap")
BOOTSTRAP = "bootstrap", ("bootstrap",)
# Each has mean 0 and variance 1.
NOISES = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "t4": lambda rng, shape: rng.standard_t(4, shape) * np.sqrt(0.5),
    "t5": lambda rng, shape: rng.standard_t(5, shape) * np.sqrt(0.6),
    "skewed": lambda rng, shape: rng.standard_exponential(shape) - 1,
    "scaled": lambda rng, shape: (
        rng.standard_normal(shape) * np.sqrt(rng.standard_exponential((shape[0], 1)))
    ),
}


class Design(NamedTuple):
    name: str
    curves: str
    sizes: tuple[int, ...]  # of subjects, where there are any
    make_data: Any
    recommended: str  # the null that the manual gives for it
    nulls: tuple[str, ...]  # those to measure
    params: tuple[tuple[str, str], ...] = ()  # of the tests


@cache
def loadings(shape, n_points=N_POINTS):
    """White noise, or the 11 principal components of model (3.1) with rho = 0.9."""
    if shape == "white":
        return np.eye(n_points)
    values, vectors = np.linalg.eigh(make_covariances(n_points=n_points, rho=0.9)[0])
    return (vectors[:, -11:] * np.sqrt(values[-11:])).T


def draw(curves, n, rng, n_points=N_POINTS):
    """`curves` names a shape and a noise, as "smooth skewed" does."""
    shape, noise = curves.split()
    components = loadings(shape, n_points)
    return NOISES[noise](rng, (n, len(components))) @ components


def labels(sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def independent(curves, sizes, rng, n_points=N_POINTS):
    return draw(curves, sum(sizes), rng, n_points), labels(sizes)


def unlike(curves, sizes, rng):
    """The first group has this noise, and the second is Gaussian."""
    normal = f"{curves.split()[0]} normal"
    groups = draw(curves, sizes[0], rng), draw(normal, sizes[1], rng)
    return np.vstack(groups), labels(sizes)


def repeated(curves, subjects, y, share, rng):
    """A `share` of the variance is the subject's own, in all of their curves."""
    own = draw(curves, subjects.max() + 1, rng)[subjects]
    trials = draw(curves, len(y), rng)
    return np.sqrt(share) * own + np.sqrt(1 - share) * trials, y, subjects


def nested(curves, sizes, rng):
    subjects = np.arange(sum(sizes)).repeat(5)
    return repeated(curves, subjects, labels(sizes)[subjects], 0.7, rng)


def irregular(curves, sizes, rng):
    subjects = np.arange(sum(sizes)).repeat(rng.integers(2, 9, sum(sizes)))
    return repeated(curves, subjects, labels(sizes)[subjects], 0.7, rng)


def crossed(curves, sizes, rng, trials=1):
    subjects = np.tile(np.arange(sizes[0]).repeat(trials), len(sizes))
    return repeated(curves, subjects, labels(sizes).repeat(trials), 0.9, rng)


def dropouts(curves, sizes, rng):
    """Pairs, of which a third lack their second curve."""
    subjects = np.r_[: sizes[0], : sizes[1]]
    return repeated(curves, subjects, labels(sizes), 0.9, rng)


def gaps(curves, sizes, rng):
    """Half of the first group's curves end somewhere in their second half."""
    X, y = independent(curves, sizes, rng)
    for curve in X[: sizes[0] // 2]:
        curve[rng.integers(N_POINTS // 2, N_POINTS) :] = np.nan
    return X, y


def without_subjects(make, curves, sizes, rng):
    return make(curves, sizes, rng)[:2]


def widened(make_data, factor, rng):
    """The same study, with the first group's standard deviation times `factor`."""
    X, y, *subjects = make_data(rng)
    return X * np.where(y == 0, factor, 1)[:, None], y, *subjects


def split_curves(X, sizes, rng):
    return rng.choice(X, sum(sizes), replace=False), labels(sizes)


def split_subjects(X, subjects, sizes, rng):
    chosen = rng.permutation(subjects.max() + 1)[subjects]
    kept = chosen < sum(sizes)
    return X[kept], labels(sizes)[chosen[kept]], subjects[kept]


def read_frame(path, where):
    """The rows with COLUMN=VALUE, and their columns whose header is a number."""
    frame = pd.read_csv(path, dtype=str)
    if where:
        column, _, value = where.partition("=")
        frame = frame[frame[column] == value]
    is_point = pd.to_numeric(frame.columns, errors="coerce").notna()
    return frame, frame.loc[:, is_point].astype(float)


def visits(path, where):
    """Real subjects with several curves each, and gaps, split at random."""
    frame, curves = read_frame(path, where)
    subjects = pd.factorize(frame["subject"])[0]
    half = int(subjects.max() + 1) // 2
    for sizes in (20, 20), (half, half):
        make = partial(split_subjects, curves.to_numpy(), subjects, sizes)
        name = " ".join(filter(None, [Path(path).stem, where]))
        yield Design("real visits", name, sizes, make, *BOOTSTRAP, OMIT)


def small(survival):
    """Small groups of independent curves at J = 30, under every test and null."""
    kinds = map(" ".join, product(("smooth", "white"), ("normal", "t4", "skewed")))
    sources = {kind: partial(independent, kind, n_points=30) for kind in kinds}
    if survival:
        path, where = survival
        counts = read_frame(path, where)[1].dropna().to_numpy()
        curves = counts[:, 1:31] / counts[:, :1]
        sources[f"{Path(path).stem} {where}"] = partial(split_curves, curves)
    nulls = "recenter", ("small", "limit", "recenter", "bootstrap")
    for sizes in (5, 5), (10, 10, 10), (8, 40), (20, 30, 30):
        for name, source in sources.items():
            yield Design("small", name, sizes, partial(source, sizes), *nulls)


def simulated():
    """Subjects, gaps, unlike tails, and larger or more groups."""
    found, smooth = [], ("smooth normal", "smooth skewed")

    def add(name, make, all_sizes, nulls, params=(), kinds=smooth):
        for curves, sizes in product(kinds, all_sizes):
            data = partial(make, curves, sizes)
            found.append(Design(name, curves, sizes, data, *nulls, params))

    add("nested", nested, [(6, 6), (12, 12), (20, 20), (20, 40)], PERMUTATION)
    add("nested, within", nested, [(20, 20)], PERMUTATION, WITHIN)
    add("crossed", crossed, [(10, 10), (20, 20)], PERMUTATION)
    add("crossed, 3 trials", partial(crossed, trials=3), [(20, 20, 20)], PERMUTATION)
    add("irregular", irregular, [(12, 12), (20, 20), (20, 40)], BOOTSTRAP)
    add("irregular, within", irregular, [(20, 20)], BOOTSTRAP, WITHIN)
    add("dropouts", dropouts, [(30, 20)], BOOTSTRAP)

    nulls = "bootstrap", ("bootstrap", "imputed")
    add("gaps", gaps, [(20, 20), (40, 40)], nulls, OMIT)

    nulls = "bootstrap", ("recenter", "bootstrap")
    tails = "white scaled", "smooth scaled", "smooth t5", "smooth skewed"
    add("unlike tails", unlike, [(20, 80), (50, 50), (100, 400)], nulls, kinds=tails)
    add("unlike tails", unlike, [(80, 20)], nulls, kinds=tails[:1])

    nulls = "recenter", ("recenter", "bootstrap", "limit")
    sizes, kinds = [(20, 20), (20, 80), (80, 80, 80)], (*smooth, "white scaled")
    add("independent", independent, sizes, nulls, kinds=kinds)
    add("many groups", independent, [(20,) * k for k in (10, 30, 100)], nulls)
    add("many groups", independent, [(120,) * 10], ("recenter", ("limit",)))

    for make in nested, crossed:
        name = f"{make.__name__}, subjects not given"
        withheld = partial(without_subjects, make)
        add(name, withheld, [(20, 20)], ("", ("recenter",)), kinds=smooth[:1])
    return found
