"""The step of a numeric factor, per which the effect of a trend is given."""

import math
from typing import NamedTuple

import numpy as np

from .._input.factors import Factor

_PLAIN = {"ordinal": "level", "numeric": "unit", "time": "day"}
_IN_DAYS = {
    "year": 365.25,
    "day": 1,
    "hour": 1 / 24,
    "minute": 1 / (24 * 60),
    "second": 1 / (24 * 60 * 60),
}
# A factor per unit is readable for a range of up to so many units.
_MOST_UNITS = 100
_ROUNDING = 1 + 1e-9  # of a range that is meant to be round


class Unit(NamedTuple):
    """A step in a factor's scores."""

    share: float  # of their range
    name: str  # to follow "per"


def readable_unit(factor: Factor) -> Unit:
    """A power of ten, of the factor's own unit or of one of time.

    It is one unit if the range has from 1 to 100.
    """
    span = _range(factor)
    name = _PLAIN[factor.scale]
    if factor.scale == "time":
        fitting = (each for each, days in _IN_DAYS.items() if days <= span * _ROUNDING)
        name = next(fitting, "second")
        span /= _IN_DAYS[name]
    if factor.scale == "ordinal" or 1 <= span * _ROUNDING <= _MOST_UNITS:
        return Unit(share=1 / span, name=name)
    step = 10.0 ** math.floor(math.log10(span * _ROUNDING))
    return Unit(share=step / span, name=f"{step:g} {name}s")


def _range(factor: Factor) -> float:
    assert factor.scores is not None
    return float(np.ptp(factor.scores))
