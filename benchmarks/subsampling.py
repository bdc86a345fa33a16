"""Balanced subsampling: the median of 15 subsamples against a single one.

Each study is analysed twice, the second time rounded and with another seed. The type I
error rate of the median is in `error_rate.py`.
"""

from functools import partial

import study
from designs import Design

from ecf_sklearn import PermutationNull, QuasiFmax, SizeShape

DESIGNS = {
    "2 to 5 trials against 8 to 20": Design(trials="2 to 5 and 8 to 20"),
    "pairs, 5 trials against 2": Design(layout="within", trials="5 and 2"),
}
SIZES = 12, 12
# Early stopping would add Monte Carlo error of its own.
NULL = PermutationNull(999)


def analyse(Test, X, y, subjects, seed):
    """The p-value of the first subsample alone, and the one that is reported."""
    test = Test(NULL, random_state=seed).fit(X, y, subjects)
    return {"one": test._result.subsample_pvalues[0], "median": test.pvalue_}


def one_run(Test, design, factor, rng):
    design = design.but(curves="smooth normal", sizes=SIZES, sd_ratio=1 / factor)
    X, y, subjects, _ = design.draw(rng)
    # The same seeds in every study, as most users have them.
    first = analyse(Test, X, y, subjects, seed=0)
    second = analyse(Test, X.round(2), y, subjects, seed=1)
    found = {}
    for name in first:
        low, high = sorted([first[name], second[name]])
        found[f"over threefold apart, {name}"] = high > 3 * low
        found[f"opposite decisions, {name}"] = low <= 0.05 < high
        found[f"rejected, {name}"] = first[name] <= 0.05
    return dict(sorted(found.items()))


def rows(args):
    for name, design in DESIGNS.items():
        for Test in SizeShape, QuasiFmax:
            for factor in 1, 1.25:
                cell = {"design": name, "test": Test.__name__, "SD ratio": factor}
                run = partial(one_run, Test, design, factor)
                label = f"subsampling {list(cell.values())}"
                yield cell | study.percents(label, run, args.runs, args.jobs)


if __name__ == "__main__":
    parser = study.parser(__doc__, runs=200)
    args = parser.parse_args()
    heading = (
        f"Percent of {args.runs:,} studies of Gaussian curves, 12 subjects a group"
    )
    tables = {heading: list(rows(args))}
    keep = study.is_whole(parser, args)
    study.write_tables("subsampling.md", "Balanced subsampling", tables, keep)
