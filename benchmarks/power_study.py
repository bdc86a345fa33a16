"""The power of all nine tests against simulated differences, and against real ones.

It also follows each test up to a hundredfold SD, since power must not fall as a
difference grows.
"""

from functools import partial
from itertools import combinations

import designs
import numpy as np
import real
import study
from designs import Design

from ecf_sklearn import (
    BootstrapNull,
    Levene,
    PermutationNull,
    QuasiFmax,
    RankCorrelation,
    SizeShape,
    TransportMap,
)

SIZE, REAL_SIZE, T = 30, 15, np.linspace(0, 1, 20)
TESTS = [test(PermutationNull(99, early_stop=5)) for test in study.NINE]
FACTORS = 2, 4, 10, 100
NOISE = 3  # the points of power that one factor may lose to the next by chance


def matern(length):
    """Smooth curves of variance 1, with a little noise of measurement."""
    distance = np.sqrt(3) * np.abs(T - T[:, None]) / length
    return 0.98 * (1 + distance) * np.exp(-distance) + 0.02 * np.eye(len(T))


def differences():
    base = matern(0.3)
    values, vectors = np.linalg.eigh(base)
    bump = 1 + 1.2 * np.exp(-(((T - 0.7) / 0.06) ** 2))
    return {
        "none": base,
        "overall spread, 1.5 times": 1.5**2 * base,
        "spread in one place, 2.1 times": base * np.outer(bump, bump),
        "sixth component, 3 times": base
        + 8 * values[-6] * np.outer(vectors[:, -6], vectors[:, -6]),
        "correlation, half the length": matern(0.15),
    }


def draw(covariance, outliers, rng):
    groups = [
        rng.multivariate_normal(0 * T, each, SIZE, method="cholesky")
        for each in (matern(0.3), covariance)
    ]
    scale = np.where(rng.random(2 * SIZE) < outliers, 10, 1)
    return np.vstack(groups) * scale[:, None], np.repeat([0, 1], SIZE)


def subsample(X, first, second, size, rng):
    rows = [rng.choice(each, size, replace=False) for each in (first, second)]
    return X[np.concatenate(rows)], np.repeat([0, 1], size)


def real_differences():
    """The first two pairs of classes of each set, or its only one."""
    for name in real.NAMES:
        X, classes = real.load(name)
        if name == "tecator":
            classes = np.where(classes < 20, "lean", "fat")
        for a, b in list(combinations(np.unique(classes), 2))[:2]:
            rows = (np.flatnonzero(classes == each) for each in (a, b))
            yield f"{name}: {a}, {b}", partial(subsample, X, *rows, REAL_SIZE)


def rows(studies, label, runs, jobs):
    powers = {
        name: study.simulate(f"power {name} {label}", TESTS, data, runs, jobs)["power"]
        for name, data in studies
    }
    if label == "real":
        powers["mean"] = np.mean(list(powers.values()), axis=0)
    return [
        {"difference": name}
        | {type(t).__name__: f"{100 * p:.0f}" for t, p in zip(TESTS, each, strict=True)}
        for name, each in powers.items()
    ]


def growing_tests():
    """All nine by permutation (TransportMap in 3 components), and four bootstraps."""
    tests = {type(test).__name__: test for test in TESTS}
    tests["TransportMap"] = TransportMap(tests["TransportMap"].null, n_components=3)
    bootstrap = BootstrapNull(99, early_stop=5)
    return tests | {f"{T.__name__}, bootstrap": T(bootstrap) for T in study.FOUR}


def growing_designs():
    """Each with whether its first group varies more, or less."""
    for n in 7, 10, 20:
        yield f"{n} + {n}", Design(sizes=(n, n)), True
        yield f"{n} more variable + {3 * n}", Design(sizes=(n, 3 * n)), True
        yield f"{n} less variable + {3 * n}", Design(sizes=(n, 3 * n)), False
    yield "4 × 10, one more variable", Design(sizes=(10,) * 4), True
    yield "4 × 10, one less variable", Design(sizes=(10,) * 4), False
    visits = Design(sizes=(10,) * 3, layout="within", correlation=0.9)
    yield "three visits of 10, one less variable", visits, False
    yield "10 + 10, adjusted for age", Design(sizes=(10, 10), covariates="age"), True


