"""Whether a result rests on one subject."""

import math
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import Any, NamedTuple

import joblib
import numpy as np
from sklearn.base import clone

from .._fitting.refit import Refit, can_be_refitted
from .._input.labels import plain
from .._pipelines import final_test, result_of, settings_for
from .._results.result import Result
from .._results.table import Table
from .._results.wording import steps_in_words
from .._sample import Sample
from .._utils.batches import split
from .._utils.checks import check_execution, draw_seed
from .._utils.parallel import or_blas_threads, run_batches, threads_by_default
from .._utils.progress import Pace, progress
from .._utils.text import joined_up_to, level
from .._utils.typing import Array
from .._version import __version__

_SAME = 1e-6  # the relative difference of two statistics that is rounding
_BRIEF = 0.004  # seconds for each fit and worker, in which threads only take turns
_TASKS_PER_WORKER = 16  # so that the bar keeps moving
_BY_FIRST_ROW = "the subject of row"  # in an old pickle, which has no labels
_SLOW = "To shorten it, pass n_jobs=-1, or fit the test with fewer replicates."


class _Row(NamedTuple):
    """One fit."""

    statistic: float = math.nan
    pvalue: float = math.nan
    low: float = math.nan  # this and the next bound the p-value's Monte Carlo error
    high: float = math.nan
    failure: str = ""

    @classmethod
    def of(cls, result: Result) -> "_Row":
        low, high = result.pvalue_interval or (result.pvalue, result.pvalue)
        return cls(result.statistic, result.pvalue, low=low, high=high)


def leave_one_out(test: Any, n_jobs: int | None = None, *, verbose: int = 0) -> Table:
    """Run a fitted test again without each subject in turn, to see if one decides it.

    Without `subjects`, each curve is left out. Every refit has the fit's seed and its
    resampling method, and gives no warning. This is a check, and no reason to drop
    anyone. It takes about as long as one fit for each subject.

    Parameters
    ----------
    test : fitted test, or Pipeline ending in one
        The curves are those that reached the test; the steps are not fitted again.
    n_jobs : int, default=None
        Worker processes for the refits, as in joblib. None means as many threads as
        BLAS has.
    verbose : int, default=0
        Whether to show a progress bar, which needs tqdm.

    Returns
    -------
    Table
        A row for each ``subject``, or each row of `X` counting from 0, the most
        influential first: the ``statistic``, ``pvalue`` and ``reject`` without it. If
        a refit is impossible, its p-value is NaN and a column ``failure`` says why.
        ``report()`` gives the range of the p-values, and names the subjects without
        whom the decision changes by more than Monte Carlo error. A fit that was stored
        before 0.7.0 has no subjects' labels, and names each by its ``first_row``.

    Examples
    --------
    >>> import numpy as np
    >>> from ecf_sklearn import Levene, inspection
    >>> X, y = np.random.default_rng(0).normal(size=(24, 5)), np.repeat([0, 1], 12)
    >>> X[y == 1] *= 10
    >>> table = inspection.leave_one_out(Levene(random_state=0).fit(X, y))
    >>> len(table["subject"]), bool(table["reject"].all())
    (24, True)
    """
    result = result_of(test)
    check_execution(n_jobs, verbose or 0)
    sample = result.measured
    if not can_be_refitted(sample):
        raise ValueError(
            f"This test was fitted by ecf-sklearn {result.version}, which kept only "
            "the adjusted curves. Fit it again."
        )
    seed = draw_seed(settings_for(test).seed) if result.seed is None else result.seed
    refit = Refit(_with_its_method(test, result), sample, seed)

    start = monotonic()
    again = refit.result(np.ones(len(sample.rows), dtype=bool))
    _require_the_same(result, again)
    if result.version != __version__:  # whose p-value the refits need not share
        result = replace(result, distribution=again.distribution)
    count = sample.n_subjects
    seconds = (
        (monotonic() - start) * count / joblib.effective_n_jobs(or_blas_threads(n_jobs))
    )
    Pace(_SLOW, job=f"Fitting the test {count:,} times").expect(seconds)

    rows: list[_Row] = []
    with (
        progress(count, "fit", verbose) as advance,
        threads_by_default(n_jobs) as workers,
    ):

        def collect(batch: range, row: _Row) -> None:
            rows.append(row)
            advance(1)

        run_batches(
            partial(_without, refit, sample.row_subjects),
            split(range(count), 1),
            collect,
            workers,
            tasks_per_worker=_TASKS_PER_WORKER,
            brief=n_jobs is None and seconds < _BRIEF * count,
        )
    return _table(result, rows)


def _with_its_method(estimator: Any, result: Result) -> Any:
    """An unfitted copy, whose null makes no choice and shows no bar.

    A fit of an earlier release gets the method that this one would choose.
    """
    fitted = final_test(estimator)
    test = clone(fitted)
    is_current = result.version == __version__
    test.null = clone(fitted.null_ if is_current else settings_for(test).null)
    if hasattr(test.null, "verbose"):
        test.null.verbose = 0
    return test


