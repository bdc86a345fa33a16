"""Eight sets of real curves that come with installable packages, thinned to 24 points.

`docs/references.md` credits their collectors. `add_pools` brings further sets from a
file.
"""

import os
from functools import cache

import numpy as np

N_POINTS = 24
FROM_AEON = "ArrowHead", "ItalyPowerDemand", "ACSF1", "OSULeaf", "JapaneseVowels"
NAMES = *FROM_AEON, "tecator", "sonar", "phoneme"


POOLS = "ECF_BENCHMARK_POOLS"  # in the environment, so that workers find the file too


def add_pools(path):
    """Use the arrays of an .npz file, with a row for each curve, as further sets."""
    os.environ[POOLS] = str(path)
    pool_names.cache_clear()


@cache
def pool_names():
    return tuple(np.load(os.environ[POOLS])) if POOLS in os.environ else ()


def is_real(name):
    return name in NAMES or name in pool_names()


def thinned(curve):
    """Evenly spaced points of a curve; interpolated only if it has too few."""
    places = np.linspace(0, len(curve) - 1, N_POINTS)
    places = places.round() if len(curve) >= N_POINTS else places
    return np.interp(places, np.arange(len(curve)), curve)


@cache
def load(name):
    """The curves, and the class of each; for tecator, its fat content."""
    if name in pool_names():
        return np.load(os.environ[POOLS])[name], None
    if name in FROM_AEON:
        from aeon.datasets import load_classification

        series, classes = load_classification(name)
        curves = [channels[0] for channels in series]
    else:
        from fdars import datasets

        _, curves, facts = getattr(datasets, f"load_{name}")(return_fdata=False)
        classes = facts["fat"] if name == "tecator" else facts.iloc[:, 0]
    return np.array([thinned(curve) for curve in curves]), np.asarray(classes)
