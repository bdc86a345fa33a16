"""How often the bounds of `inspection.sd_ratio` hold, at several true ratios."""

from functools import partial

import designs
import numpy as np
import study

from ecf_sklearn import BootstrapNull, L2Norm
from ecf_sklearn.inspection import sd_ratio

# The true ratio along the curve. Where one point alone is at the margin, equivalence
# is most easily claimed in error.
RATIOS = {
    "1": np.ones(designs.N_POINTS),
    "2": np.full(designs.N_POINTS, 2.0),
    "1, and 3 at one point": np.where(np.arange(designs.N_POINTS) == 5, 3.0, 1),
}
DESIGNS = [
    (designs.independent, "smooth normal", (10, 10)),
    (designs.independent, "smooth normal", (40, 40)),
    (designs.independent, "smooth t5", (10, 40)),
    (designs.independent, "smooth skewed", (10, 10)),
    (designs.independent, "smooth skewed", (40, 40)),
    (designs.independent, "white normal", (10, 10)),
    (designs.independent, "white skewed", (20, 20)),
    (designs.unlike, "smooth skewed", (20, 80)),
    (designs.irregular, "smooth normal", (10, 10)),
    (designs.crossed, "smooth normal", (10, 10)),
    (designs.dropouts, "smooth skewed", (30, 20)),
    (designs.gaps, "smooth normal", (20, 20)),
]


def one_run(make, curves, sizes, ratio, rng):
    truth = RATIOS[ratio]
    X, y, *subjects = make(curves, sizes, rng)
    X[y == 0] *= truth
    test = L2Norm(BootstrapNull(1), nan_policy="omit").fit(X, y, *subjects)
    result = sd_ratio(test, 0, 1, n_resamples=499, random_state=rng)
    variances = (designs.loadings(curves.split()[0]) ** 2).sum(axis=0)
    overall = np.sqrt(np.average(truth**2, weights=variances))
    low, high = result.overall_interval
    return {
        "band covers": ((result.low <= truth) & (truth <= result.high)).all(),
        "interval covers": low <= overall <= high,
        "margin too small": result.equivalence_margin < truth.max(),
    }


if __name__ == "__main__":
    args, rows = study.parser(__doc__, runs=1000).parse_args(), []
    for design in DESIGNS:
        for ratio in RATIOS:
            row = {
                "design": design[0].__name__,
                "curves": design[1],
                "sizes": design[2],
                "true ratio": ratio,
            }
            name, run = f"ratio {list(row.values())}", partial(one_run, *design, ratio)
            rows.append(row | study.percents(name, run, args.runs, args.jobs))
    heading = f"Percent of {args.runs:,} runs, at 95% confidence with 499 resamples"
    study.write_tables("sd_ratio.md", "The bounds of sd_ratio", {heading: rows})