def growing_tables(runs, jobs):
    """Power by factor, and where it falls."""
    tests = growing_tests()
    rejected, falls = [], []
    for name, design, varies_more in growing_designs():
        by_factor = []
        for factor in FACTORS:
            data = design.but(sd_ratio=factor if varies_more else 1 / factor).draw
            cell = f"growing {name} {factor}"
            by_factor.append(study.verdicts(cell, tests, data, runs, jobs, name))
        rejected.append({"design": name})
        for test, found in zip(tests, zip(*by_factor, strict=True), strict=True):
            powers = np.array([each["at_5"] for each in found])
            rejected[-1][test] = in_a_cell(powers)
            if (np.maximum.accumulate(powers) - powers).max() > NOISE:
                falls.append({"design": name, "test": test, "power": in_a_cell(powers)})
    times = ", ".join(map(str, FACTORS))
    return {
        f"Real curves with {times} times the SD, in {runs} runs": rejected,
        f"Where power falls by over {NOISE} points as the difference grows": falls,
    }


def incomplete_rows(runs, jobs):
    """What missing values and unequal trials cost, on the same curves as without."""
    permutation = PermutationNull(99, early_stop=5)
    bootstrap = BootstrapNull(99, early_stop=5)
    tests = {
        "QuasiFmax, bootstrap": QuasiFmax(bootstrap, nan_policy="omit"),
        "QuasiFmax, permuted": QuasiFmax(permutation, nan_policy="omit"),
        "SizeShape": SizeShape(permutation, nan_policy="omit"),
    }
    studies = [
        (
            f"{n} + {n}, {missing} missing",
            Design(sizes=(n, n), missing=missing),
            f"complete {n}",
        )
        for n in (7, 10, 20)
        for missing in ("none", "5%", "15% of one group")
    ]
    pairs = Design(sizes=(12, 12), layout="within")
    studies += [
        (name, design, name)
        for name, design in {
            "12 pairs, 3 trials": pairs.but(trials="3", correlation=0.9),
            "12 pairs, 3 to 8 trials": pairs.but(trials="3 to 8"),
            "12 pairs, 5 against 2": pairs.but(trials="5 and 2"),
            "10 + 10, 2 to 5 trials against 8 to 20": Design(
                sizes=(10, 10), trials="2 to 5 and 8 to 20"
            ),
        }.items()
    ]
    for name, design, family in studies:
        kinds = {
            "real": design.but(sd_ratio=2).draw,
            "smooth": design.but(sd_ratio=2, curves="smooth normal").draw,
            "rough": design.but(sd_ratio=2, curves="white normal").draw,
        }
        by_kind = [
            study.verdicts(f"{name} {kind}", tests, data, runs, jobs, family)
            for kind, data in kinds.items()
        ]
        by_test = zip(tests, zip(*by_kind, strict=True), strict=True)
        yield {"design": name} | {
            test: in_a_cell(each["at_5"] for each in found) for test, found in by_test
        }


def with_irrelevant_covariates(count, apart, rng):
    """Twice the SD. The groups are so many SDs apart in the first of the covariates."""
    X, y, _, _ = Design(sizes=(15, 15), sd_ratio=2).draw(rng)
    covariates = rng.normal(size=(len(y), count))
    covariates[:, :1] += apart * y[:, None]
    return X, y, None, covariates if count else None


def irrelevant_covariate_rows(runs, jobs):
    tests = {type(test).__name__: test for test in TESTS}
    tests = {name: tests[name] for name in ("QuasiFmax", "SizeShape")}
    for name, count, apart in [
        ("none", 0, 0),
        ("two", 2, 0),
        ("two, with the groups 1 SD apart in one", 2, 1),
    ]:
        data = partial(with_irrelevant_covariates, count, apart)
        found = study.verdicts(
            f"irrelevant {name}", tests, data, runs, jobs, "irrelevant"
        )
        powers = (f"{each['at_5']:.0f}" for each in found)
        yield {"covariates": name} | dict(zip(tests, powers, strict=True))


def with_random_stimuli(n_stimuli, rng):
    """1.7 times the SD. Each subject sees half of the stimuli, which do nothing."""
    seen = n_stimuli // 2
    design = Design(sizes=(12, 12), trials=str(seen), correlation=0.5, sd_ratio=1 / 1.7)
    orders = rng.permuted(np.tile(np.arange(n_stimuli), (24, 1)), axis=1)
    return design.draw(rng)._replace(covariates=orders[:, :seen].ravel().astype(str))


