"""How often a family of tests makes any false rejection at the 5% level."""

from functools import partial

import numpy as np
import study
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from ecf_sklearn import PermutationNull, QuasiGPF, compare_tests, pairwise_tests
from ecf_sklearn.datasets import make_curves

FOUR = [test(PermutationNull(399)) for test in study.FOUR]
TESTS = FOUR + [make_pipeline(FunctionTransformer(np.diff), test) for test in FOUR]
DESIGNS = [("normal", (10, 10, 10)), ("normal", (20, 30, 30)), ("t4", (20, 30, 30))]


def any_rejection(noise, sizes, rng):
    X, y = make_curves(sizes, n_points=20, noise=noise, random_state=rng)
    table = compare_tests(TESTS, X, y, random_state=rng)
    test = QuasiGPF(PermutationNull(399), random_state=rng)
    return {
        "8 tests, unadjusted": table["pvalue"].min() <= 0.05,
        "compare_tests": table["reject"].any(),
        "pairwise_tests": pairwise_tests(test, X, y)["reject"].any(),
    }


if __name__ == "__main__":
    parser = study.parser(__doc__, runs=1000)
    args = parser.parse_args()
    rows = []
    for noise, sizes in DESIGNS:
        run = partial(any_rejection, noise, sizes)
        found = study.percents(f"family {noise, sizes}", run, args.runs, args.jobs)
        rows.append({"noise": noise, "sizes": sizes} | found)
    tables = {f"Percent of {args.runs:,} null data sets with any rejection": rows}
    keep = study.is_whole(parser, args)
    study.write_tables("family_wise.md", "Family-wise error", tables, keep)
