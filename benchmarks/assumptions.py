"""False rejections where an assumption fails, or under one of the paper's methods.

The search of `error_rate.py` keeps to the assumptions. These are the other figures of
the manual, and those behind the thresholds of the warnings.
"""

from functools import partial
from unittest.mock import patch

import designs
import numpy as np
import study
from designs import Design
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from study import FOUR

import ecf_sklearn as ecf
from ecf_sklearn._spread import score_test

DEFAULT = ecf.AutoNull(199, early_stop=10)
BOOTSTRAP = ecf.BootstrapNull(199, early_stop=10)
SMOOTH = "smooth normal", "smooth skewed"


def each(tests, null, **params):
    return [Test(null, nan_policy="omit", **params) for Test in tests]


def without_subjects(rng):
    """Four trials a subject. The rows are in random order, which hides them."""
    X, y, _, _ = Design(trials="4").draw(rng)
    rows = rng.permutation(len(y))
    return X[rows], y[rows]


def mirrored_clusters(sizes, rng):
    """30% of the first group respond with a bump, and 70% of the other."""
    X, y, _, _ = Design("smooth normal", sizes).draw(rng)
    responds = rng.random(len(y)) < np.where(y, 0.7, 0.3)
    bump = 6 * np.hanning(X.shape[1]) * np.sqrt(designs.variances("smooth normal"))
    return X + np.outer(responds, bump), y


def with_own_scales(sizes, rng):
    """Uncorrelated points. Each curve of the first group has a lognormal scale."""
    X, y, _, _ = Design("white normal", sizes).draw(rng)
    X[y == 0] *= np.exp(rng.normal(size=(sizes[0], 1)))
    return X, y


def situations():
    """Each with a name, a function that draws a study, and lists of tests by name."""
    default = {"the four": each(FOUR, DEFAULT)}
    both = default | {"the four, bootstrap": each(FOUR, BOOTSTRAP)}

    yield "Trials treated as independent", without_subjects, default
    imputing = [make_pipeline(SimpleImputer(), test) for test in each(FOUR, DEFAULT)]
    design = Design(sizes=(40, 40), missing="half of one group ends early")
    yield "Missing ends replaced by a mean", design.draw, {"the four": imputing}
    correlation = {"RankCorrelation": each([ecf.RankCorrelation], DEFAULT)}
    for sizes in (20, 80), (20, 20):
        draw = partial(with_own_scales, sizes)
        yield f"Lognormal scales in one group, n = {sizes}", draw, correlation
    design = Design(sizes=(50, 50), covariates="of correlations")
    yield "A covariate changes the correlations", design.draw, both
    draw = partial(mirrored_clusters, (15, 30))
    yield "Clusters in opposite shares, n = (15, 30)", draw, both
    for n in 7, 50:
        yield f"Real curves, n = {n}", Design(sizes=(n, n)).draw, default

    integrals = ecf.QuasiGPF, ecf.L2Norm
    chi_square = {"ChiSquareNull": each(integrals, ecf.ChiSquareNull())}
    residual = ecf.PermutationNull(199, early_stop=10, scheme="residual")
    of_the_paper = chi_square | {
        "Gaussian moments": each([ecf.L2Norm], ecf.ChiSquareNull("gaussian")),
        "residual scheme": each(FOUR, residual),
        "AsymptoticNull": each(FOUR, ecf.AsymptoticNull(199)),
    }
    for curves in SMOOTH:
        for sizes in (10, 10, 10), (20, 30, 30), (80, 80, 80):
            yield f"{curves}, n = {sizes}", Design(curves, sizes).draw, of_the_paper
        draw = Design(curves, (20,) * 30).draw
        yield f"{curves}, 30 groups of 20", draw, both | chi_square


def rows(args):
    for name, draw, by_name in situations():
        for kind, tests in by_name.items():
            cell = f"assumptions {name} {kind}"
            numbered = dict(enumerate(tests))
            found = study.verdicts(cell, numbered, draw, args.runs, args.jobs, name)
            yield {"situation": name, "tests": kind} | {
                figure.replace("_", " "): extent([each[figure] for each in found])
                for figure in ("at_5", "at_1", "warned")
            }


def by_either_variance(design, rng):
    X, y, subjects, _ = design.draw(rng)
    found = {}
    for name, limit in {"by subject": np.inf, "within subjects": -1}.items():
        limits = dict.fromkeys(["_HARMLESS_IF_EQUAL", "_HARMLESS_IF_UNEQUAL"], limit)
        with patch.multiple(score_test, **limits):
            found[name] = (
                ecf.Levene(BOOTSTRAP, random_state=0).fit(X, y, subjects).reject_
            )
    return found


def asymmetry_rows(args):
    """True null hypotheses, with V from the subjects' scores and from the rows."""
    pairs = Design(layout="within", correlation=0.2)
    visits = pairs.but(layout="missed visits")
    for design in [
        *(
            pairs.but(trials=each)
            for each in ("4", "4 and 5", "2 and 3", "1 and 2", "1 and 10")
        ),
        *(visits.but(sizes=sizes) for sizes in [(30, 15), (60, 20), (40, 10)]),
    ]:
        _, y, _, _ = design.draw(np.random.default_rng(0))
        first, second = np.bincount(y)
        asymmetry = abs(first - second) / np.sqrt(first * second * len(y))
        for curves in designs.ANY_REAL, "long white normal":
            cell = {"subjects": design.sizes, "trials": design.trials, "curves": curves}
            run = partial(by_either_variance, design.but(curves=curves))
            rates = study.percents(f"asymmetry {cell}", run, args.runs, args.jobs)
            yield cell | {"asymmetry": f"{asymmetry:.3f}"} | rates


def extent(percents):
    return "–".join(dict.fromkeys(f"{each(percents):.1f}" for each in (min, max)))


if __name__ == "__main__":
    parser = study.parser(__doc__, runs=300)
    args = parser.parse_args()
    tables = {
        f"Percent of {args.runs} runs, as a range over the tests": list(rows(args))
    }
    tables["Levene on repeated measures, with either V"] = list(asymmetry_rows(args))
    title = "Where the tests are liberal"
    study.write_tables("assumptions.md", title, tables, study.is_whole(parser, args))
