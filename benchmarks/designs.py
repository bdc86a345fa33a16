"""Studies whose groups share one covariance, for the benchmarks to simulate.

Each function here returns `X, y` or `X, y, subjects` from its last argument, a random
generator.
"""

from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecf_sklearn.datasets import make_covariances

N_POINTS = 16
# Each has mean 0 and variance 1.
NOISES = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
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
    nulls: tuple[str, ...]
    params: tuple[tuple[str, str], ...] = ()


@cache
def loadings(shape, n_points=N_POINTS):
    """White noise, or the 11 principal components of model (3.1) with rho = 0.9."""
    if shape == "white":
        return np.eye(n_points)
    values, vectors = np.linalg.eigh(make_covariances(n_points=n_points, rho=0.9)[0])
    return (vectors[:, -11:] * np.sqrt(values[-11:])).T


def draw(curves, n, rng):
    """`curves` names a shape and a noise, as "smooth skewed" does."""
    shape, noise = curves.split()
    return NOISES[noise](rng, (n, len(loadings(shape)))) @ loadings(shape)


def labels(sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def independent(curves, sizes, rng):
    return draw(curves, sum(sizes), rng), labels(sizes)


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


def without_subjects(make_data, rng):
    return make_data(rng)[:2]


def widened(make_data, factor, rng):
    """The same study, with the first group's standard deviation times `factor`."""
    X, y, *subjects = make_data(rng)
    return X * np.where(y == 0, factor, 1)[:, None], y, *subjects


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
        name = " ".join(filter(None, [path.stem, where]))
        omit = (("nan_policy", "omit"),)
        yield Design(
            "real visits", name, sizes, make, "bootstrap", ("bootstrap",), omit
        )


def simulated():
    two, both = ("smooth normal", "smooth skewed"), ("recenter", "bootstrap")
    limits = "recenter", "bootstrap", "limit"
    tails = "white scaled", "smooth scaled", "smooth t5", "smooth skewed"
    within, omit = (("variation", "within"),), (("nan_policy", "omit"),)
    trials = partial(crossed, trials=3)
    for name, make, kinds, all_sizes, recommended, nulls, params in [
        (
            "nested",
            nested,
            two,
            [(6, 6), (12, 12), (20, 20), (20, 40)],
            "recenter",
            both,
            (),
        ),
        ("nested, within", nested, two, [(20, 20)], "recenter", both, within),
        ("crossed", crossed, two, [(10, 10), (20, 20)], "recenter", both, ()),
        ("crossed, 3 trials", trials, two, [(20, 20, 20)], "recenter", both, ()),
        (
            "irregular",
            irregular,
            two,
            [(12, 12), (20, 20), (20, 40)],
            "bootstrap",
            ("bootstrap",),
            (),
        ),
        (
            "irregular, within",
            irregular,
            two,
            [(20, 20)],
            "bootstrap",
            ("bootstrap",),
            within,
        ),
        ("dropouts", dropouts, two, [(30, 20)], "bootstrap", ("bootstrap",), ()),
        (
            "gaps",
            gaps,
            two,
            [(20, 20), (40, 40)],
            "bootstrap",
            ("bootstrap", "imputed"),
            omit,
        ),
        (
            "unlike tails",
            unlike,
            tails,
            [(20, 80), (50, 50), (100, 400)],
            "bootstrap",
            both,
            (),
        ),
        ("unlike tails", unlike, tails[:1], [(80, 20)], "bootstrap", both, ()),
        (
            "independent",
            independent,
            (*two, "white scaled"),
            [(20, 20), (20, 80), (80, 80, 80)],
            "recenter",
            limits,
            (),
        ),
        (
            "many groups",
            independent,
            two,
            [(20,) * 10, (20,) * 30, (20,) * 100],
            "recenter",
            limits,
            (),
        ),
        ("many groups", independent, two, [(120,) * 10], "recenter", ("limit",), ()),
    ]:
        for curves, sizes in product(kinds, all_sizes):
            data = partial(make, curves, sizes)
            yield Design(name, curves, sizes, data, recommended, nulls, params)
    for name, make in ("nested", nested), ("crossed", crossed):
        data = partial(without_subjects, partial(make, two[0], (20, 20)))
        yield Design(
            f"{name}, subjects not given", two[0], (20, 20), data, "", both[:1]
        )
