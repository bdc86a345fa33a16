"""How often a family of tests makes any false rejection at the 5% level."""

import warnings
from functools import partial

import numpy as np
import study
from joblib import Parallel, delayed
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from ecf_sklearn import (
    ECFWarning,
    L2Norm,
    PermutationNull,
    QuasiFmax,
    QuasiGPF,
    TmaxSup,
    compare_tests,
    pairwise_tests,
)
from ecf_sklearn.datasets import make_curves

FOUR = [test(PermutationNull(399)) for test in (QuasiGPF, QuasiFmax, L2Norm, TmaxSup)]
TESTS = FOUR + [make_pipeline(FunctionTransformer(np.diff), test) for test in FOUR]
DESIGNS = [("normal", (10, 10, 10)), ("normal", (20, 30, 30)), ("t4", (20, 30, 30))]


def any_rejection(noise, sizes, seed):
    warnings.simplefilter("ignore", ECFWarning)
    rng = np.random.default_rng(seed)
    X, y = make_curves(sizes, n_points=20, noise=noise, random_state=rng)
    table = compare_tests(TESTS, X, y, random_state=rng)
    test = QuasiGPF(PermutationNull(399), random_state=rng)
    return {
        "8 tests, unadjusted": table["pvalue"].min() <= 0.05,
        "compare_tests": table["reject"].any(),
        "pairwise_tests": pairwise_tests(test, X, y)["reject"].any(),
    }


def rates(design, args, seed):
    seeds = np.random.SeedSequence(seed).spawn(args.runs)
    runs = Parallel(args.jobs)(delayed(any_rejection)(*design, each) for each in seeds)
    return {key: f"{np.mean([run[key] for run in runs]):.1%}" for key in runs[0]}


if __name__ == "__main__":
    args = study.parser(__doc__, runs=2000).parse_args()
    study.print_markdown(
        [
            {"noise": design[0], "sizes": design[1]}
            | study.cell(f"family {design} {args.runs}", partial(rates, design, args))
            for design in DESIGNS
        ]
    )
