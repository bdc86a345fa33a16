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
from .._results.surfaces import moments_at, surface
from .._results.table import Table
from .._sample import Sample
from .._utils.text import joined_up_to
from .._utils.typing import Array
from ._intervals import interval_table

_PLACES = ("s_start", "s_end", "t_start", "t_end", "peak_s", "peak_t")


def regions(test: Any) -> Table:
    """List where the groups differ: regions of the (s, t) plane, or intervals.

    A region holds points with s ≤ t whose `pointwise_pvalues_` are at most the test's
    `alpha`, and that touch at a side or a corner. For `Levene` it is an interval of
    such points along the curve. None crosses a segment's border.

    Parameters
    ----------
    test : fitted QuasiFmax, TmaxSup or Levene, or Pipeline ending in one
        If it does not reject, the table has no rows.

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
    if result.along_curve is not None and result.along_curve.maximum:
        return interval_table(result, result.along_curve)
    if not (result.kind and result.kind.maximum):
        remedy = "Fit QuasiFmax or TmaxSup to see where the covariances differ."
        if result.along_curve is not None:
            remedy = "Fit it with aggregate='max' to see where the spread differs."
        raise TypeError(f"{result.procedure.title} has no pointwise p-values. {remedy}")
    sample = result.estimated
    axis = result.sample.axis
    found = list(_regions(result)) if result.reject else []
    found.sort(key=lambda region: -region[0])
    heights = np.array([height for height, _ in found])
    columns = np.array([each for _, each in found], dtype=int).reshape(-1, 6).T
    at_peaks, correlations = moments_at(sample, *columns[-2:])
    # Where too little was measured at a peak, the curves that were tested must tell.
    as_tested, _ = moments_at(result.sample, *columns[-2:])
    ranked = np.where(np.isnan(at_peaks), as_tested, at_peaks)
    table = dict(zip(_PLACES, axis.places[columns], strict=True)) | {
        "pvalue": result.distribution.pvalue(heights),
        "highest": sample.classes[ranked.argmax(axis=0)],
        "lowest": sample.classes[ranked.argmin(axis=0)],
    }
    if axis.segments is not None:
        table["s_segment"], table["t_segment"] = s, t = axis.segments[columns[-2:]]
        joins = [
            f"within {a}" if a == b else f"{a} with {b}"
            for a, b in zip(s, t, strict=True)
        ]
        table["joins"] = np.array(joins, dtype=object)
    table["strongest"] = sample.classes[np.abs(ranked).argmax(axis=0)]
    if axis.numbered:
        table["s_column"], table["t_column"] = columns[-2:]
    labels = plain(sample.classes)
    covariances = sample.squared_units(at_peaks)
    for name, values in ("covariance", covariances), ("correlation", correlations):
        table |= {f"{name}_{labels[i]}": values[i] for i in sample.display_order}
    where = "regions with" if found else "no point has"
    listing = Table(
        table, f"{result.procedure.title}: {where} adjusted p ≤ {result.alpha:g}"
    )
    listing.cautions = result.cautions
    listing._notes = tuple(_single_values(sample, *columns[-2:]))
    listing.digits = 6  # to tell neighbouring points apart
    listing.leading = ("joins", "s_column", "t_column")
    return listing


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
    """Each region's height, and the columns of its `_PLACES`."""
    axis = result.sample.axis
    values = surface(result.sample, result.surface)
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
