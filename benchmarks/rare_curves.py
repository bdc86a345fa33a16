"""The limit of every test of covariances: large curves that a sample may lack.

The groups have one covariance. The second is Gaussian, and in the first a small share
of the curves holds half of the variance.
"""

from functools import partial

import numpy as np
import study
from assumptions import extent
from designs import Design

from ecf_sklearn import AutoNull

SHARES = 0.2, 0.1, 0.05, 0.02
SIZES = (10, 10), (30, 30), (100, 100), (300, 300), (10, 30), (30, 90)
TESTS = {Test.__name__: Test(AutoNull(99, early_stop=5)) for Test in study.FOUR}


def draw(share, sizes, rng):
    X, y, _, _ = Design("smooth normal", sizes).draw(rng)
    variances = np.where(rng.random(sizes[0]) < share, 0.5 / share, 0.5 / (1 - share))
    X[y == 0] *= np.sqrt(variances)[:, None]
    return X, y


def rows(args):
    for share in SHARES:
        row = {"share": share, "kurtosis": round(0.75 / (share * (1 - share)))}
        for sizes in SIZES:
            data = partial(draw, share, sizes)
            found = study.verdicts(
                f"rare {share} {sizes}", TESTS, data, args.runs, args.jobs
            )
            row["{} and {}".format(*sizes)] = extent([each["at_5"] for each in found])
        yield row


if __name__ == "__main__":
    parser = study.parser(__doc__, runs=200)
    args = parser.parse_args()
    heading = f"Percent of {args.runs} runs rejected, as a range over the four tests"
    tables = {heading: list(rows(args))}
    keep = study.is_whole(parser, args)
    study.write_tables("rare_curves.md", "Rare large curves", tables, keep)
