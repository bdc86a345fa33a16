"""Studies whose groups share one covariance, for the benchmarks to simulate.

A design is a function of a kind of `curves`, the groups' numbers of subjects and a
random generator. It returns `X, y`, and then any subjects and covariates.
"""

from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import real

from ecf_sklearn.datasets import make_covariances

N_POINTS = 16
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


@cache
def loadings(shape):
    """White noise, or the 11 principal components of model (3.1) with rho = 0.9."""
    if shape == "white":
        return np.eye(N_POINTS)
    values, vectors = np.linalg.eigh(make_covariances(n_points=N_POINTS, rho=0.9)[0])
    return (vectors[:, -11:] * np.sqrt(values[-11:])).T


@cache
def population(name):
    """A real set's distinct curves, less their mean."""
    X = np.unique(real.load(name)[0], axis=0)
    return X - X.mean(axis=0)


def variances(curves):
    """The true variance at each point."""
    if real.is_real(curves):
        return population(curves).var(axis=0)
    return np.sum(loadings(curves.split()[0]) ** 2, axis=0)


def draw(curves, n, rng, replace=False):
    """`curves` names a real set, or a shape and a noise, as "smooth skewed" does."""
    if real.is_real(curves):
        X = population(curves)
        return rng.choice(X, n, replace=replace or n > len(X))
    shape, noise = curves.split()
    components = loadings(shape)
    return NOISES[noise](rng, (n, len(components))) @ components


