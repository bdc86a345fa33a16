"""Where the groups differ, as a table."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import ndimage

from .._input.labels import plain
from .._pipelines import result_of
from .._results.outliers import outliers
from .._results.result import Result
from .._results.summary import channel_pair
from .._results.surfaces import moments_at, peaks, spearman_at, surface
from .._results.table import Table
from .._sample import Sample
from .._utils.checks import check_flag
from .._utils.text import LISTED, joined_up_to
from .._utils.typing import Array
from ._intervals import interval_table

_BOUNDS = ["s_start", "s_end", "t_start", "t_end"]
_PEAK = ["peak_s", "peak_t"]


def regions(test: Any, *, by_channel: bool = False) -> Table:
    """List where the groups differ: regions of the (s, t) plane, or intervals.

    A region holds points with s ≤ t whose `pointwise_pvalues_` are at most the test's
    `alpha`, and that touch at a side or a corner. For `Levene` it is an interval of
    such points along the curve, in which the effect keeps its direction. None crosses a
    segment's border.

    Parameters
    ----------
    test : fitted QuasiFmax, TmaxSup, Levene or RankCorrelation, or Pipeline
        If it does not reject, there are no regions.
    by_channel : bool, default=False
        Whether to give an overview instead, with one row for each pair of segments and
        its smallest adjusted p-value, significant or not. For `Levene` there is a row
        for each segment. ``reject`` then takes the place of the bounds.

    Returns
    -------
    Table
        A row for each region, the strongest first. ``s_start``, ``s_end``, ``t_start``
        and ``t_end`` bound it, and ``peak_s`` and ``peak_t`` are its strongest point.
        At that point, ``pvalue`` is the adjusted p-value, and each group has a
        ``covariance_<label>`` and a ``correlation_<label>``, of the curves that have
        both points. ``strongest`` is the group
        whose covariance is farthest from 0. ``highest`` and ``lowest`` go by its signed
        value, so a strong negative covariance is the lowest. With segments, ``joins``
        names the two that the region joins, as do ``s_segment`` and ``t_segment``.
        Without a grid, places are column names. If `X` had none, they lie evenly on
        [0, 1], and ``s_column`` and ``t_column`` number the peak's columns from 0.

        For `RankCorrelation`, the correlations are Spearman's, the groups are ranked by
        them, and there are no covariances.

        For `Levene`, the places are ``start``, ``end`` and ``peak``, after any
        ``segment``; without a grid or names they are column numbers. At the peak there
        are the adjusted ``pvalue``, the ``effect`` as in `Summary`, and each group's
        mean absolute deviation, ``spread_<label>``. Without a term, ``highest`` and
        ``lowest`` name the groups with the extreme spreads.

    See Also
    --------
    plotting.PointwiseDisplay : The same regions as a picture.

    Examples
    --------
    >>> import numpy as np
    >>> from ecf_sklearn import QuasiFmax, inspection
    >>> X, y = np.random.default_rng(0).normal(size=(300, 5)), np.arange(300) % 2
    >>> X[y == 1, 3] *= 4
    >>> test = QuasiFmax(grid=[0, 10, 20, 30, 40], alpha=0.01, random_state=0)
    >>> table = inspection.regions(test.fit(X, y))
    >>> table["peak_s"].tolist(), table["highest"].tolist()
    ([30.0], [1])
    """
    result = result_of(test)
    check_flag("by_channel", by_channel)
    along_curve = result.along_curve
    if not (result.is_surface_maximum or (along_curve and along_curve.maximum)):
        remedy = "Fit QuasiFmax, Levene or RankCorrelation to see where groups differ."
        if along_curve is not None:
            remedy = "Fit it with aggregate='max' to see where the spread differs."
        raise TypeError(f"{result.procedure.title} has no pointwise p-values. {remedy}")
    axis = result.sample.axis
    if by_channel and axis.segments is None:
        raise ValueError(
            "by_channel=True needs channels. Fit the test with a dict as grid, such as "
            "grid={'hip': points, 'knee': points}."
        )
    if along_curve is not None:
        return interval_table(result, along_curve, by_channel)

    if by_channel:
        found = [(h, [s, t]) for h, s, t in peaks(result, axis.piece_numbers).values()]
        places = _PEAK
        caption = "the smallest adjusted p-value of each pair of channels"
    else:
        found = list(_regions(result)) if result.reject else []
        places = _BOUNDS + _PEAK
        where = "regions with" if found else "no point has"
        caption = f"{where} adjusted p ≤ {result.alpha:g}"
    found.sort(key=lambda region: -region[0])
    pvalues = result.distribution.pvalue(np.array([height for height, _ in found]))
    columns = (
        np.array([each for _, each in found], dtype=int).reshape(-1, len(places)).T
    )
    s, t = columns[-2:]
    table = dict(zip(places, axis.places[columns], strict=True))
    table["pvalue"] = pvalues
    if by_channel:
        table["reject"] = pvalues <= result.alpha
    table |= _at_peaks(result, s, t)

    listing = Table(table, f"{result.procedure.title}: {caption}")
    listing.cautions = result.cautions
    if not result.is_of_correlations:
        listing._notes = tuple(_single_values(result.estimated, s, t))
    if axis.segments is not None and not by_channel and len(found) > LISTED:
        listing._notes += ("by_channel=True gives one row for each pair of channels.",)
    listing.digits = 6  # to tell neighbouring points apart
    listing.leading = ("joins", "s_column", "t_column")
    return listing


def _at_peaks(result: Result, s: Array, t: Array) -> dict[str, Array]:
    """The columns that describe the groups at these points."""
    sample = result.estimated
    axis = result.sample.axis
    # Where too little was measured at a peak, the curves that were tested must tell.
    if result.is_of_correlations:
        compared = spearman_at(sample, s, t)
        as_tested = spearman_at(result.sample, s, t)
        figures = {"correlation": compared}
    else:
        compared, correlations = moments_at(sample, s, t)
        as_tested, _ = moments_at(result.sample, s, t)
        figures = {
            "covariance": sample.squared_units(compared),
            "correlation": correlations,
        }
    compared = np.where(np.isnan(compared), as_tested, compared)

    table = {
        "highest": sample.classes[compared.argmax(axis=0)],
        "lowest": sample.classes[compared.argmin(axis=0)],
    }
    if axis.segments is not None:
        table["s_segment"] = axis.segments[s]
        table["t_segment"] = axis.segments[t]
        joins = map(channel_pair, axis.segments[s], axis.segments[t])
        table["joins"] = np.array(list(joins), dtype=object)
    table["strongest"] = sample.classes[np.abs(compared).argmax(axis=0)]
    if axis.numbered:
        table["s_column"] = s
        table["t_column"] = t
    labels = plain(sample.classes)
    for name, values in figures.items():
        table |= {f"{name}_{labels[i]}": values[i] for i in sample.display_order}
    return table


def _single_values(sample: Sample, s: Array, t: Array) -> Iterator[str]:
    """A note for each value on which the moments at some of these peaks rest."""
    found = outliers(sample)
    rows_by_value = defaultdict(list)
    for row, peak in enumerate(zip(s.tolist(), t.tolist(), strict=True)):
        if value := found.in_words(found.behind(*peak)):
            rows_by_value[value].append(row)
    for value, rows in rows_by_value.items():
        which = f"region{'s' * (len(rows) > 1)} {joined_up_to(rows)}"
        yield f"The peak of {which} (counting from 0) rests on {value}."


def _regions(result: Result) -> Iterator[tuple[float, list[int]]]:
    """Each region's height, and the columns of its `_BOUNDS` and its `_PEAK`."""
    axis = result.sample.axis
    values = surface(result)
    # Each segment's columns by rising point, so that a start is below its end.
    rising = [piece.start + np.argsort(axis.grid[piece]) for piece in axis.pieces]
    for s, t in combinations_with_replacement(rising, 2):
        block = values[np.ix_(s, t)]
        inside: Array = result.distribution.pvalue(block) <= result.alpha
        inside = np.triu(inside) if s is t else inside
        labels = ndimage.label(inside, np.ones((3, 3)))[0]
        for label, (rows, columns) in enumerate(ndimage.find_objects(labels), 1):
            own = np.where(labels[rows, columns] == label, block[rows, columns], -1)
            i, j = np.unravel_index(own.argmax(), own.shape)
            own_s = s[rows]
            own_t = t[columns]
            bounds = [own_s[0], own_s[-1], own_t[0], own_t[-1]]
            yield own[i, j], [*bounds, own_s[i], own_t[j]]
