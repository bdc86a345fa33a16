"""The readable result of one test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from .._utils.extras import import_extra
from .._utils.text import LISTED, joined, joined_up_to, level
from .._utils.typing import Array
from . import wording
from .html import Sheet
from .maps.base import Findings
from .notes import with_cautions
from .procedure import Procedure
from .untested import Untested

_PARTS = {
    "size": "their overall variability",
    "shape": "their modes of variation",
}


@dataclass(frozen=True, repr=False, eq=False)
class Summary(Sheet):
    """What a test's `summary` returns. It prints as text and shows as HTML.

    Attributes
    ----------
    test, null : str
        What was run.
    groups : dict
        The size of each group, by label.
    statistic, pvalue, alpha : float
        As on the test when it was fitted.
    pvalue_interval : tuple of float or None
        A 95% interval for the p-value of endless replicates and, with unequal trials,
        endless subsamples; None if there is no Monte Carlo error.
    is_smallest_pvalue : bool
        Whether the null could have given no smaller p-value.
    reject : bool
        The decision.
    could_reject : bool
        Whether the null has any p-value as small as `alpha`. If not, `reject` says
        nothing.
    strongest_difference : tuple or None
        The (s, t), in the grid's units, where F peaks for a quasi-F test and SSB for
        any other; the first of equal peaks. For a maximum it has the smallest adjusted
        p-value, which beside a steady small group can lie off that peak. For `Levene`
        it is (t, t), where W does. None for `SizeShape`, and beyond 20,000 points. It
        is printed only if the test rejects, since noise has a peak too.
    at_strongest : dict or None
        Each group's covariance and correlation there, unless too little was measured.
        The correlation is that of the curves that have both points: Spearman's for
        `RankCorrelation`, and otherwise Pearson's.
    channel_pairs : dict or None
        With segments, for `QuasiFmax`, `TmaxSup` and `RankCorrelation`: the smallest
        adjusted p-value for each pair of segments.
    constant_points : ndarray
        The grid points at which the curves are constant within every group.
    spreads : dict or None
        Each group's overall standard deviation relative to the pooled one:
        √(∫ variance / ∫ pooled variance).
    subjects : dict or None
        The number of subjects in each group, if any has several curves.
    missing : float or None
        The share of the values that are missing, if any is.
    filled : float or None
        The share of the tested values that was imputed, if any was.
    tested : dict or None
        The number of curves of each group in a balanced subsample, if there were any.
    left_out : float or None
        With missing values, the share of the points (s, t) that were left out since a
        group has too few subjects there.
    covariates : dict or None
        What was adjusted for: how each column was read, by its name.
    parts : dict or None
        For `SizeShape`, the p-value of each part that was tested.
    cautions : tuple of str
        The test's `cautions_`.
    version : str
        The version of ecf-sklearn that fitted the test.
    term : str or None
        Only for `Levene`, as are the rest: the term that was tested, if any.
    df : int
        The degrees of freedom of the term, or of the groups.
    factors : dict or None
        With a term, how each factor was read, by its name.
    scores : dict or None
        For a trend in ordered factors, each level's score, by the factor's name.
    effect : float or None
        At the strongest difference: a ratio of spreads, a ratio of such ratios, or a
        factor per unit. As it is taken at the peak, it tends to overstate the effect.
    effect_unit : str or None
        What the `effect` of a trend is per: one unit, level or day, unless the factor's
        range is below 0.01 or above a million of those.
    ranges : tuple of str
        The intervals along the curve with adjusted p-values of at most `alpha`. One
        ends where the effect changes its direction.

    Examples
    --------
    >>> from ecf_sklearn import QuasiFmax
    >>> from ecf_sklearn.datasets import make_curves
    >>> X, y = make_curves((40, 40, 40), n_points=12, omega=2.0, random_state=0)
    >>> test = QuasiFmax(random_state=0).fit(X, y)
    >>> test.summary().is_smallest_pvalue
    True
    """

    test: str
    null: str
    groups: dict[Any, int]
    statistic: float
    pvalue: float
    pvalue_interval: tuple[float, float] | None
    is_smallest_pvalue: bool
    alpha: float
    reject: bool
    strongest_difference: tuple[Any, Any] | None
    constant_points: Array
    spreads: dict[Any, float] | None
    subjects: dict[Any, int] | None
    left_out: float | None
    cautions: tuple[str, ...]
    version: str
    covariates: dict[str, str] | None
    parts: dict[str, float] | None
    at_strongest: dict[Any, tuple[float, float]] | None
    missing: float | None
    filled: float | None
    could_reject: bool
    tested: dict[Any, int] | None
    channel_pairs: dict[tuple[Any, Any], float] | None
    _procedure: Procedure
    _findings: Findings
    _untested: Untested
    _constant_places: tuple[str, ...]  # with their segments, zone or names
    _has_grid: bool

    def __getattr__(self, name: str) -> Any:
        findings = vars(self).get("_findings")
        if findings is None or name not in findings.attributes:
            raise AttributeError(f"This Summary has no attribute {name!r}.")
        return findings.attributes[name]

    def __dir__(self) -> list[str]:
        return list({*super().__dir__(), *self._findings.attributes})

    def __getstate__(self) -> dict[str, Any]:
        from .._stored import store_summary  # which is built on this module

        return store_summary(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        from .._stored import open_summary

        vars(self).update(open_summary(state))

    def report(self) -> str:
        """Give the result for a paper: what was done, and then what was found.

        Returns
        -------
        str
        """
        sentences = [*self._methods(), *results_in_words([self])]
        return with_cautions(" ".join(sentences), self.cautions)

    def to_frame(self) -> Any:
        """Give the result as a pandas data frame of one row, to be stacked with others.

        Returns
        -------
        pandas.DataFrame
            A column for each attribute.
        """
        names = [name for name in self.__dataclass_fields__ if name[0] != "_"]
        row = {name: getattr(self, name) for name in names}
        row |= self._findings.attributes
        return import_extra("pandas", "pandas").DataFrame([row])

    @property
    def _hypothesis(self) -> wording.Claim:
        claim = wording.HYPOTHESES[self._procedure.hypothesis]
        if (term := self._findings.term) is None:
            return claim
        words = f"no {term.term} on the {claim.topic}"
        return claim._replace(short=f"the hypothesis of {words}", long=words)

    @property
    def _is_regression(self) -> bool:
        """Whether the groups are only a model's cells, and not what is compared."""
        return bool(self._procedure.continuous) or "model" in self._procedure.parameters

    @property
    def _is_joint(self) -> bool:
        """Whether the statistic only restates the smallest p-value of some parts."""
        return len(self.parts or ()) > 1

    def _methods(self) -> Iterator[str]:
        procedure = self._procedure
        adjusted = ""
        if procedure.covariates:
            adjusted = (
                f", adjusting {wording.adjustment(procedure).what} for "
                f"{wording.covariates_in_words(procedure)}"
            )
        yield (
            f"We tested {self._question()}{adjusted}. We used "
            f"{wording.name_in_words(procedure)} in ecf-sklearn {self.version}, and "
            f"took the p-value from {wording.null_in_words(procedure)}."
        )
        if subsample := wording.subsample_in_words(procedure):
            yield f"The test used {subsample}."
        if self.left_out is not None:
            missing = wording.missing_values_in_words(procedure, self.left_out)
            yield f"Missing values were {missing}."
        if incomplete := wording.incomplete_in_words(procedure):
            yield f"We left out {incomplete}."
        if unmatched := wording.unmatched_in_words(procedure):
            yield f"We left out {unmatched}."
        if self._untested.words:
            yield f"We left out {self._untested.words}."

    def _question(self) -> str:
        """To follow "We tested"."""
        if term := self._findings.term:
            curves = f"the groups {joined_up_to(self._group_texts())}"
            if self._is_regression:
                curves = self._curves_text()
            return (
                f"the {term.term} on the {self._hypothesis.topic} at every point, in a "
                f"design with {term.factors}, and {curves}"
            )
        groups = joined(self._group_texts())
        return f"whether the groups {groups} {self._hypothesis.verb}"

    def _results(self) -> Iterator[str]:
        if not self.could_reject:
            yield f"There is no decision, since {self._out_of_reach()}."
            return
        statistic = "" if self._is_joint else f"statistic = {self.statistic:.4g}, "
        least = ", the smallest possible" if self.is_smallest_pvalue else ""
        yield (
            f"{self._decision()} at the {level(self.alpha)} level "
            f"({statistic}p = {self.pvalue:.3g}{least})."
        )
        for name, (pvalue, finding) in self._parts_in_words().items():
            yield f"T{finding[1:]} ({name}, p = {pvalue:.3g})."
        if self.reject:  # or a ratio would need its interval, as `sd_ratio` has
            yield from self._sizes_and_places()

    def _decision(self) -> str:
        if term := self._findings.term:
            return f"The {term.term} {'was' if self.reject else 'was not'} significant"
        decision = "rejected" if self.reject else "not rejected"
        return f"{self._hypothesis.short.capitalize()} were {decision}"

    def _sizes_and_places(self) -> Iterator[str]:
        """The sentences of a report on what was found."""
        has_sd_ratio = self._hypothesis.reports_sds
        if has_sd_ratio and self.spreads and min(self.spreads.values()) > 0:
            whole = "the whole curve" if self._has_grid else "all columns"
            order = sorted(self.spreads.items(), key=lambda each: each[1])
            least_varied, low = order[0]
            most_varied, high = order[-1]
            yield (
                f"Over {whole}, the standard deviation in group {most_varied} was "
                f"{high / low:.3g} times that in group {least_varied}"
                f"{', the two extremes' * (len(order) > 2)}."
            )
        yield from self._findings.sentences

    def _heading(self) -> str:
        return f"{self.test}: test of {self._hypothesis.long}"

    def _parts_in_words(self) -> dict[str, tuple[float, str]]:
        """Each part's p-value and meaning. A part counts only if the whole rejects."""
        findings: dict[str, tuple[float, str]] = {}
        if not self.could_reject:
            return findings
        for name, p in (self.parts or {}).items():
            differ = self.reject and p <= self.alpha
            verb = "differ" if differ else "were not shown to differ"
            why = "" if differ or p > self.alpha else ", as the whole does not reject"
            findings[name] = p, f"the groups {verb} in {_PARTS[name]}{why}"
        return findings

    def _rows(self) -> list[tuple[str, str]]:
        pvalue = f"{self.pvalue:.3g}"
        if self.is_smallest_pvalue:
            pvalue += ", the smallest possible"
        if self.pvalue_interval:
            low, high = self.pvalue_interval
            pvalue += f" (95% Monte Carlo interval {low:.2g} to {high:.2g})"
        decision = "reject" if self.reject else "do not reject"
        hypothesis = self._hypothesis.short
        procedure = self._procedure
        rows = [
            ("Method", wording.null_in_words(procedure) + wording.reason(procedure)),
            ("Curves", self._curves_text())
            if self._is_regression
            else ("Groups", _listed(self._group_texts())),
            *self._design_rows(),
        ]
        if subsample := wording.subsample_in_words(procedure):
            rows.append(("Subsamples", subsample))
        if procedure.covariates:
            names = wording.covariates_in_words(procedure)
            rows.append(("Adjusted for", names + wording.adjustment(procedure).caveat))
        if self.spreads and self._hypothesis.lists_sds and not self._is_regression:
            spreads = [f"{name}: {each:.3g}" for name, each in self.spreads.items()]
            rows.append(("SD / pooled SD", _listed(spreads)))
        if self.left_out is not None:
            missing = wording.missing_values_in_words(procedure, self.left_out)
            rows.append(("Missing values", missing))
        if not self._is_joint:
            rows.append(("Statistic", f"{self.statistic:.4g}"))
        decision += f" {hypothesis} at alpha = {self.alpha:g}"
        if not self.could_reject:
            decision = f"none, since {self._out_of_reach()}"
        rows += [("p-value", pvalue), ("Decision", decision)]
        for name, (p, finding) in self._parts_in_words().items():
            rows.append((name.capitalize(), f"p = {p:.3g}: {finding}"))
        if not self.could_reject:
            rows.append(("Note", "this says nothing of whether the groups differ"))
        elif not self.reject:
            absence = self._hypothesis.absence
            if self._findings.term:
                absence = "no effect; inspection.effects shows how large one could be"
            rows.append(("Note", f"not rejecting is no evidence of {absence}"))
        else:
            rows += self._findings.rows
        if count := len(self.constant_points):
            listed = _listed(list(self._constant_places), count)
            rows.append(("Constant points", f"{count} left out: {listed}"))
        return rows + [("Caution", caution) for caution in self.cautions]

    def _design_rows(self) -> Iterator[tuple[str, str]]:
        """Any more on what was tested."""
        if term := self._findings.term:
            yield "Factors", term.factors
            yield "Term", f"{term.term}, with {self.df} df"
        if count := self._procedure.n_components:
            yield "Components", f"the {count} leading" if count > 1 else "the first"
        if incomplete := wording.incomplete_in_words(self._procedure):
            yield "Left out", incomplete
        if unmatched := wording.unmatched_in_words(self._procedure):
            yield "Left out", unmatched
        has_its_own_row = self._untested.n_points == len(self.constant_points)
        if self._untested.words and not has_its_own_row:
            yield "Left out", self._untested.words

    def _out_of_reach(self) -> str:
        return f"the test could give no p-value as small as {self.alpha:g}"

    def _curves_text(self) -> str:
        text = f"{sum(self.groups.values()):,} curves"
        if self._procedure.has_subjects:
            text += f" from {self._procedure.n_subjects:,} subjects"
        return text + f" in {len(self.groups):,} cells" * (len(self.groups) > 1)

    def _group_texts(self) -> list[str]:
        if self.subjects is None:
            return [f"{name} (n = {n})" for name, n in self.groups.items()]
        texts = []
        for name, n in self.groups.items():
            count = self.subjects[name]
            curves = f"{n} curves from " if n > count else ""
            texts.append(f"{name} ({curves}{count} subjects)")
        return texts


def results_in_words(summaries: Sequence[Summary]) -> Iterator[str]:
    """The sentences of a report on what these tests found."""
    for summary in summaries:
        yield from summary._results()
    if any(each.reject and each._findings.quotes_a_peak for each in summaries):
        yield wording.OVERSTATED


def _listed(items: list[str], count: int = 0) -> str:
    """The first few, of all of them or of `count`."""
    beyond = max(len(items), count) - LISTED
    more = f" and {beyond} more" if beyond > 0 else ""
    return ", ".join(items[:LISTED]) + more
