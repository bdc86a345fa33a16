"""A `Procedure` in words, for summaries, tables and displays alike."""

from collections.abc import Sequence
from functools import singledispatch
from typing import Any, NamedTuple

from .._spread.terms import Term
from .._utils.text import joined, level
from .procedure import Procedure


class Claim(NamedTuple):
    """A null hypothesis, in the forms that sentences need."""

    verb: str  # to follow "the groups"
    short: str
    long: str
    topic: str = "covariance functions"  # to follow "tests of"
    locations: tuple[str, str] = "pair of points (s, t)", "pairs of points (s, t)"
    # What not rejecting is no evidence of.
    absence: str = (
        "equality; for that, see the equivalence margin of inspection.sd_ratio"
    )
    lists_sds: bool = True  # whether a summary gives each group's overall SD
    reports_sds: bool = True  # whether a report gives their ratio


HYPOTHESES = {
    "covariance": Claim(
        verb="share one covariance function",
        short="equal covariances",
        long="equal covariance functions",
    ),
    "spread": Claim(
        verb="have equal spread at every point",
        short="equal spreads",
        long="equal spread at every point",
        topic="spread",
        locations=("point", "points"),
        reports_sds=False,
    ),
    "correlation": Claim(
        verb="have equal Spearman correlations at every pair of points",
        short="equal correlations",
        long="equal Spearman correlations",
        topic="correlation",
        absence="equality",
        lists_sds=False,
        reports_sds=False,
    ),
    "typical": Claim(
        verb="have typical curves that vary equally much, and in the same ways",
        short="equal typical variations",
        long="equal variation of the typical curves",
        topic="the variation of typical curves",
    ),
    "size": Claim(
        verb="have typical curves that vary equally much",
        short="equal typical spreads",
        long="equal overall spread of the typical curves",
        topic="the variation of typical curves",
    ),
    "shape": Claim(
        verb="have typical curves that vary in the same ways",
        short="equal typical modes of variation",
        long="equal modes of variation of the typical curves",
        topic="the variation of typical curves",
        absence="equality",
    ),
}
OVERSTATED = (
    "An effect at the strongest evidence is selected for being large, and so tends to "
    "overstate the true one."
)
_GUO = "Guo, Zhou and Zhang, 2019"
_SOURCES = {
    "QuasiFmax": _GUO,
    "QuasiGPF": _GUO,
    "L2Norm": _GUO,
    "TmaxSup": _GUO,
    "OperatorDistance": "after Pigoli, Aston, Dryden and Secchi, 2014",
    "FPCAProjection": "after Panaretos, Kraus and Maddocks, 2010",
    "NormRank": "after Ramsay and Chenouri, 2024",
    "TransportMap": "after Masarotto, Panaretos and Zemel, 2022",
    "Levene": "Brown and Forsythe's form, at each point",
}
# The defaults that a title names, and `part`, which the hypothesis says.
_UNSAID: dict[tuple[str, str], list[object]] = {
    ("OperatorDistance", "metric"): ["sqrt"],
    ("FPCAProjection", "n_components"): [0.9],
    ("SizeShape", "part"): ["size", "shape"],
}
_METRICS = {"procrustes": "Procrustes", "hilbert-schmidt": "Hilbert–Schmidt"}
# Each of these follows the name of the resampling method.
_UNITS = {
    "curves": "",
    "subjects": " of whole subjects",
    "within subjects": " within subjects",
    "partly within subjects": " within subjects, as far as their curves can move",
}
_OPTIONS = {
    "residual": " of the residuals as they are, without re-centring",
    "gaussian": ", assuming Gaussian curves",
    "bias-reduced": ", assuming Gaussian curves, with the bias reduced",
}
_ROBUST_CENTRING = ", with robust centring"


def name_in_words(procedure: Procedure) -> str:
    """As in "the NormRank test (after Ramsay and Chenouri, 2024)", and any settings."""
    name = procedure.test
    source = f" ({_SOURCES[name]})" if name in _SOURCES else ""
    if procedure.has_regressors:
        source = " (as a regression after Glejser, 1969, at each point)"
    settings = [
        _setting(key, value)
        for key, value in procedure.parameters.items()
        if value not in _UNSAID.get((name, key), [])
        and not (name == "Levene" and key in ("term", "trend"))  # see `term_in_words`
    ]
    if procedure.n_components and "n_components" not in procedure.parameters:
        settings.insert(0, _setting("n_components", procedure.n_components))
    return " ".join([f"the {name} test{source}", *settings])


def _setting(key: str, value: Any) -> str:
    if (key, value) == ("variation", "within"):
        return "on the variation from trial to trial"
    if key == "model":
        return f"in the model {value}"
    if (key, value) == ("aggregate", "mean"):
        return "averaged over the points"
    if key == "metric" and isinstance(value, str):
        return f"with the {_METRICS.get(value, value)} metric"
    if key == "n_components" and isinstance(value, float):
        return f"on the principal components that hold {level(value)} of the variance"
    if (key, value) == ("n_components", None):
        return "on all principal components"
    if key == "n_components":
        return f"on {value} principal component{'s' * (value != 1)}"
    return f"with {key.replace('_', ' ')} {value}"


