"""Studies whose groups share one covariance, for the benchmarks to simulate.

A function of `rng` returns `X, y`, and then any subjects and covariates. The last five
functions list the designs of `error_rate.py`.
"""

from functools import cache, partial
from itertools import pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import real

from ecf_sklearn.datasets import make_covariances

N_POINTS = 16
TREND = np.linspace(1, 3, N_POINTS)  # how a covariate moves the mean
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


def ends(curves, sizes, rng):
    """Every curve ends somewhere in its second half, so the last points are thin."""
    X, y = independent(curves, sizes, rng)
    last = rng.integers(N_POINTS // 2, N_POINTS + 1, (len(X), 1))
    return np.where(np.arange(N_POINTS) < last, X, np.nan), y


def trials_with_gaps(curves, sizes, rng):
    """Three trials a subject. In the first group, 30% of the values are missing."""
    subjects = np.arange(sum(sizes)).repeat(3)
    X, y, _ = repeated(curves, subjects, labels(sizes)[subjects], 0.7, rng)
    X[(rng.random(X.shape) < 0.3) & (y == 0)[:, None]] = np.nan
    return X, y, subjects


def over_time(curves, sizes, rng):
    """Each visit is correlated at 0.9 with the one before."""
    X, y = independent(curves, sizes, rng)
    visits = X.reshape(len(sizes), sizes[0], -1)
    for before, visit in pairwise(visits):
        visit[:] = 0.9 * before + np.sqrt(1 - 0.9**2) * visit
    return X, y, np.arange(len(y)) % sizes[0]


def shares(curves, sizes, rng):
    """Subjects make 80% of the variance in the first group, and 20% in the other."""
    subjects = np.arange(sum(sizes)).repeat(5)
    y = labels(sizes)[subjects]
    return repeated(curves, subjects, y, np.where(y, 0.2, 0.8)[:, None], rng)


def dominated(curves, sizes, rng):
    """One subject gave 200 curves, and each of the others 3."""
    subjects = np.arange(sum(sizes)).repeat([200] + [3] * (sum(sizes) - 1))
    return repeated(curves, subjects, labels(sizes)[subjects], 0.7, rng)


def days(curves, sizes, rng, skipped=7):
    """Blocks of 14 days with some between; each day correlated at 0.8 with the last."""
    blocks, day = np.divmod(np.arange(sum(sizes) * (14 + skipped)), 14 + skipped)
    X = draw(curves, len(blocks), rng)
    for before, curve in pairwise(X):
        curve[:] = 0.8 * before + 0.6 * curve
    return X[day < 14], labels(sizes)[blocks[day < 14]], blocks[day < 14]


def by_age(curves, sizes, rng, trials=1):
    """The groups are 1 SD apart in age, which moves the mean and widens the curves."""
    subjects = np.arange(sum(sizes)).repeat(trials)
    y = labels(sizes)[subjects]
    age = rng.normal(size=sum(sizes))[subjects] + y / (len(sizes) - 1)
    X = repeated(curves, subjects, y, 0.5, rng)[0] * np.exp(0.3 * age)[:, None]
    return X + np.outer(age, TREND), y, subjects if trials > 1 else None, age


def by_speed(curves, sizes, rng):
    """Speed varies twice as much in the first group, and changes mean and spread."""
    X, y = independent(curves, sizes, rng)
    speed = rng.normal(size=len(y)) * np.where(y, 1, 2)
    return X * np.exp(0.3 * speed)[:, None] + np.outer(speed, TREND), y, None, speed


def by_site(curves, sizes, rng):
    """A second site has twice the spread, and 1 in 4 of the first group against 3."""
    X, y = independent(curves, sizes, rng)
    site = rng.random(len(y)) < np.where(y, 0.75, 0.25)
    return X * (1 + site[:, None]) + np.outer(site, TREND), y, None, site


def by_age_and_site(curves, sizes, rng):
    X, y, _, age = by_age(curves, sizes, rng)
    site = rng.random(len(y)) < np.where(y, 0.75, 0.25)
    return X * (1 + site[:, None]), y, None, np.c_[age, site]


def means_only(curves, sizes, rng):
    """Five covariates, in all of which the groups differ, move the mean alone."""
    X, y = independent(curves, sizes, rng)
    covariates = rng.normal(size=(len(y), 5)) + 0.5 * y[:, None]
    return X + covariates @ rng.normal(size=(5, N_POINTS)), y, None, covariates


def swapped(make, curves, sizes, rng):
    """The two groups change names, and so the other one is `widened`."""
    X, y, *rest = make(curves, sizes, rng)
    return X, 1 - y, *rest


def with_gaps(make, curves, sizes, rng):
    X, *rest = make(curves, sizes, rng)
    return np.where(rng.random(X.shape) < 0.1, np.nan, X), *rest


def by_coin(X, covariate, chances, n, rng):
    """Real curves, whose group is drawn with a chance that their covariate sets."""
    rows = rng.choice(len(X), n, replace=False)
    y = rng.random(n) < chances[rows]
    return X[rows], y.astype(int), None, covariate[rows]


def without_subjects(make, curves, sizes, rng):
    return make(curves, sizes, rng)[:2]


def widened(make_data, factor, rng):
    """The same study, with the first group's standard deviation times `factor`."""
    X, y, *subjects = make_data(rng)
    return X * np.where(y == 0, factor, 1)[:, None], y, *subjects


def split_curves(X, sizes, rng):
    return rng.choice(X, sum(sizes), replace=False), labels(sizes)


def real_pairs(X, sizes, rng):
    """Nine tenths of the variance are from a real curve that both of a pair share."""
    own, *trials = np.split(rng.choice(X, 3 * sizes[0], replace=False), 3)
    return np.vstack(3 * own + trials), labels(sizes), np.tile(range(sizes[0]), 2)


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


def split_at_random():
    """The eight sets of real curves, under every test and metric."""
    sets = {name: real.load(name)[0] for name in real.NAMES}
    nulls = "recenter", ("recenter", "metrics")
    for sizes, name in product(
        [(20, 20), (50, 50), (10, 10), (11, 40), (12,) * 6], sets
    ):
        yield Design(
            "real", name, sizes, partial(split_curves, sets[name], sizes), *nulls
        )
    for name, X in sets.items():
        make = partial(real_pairs, X, (20, 20))
        yield Design("real pairs", name, (20, 20), make, "recenter", ("recenter",))
    leaves, species = real.load("OSULeaf")
    make = partial(split_curves, leaves[species == "4"], (40, 40))
    yield Design("real class", "OSULeaf 4", (40, 40), make, "recenter", ("recenter",))


def confounded():
    """Equal covariances, given the covariates."""
    either = "recenter", ("recenter", "bootstrap")
    for name, make, sizes in [
        ("age", by_age, (20, 20)),
        ("age", by_age, (100, 100)),
        ("age, swapped", partial(swapped, by_age), (100, 100)),
        ("site, swapped", partial(swapped, by_site), (40, 40)),
        ("age, trials", partial(by_age, trials=3), (30, 30)),
        ("speed", by_speed, (50, 50)),
        ("site", by_site, (40, 40)),
        ("age and site", by_age_and_site, (100,) * 3),
        ("five means", means_only, (20, 20)),
    ]:
        data = partial(make, "smooth normal", sizes)
        yield Design(f"covariates: {name}", "smooth normal", sizes, data, *either)
    data = partial(with_gaps, by_age, "smooth normal", (40, 40))
    yield Design(
        "covariates: age, gaps", "smooth normal", (40, 40), data, *BOOTSTRAP, OMIT
    )
    (spectra, fat), (arrows, kind) = real.load("tecator"), real.load("ArrowHead")
    for name, X, covariate, chances, n in [
        ("tecator", spectra, fat, 0.2 + 0.6 * fat.argsort().argsort() / len(fat), 50),
        ("tecator", spectra, fat, 0.2 + 0.6 * fat.argsort().argsort() / len(fat), 160),
        ("ArrowHead", arrows, kind, 0.2 + 0.3 * kind.astype(int), 100),
    ]:
        data = partial(by_coin, X, covariate, chances, n)
        yield Design("covariates: real", name, (n // 2, n // 2), data, *either)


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
    either = "bootstrap", ("recenter", "bootstrap")
    add("crossed, 3 trials", partial(crossed, trials=3), [(20, 20, 20)], either)
    add("visits over time", over_time, [(20,) * 5, (40,) * 6], either)
    add("unlike shares", shares, [(30, 90)], either)
    add("one subject dominates", dominated, [(20, 20)], BOOTSTRAP)
    add("days in blocks", days, [(20, 20)], PERMUTATION)
    add(
        "days in adjoining blocks",
        partial(days, skipped=0),
        [(20, 20)],
        ("", ("recenter",)),
    )
    wide = partial(independent, n_points=200)
    kinds = "white normal", "white skewed"
    add(
        "200 points",
        wide,
        [(20, 20), (10, 10, 10)],
        ("recenter", ("recenter",)),
        kinds=kinds,
    )
    add(
        "within, gaps",
        trials_with_gaps,
        [(20, 20), (200, 200)],
        BOOTSTRAP,
        WITHIN + OMIT,
    )
    add("curves that end", ends, [(40, 40)], BOOTSTRAP, OMIT)
    add("irregular", irregular, [(12, 12), (20, 20), (20, 40)], BOOTSTRAP)
    add("unequal trials", irregular, [(20, 20)], ("recenter", ("recenter",)))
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

    for make in nested, crossed, days:
        name = f"{make.__name__}, subjects not given"
        withheld = partial(without_subjects, make)
        add(name, withheld, [(20, 20)], ("", ("recenter",)), kinds=smooth[:1])
    return found
