"""The one way in which the benchmarks simulate a study: `Design(...).draw(rng)`."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import real

from ecf_sklearn.datasets import make_covariances

N_POINTS = {"smooth": 16, "white": 16, "long white": 100}
# Each has mean 0 and variance 1.
NOISES = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "t5": lambda rng, shape: rng.standard_t(5, shape) * np.sqrt(0.6),
    "skewed": lambda rng, shape: rng.standard_exponential(shape) - 1,
    "scaled": lambda rng, shape: (
        rng.standard_normal(shape) * np.sqrt(rng.standard_exponential((shape[0], 1)))
    ),
}
ANY_REAL = "any real set"
# The chance that a subject's own curve stays from one visit to the next. A weighted sum
# would have the same correlation, but lighter tails at each visit.
VISITS_CORRELATION = 0.8


@cache
def loadings(shape):
    """White noise, or the 11 principal components of model (3.1) with rho = 0.9."""
    n_points = N_POINTS[shape]
    if shape != "smooth":
        return np.eye(n_points)
    values, vectors = np.linalg.eigh(make_covariances(n_points=n_points, rho=0.9)[0])
    return (vectors[:, -11:] * np.sqrt(values[-11:])).T


@cache
def population(name):
    """A real set's distinct curves, less their mean."""
    X = np.unique(real.load(name)[0].astype(float), axis=0)
    return X - X.mean(axis=0)


def variances(curves):
    """The true variance at each point."""
    if real.is_real(curves):
        return population(curves).var(axis=0)
    return np.sum(loadings(curves.rpartition(" ")[0]) ** 2, axis=0)


def draw(curves, n, rng, replace=False):
    """`curves` names a real set, or a shape and a noise, as "smooth skewed" does."""
    if not real.is_real(curves):
        shape, _, noise = curves.rpartition(" ")
        components = loadings(shape)
        return NOISES[noise](rng, (n, len(components))) @ components
    X = population(curves)
    if replace or n <= len(X):
        return rng.choice(X, n, replace=replace)
    # With a little of a second curve, so that no two are copies.
    return np.sqrt(0.99) * rng.choice(X, n) + 0.1 * rng.choice(X, n)


def gaussian_like(curves, n, rng):
    """Gaussian curves with the covariance of those."""
    if real.is_real(curves):
        X = population(curves)
        root = np.linalg.qr(X, mode="r") / np.sqrt(len(X))
    else:
        root = loadings(curves.rpartition(" ")[0])
    return rng.standard_normal((n, len(root))) @ root


def any_real_set(rng):
    return real.NAMES[rng.integers(len(real.NAMES))]


def slope(curves):
    """How a covariate moves the mean."""
    deviations = np.sqrt(variances(curves))
    return np.linspace(1, 3, len(deviations)) * deviations


class Study(NamedTuple):
    """The arguments of `fit`."""

    X: Any
    y: Any
    subjects: Any
    covariates: Any


