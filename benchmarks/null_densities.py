"""Figures 1 and 2 of Guo, Zhou and Zhang: the true null against 50 permutation ones."""

from functools import partial
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import study
from joblib import Parallel, delayed
from scipy.stats import gaussian_kde

from ecf_sklearn import PermutationNull, QuasiFmax, QuasiGPF, Sample
from ecf_sklearn.datasets import make_curves

N_PERMUTED = 50
RHOS = (0.1, 0.5, 0.9)
SIZES = ((20, 30, 30), (80, 70, 100))
AXES = {QuasiGPF: np.linspace(0, 4, 200), QuasiFmax: np.linspace(0, 14, 200)}


def observed(draw, seed):
    sample = Sample.from_data(*draw(random_state=seed))
    return [test().make_statistic(sample).observed for test in AXES]


def permuted(draw, seed, count):
    X, y = draw(random_state=seed)
    null = PermutationNull(count, scheme="residual", random_state=seed + 1)
    study.hush()
    return densities([test(null).fit(X, y).null_distribution_ for test in AXES])


def densities(values):
    return [gaussian_kde(v)(x) for v, x in zip(values, AXES.values(), strict=True)]


def panel(draw, args, seed):
    seeds = np.random.default_rng(seed).integers(2**62, size=args.runs).tolist()
    run = Parallel(args.jobs)
    null = run(delayed(observed)(draw, each) for each in seeds)
    first = run(
        delayed(permuted)(draw, s, args.permutations) for s in seeds[:N_PERMUTED]
    )
    return densities(np.transpose(null)), first


def main():
    parser = study.parser(__doc__, runs=10_000)
    parser.add_argument("--permutations", type=int, default=2000, help="for a density")
    args = parser.parse_args()
    for noise in ("normal", "t4"):
        figure, axes = plt.subplots(3, 4, figsize=(11, 6.5), layout="constrained")
        for (row, rho), (column, sizes) in product(enumerate(RHOS), enumerate(SIZES)):
            draw = partial(make_curves, sizes, rho=rho, noise=noise)
            name = f"density {noise} {rho} {sizes} {args.runs} {args.permutations}"
            null, first = study.cell(name, partial(panel, draw, args))
            for i, (test, x) in enumerate(AXES.items()):
                ax = axes[row, 2 * i + column]
                ax.plot(x, np.array(first)[:, i].T, "--", lw=0.5, color="#56B4E9")
                ax.plot(x, null[i], lw=2, color="black")
                ax.set_title(f"{test.__name__}, ρ = {rho}, {sizes}", fontsize=9)
        figure.suptitle(
            f"{noise} noise: simulated null density (solid) and "
            f"{N_PERMUTED} permutation densities (dashed)"
        )
        study.save_figure(figure, f"null_densities_{noise}.png")


if __name__ == "__main__":
    main()
