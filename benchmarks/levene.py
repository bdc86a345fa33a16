"""Levene: its power, its assumptions, and fixed deviations.

Its type I error rate is in `error_rate.py`, and its time in `peers.py` and `scale.py`.
"""

from functools import partial

import designs
import numpy as np
import pandas as pd
import real
import study
from designs import Design

from ecf_sklearn import AutoNull, Levene, PermutationNull, QuasiFmax, SizeShape
from ecf_sklearn._statistics import levene

PERMUTATION = PermutationNull(99, early_stop=5)
DEFAULT = AutoNull(99, early_stop=5)
TESTS = {
    "Levene": Levene(DEFAULT),
    "mean": Levene(DEFAULT, aggregate="mean"),
    "permutation": Levene(PERMUTATION),
    "QuasiFmax": QuasiFmax(DEFAULT),
    "SizeShape": SizeShape(PERMUTATION),
}
OF_LEVENE = {name: TESTS[name] for name in ("Levene", "mean", "permutation")}
FACTORS = 2, 4, 10, 100


def row(name, tests, data, args, family=None):
    """The percent rejected."""
    found = study.verdicts(f"levene {name}", tests, data, args.runs, args.jobs, family)
    return {
        test: f"{each['at_5']:.0f}" for test, each in zip(tests, found, strict=True)
    }


def power_rows(args):
    in_one_place = 1 + 2 * np.exp(-(((np.arange(real.N_POINTS) - 14) / 1.5) ** 2))
    for name, factor, sizes in [
        ("Three times the SD in one place, 15 per group", in_one_place, (15, 15)),
        ("Twice the SD, 10 per group", 2, (10, 10)),
        ("Twice the SD, 20 per group", 2, (20, 20)),
        ("A third of the SD, in 10 curves beside 30", 1 / 3, (10, 30)),
    ]:
        design = Design(sizes=sizes, sd_ratio=factor)
        yield {"difference": name} | row(name, TESTS, design.draw, args)


def with_ratio(design, factor, rng):
    return design.but(sd_ratio=factor).draw(rng)


def with_inverse_ratio(design, factor, rng):
    return design.but(sd_ratio=1 / factor).draw(rng)


def with_trend(design, factor, rng):
    X, y, _, _ = design.draw(rng)
    return X * factor ** (y[:, None] / y.max()), pd.DataFrame({"dose": y})


def with_interaction(design, factor, rng):
    """Beside two main effects."""
    design = design.but(sd_ratio=1 / 2, second_sizes=design.sizes, second_ratio=1.5)
    X, factors, subjects, _ = design.draw(rng)
    is_last = factors.to_numpy().all(axis=1)
    return X * np.where(is_last, factor, 1)[:, None], factors, subjects


def growing_rows(args):
    """Power must not fall as a difference grows."""

    def of_a_term(**params):
        return {
            "Levene": Levene(DEFAULT, **params),
            "mean": Levene(DEFAULT, aggregate="mean", **params),
        }

    two = Design(sizes=(10, 10))
    four = Design(sizes=(10,) * 4)
    pairs = two.but(layout="within", correlation=0.9)
    mixed = two.but(layout="within")
    of_trend = of_a_term(trend=True)
    of_interaction = of_a_term(term="a:b")
    for name, make, design, tests in [
        ("7 per group", with_ratio, Design(sizes=(7, 7)), OF_LEVENE),
        ("10 per group", with_ratio, two, OF_LEVENE),
        (
            "10 less variable beside 30",
            with_inverse_ratio,
            Design(sizes=(10, 30)),
            OF_LEVENE,
        ),
        ("Four groups of 10, one less variable", with_inverse_ratio, four, OF_LEVENE),
        ("10 pairs", with_ratio, pairs, OF_LEVENE),
        ("A trend over four groups of 10", with_trend, four, of_trend),
        ("The same without trend=True", with_trend, four, of_a_term()),
        ("A 2 × 2 interaction, 10 per cell", with_interaction, two, of_interaction),
        ("The same in a mixed design", with_interaction, mixed, of_interaction),
    ]:
        found = [
            row(f"{name} {f}", tests, partial(make, design, f), args, str(design.sizes))
            for f in FACTORS
        ]
        powers = {test: ", ".join(each[test] for each in found) for test in tests}
        yield {"design": name} | dict.fromkeys(OF_LEVENE, "") | powers