@dataclass(frozen=True)
class Design:
    """By default, two groups of independent curves with one distribution.

    Attributes
    ----------
    curves : str
        See `draw`. `ANY_REAL` takes a set at random in each run.
    others : str
        If given, the noise of the independent, simulated curves of the later groups.
    sizes : tuple of int
        The subjects in each group.
    layout : str
        "between" subjects. Or "within": all are in every group. Under "missed visits",
        each later group has some of the first's. "over time" is within subjects, with
        each visit correlated with the one before.
    trials : str
        A subject's curves in a group, as "4" or "2 to 8". In "10 and 1", the first
        part is for the first group, and the second for the others.
    correlation : float
        The share of a curve's variance that is its subject's, if that has several.
    first_correlation : float
        If given, that of the first group, in a design between subjects.
    gaussian : str
        In such a design, the "first" group or the "others" may be Gaussian, with the
        covariance of `curves`.
    subject_scale : str
        "equal", "lognormal", or "one large": one subject has four times the SD.
    sd_ratio : float or array
        What the first group's SD is multiplied by; an array has a value for each point.
    mirrored : bool
        Whether the first group is upside down, which reverses only its skewness.
    second_sizes, second_ratio : tuple of int, and float
        These add a between-subject factor b of two levels, whose second level has these
        sizes and this many times the SD. `y` is then a table of the factors a and b.
    predictor, predictor_ratio, mean_shape : str, float and str
        A key of `PREDICTORS` adds a continuous column x to `y`, beside a as text. Over
        its range, x multiplies the SD by the ratio. `MEAN_SHAPES` has its effects on
        the mean.
    n_sites : int
        With a predictor, so many sites of unequal size are a column of `y` too. Each
        has a mean, an SD and a range of x of its own.
    unequal_means : bool
        Whether each group has a mean curve of its own.
    covariates : str
        A key of `COVARIATES`.
    missing : str
        A key of `MISSING`.
    """

    curves: str = ANY_REAL
    sizes: tuple[int, ...] = (20, 20)
    layout: str = "between"
    trials: str = "1"
    correlation: float = 0.7
    first_correlation: float | None = None
    gaussian: str = "neither"
    subject_scale: str = "equal"
    sd_ratio: Any = 1.0
    mirrored: bool = False
    second_sizes: tuple[int, ...] | None = None
    second_ratio: float = 1.0
    predictor: str = ""
    predictor_ratio: float = 1.0
    mean_shape: str = "linear"
    n_sites: int = 0
    unequal_means: bool = False
    covariates: str = "none"
    missing: str = "none"
    others: str = ""

    def but(self, **changes):
        return replace(self, **changes)

    def draw(self, rng):
        if self.curves == ANY_REAL:
            return self.but(curves=any_real_set(rng)).draw(rng)
        subjects, a, b = self._rows(rng)
        X = self._residuals(subjects, a, rng)
        X *= SUBJECT_SCALES[self.subject_scale](subjects.max() + 1, rng)[subjects, None]
        X[a == 0] *= np.multiply(self.sd_ratio, -1 if self.mirrored else 1)
        X[b == 1] *= self.second_ratio
        y = a if self.second_sizes is None else pd.DataFrame({"a": a, "b": b})
        mean = 0
        if self.predictor:
            y, factors, mean = self._with_predictor(subjects, a, rng)
            X *= factors[:, None]
        X, covariates = COVARIATES[self.covariates](self.curves, X, a, subjects, rng)
        X = X + mean
        if self.unequal_means:
            X = X + 3 * draw(self.curves, 2 * len(self.sizes), rng)[2 * a + b]
        return Study(
            X=np.where(MISSING[self.missing](X.shape, a, rng), np.nan, X),
            y=y,
            subjects=subjects if len(set(subjects)) < len(subjects) else None,
            covariates=covariates,
        )

    def _rows(self, rng):
        """The subject of each curve, and its levels of the two factors."""
        visits = []
        n_before = 0
        for b, sizes in enumerate(filter(None, [self.sizes, self.second_sizes])):
            a = np.arange(len(sizes)).repeat(sizes)
            if self.layout == "between":
                whose = np.arange(len(a))
            elif self.layout == "missed visits":
                whose = np.hstack([rng.permutation(sizes[0])[:n] for n in sizes])
            else:
                whose = np.tile(np.arange(sizes[0]), len(sizes))
            visits.append([n_before + whose, a, np.full(len(a), b)])
            n_before += whose.max() + 1
        visits = np.hstack(visits)
        return visits.repeat(self._trial_counts(visits[1], rng), axis=1)

    def _with_predictor(self, subjects, a, rng):
        """The table `y`, each curve's factor on the SD, and its mean curve."""
        x = PREDICTORS[self.predictor](a, subjects, rng)
        y = pd.DataFrame({"a": a.astype(str)})
        factors = np.ones(len(a))
        mean = 0
        if self.n_sites:
            shares = rng.dirichlet(np.full(self.n_sites, 2))
            site = rng.choice(self.n_sites, subjects.max() + 1, p=shares)[subjects]
            x = x + x.std() * rng.normal(size=self.n_sites)[site]
            y["site"] = site.astype(str)
            factors = np.exp(0.3 * rng.normal(size=self.n_sites))[site]
            mean = 2 * draw(self.curves, self.n_sites, rng)[site]
        y["x"] = x = (x - x.min()) / np.ptp(x)
        effect = np.outer(MEAN_SHAPES[self.mean_shape](x, a), slope(self.curves))
        return y, factors * self.predictor_ratio**x, mean + effect

    def _trial_counts(self, a, rng):
        first, _, others = self.trials.partition(" and ")
        bounds = [
            [int(n) for n in each.split(" to ")] for each in (first, others or first)
        ]
        least, most = np.array([[each[0], each[-1]] for each in bounds])[1 * (a > 0)].T
        return least if (least == most).all() else rng.integers(least, most + 1)

    def _residuals(self, subjects, a, rng):
        n_subjects = subjects.max() + 1
        if self.others:
            later = f"{self.curves.rpartition(' ')[0]} {self.others}"
            first = draw(self.curves, self.sizes[0], rng)
            return np.vstack([first, draw(later, sum(self.sizes[1:]), rng)])
        is_gaussian = {"neither": a < 0, "first": a == 0, "others": a > 0}[
            self.gaussian
        ]

        def of_each(units, replace=False):
            curves = draw(self.curves, units.max() + 1, rng, replace)[units]
            if is_gaussian.any():
                normal = gaussian_like(self.curves, units.max() + 1, rng)[units]
                curves[is_gaussian] = normal[is_gaussian]
            return curves

        own = of_each(subjects)
        if n_subjects == len(subjects):
            return own
        if self.layout == "over time":
            for visit in range(1, len(self.sizes)):
                new = draw(self.curves, n_subjects, rng)[subjects]
                is_new = rng.random(n_subjects)[subjects] >= VISITS_CORRELATION
                own = np.where((is_new & (a >= visit))[:, None], new, own)
        trials = of_each(np.arange(len(subjects)), replace=True)
        shares = np.full((len(a), 1), 1.0 * self.correlation)
        if self.first_correlation is not None:
            shares[a == 0] = self.first_correlation
        return np.sqrt(shares) * own + np.sqrt(1 - shares) * trials


