"""How often the bounds of `inspection.sd_ratio` hold, at several true ratios."""

from functools import partial

import designs
import numpy as np
import real
import study

from ecf_sklearn import BootstrapNull, L2Norm
from ecf_sklearn.inspection import sd_ratio

# The true ratio at J points. Where one point alone is at the margin, equivalence is
# most easily claimed in error.
RATIOS = {
    "2": lambda n_points: np.full(n_points, 2.0),
    "1, and 3 at one point": lambda n_points: np.where(
        np.arange(n_points) == 5, 3.0, 1
    ),
}


def by_traits(n_traits, trials, widening):
    """`designs.by_traits` with these settings, under a name that gives them."""
    make = partial(
        designs.by_traits, n_traits=n_traits, trials=trials, widening=widening
    )
    effect = "the first of which widens" if widening else "idle"
    make.__name__ = f"{n_traits} trait(s), {effect}; {trials} trial(s)"
    return make


DESIGNS = [
    (designs.independent, "smooth normal", (10, 10)),
    (designs.independent, "smooth skewed", (10, 10)),
    (designs.independent, "white skewed", (20, 20)),
    (designs.unlike, "smooth skewed", (20, 80)),
    (designs.unequal_trials, "smooth normal", (10, 10)),
    (designs.crossed, "smooth normal", (10, 10)),
    (designs.missed_visits, "smooth skewed", (30, 20)),
    (designs.cut_short, "smooth normal", (20, 20)),
    (designs.by_age, "smooth normal", (30, 30)),
    (designs.by_site, "sonar", (30, 30)),
    (designs.by_age_with_a_lost_trial, "phoneme", (30, 30)),
    (designs.pairs_at_two_speeds, "smooth normal", (30, 30)),
    *(
        (by_traits(n_traits, trials, widening), curves, (n, n))
        for curves, n, n_traits, trials, widening in [
            ("smooth normal", 15, 3, 8, 0.0),
            ("smooth normal", 10, 4, 8, 0.0),
            ("smooth normal", 10, 4, 1, 0.0),
            ("smooth skewed", 10, 1, 1, 0.3),
            ("phoneme", 10, 4, 8, 0.3),
            ("sonar", 10, 4, 1, 0.3),
            ("ArrowHead", 10, 1, 8, 0.3),
            ("tecator", 20, 4, 1, 0.3),
        ]
    ),
    *((designs.independent, name, (n, n)) for n in (15, 40) for name in real.NAMES),
]


def one_run(make, curves, sizes, ratio, rng):
    truth = RATIOS[ratio](len(designs.variances(curves)))
    X, y, subjects, covariates = designs.widened(make, truth, 0, curves, sizes, rng)
    test = L2Norm(BootstrapNull(1, match_groups=False), nan_policy="omit")
    test.fit(X, y, subjects, covariates=covariates)
    result = sd_ratio(test, 0, 1, n_resamples=499, random_state=rng)
    overall = np.sqrt(np.average(truth**2, weights=designs.variances(curves)))
    low, high = result.overall_interval
    return {
        "band covers": not ((result.low > truth) | (truth > result.high)).any(),
        "interval covers": low <= overall <= high,
        "margin too small": result.equivalence_margin < truth.max(),
        "estimate / truth": result.overall / overall,
    }


def row(design, ratio, args):
    make, curves, sizes = design
    cell = {
        "design": make.__name__,
        "curves": curves,
        "sizes": sizes,
        "true ratio": ratio,
    }
    name = f"ratio {list(cell.values())}"
    run = partial(one_run, *design, ratio)
    return cell | study.percents(name, run, args.runs, args.jobs)


if __name__ == "__main__":
    parser = study.parser(__doc__, runs=500)
    args = parser.parse_args()
    rows = [row(design, ratio, args) for design in DESIGNS for ratio in RATIOS]
    heading = f"Percent of {args.runs:,} runs, at 95% confidence with 499 resamples"
    keep = study.is_whole(parser, args)
    study.write_tables("sd_ratio.md", "The bounds of sd_ratio", {heading: rows}, keep)