def with_equal_variance(curves, sizes, rng):
    """The first group has this noise, and the second is Gaussian."""
    return Design(curves, sizes, others="normal").draw(rng)


def with_equal_spread(curves, sizes, rng):
    """As `with_equal_variance`, but with equal mean absolute deviations."""
    X, y, _, _ = with_equal_variance(curves, sizes, rng)
    for group, kind in enumerate([curves, f"{curves.split()[0]} normal"]):
        many = designs.draw(kind, 5000, np.random.default_rng(0))
        X[y == group] /= np.abs(many - np.median(many, axis=0)).mean()
    return X, y


def rejected(cell, tests, data, runs, jobs):
    """The cell, with the percent rejected."""
    found = study.verdicts(str(cell), tests, data, runs, jobs)
    return cell | {test: each["at_5"] for test, each in zip(tests, found, strict=True)}


def kurtosis_rows(args):
    for equal, make in {
        "variance": with_equal_variance,
        "spread": with_equal_spread,
    }.items():
        for curves in "white t5", "white scaled":
            for sizes in (20, 20), (20, 80), (200, 200):
                cell = {"equal": equal, "first group": curves, "sizes": sizes}
                data = partial(make, curves, sizes)
                yield rejected(cell, OF_LEVENE, data, args.runs, args.jobs)


def uncorrelated_in(group, sizes, rng):
    """In one group, each value is from another curve of the population."""
    curves = designs.any_real_set(rng)
    X, y, _, _ = Design(curves, sizes).draw(rng)
    scrambled = rng.permuted(designs.population(curves), axis=0)
    X[y == group] = rng.choice(scrambled, sizes[group], replace=False)
    return X, y


def correlation_rows(args):
    for sizes in (20, 20), (20, 28), (20, 40), (10, 40), (20, 80):
        for group, name in enumerate(["first", "second"]):
            cell = {"sizes": sizes, "uncorrelated group": name}
            data = partial(uncorrelated_in, group, sizes)
            yield rejected(cell, OF_LEVENE, data, 2 * args.runs, args.jobs)


def fixed_or_not(curves, sizes, rng):
    X, y, _, _ = Design(curves, sizes).draw(rng)
    usual = levene.FIXED_FROM
    found = {}
    for name, size in {"fixed": 0, "new medians": np.inf}.items():
        levene.FIXED_FROM = size
        found[name] = Levene(PERMUTATION, random_state=0).fit(X, y).reject_
    levene.FIXED_FROM = usual
    return found


def fixed_rows(args):
    """True null hypotheses, as the mean over the sets and the worst of them."""
    for n in 10, 20, 50:
        found = [
            study.percents(
                f"fixed {curves} {n}",
                partial(fixed_or_not, curves, (n, n)),
                args.runs,
                args.jobs,
            )
            for curves in (*real.NAMES, *real.pool_names())
        ]
        rates = pd.DataFrame(found)
        yield {"per group": n} | {
            name: f"{each.mean():.1f} ({each.max():.1f})"
            for name, each in rates.items()
        }


if __name__ == "__main__":
    parser = study.parser(__doc__, runs=300)
    parser.add_argument("--pools", metavar="NPZ", help="further sets of real curves")
    args = parser.parse_args()
    if args.pools:
        real.add_pools(args.pools)
    times = ", ".join(map(str, FACTORS))
    tables = {
        "Power on real curves": list(power_rows(args)),
        f"Power with {times} times the SD": list(growing_rows(args)),
        "Unequal kurtosis: percent rejected": list(kurtosis_rows(args)),
        "Equal spreads and unequal correlations, in twice as many runs: percent "
        "rejected": list(correlation_rows(args)),
        "Permuting fixed deviations: the mean type I error rate over the real sets, "
        "and the worst": list(fixed_rows(args)),
    }
    title = f"Levene, in percent of {args.runs:,} runs"
    study.write_tables("levene.md", title, tables, study.is_whole(parser, args))