SUBJECT_SCALES = {
    "equal": lambda n, rng: np.ones(n),
    "lognormal": lambda n, rng: np.exp(0.5 * rng.normal(size=n)),
    "one large": lambda n, rng: np.where(np.arange(n) == rng.integers(n), 4, 1),
}


PREDICTORS = {
    "uniform": lambda a, subjects, rng: rng.random(subjects.max() + 1)[subjects],
    "skewed": lambda a, subjects, rng: rng.exponential(size=subjects.max() + 1)[
        subjects
    ],
    "follows the group": lambda a, subjects, rng: (
        rng.normal(size=subjects.max() + 1) + _share_in_later_groups(a, subjects)
    )[subjects],
    "of the trial": lambda a, subjects, rng: rng.normal(size=len(a)),
}
# Of x from 0 to 1, in units of 1 to 3 SDs.
MEAN_SHAPES = {
    "linear": lambda x, a: 3 * x,
    "saturating": lambda x, a: 3 * (1 - np.exp(-5 * x)),
    "differs by group": lambda x, a: np.where(a == 0, 3 * x, -3 * x**2),
}


# Each of these gives the curves with the covariates' effects, and the covariates.


def affected(curves, X, covariate, widening=0.3):
    """The curves, with a mean and a spread that depend on the covariate."""
    spreads = np.exp(widening * covariate)
    return X * spreads[:, None] + np.outer(covariate, slope(curves))


def _share_in_later_groups(a, subjects):
    """Of each subject's curves: 0 or 1 between subjects."""
    return np.bincount(subjects, a > 0) / np.bincount(subjects)


def _irrelevant(curves, X, a, subjects, rng):
    """Two numbers of the subject, without any effect."""
    return X, rng.normal(size=(subjects.max() + 1, 2))[subjects]


def _age(curves, X, a, subjects, rng):
    """The first group is 1 SD younger."""
    age = rng.normal(size=subjects.max() + 1) + _share_in_later_groups(a, subjects)
    return affected(curves, X, age[subjects]), age[subjects]


def _site(curves, X, a, subjects, rng):
    """A second site has twice the SD, and 1 in 4 of the first group against 3."""
    chances = 0.25 + 0.5 * _share_in_later_groups(a, subjects)
    site = (rng.random(len(chances)) < chances)[subjects]
    return affected(curves, X, site, widening=np.log(2)), site


