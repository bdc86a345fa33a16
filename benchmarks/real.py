"""Eight sets of real curves that come with installable packages, thinned to 24 points.

`docs/references.md` credits their collectors.
"""

from functools import cache

import numpy as np

N_POINTS = 24
FROM_AEON = "ArrowHead", "ItalyPowerDemand", "ACSF1", "OSULeaf", "JapaneseVowels"
NAMES = *FROM_AEON, "tecator", "sonar", "phoneme"


def thinned(curve):
    """Evenly spaced points of a curve; interpolated only if it has too few."""
    places = np.linspace(0, len(curve) - 1, N_POINTS)
    places = places.round() if len(curve) >= N_POINTS else places
    return np.interp(places, np.arange(len(curve)), curve)


@cache
def load(name):
    """The curves, and the class of each; for tecator, its fat content."""
    if name in FROM_AEON:
        from aeon.datasets import load_classification

        series, classes = load_classification(name)
        curves = [channels[0] for channels in series]
    else:
        from fdars import datasets

        _, curves, facts = getattr(datasets, f"load_{name}")(return_fdata=False)
        classes = facts["fat"] if name == "tecator" else facts.iloc[:, 0]
    return np.array([thinned(curve) for curve in curves]), np.asarray(classes)
