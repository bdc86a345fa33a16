"""From a result to its summary."""

from typing import Any

import numpy as np

from .._sample import Sample
from .._utils.typing import Array
from .result import Result
from .spread import relative_spreads
from .summary import Summary, at
from .surfaces import left_out_share, moments_at, strongest_point

# Beyond this many points, the search would take far longer than the fit.
_MAX_SEARCHED_POINTS = 20_000


def summarise(result: Result) -> Summary:
    """Describe a result."""
    sample = result.estimated
    axis = result.sample.axis
    points = axis.grid
    names = axis.names

    def by_group(values: Array) -> dict[Any, Any]:
        return {sample.classes[i]: values[i].tolist() for i in sample.display_order}

    strongest = None
    place = ""
    at_strongest = None
    s = 0
    t = 1
    if len(sample.scales) <= _MAX_SEARCHED_POINTS and not result.distribution.parts:
        s, t = strongest_point(result.sample, result.surface)
        if points[s] > points[t] and any(
            piece.start <= s and t < piece.stop for piece in axis.pieces
        ):
            s, t = t, s  # on a falling grid
        strongest = points[s], points[t]
        covariances, correlations = moments_at(sample, np.array([s]), np.array([t]))
        moments = np.c_[sample.squared_units(covariances), correlations]
        at_strongest = {name: tuple(each) for name, each in by_group(moments).items()}
        place = at(axis.text(s), axis.text(t))
        place += "" if names is None else f", columns {names[s]!r} and {names[t]!r}"
    constant = sample.constant.nonzero()[0]
    repeated = sample.subjects is not None
    return Summary(
        test=result.title,
        null=result.distribution.description,
        groups=by_group(sample.sizes[sample.ranks]),
        statistic=result.statistic,
        pvalue=result.pvalue,
        pvalue_interval=result.distribution.interval(result.observed),
        is_smallest_pvalue=result.pvalue <= result.distribution.smallest_pvalue,
        alpha=result.alpha,
        reject=result.reject,
        strongest_difference=strongest,
        constant_points=points[constant],
        spreads=by_group(relative_spreads(sample)),
        subjects=by_group(sample.subject_counts[sample.ranks]) if repeated else None,
        left_out=None
        if sample.present is None
        else left_out_share(sample, result.surface.maximum),
        covariates={name: reading for name, reading, _ in sample.terms} or None,
        parts=result.distribution.parts,
        at_strongest=at_strongest,
        missing=_missing_share(sample),
        cautions=result.cautions,
        version=result.version,
        _spread_adjusted=sample.at_average is not None,
        _place=place,
        _on_diagonal=s == t,
        _constant_places=tuple(
            map(axis.text, constant) if names is None else names[constant]
        ),
    )


def _missing_share(sample: Sample) -> float | None:
    """Among the columns that are not constant."""
    if sample.present is None:
        return None
    aside = np.empty(0) if sample.set_aside is None else sample.set_aside
    missing = np.count_nonzero(~sample.present) + np.isnan(aside).sum()
    return float(missing / (sample.present.size + aside.size)) or None
