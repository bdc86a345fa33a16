"""The intervals along the curve in which `Levene` rejects, as a table."""

import numpy as np

from .._input.labels import plain
from .._results.effects import Spreads
from .._results.levene import AlongCurve, first_peak, intervals
from .._results.outliers import outliers
from .._results.result import Result
from .._results.table import Table
from .._utils.text import LISTED


def interval_table(result: Result, along_curve: AlongCurve, by_channel: bool) -> Table:
    """See `regions`."""
    sample = result.estimated
    axis = sample.axis
    pvalues = result.distribution.pvalue(along_curve.values)
    values = along_curve.values
    if by_channel:
        # No run crosses a segment's border, so those of all points are the segments.
        found = axis.runs(np.ones(len(values), dtype=bool))
    else:
        significant = intervals(along_curve, sample, pvalues, result.alpha)
        found = [each.columns for each in significant]
    found.sort(key=lambda run: -values[first_peak(values, run)])
    starts = np.array([run[0] for run in found], dtype=int)
    ends = np.array([run[-1] for run in found], dtype=int)
    peaks = np.array([first_peak(values, run) for run in found], dtype=int)

    spreads = Spreads(sample)
    term = along_curve.term(sample)
    effects = [spreads.effect(term, peak) for peak in peaks]
    places = np.arange(len(axis.grid)) if axis.numbered else axis.places
    columns = {} if axis.segments is None else {"segment": axis.segments[peaks]}
    if not by_channel:
        columns |= {"start": places[starts], "end": places[ends]}
    columns |= {"peak": places[peaks], "pvalue": pvalues[peaks]}
    if by_channel:
        columns["reject"] = pvalues[peaks] <= result.alpha
    columns["effect"] = np.array([each.size if each else np.nan for each in effects])
    at_peaks = spreads.values[:, peaks]
    if term is None:
        columns["highest"] = sample.classes[at_peaks.argmax(axis=0)]
        columns["lowest"] = sample.classes[at_peaks.argmin(axis=0)]
    labels = plain(sample.classes)
    columns |= {f"spread_{labels[i]}": at_peaks[i] for i in sample.display_order}

    where = "intervals with" if found else "no point has"
    caption = f"{where} adjusted p ≤ {result.alpha:g}"
    if by_channel:
        caption = "the smallest adjusted p-value of each channel"
    table = Table(columns, f"{result.procedure.title}: {caption}")
    table.cautions = result.cautions
    table.digits = 6  # to tell neighbouring points apart
    if term is not None:
        table._notes = tuple(
            f"At {axis.where(peak)}, {effect.words}."
            for peak, effect in zip(peaks[:LISTED], effects, strict=False)
            if effect
        )
    single_values = outliers(sample)
    for peak in peaks[spreads.rests_on_one_value[peaks]][:LISTED]:
        if value := single_values.in_words(single_values.behind(peak)):
            table._notes += (f"The effect at {axis.where(peak)} rests on {value}.",)
    return table