def random_stimuli_rows(runs, jobs):
    """With 4 stimuli the strata follow them, and with more they do not."""
    tests = {
        "QuasiFmax, permuted": QuasiFmax(PermutationNull(99, early_stop=5)),
        "QuasiFmax, bootstrap": QuasiFmax(BootstrapNull(99, early_stop=5)),
    }
    for n_stimuli in 4, 6, 10, 20:
        data = partial(with_random_stimuli, n_stimuli)
        found = study.verdicts(f"{n_stimuli} stimuli", tests, data, runs, jobs)
        powers = (f"{each['at_5']:.0f}" for each in found)
        yield {"stimuli": n_stimuli} | dict(zip(tests, powers, strict=True))


def with_coupled_channels(strength, rng):
    """Two channels of 12 points, which are correlated only in the first group."""
    curves = designs.any_real_set(rng)
    y = np.repeat([0, 1], 20)
    first, second = (designs.draw(curves, len(y), rng)[:, ::2] for _ in range(2))
    r = np.where(y, 0, strength)[:, None]
    return np.hstack([first, r * first + np.sqrt(1 - r**2) * second]), y


def with_added_noise(rng):
    """A fifth of the first group's variance is white noise. The variances are equal."""
    curves = designs.any_real_set(rng)
    X, y, _, _ = Design(curves).draw(rng)
    noise = rng.normal(size=X.shape) * np.sqrt(designs.variances(curves))
    share = np.where(y, 0, 0.2)[:, None]
    return np.sqrt(1 - share) * X + np.sqrt(share) * noise, y


def with_unequal_sds(rng):
    """The first group's SD is from a third to three times the other's, by point."""
    return Design(sd_ratio=3.0 ** rng.uniform(-1, 1, real.N_POINTS)).draw(rng)


def correlation_rows(runs, jobs):
    null = PermutationNull(99, early_stop=5)
    tests = {T.__name__: T(null) for T in (RankCorrelation, QuasiFmax, Levene)}
    tests["SizeShape, shape"] = SizeShape(null, part="shape")
    for name, data in {
        "channels coupled at 0.8": partial(with_coupled_channels, 0.8),
        "channels coupled at 0.95": partial(with_coupled_channels, 0.95),
        "added noise": with_added_noise,
        "only the SDs": with_unequal_sds,
    }.items():
        found = study.verdicts(f"correlation {name}", tests, data, runs, jobs)
        powers = (f"{each['at_5']:.0f}" for each in found)
        yield {"difference": name} | dict(zip(tests, powers, strict=True))


def in_a_cell(percents):
    return ", ".join(f"{each:.0f}" for each in percents)


if __name__ == "__main__":
    parser = study.parser(__doc__, runs=500)
    args = parser.parse_args()
    tables = {}
    for heading, share in (
        (f"Gaussian curves, {SIZE} + {SIZE} at {len(T)} points", 0),
        ("The same, but one curve in twenty is ten times too large", 0.05),
    ):
        studies = [(k, partial(draw, each, share)) for k, each in differences().items()]
        tables[heading] = rows(studies, share, args.runs, args.jobs)
    heading = f"Classes of real curves, {REAL_SIZE} + {REAL_SIZE}, in half as many runs"
    tables[heading] = rows(real_differences(), "real", args.runs // 2, args.jobs)
    by_age = Design("smooth normal", (50, 50), covariates="age")
    studies = [
        (f"the {name} group", by_age.but(sd_ratio=ratio).draw)
        for name, ratio in {"younger": 1.4, "older": 1 / 1.4}.items()
    ]
    heading = "Adjusted for an age that widens the curves, 50 + 50: 1.4 times the SD in"
    tables[heading] = rows(studies, "age", args.runs, args.jobs)
    tables |= growing_tables(args.runs * 2 // 5, args.jobs)
    heading = "Missing values and unequal trials, at twice the SD: real, smooth, rough"
    tables[heading] = list(incomplete_rows(args.runs, args.jobs))
    heading = "Covariates that do nothing: real curves, 15 + 15, at twice the SD"
    tables[heading] = list(irrelevant_covariate_rows(args.runs, args.jobs))
    heading = (
        "Each subject sees half of the stimuli: real curves, 12 + 12, 1.7 times the SD"
    )
    tables[heading] = list(random_stimuli_rows(args.runs, args.jobs))
    heading = "Correlations and variances: real curves, 20 + 20"
    tables[heading] = list(correlation_rows(args.runs, args.jobs))
    study.write_tables(
        "power_study.md",
        f"Percent of {args.runs:,} runs rejected",
        tables,
        study.is_whole(parser, args),
    )
