"""From a result to its summary."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._sample import Sample
from .._utils.text import LISTED
from .._utils.typing import Array
from .levene_summary import LeveneSummary, levene_fields
from .outliers import outliers
from .result import Result
from .spread import relative_spreads
from .summary import Summary, at
from .surfaces import left_out_share, moments_at, peaks, spearman_at, strongest_point
from .untested import untested
from .wording import null_with_settings

# Beyond this many points, the search would take far longer than the fit.
_MAX_SEARCHED_POINTS = 20_000


class _Peak(NamedTuple):
    """Where the groups differ most, if that was sought."""

    points: tuple[Any, Any] | None = None
    place: str = ""  # in words
    moments: dict[Any, tuple[float, float]] | None = None
    on_diagonal: bool = False
    single_value: str = ""  # the one that its moments rest on, in words


def summarise(result: Result) -> Summary:
    """Describe a result."""
    sample = result.estimated
    axis = sample.axis
    by_group = partial(_by_group, sample)
    constant = np.flatnonzero(sample.constant)
    repeated = sample.subjects is not None
    procedure = result.procedure
    tested = result.sample
    n_tested = by_group(tested.sizes[tested.ranks])
    left_out = untested(result)
    fields: dict[str, Any] = {
        "test": procedure.title,
        "null": null_with_settings(procedure),
        "groups": by_group(sample.sizes[sample.ranks]),
        "statistic": result.statistic,
        "pvalue": result.pvalue,
        "pvalue_interval": result.pvalue_interval,
        "is_smallest_pvalue": result.pvalue <= result.distribution.smallest_pvalue,
        "alpha": result.alpha,
        "reject": result.reject,
        "could_reject": result.could_reject,
        "constant_points": axis.grid[constant],
        "spreads": by_group(relative_spreads(sample)),
        "subjects": by_group(sample.subject_counts[sample.ranks]) if repeated else None,
        "left_out": _left_out(result),
        "covariates": dict(procedure.covariates) or None,
        "parts": result.distribution.parts,
        "missing": procedure.missing or None,
        "filled": procedure.imputed,
        "tested": n_tested if procedure.is_subsampled else None,
        "cautions": result.cautions,
        "version": result.version,
        "_stored_procedure": procedure.to_dict(),
        "_constant_places": tuple(map(axis.where, constant[:LISTED])),
        "_has_grid": axis.has_grid,
        "_untested": left_out.words,
        "_n_untested": left_out.n_points,
    }
    if result.along_curve is not None:
        return LeveneSummary(**fields, **levene_fields(result, result.along_curve))
    peak = _peak(result)
    return Summary(
        **fields,
        strongest_difference=peak.points,
        at_strongest=peak.moments,
        _place=peak.place,
        _on_diagonal=peak.on_diagonal,
        _single_value=peak.single_value,
        channel_pairs=_channel_pairs(result),
    )


def _by_group(sample: Sample, values: Array) -> dict[Any, Any]:
    return {sample.classes[i]: values[i].tolist() for i in sample.display_order}


def _peak(result: Result) -> _Peak:
    sample = result.estimated
    if len(sample.scales) > _MAX_SEARCHED_POINTS or result.distribution.parts:
        return _Peak()
    axis = sample.axis
    _, s, t = strongest_point(result)
    in_one_segment = any(each.start <= s and t < each.stop for each in axis.pieces)
    if in_one_segment and axis.grid[s] > axis.grid[t]:  # on a falling grid
        s, t = t, s
    covariances, correlations = moments_at(sample, np.array([s]), np.array([t]))
    if result.is_of_correlations:
        correlations = spearman_at(sample, np.array([s]), np.array([t]))
    moments = _by_group(sample, np.c_[sample.squared_units(covariances), correlations])
    is_known = not np.isnan(covariances).any()  # the peak may be mostly imputed
    if axis.has_grid:
        place = at(axis.text(s), axis.text(t))
    else:
        columns = axis.where(s) if s == t else f"{axis.where(s)} and {axis.where(t)}"
        place = f"at {columns}" + " (counting from 0)" * axis.numbered
    found = outliers(sample)
    behind = None if result.is_of_correlations else found.behind(s, t)
    return _Peak(
        points=(axis.grid[s], axis.grid[t]),
        place=place,
        moments={name: tuple(each) for name, each in moments.items()}
        if is_known
        else None,
        on_diagonal=s == t,
        single_value=found.in_words(behind),
    )


def _left_out(result: Result) -> float | None:
    if result.measured.present is None:
        return None
    if result.along_curve is not None:
        thin = result.sample.thin
        return 0.0 if thin is None else float(thin.mean())
    return left_out_share(result.sample, result.surface.maximum)


def _channel_pairs(result: Result) -> dict[tuple[Any, Any], float] | None:
    axis = result.sample.axis
    is_searched = len(result.sample.scales) <= _MAX_SEARCHED_POINTS
    if axis.segments is None or not (result.is_surface_maximum and is_searched):
        return None
    found = peaks(result, axis.piece_numbers).values()
    return {
        (axis.segments[s], axis.segments[t]): float(result.distribution.pvalue(height))
        for height, s, t in found
    }