def with_variation(quantity: str, variation: str, between: str = " ") -> str:
    """As in "standard deviation within subjects"."""
    return f"{quantity}{between}within subjects" if variation == "within" else quantity


def term_in_words(term: Term) -> str:
    """As in "main effect of sex", to follow "the"."""
    names = [
        f"the trend in {term.factors[i].name}"
        if term.is_linear(i)
        else term.factors[i].name
        for i in term.members
    ]
    if len(names) > 1:
        return f"interaction of {joined(names)}"
    if term.has_slope:
        return f"linear effect of {term.name}"
    return f"main effect of {term.name}"


@singledispatch
def null_with_settings(procedure: Procedure) -> str:
    """`Summary.null`, in which the null's options stand as code."""
    method = procedure.method
    if method.name == "chi-square":
        return f"chi-square with {procedure.df:.4g} df, moments={method.moments!r}"
    if method.name == "asymptotic":
        return f"{method.count:,} draws from the limit, moments={method.moments!r}"
    if method.name == "bootstrap":
        return _bootstrap(procedure) + _findings(procedure)
    drawn = f"{method.count:,} permutations"
    if procedure.n_assignments is not None:
        drawn = f"all {procedure.n_assignments:,} assignments"
    exchanged = _exchanged(procedure, in_full=True)
    return f"{drawn}{exchanged}, scheme={method.scheme!r}{_findings(procedure)}"


@singledispatch
def null_in_words(procedure: Procedure) -> str:
    """Where one fit's p-value is from, with no option that is the default."""
    return _null(procedure, in_full=True) + _findings(procedure)


def reason(procedure: Procedure) -> str:
    """To follow `null_in_words`; nothing if the user named the null."""
    return f", since {procedure.reason}" if procedure.reason else ""


def _nulls_in_words(procedures: Sequence[Procedure]) -> str:
    """The same for the fits of a table, with each kind once."""
    kinds = dict.fromkeys(_null(each, in_full=False) for each in procedures)
    is_robust = any(each.robust_centring for each in procedures)
    return joined(kinds, "or") + f"{_ROBUST_CENTRING} where needed" * is_robust


def _null(procedure: Procedure, in_full: bool) -> str:
    """Unless `in_full`, without the numbers that differ from one fit to the next."""
    method = procedure.method
    option = _OPTIONS.get(method.scheme or method.moments or "", "")
    if method.name == "chi-square":
        df = f" with {procedure.df:.4g} degrees of freedom" if in_full else ""
        return f"a chi-square{df}{option}"
    if method.name == "asymptotic":
        return f"{method.count:,} draws from the large-sample limit{option}"
    if method.name == "bootstrap":
        return _bootstrap(procedure)
    if procedure.n_assignments is None:
        drawn = f"{method.count:,} permutations"
    elif not in_full:
        drawn = "all assignments"
    elif procedure.n_assignments == 1:
        drawn = "the only possible assignment"
    else:
        drawn = f"all {procedure.n_assignments:,} assignments"
    return f"{drawn}{_exchanged(procedure, in_full)}{option}"


def _bootstrap(procedure: Procedure) -> str:
    whose = "" if procedure.units == "curves" else " of subjects"
    return f"{procedure.method.count:,} wild bootstrap resamples{whose}"


def _exchanged(procedure: Procedure, in_full: bool) -> str:
    units = _UNITS[procedure.units]
    if procedure.n_strata == 1:
        return units
    count = f"{procedure.n_strata:,} " if in_full else ""
    return f"{units} within {count}strata"


def _findings(procedure: Procedure) -> str:
    text = _ROBUST_CENTRING if procedure.robust_centring else ""
    if procedure.stopped_after is not None:
        text += f", stopped after {procedure.stopped_after:,}"
    return text


def covariates_in_words(procedure: Procedure) -> str:
    """Their names, and how each was read."""
    readings = procedure.covariates.items()
    own = dict.fromkeys(
        procedure.by_group, "; with each group's own effect on the mean"
    )
    curved = dict.fromkeys(procedure.curved, "; with a curved effect")
    return ", ".join(
        f"{name} (as {how}{curved.get(name, '')}{own.get(name, '')})"
        for name, how in readings
    )


def unmatched_in_words(procedure: Procedure) -> str:
    """To follow "We left out"; nothing if every curve has a counterpart."""
    counts = [
        f"{count:,} curve{'s' * (count > 1)} of group {label}"
        for label, count in procedure.unmatched.items()
    ]
    if not counts:
        return ""
    names = procedure.unmatched_by
    if procedure.is_matched:
        return f"{joined(counts)}, at random, to match the groups on {joined(names)}"
    return (
        f"{joined(counts)}, at a level of {joined(names, 'or')} that no other group has"
    )


