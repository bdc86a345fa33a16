"""The power of all eight tests against four kinds of difference, and among outliers."""

from functools import partial

import numpy as np
import study

from ecf_sklearn import PermutationNull

SIZE, T = 30, np.linspace(0, 1, 20)
TESTS = [test(PermutationNull(99, early_stop=5)) for test in study.EIGHT]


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


def row(name, covariance, outliers, args):
    data = partial(draw, covariance, outliers)
    table = study.simulate(
        f"power {name} {outliers}", TESTS, data, args.runs, args.jobs
    )
    powers = (f"{100 * power:.0f}" for power in table["power"])
    return {"difference": name, **dict(zip(table["test"], powers, strict=True))}


if __name__ == "__main__":
    args = study.parser(__doc__, runs=1000).parse_args()
    study.write_tables(
        "power_study.md",
        f"Percent of {args.runs:,} runs rejected: {SIZE} + {SIZE} curves at {len(T)} "
        "points",
        {
            heading: [row(*each, share, args) for each in differences().items()]
            for heading, share in (
                ("Gaussian curves", 0),
                ("One curve in twenty is ten times too large", 0.05),
            )
        },
    )
