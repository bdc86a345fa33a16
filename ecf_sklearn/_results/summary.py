"""The readable result of one test."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input.points import point_text
from .._utils.extras import import_extra
from .._utils.text import LISTED, joined, joined_up_to, level
from .._utils.typing import Array
from . import wording
from .effects import OVERSTATED
from .html import Sheet
from .notes import with_cautions
from .old_text import read_procedure
from .procedure import Procedure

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
        any other; the first of equal peaks. For `Levene` it is (t, t), where W does.
        None for `SizeShape`, and beyond 20,000 points. It is printed only if the test
        rejects, since noise has a peak too.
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
    # Summaries stored by 0.1.0 take these defaults.
    spreads: dict[Any, float] | None = None
    subjects: dict[Any, int] | None = None
    left_out: float | None = None
    cautions: tuple[str, ...] = ()
    version: str = "0.1.0"
    # `strongest_difference` and `constant_points` with their segments, zone or names.
    _place: str = ""
    _constant_places: tuple[str, ...] = ()
    covariates: dict[str, str] | None = None
    parts: dict[str, float] | None = None
    at_strongest: dict[Any, tuple[float, float]] | None = None
    missing: float | None = None
    _on_diagonal: bool = False
    _has_grid: bool = True
    _spread_adjusted: bool = False  # which only summaries of 0.4.0 and 0.5.0 need
    filled: float | None = None
    could_reject: bool = True
    tested: dict[Any, int] | None = None
    _single_value: str = ""  # the one that `at_strongest` rests on, in words
    _stored_procedure: dict[str, Any] | None = None  # from 0.6.0
    channel_pairs: dict[tuple[Any, Any], float] | None = None
    _n_unranked: int = 0  # which only summaries of 0.6.0 need
    _untested: str = ""  # the points that were left out, in words
    _n_untested: int = 0

    def report(self) -> str:
        """Give the result for a paper: what was done, and then what was found.

        Returns
        -------
        str
        """
        sentences = [*self._methods(), *self._results()]
        if self._quotes_a_peak:
            sentences.append(OVERSTATED)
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
        return import_extra("pandas", "pandas").DataFrame([row])

    @property
    def _procedure(self) -> Procedure:
        if self._stored_procedure is not None:
            return Procedure.from_dict(self._stored_procedure)
        return replace(
            read_procedure(self.test, self.null, self.parts),
            n_curves=sum(self.groups.values()),
            n_tested=sum((self.tested or self.groups).values()),
            covariates=self.covariates or {},
            adjusts_spread=self._spread_adjusted,
            missing=self.missing,
            imputed=self.filled,
        )

    @property
    def _hypothesis(self) -> wording.Claim:
        return wording.HYPOTHESES[self._procedure.hypothesis]

    @property
    def _quotes_a_peak(self) -> bool:
        """Whether the report gives an estimate from where the evidence is strongest."""
        return self.reject and bool(self.at_strongest)

    @property
    def _is_joint(self) -> bool:
        """Whether the statistic only restates the smallest p-value of some parts."""
        return len(self.parts or ()) > 1

    def _methods(self) -> Iterator[str]:
        procedure = self._procedure
        adjusted = ""
        if procedure.covariates:
            adjusted = (
                f", adjusting {wording.adjusted_in_words(procedure)} for "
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
        if untested := self._untested_points():
            yield f"We left out {untested}."

    def _question(self) -> str:
        """To follow "We tested"."""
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
        for name, (pvalue, finding) in self._findings().items():
            yield f"T{finding[1:]} ({name}, p = {pvalue:.3g})."
        if self.reject:  # or a ratio would need its interval, as `sd_ratio` has
            yield from self._sizes_and_places()

    def _decision(self) -> str:
        decision = "rejected" if self.reject else "not rejected"
        return f"{self._hypothesis.short.capitalize()} were {decision}"

    def _sizes_and_places(self) -> Iterator[str]:
        """The sentences of a report on what was found."""
        has_sd_ratio = not self._procedure.is_of_correlations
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
        if self.channel_pairs:
            yield f"The groups differed in {self._differing_channels()}."
        if self.at_strongest:
            yield f"The evidence was strongest {self._place}, where {self._peak()}."

    def _heading(self) -> str:
        return f"{self.test}: test of {self._hypothesis.long}"

    def _findings(self) -> dict[str, tuple[float, str]]:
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
            ("Method", wording.null_in_words(procedure)),
            ("Groups", _listed(self._group_texts())),
            *self._design_rows(),
        ]
        if subsample := wording.subsample_in_words(procedure):
            rows.append(("Subsamples", subsample))
        if procedure.covariates:
            only = "" if procedure.adjusts_spread else "; only the mean is adjusted"
            rows.append(("Adjusted for", wording.covariates_in_words(procedure) + only))
        if self.spreads and not procedure.is_of_correlations:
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
        for name, (p, finding) in self._findings().items():
            rows.append((name.capitalize(), f"p = {p:.3g}: {finding}"))
        if not self.could_reject:
            rows.append(("Note", "this says nothing of whether the groups differ"))
        elif not self.reject and procedure.hypothesis == "shape":
            rows.append(("Note", "not rejecting is no evidence of proportionality"))
        elif not self.reject and procedure.is_of_correlations:
            rows.append(("Note", "not rejecting is no evidence of equality"))
        elif not self.reject:
            note = "not rejecting is no evidence of equality; for that, see the "
            rows.append(("Note", f"{note}equivalence margin of inspection.sd_ratio"))
        else:
            rows += self._place_rows()
        if count := len(self.constant_points):
            points = self._constant_places or map(point_text, self.constant_points)
            listed = _listed(list(points), count)
            rows.append(("Constant points", f"{count} left out: {listed}"))
        return rows + [("Caution", caution) for caution in self.cautions]

    def _design_rows(self) -> list[tuple[str, str]]:
        """Any more on what was tested."""
        left_out = self._untested_points()
        has_its_own_row = self._n_untested == len(self.constant_points) > 0
        return [("Left out", left_out)] if left_out and not has_its_own_row else []

    def _untested_points(self) -> str:
        """To follow "We left out"."""
        if not self._n_unranked:
            return self._untested
        points = "point" if self._n_unranked == 1 else "points"
        return f"{self._n_unranked:,} {points} at which some group is constant"

    def _differing_channels(self) -> str:
        pairs = self.channel_pairs or {}
        differing = [
            f"{channel_pair(*pair)} (adjusted p = {pvalue:.3g})"
            for pair, pvalue in sorted(pairs.items(), key=lambda each: each[1])
            if pvalue <= self.alpha
        ]
        listed = joined_up_to(differing)
        return f"{len(differing)} of {len(pairs)} pairs of channels: {listed}"

    def _place_rows(self) -> list[tuple[str, str]]:
        """Where the groups differ, given that they do."""
        if self.strongest_difference:
            s, t = map(point_text, self.strongest_difference)
            peak = f", where {self._peak()}" if self.at_strongest else ""
            rows = [("Strongest evidence", (self._place or at(s, t)) + peak)]
            if self.channel_pairs:
                rows.append(("Differences", f"in {self._differing_channels()}"))
            return rows
        if self.parts:
            return []
        return [("Strongest evidence", "not searched for among so many points")]

    def _out_of_reach(self) -> str:
        return f"the test could give no p-value as small as {self.alpha:g}"

    def _group_texts(self) -> list[str]:
        if self.subjects is None:
            return [f"{name} (n = {n})" for name, n in self.groups.items()]
        texts = []
        for name, n in self.groups.items():
            count = self.subjects[name]
            curves = f"{n} curves from " if n > count else ""
            texts.append(f"{name} ({curves}{count} subjects)")
        return texts

    def _peak(self) -> str:
        found = self.at_strongest or {}
        if self._procedure.is_of_correlations:
            texts = [
                f"{_correlation(r)} in group {name}" for name, (_, r) in found.items()
            ]
            return f"the Spearman correlation was {joined_up_to(texts)}"
        is_variance = self._on_diagonal
        texts = [
            f"{value:.3g} in group {name}"
            + (
                ""
                if is_variance or np.isnan(r)
                else f" (correlation {_correlation(r)})"
            )
            for name, (value, r) in found.items()
        ]
        listed = joined_up_to(texts)
        text = f"the {'variance' if is_variance else 'covariance'} was {listed}"
        return (
            f"{text}. That rests on {self._single_value}"
            if self._single_value
            else text
        )


def at(s: str, t: str) -> str:
    """A point of the plane, in words."""
    return f"at (s, t) = ({s}, {t})"


def channel_pair(first: Any, second: Any) -> str:
    """Two segments, or one with itself, in words."""
    return f"within {first}" if first == second else f"{first} with {second}"


def _listed(items: list[str], count: int = 0) -> str:
    """The first few, of all of them or of `count`."""
    beyond = max(len(items), count) - LISTED
    more = f" and {beyond} more" if beyond > 0 else ""
    return ", ".join(items[:LISTED]) + more


def _correlation(r: float) -> str:
    """With two decimals, or with four where two would round it to 1."""
    rounds_to_one = round(abs(r), 2) == 1
    return f"{r:+.4f}" if rounds_to_one else f"{r:+.2f}"