def _require_the_same(result: Result, again: Result) -> None:
    is_the_same = again.alpha == result.alpha and math.isclose(
        again.observed, result.observed, rel_tol=_SAME
    )
    if not is_the_same:
        raise ValueError(
            "This test no longer gives its own result: its parameters were changed "
            "after the fit, or an earlier release fitted it. Fit it again."
        )


def _without(refit: Refit, subjects: Array, batch: range) -> _Row:
    try:
        return _Row.of(refit.result(subjects != batch.start))
    except ValueError as error:
        return _Row(failure=str(error))


def _labels(sample: Sample) -> tuple[str, Array]:
    """What is left out, and the label of each; failing those, its first row of `X`."""
    by_row = np.argsort(sample.rows)
    _, firsts = np.unique(sample.row_subjects[by_row], return_index=True)
    if sample.subject_labels is not None:
        return "subject", sample.subject_labels[by_row[firsts]]
    name = "row" if sample.subjects is None else _BY_FIRST_ROW
    return name, sample.rows[by_row[firsts]]


def _table(result: Result, rows: list[_Row]) -> Table:
    name, labels = _labels(result.measured)
    statistics, pvalues, lows, highs, failures = map(np.array, zip(*rows, strict=True))
    whole = _Row.of(result)
    # By the gap between the Monte Carlo intervals, and within them by the statistic.
    with np.errstate(divide="ignore", invalid="ignore"):
        gaps = np.fmax(np.fmax(lows / whole.high, whole.low / highs), 1)
        moves = np.abs(statistics - whole.statistic)
    is_across = lows > result.alpha if result.reject else highs <= result.alpha
    decides = is_across & (gaps > 1)
    order = np.lexsort((-moves, -gaps, ~decides))

    # Row numbers in a column of that name would point at the wrong subjects.
    key = "first_row" if name == _BY_FIRST_ROW else "subject"
    columns = {
        key: labels,
        "statistic": statistics,
        "pvalue": pvalues,
        "reject": pvalues <= result.alpha,
    }
    if any(failures):
        columns["failure"] = failures
    unit = "curve" if name == "row" else "subject"
    caption = f"{result.procedure.title} without each {unit}; with all, p = "
    table = Table(
        {key: values[order] for key, values in columns.items()},
        f"{caption}{result.pvalue:.3g}",
    )
    table._finding = _in_words(result, table, decides[order], name)
    table._notes = (_decisive(result, table, decides[order], name),)
    table._steps = steps_in_words([result.procedure])
    table.cautions = result.cautions
    return table


def _in_words(result: Result, table: Table, decides: Array, name: str) -> str:
    pvalues = table["pvalue"]
    unit = "curve" if name == "row" else "subject"
    n_failed = int(np.isnan(pvalues).sum())
    sentences = [
        f"We repeated the test without each of the {len(pvalues):,} {unit}s in turn."
    ]
    if n_failed == len(pvalues):
        return f"{sentences[0]} None of those fits was possible."
    ends = dict.fromkeys(f"{p:.3g}" for p in (np.nanmin(pvalues), np.nanmax(pvalues)))
    verb = "ranged from" if len(ends) > 1 else "was always"
    sentences += [
        f"The p-value, which is {result.pvalue:.3g} with all, {verb} "
        f"{' to '.join(ends)}.",
        _decisive(result, table, decides, name),
    ]
    if n_failed:
        sentences.append(f"{n_failed:,} of the fits could not be made.")
    sentences.append(f"This is a check, and no reason to drop any {unit}.")
    sentences.append(steps_in_words([result.procedure]))
    return " ".join(sentences).rstrip()


def _decisive(result: Result, table: Table, decides: Array, name: str) -> str:
    """A sentence on those without whom the decision changes."""
    at = f"at the {level(result.alpha)} level"
    if decides.any():
        labels = table[next(iter(table))][decides]
        pairs = zip(plain(labels), table["pvalue"][decides], strict=True)
        listed = joined_up_to([f"{label} (p = {p:.3g})" for label, p in pairs])
        whom = (
            name if decides.sum() == 1 else f"any one of {name.removeprefix('the ')}s"
        )
        counting = ", counting from 0" * name.endswith("row")
        verb = "did not reject" if result.reject else "rejected"
        return f"The test {verb} {at} without {whom} {listed}{counting}."
    is_changed = (table["reject"] != result.reject) & ~np.isnan(table["pvalue"])
    if is_changed.any():
        return (
            f"The decision {at} changed in {is_changed.sum():,} of the fits, but only "
            "within Monte Carlo error, which more replicates would reduce."
        )
    return f"The decision {at} never changed."
