"""Where the groups differ, as a table."""

from typing import Any

import numpy as np

from .._pipelines import result_of
from .._results.maps.base import StatisticMap
from .._results.table import Table
from .._results.wording import steps_in_words
from .._utils.checks import check_flag
from .._utils.text import LISTED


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
    title = result.procedure.title
    found = result.map
    if found is None or not found.has_pvalues:
        remedy = (found or StatisticMap).remedy_for_pvalues
        raise TypeError(f"{title} has no pointwise p-values. {remedy}")
    has_channels = found.axis.segments is not None
    if by_channel and not has_channels:
        raise ValueError(
            "by_channel=True needs channels. Fit the test with a dict as grid, such as "
            "grid={'hip': points, 'knee': points}."
        )

    if by_channel:
        listed = found.channel_peaks()
        caption = f"the smallest adjusted p-value of each {found.channels_are}"
    else:
        listed = found.regions() if result.reject else []
        where = f"{found.regions_are} with" if listed else "no point has"
        caption = f"{where} adjusted p ≤ {result.alpha:g}"
    listed = sorted(listed, key=lambda region: -region.height)

    table = Table(found.table(listed, by_channel), f"{title}: {caption}")
    table.cautions = result.cautions
    if listed:
        table._notes = tuple(found.notes(np.array([each.peak for each in listed]).T))
    if has_channels and not by_channel and len(listed) > LISTED:
        table._notes += (
            f"by_channel=True gives one row for each {found.channels_are}.",
        )
    table._steps = steps_in_words([result.procedure])
    table.digits = 6  # to tell neighbouring points apart
    table.leading = ("joins", "s_column", "t_column")
    return table
