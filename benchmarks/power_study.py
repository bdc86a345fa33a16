"""The power of all nine tests against simulated differences, and against real ones."""

from functools import partial
from itertools import combinations

import designs
import numpy as np
import real
import study

from ecf_sklearn import PermutationNull

SIZE, REAL_SIZE, T = 30, 15, np.linspace(0, 1, 20)
TESTS = [test(PermutationNull(99, early_stop=5)) for test in study.NINE]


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
    widened = partial(designs.widened, designs.by_age, 1.4)
    studies = [
        (f"the {name} group", partial(widened, group, "smooth normal", (50, 50)))
        for group, name in enumerate(["younger", "older"])
    ]
    heading = "Adjusted for an age that widens the curves, 50 + 50: 1.4 times the SD in"
    tables[heading] = rows(studies, "age", args.runs, args.jobs)
    study.write_tables(
        "power_study.md",
        f"Percent of {args.runs:,} runs rejected",
        tables,
        study.is_whole(parser, args),
    )