def _speed(curves, X, a, subjects, rng):
    """A number of the trial, which is 1 SD lower in the first group."""
    speed = rng.normal(size=len(a)) + (a > 0)
    return affected(curves, X, speed, widening=0.15), speed


def _small_sites(curves, X, a, subjects, rng):
    """Sites of about 7 subjects. Half have 2.5 times the SD, and less of group one."""
    chances = 0.3 + 0.4 * _share_in_later_groups(a, subjects)
    is_wide = rng.random(len(chances)) < chances
    site = 2 * rng.integers(max(len(chances) // 14, 1), size=len(chances)) + is_wide
    return X * np.where(is_wide, 2.5, 1)[subjects, None], site[subjects].astype(str)


def _of_correlations(curves, X, a, subjects, rng):
    """At a second site the later half is upside down, so only correlations change."""
    chances = 0.3 + 0.4 * _share_in_later_groups(a, subjects)
    site = (rng.random(len(chances)) < chances)[subjects]
    is_later = np.arange(X.shape[1]) >= X.shape[1] // 2
    return np.where(site[:, None] & is_later, -X, X), site


def _speed_of_correlations(curves, X, a, subjects, rng):
    """The same for fast trials, of which the first group has fewer."""
    speed = rng.normal(size=len(a)) + (a > 0)
    is_later = np.arange(X.shape[1]) >= X.shape[1] // 2
    return np.where((speed > 0.5)[:, None] & is_later, -X, X), speed


def _own_slope(curves, X, a, subjects, rng):
    """Age moves the mean of the first group only, which is 0.7 SD younger."""
    age = rng.normal(size=subjects.max() + 1) + 0.7 * _share_in_later_groups(
        a, subjects
    )
    return X + np.outer(age[subjects] * (a == 0), slope(curves)) / 2, age[subjects]


def _own_site_effects(curves, X, a, subjects, rng):
    """Each of three sites moves the mean of each group in its own way."""
    site = (rng.permutation(subjects.max() + 1) % 3)[subjects]
    effects = gaussian_like(curves, 3 * (a.max() + 1), rng)
    return X + effects[3 * a + site], site.astype(str)


def _own_batch(curves, X, a, subjects, rng):
    """A third of the last group is in a batch whose later half is upside down."""
    is_in_batch = (a == a.max()) & (rng.permutation(subjects.max() + 1) % 3 == 0)[
        subjects
    ]
    is_later = np.arange(X.shape[1]) >= X.shape[1] // 2
    return np.where(is_in_batch[:, None] & is_later, -X, X), is_in_batch


def _curved(curves, X, a, subjects, rng):
    """Mean and spread are U-shaped in age, whose range is wider in group one."""
    ranges = 2 - _share_in_later_groups(a, subjects)
    age = (rng.uniform(-1, 1, len(ranges)) * ranges)[subjects]
    return affected(curves, X, age**2, widening=0.25), age


COVARIATES = {
    "none": lambda curves, X, *_: (X, None),
    "irrelevant": _irrelevant,
    "age": _age,
    "site": _site,
    "speed": _speed,
    "small sites": _small_sites,
    "of correlations": _of_correlations,
    "speed of correlations": _speed_of_correlations,
    "own slope": _own_slope,
    "own site effects": _own_site_effects,
    "own batch": _own_batch,
    "curved": _curved,
}


# Each of these gives the mask of the missing values.


def _ending_early(shape, is_short, earliest, rng):
    n, n_points = shape
    ends = np.where(is_short, rng.integers(earliest, n_points, n), n_points)
    return np.arange(n_points) >= ends[:, None]


MISSING = {
    "none": lambda shape, a, rng: False,
    "5%": lambda shape, a, rng: rng.random(shape) < 0.05,
    "15% of one group": lambda shape, a, rng: (
        (rng.random(shape) < 0.15) & (a == 0)[:, None]
    ),
    "half of one group ends early": lambda shape, a, rng: _ending_early(
        shape, (a == 0) & (rng.random(len(a)) < 0.5), shape[1] // 2, rng
    ),
    "most end early": lambda shape, a, rng: _ending_early(
        shape, rng.random(len(a)) < 0.8, shape[1] // 4, rng
    ),
}