def labels(sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def independent(curves, sizes, rng):
    return draw(curves, sum(sizes), rng), labels(sizes)


def unlike(curves, sizes, rng):
    """The first group has this noise, and the second is Gaussian."""
    normal = f"{curves.split()[0]} normal"
    groups = draw(curves, sizes[0], rng), draw(normal, sizes[1], rng)
    return np.vstack(groups), labels(sizes)


def mirrored(curves, sizes, rng):
    """The first group is upside down, which keeps covariances and fourth moments."""
    X, y = independent(curves, sizes, rng)
    return X * np.where(y, 1, -1)[:, None], y


def mirrored_clusters(curves, sizes, rng):
    """30% of the first group respond with a bump, and 70% of the other."""
    X, y = independent(curves, sizes, rng)
    responds = rng.random(len(y)) < np.where(y, 0.7, 0.3)
    bump = 6 * np.hanning(X.shape[1]) * np.sqrt(variances(curves))
    return X + np.outer(responds, bump), y


def repeated(curves, subjects, y, share, rng):
    """A `share` of the variance is the subject's own, in all of their curves."""
    own = draw(curves, subjects.max() + 1, rng)[subjects]
    trials = draw(curves, len(y), rng, replace=True)
    return np.sqrt(share) * own + np.sqrt(1 - share) * trials, y, subjects


def nested(curves, sizes, rng):
    """Four trials a subject."""
    subjects = np.arange(sum(sizes)).repeat(4)
    return repeated(curves, subjects, labels(sizes)[subjects], 0.7, rng)


def unequal_trials(curves, sizes, rng):
    """Three to five trials a subject."""
    subjects = np.arange(sum(sizes)).repeat(rng.integers(3, 6, sum(sizes)))
    return repeated(curves, subjects, labels(sizes)[subjects], 0.7, rng)


def crossed(curves, sizes, rng, trials=1):
    subjects = np.tile(np.arange(sizes[0]).repeat(trials), len(sizes))
    return repeated(curves, subjects, labels(sizes).repeat(trials), 0.9, rng)


def lost_trials(curves, sizes, rng):
    """Three trials a subject in every group, and three of all trials lost."""
    X, y, subjects = crossed(curves, sizes, rng, trials=3)
    kept = np.sort(rng.permutation(len(y))[3:])
    return X[kept], y[kept], subjects[kept]


def missed_visits(curves, sizes, rng):
    """Each later group has some of the subjects of the first."""
    subjects = np.concatenate([rng.permutation(sizes[0])[:size] for size in sizes])
    return repeated(curves, subjects, labels(sizes), 0.9, rng)


def with_gaps(make, curves, sizes, rng):
    """One value in twenty is missing."""
    X, *rest = make(curves, sizes, rng)
    return np.where(rng.random(X.shape) < 0.05, np.nan, X), *rest


def cut_short(curves, sizes, rng):
    """Half of the first group's curves end somewhere in their second half."""
    X, y = independent(curves, sizes, rng)
    n_points = X.shape[1]
    for curve in X[: sizes[0] // 2]:
        curve[rng.integers(n_points // 2, n_points) :] = np.nan
    return X, y


def gaps_in_one_group(make, curves, sizes, rng):
    """15% of the first group's values are missing."""
    X, y, *rest = make(curves, sizes, rng)
    is_missing = (rng.random(X.shape) < 0.15) & (y == 0)[:, None]
    return np.where(is_missing, np.nan, X), y, *rest


def stopping_early(curves, sizes, rng):
    """Four curves in five end somewhere after their first quarter, in all groups."""
    X, y = independent(curves, sizes, rng)
    n_points = X.shape[1]
    ends = rng.integers(n_points // 4, n_points, len(y))
    ends[rng.random(len(y)) < 0.2] = n_points
    return np.where(np.arange(n_points) < ends[:, None], X, np.nan), y


def pairs_with_unequal_trials(curves, sizes, rng):
    """Three to eight trials on each side."""
    cells = np.arange(2 * sizes[0]).repeat(rng.integers(3, 9, 2 * sizes[0]))
    return repeated(curves, cells // 2, cells % 2, 0.7, rng)


def five_against_two(curves, sizes, rng):
    """Each subject's weekdays against their weekend."""
    subjects, day = np.divmod(np.arange(7 * sizes[0]), 7)
    return repeated(curves, subjects, (day >= 5).astype(int), 0.7, rng)


def more_trials_in_one_group(curves, sizes, rng, few=(2, 5), many=(8, 20)):
    """`few` bounds a subject's trials in the first group, and `many` in the other."""
    y = labels(sizes)
    least, most = np.where(y[:, None], many, few).T
    counts = rng.integers(least, most + 1)
    subjects = np.arange(len(y)).repeat(counts)
    return repeated(curves, subjects, y[subjects], 0.7, rng)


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


def days(curves, sizes, rng, skipped=7):
    """Blocks of 14 days with some between; each day correlated at 0.8 with the last."""
    blocks, day = np.divmod(np.arange(sum(sizes) * (14 + skipped)), 14 + skipped)
    X = draw(curves, len(blocks), rng)
    for before, curve in pairwise(X):
        curve[:] = 0.8 * before + 0.6 * curve
    kept = day < 14
    return X[kept], labels(sizes)[blocks[kept]], blocks[kept]


def trend(curves):
    """How a covariate moves the mean."""
    deviations = np.sqrt(variances(curves))
    return np.linspace(1, 3, len(deviations)) * deviations


def affected(curves, X, covariate, widening=0.3):
    """The curves, with a mean and a spread that depend on the covariate."""
    spreads = np.exp(widening * covariate)
    return X * spreads[:, None] + np.outer(covariate, trend(curves))


def by_age(curves, sizes, rng):
    """The groups are 1 SD apart in age."""
    X, y = independent(curves, sizes, rng)
    age = rng.normal(size=len(y)) + y
    return affected(curves, X, age), y, None, age


def by_age_with_a_lost_trial(curves, sizes, rng):
    X, y, subjects = nested(curves, sizes, rng)
    age = rng.normal(size=sum(sizes))[subjects] + y
    return affected(curves, X, age)[1:], y[1:], subjects[1:], age[1:]


def by_speed_of_each_trial(curves, sizes, rng):
    """Both groups have the same mean speed, and the first ranges three times as far."""
    subjects = np.arange(sum(sizes)).repeat(6)
    X, y, _ = repeated(curves, subjects, labels(sizes)[subjects], 0.2, rng)
    speed = rng.normal(size=len(y)) * np.where(y, 0.5, 1.5)
    return affected(curves, X, speed), y, subjects, speed


def pairs_at_two_speeds(curves, sizes, rng):
    subjects = np.tile(np.arange(sizes[0]), 2)
    X, y, _ = repeated(curves, subjects, labels(sizes), 0.5, rng)
    speed = rng.normal(size=len(y)) + 1.3 * y
    return affected(curves, X, speed, widening=0.15), y, subjects, speed


def by_site(curves, sizes, rng):
    """A second site has twice the spread, and 1 in 4 of the first group against 3."""
    X, y = independent(curves, sizes, rng)
    site = rng.random(len(y)) < np.where(y, 0.75, 0.25)
    return affected(curves, X, site, widening=np.log(2)), y, None, site


def small_sites(curves, sizes, rng):
    """Sites of 7 curves. Half are wider, and have 5 in the second group, and not 2."""
    n_sites = sum(sizes) // 7
    place, site = np.divmod(np.arange(7 * n_sites), n_sites)
    y = (place < np.where(site % 2, 5, 2)).astype(int)
    X = draw(curves, len(y), rng) * np.where(site % 2, 2.5, 1)[:, None]
    return X, y, None, site.astype(str)


def half_of_the_stimuli(n_subjects, n_stimuli, rng):
    """The stimulus of each trial, subject by subject."""
    orders = rng.permuted(np.tile(np.arange(n_stimuli), (n_subjects, 1)), axis=1)
    return orders[:, : n_stimuli // 2].ravel()


def random_stimuli(curves, sizes, rng, n_stimuli=20):
    """Each subject sees a random half of them. They move the mean and the SD."""
    subjects = np.arange(sum(sizes)).repeat(n_stimuli // 2)
    X, y, _ = repeated(curves, subjects, labels(sizes)[subjects], 0.5, rng)
    shown = half_of_the_stimuli(sum(sizes), n_stimuli, rng)
    effects = rng.normal(size=n_stimuli)
    return affected(curves, X, effects[shown]), y, subjects, shown.astype(str)


def by_traits(curves, sizes, rng, n_traits=4, trials=8, widening=0.0):
    """Covariates of the subject. With `widening`, the first is as age in `by_age`."""
    subjects = np.arange(sum(sizes)).repeat(trials)
    y = labels(sizes)[subjects]
    if trials > 1:
        X, _, _ = repeated(curves, subjects, y, 0.8, rng)
    else:
        X = draw(curves, len(y), rng)
    traits = rng.normal(size=(sum(sizes), n_traits))[subjects]
    if widening:
        traits[:, 0] += y
    return affected(curves, X, traits[:, 0], widening), y, subjects, traits


def by_correlation(curves, sizes, rng):
    """At a second site the later half is upside down, so only correlations change."""
    X, y = independent(curves, sizes, rng)
    site = rng.random(len(y)) < np.where(y, 0.7, 0.3)
    X[site, X.shape[1] // 2 :] *= -1
    return X, y, None, site


def by_own_covariate(curves, sizes, rng):
    """Real curves, whose group is drawn by a chance that their fat or class sets."""
    X, covariate = real.load(curves)
    distinct = np.unique(X, axis=0, return_index=True)[1]
    ranks = np.unique(covariate, return_inverse=True)[1]
    chances = 0.2 + 0.6 * ranks / ranks.max()
    rows = rng.choice(distinct, sum(sizes), replace=False)
    y = rng.random(len(rows)) < chances[rows]
    return X[rows], y.astype(int), None, covariate[rows]


def few_trials_against_many(curves, sizes, rng):
    """One to three trials a subject in the first group, and eight to fourteen."""
    return more_trials_in_one_group(curves, sizes, rng, few=(1, 3), many=(8, 14))


def many_noisy_trials(curves, sizes, rng):
    """Forty trials a subject, which make up nearly all of the variance."""
    subjects = np.arange(sum(sizes)).repeat(40)
    return repeated(curves, subjects, labels(sizes)[subjects], 0.02, rng)


def with_effects(X, factors):
    """The first factor doubles the SD, and each other one multiplies it by 1.5."""
    first, *others = factors.to_numpy().T
    return X * (2.0**first * 1.5 ** np.sum(others, axis=0))[:, None]


def factorial(curves, sizes, rng):
    """Two or three factors a, b and c of two levels, with main effects only."""
    X, cells = independent(curves, sizes, rng)
    names = "abc"[: len(sizes).bit_length() - 1]
    factors = pd.DataFrame({name: (cells >> i) % 2 for i, name in enumerate(names)})
    return with_effects(X, factors), factors


def mixed(curves, sizes, rng):
    """Two groups a, whose subjects all have the two or three conditions b."""
    n_conditions = len(sizes) // 2
    subjects, b = np.divmod(np.arange(sum(sizes)), n_conditions)
    X, _, _ = repeated(curves, subjects, b, 0.7, rng)
    factors = pd.DataFrame({"a": subjects // sizes[0], "b": b})
    return with_effects(X, factors), factors, subjects


def factorial_with_missing(curves, sizes, rng):
    """A quarter of the values of one cell are missing."""
    X, factors = factorial(curves, sizes, rng)
    is_missing = (rng.random(X.shape) < 0.25) & (labels(sizes) == 0)[:, None]
    return np.where(is_missing, np.nan, X), factors


def factorial_by_age(curves, sizes, rng):
    """Only a has an effect, of 10 times the SD. Age goes with a and with b."""
    X, cells = independent(curves, sizes, rng)
    b, a = np.divmod(cells, 2)
    age = rng.normal(size=len(cells)) + a + b
    X = affected(curves, X * 10.0 ** a[:, None], age)
    return X, pd.DataFrame({"a": a, "b": b}), None, age


def one_channel_that_few_have(factor, curves, sizes, rng):
    """Four channels. A third of the curves have the last, in which the SDs differ."""
    y = labels(sizes)
    channels = [draw(curves, len(y), rng)[:, :12] for _ in range(4)]
    channels[-1] *= np.where(y, factor, 1)[:, None]
    channels[-1][np.arange(len(y)) % 3 > 0] = np.nan
    return np.hstack(channels), y


def with_unequal_sds(make, curves, sizes, rng):
    """The first group's SD is from a third to three times the others', by point."""
    X, y, *rest = make(curves, sizes, rng)
    factors = 3.0 ** rng.uniform(-1, 1, X.shape[1])
    return X * np.where(y[:, None] == 0, factors, 1), y, *rest


def rounded(curves, sizes, rng):
    """In steps of one SD of the first group, and a third of the other's."""
    X, y = independent(curves, sizes, rng)
    return np.round(X / np.sqrt(variances(curves)) * (1 + 2 * y[:, None])), y


def without_subjects(make, curves, sizes, rng):
    """The rows are shuffled too, so that nothing gives the subjects away."""
    X, y, _ = make(curves, sizes, rng)
    rows = rng.permutation(len(y))
    return X[rows], y[rows]


def widened(make, factor, group, curves, sizes, rng):
    """The same study, with one group's standard deviation times `factor`."""
    X, y, subjects, covariate = (*make(curves, sizes, rng), None, None)[:4]
    # A covariate's effect on the mean stays the same in all groups.
    effect = 0
    if covariate is not None:
        first = covariate.reshape(len(y), -1)[:, 0]
        effect = np.outer(first, trend(curves))
    factors = np.where(y[:, None] == group, factor, 1)
    return (X - effect) * factors + effect, y, subjects, covariate


def on_any_real_set(make, sizes, rng):
    return make(real.NAMES[rng.integers(len(real.NAMES))], sizes, rng)