def steps_in_words(procedures: Sequence[Procedure]) -> str:
    """A sentence on what some tests saw; nothing if that was the curves themselves."""
    piped = [each for each in procedures if each.steps]
    if not piped:
        return ""
    if len({each.steps for each in piped}) == 1:
        steps = " and then ".join(piped[0].steps)
    else:
        chains = ([step.partition("(")[0] for step in each.steps] for each in piped)
        steps = ", or through ".join(dict.fromkeys(map(" and then ".join, chains)))
    counts = [each.n_points for each in piped]
    count = " to ".join(dict.fromkeys(f"{n:,}" for n in (min(counts), max(counts))))
    where = "The" if len(piped) == len(procedures) else "In some tests, the"
    return (
        f"{where} curves first passed through {steps}, so the result is about that "
        f"output ({count} value{'s' * (max(counts) > 1)} for each curve), and not "
        "about the curves as measured."
    )


def incomplete_in_words(procedure: Procedure) -> str:
    """To follow "We left out"; nothing if no row lacks a predictor or a covariate."""
    count = procedure.n_incomplete
    if not count:
        return ""
    return f"{count:,} curve{'s' * (count > 1)} with a missing predictor or covariate"


class Adjusted(NamedTuple):
    """What the covariates were taken out of, in the forms that sentences need."""

    what: str = "mean and spread"
    estimates: str = "are at the average of"  # between that and their names
    caveat: str = ""  # to follow their names


@singledispatch
def adjustment(procedure: Procedure) -> Adjusted:
    """How this fit allowed for its covariates."""
    return Adjusted()


def estimates_note(procedure: Procedure) -> str:
    """How an estimate or a display allows for covariates; nothing without any."""
    if not procedure.covariates:
        return ""
    adjusted = adjustment(procedure)
    return f"{adjusted.what} {adjusted.estimates} {joined(procedure.covariates)}"


def subsample_in_words(procedure: Procedure) -> str:
    """The curves that were tested; nothing if all were."""
    if not procedure.is_subsampled:
        return ""
    size = f"{procedure.n_tested:,} of the {procedure.n_curves:,} curves"
    if procedure.n_subsamples == 1:
        return f"one random balanced subsample, of {size}; estimates use all curves"
    return (
        f"{procedure.n_subsamples} random balanced subsamples, each of {size}; the "
        "p-value is their median, and estimates use all curves"
    )


def missing_values_in_words(procedure: Procedure, thin_share: float) -> str:
    """What became of them. They cost the share `thin_share` of what is compared."""
    one, many = HYPOTHESES[procedure.hypothesis].locations
    untested = (
        f"{100 * thin_share:.3g}% of the {many} had too few subjects to be tested"
    )
    text = _treatment(procedure)
    if procedure.imputed:
        text += (
            f" ({100 * procedure.imputed:.3g}% of the tested values), for the test "
            "alone; estimates use only the observed values"
        )
        return f"{text}, and {untested}" if thin_share else text
    if procedure.missing:
        text += f" ({100 * procedure.missing:.3g}% of all)"
    rest = untested if thin_share else f"every {one} was still tested"
    return f"{text}, and {rest}"


def _treatment(procedure: Procedure) -> str:
    is_imputed = bool(procedure.imputed)
    return "imputed from the nearest curve of any group" if is_imputed else "omitted"


def methods_of_a_table(
    procedures: Sequence[Procedure], n_curves: int, n_subjects: int
) -> str:
    """The sentences on its fits, which together used so many curves and subjects."""
    sentences = [steps] if (steps := steps_in_words(procedures)) else []
    sentences.append(f"The p-values are from {_nulls_in_words(procedures)}.")
    if any(each.has_subjects for each in procedures):
        sentences.append(
            f"We allowed for the {n_curves:,} curves coming from {n_subjects:,} "
            "subjects."
        )
    if covariates := procedures[0].covariates:
        adjusted = adjustment(procedures[0]).what.capitalize()
        sentences.append(f"{adjusted} were adjusted for {joined(covariates)}.")
        if names := dict.fromkeys(n for each in procedures for n in each.by_group):
            sentences.append(
                f"Where the effect of {joined(names, 'or')} on the mean differed "
                "between the groups, each had its own."
            )
    if unmatched := set(map(unmatched_in_words, procedures)) - {""}:
        words = "the curves that had no counterpart in their covariates"
        is_one = len(set(map(unmatched_in_words, procedures))) == 1
        sentences.append(f"We left out {unmatched.pop() if is_one else words}.")
    if incomplete := set(map(incomplete_in_words, procedures)) - {""}:
        is_one = len(set(map(incomplete_in_words, procedures))) == 1
        words = "any curve with a missing predictor or covariate"
        sentences.append(f"We left out {incomplete.pop() if is_one else words}.")
    if subsampled := [each for each in procedures if each.is_subsampled]:
        counts = sorted({each.n_subsamples for each in subsampled})
        sentences.append(
            "Where the numbers of trials were too unequal to permute, the p-value is "
            f"the median over {joined(map(str, counts), 'or')} random balanced "
            "subsamples."
        )
    treatments = [_treatment(each) for each in procedures if each.missing is not None]
    if treatments:
        listed = joined(dict.fromkeys(treatments), "or")
        sentences.append(f"Missing values were {listed}.")
    return " ".join(sentences)
