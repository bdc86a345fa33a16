"""What the search of `error_rate.py` runs: every test, and every confidence bound.

An analysis takes a `Design` in which all groups have one distribution, adds any effects
that its own null hypothesis allows, and says whether it then erred.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import designs
import numpy as np
import pandas as pd

import ecf_sklearn as ecf

LEVELS = 0.05, 0.01
# Stopping at 5% of the replicates changes no decision at that level or below.
STOPPING = {"early_stop": 10}
REPLICATES = 199


class Verdict(NamedTuple):
    """Of one run."""

    at_5: bool  # whether it rejected, or the bounds missed, at the 5% level
    at_1: bool
    warned: bool  # of anything, be it the error rate or the data


@dataclass(frozen=True)
class Analysis:
    run: Callable[..., Verdict]  # of a Design, the test's settings and a generator
    share: float = 1.0  # of the usual number of runs; less for those that are slow
    choices: dict = field(default_factory=dict)  # in place of the search's own
    is_of_power: bool = False


def _fitted(Test, data, settings, rng, **params):
    X, y, subjects, covariates = data
    test = Test(
        ecf.AutoNull(REPLICATES, **STOPPING),
        variation=settings["variation"],
        nan_policy="omit",
        random_state=rng,
        **params,
    )
    test.fit(X, y, subjects, covariates=covariates)
    return Verdict(*(test.pvalue_ <= level for level in LEVELS), bool(test.cautions_))


def _test(Test, design, settings, rng, **params):
    return _fitted(Test, design.draw(rng), settings, rng, **params)


def _missed(Test, design, settings, rng):
    """The first group has the other effect, which is to be found."""
    found = _test(Test, design.but(sd_ratio=settings["other effects"]), settings, rng)
    return Verdict(not found.at_5, not found.at_1, found.warned)


def _of_correlations(design, settings, rng):
    """The first group's SD differs from point to point, and it may be rounded."""
    deviations = np.sqrt(designs.variances(design.curves))
    ratios = settings["other effects"] ** rng.uniform(-1, 1, len(deviations))
    data = design.but(sd_ratio=ratios).draw(rng)
    # Within subjects it would be noise, which does change the correlations.
    if settings["rounded"] and settings["variation"] == "total":
        steps = deviations * ratios / 2
        data.X[data.y == 0] = np.round(data.X[data.y == 0] / steps) * steps
    return _fitted(ecf.RankCorrelation, data, settings, rng)


def _of_a_model(design, settings, rng):
    """The mean or the spread has an effect that the tested term must not take on."""
    X, a, subjects, _ = design.but(unequal_means=False, missing="none").draw(rng)
    whose = np.arange(len(a)) if subjects is None else subjects
    u, v = rng.normal(size=(2, whose.max() + 1))[:, whose]
    site = rng.integers(5, size=whose.max() + 1)[whose]
    y = pd.DataFrame({"a": a.astype(str), "u": u, "v": v, "site": site})
    slope = designs.slope(design.curves)
    ratio = settings["other effects"]
    match settings["case"]:
        case "sites as integers":
            y["u"] += 2 * (site % 2)
            X = X * ratio ** (site[:, None] % 2) + np.outer(site % 2, slope)
            params = {"model": "u + site", "term": "u", "trend": True}
        case "one site has a slope":
            X = X + np.outer(u * (site == 1), slope)
            params = {"model": "C(site) * u + a", "term": "site", "trend": True}
        case "a product in the mean":
            X = X + np.outer(u * v, slope)
            params = {"model": "u * v", "term": "u", "trend": True}
        case "counts near zero":
            X = rng.poisson(0.6 * np.exp(np.tanh(X / slope)))
            y, params = a, {}
        case "one group is rough":
            others = rng.permuted(X[a == 0], axis=0)
            X[a == 0] = others if subjects is None else X[a == 0]
            y, params = a, {"aggregate": "mean"}
    X = np.where(designs.MISSING[design.missing](X.shape, a, rng), np.nan, X)
    return _fitted(ecf.Levene, (X, y, subjects, None), settings, rng, **params)


def _of_a_term(term, design, settings, rng):
    """The terms of a 2 × k design that are not tested have effects."""
    ratio = settings["other effects"]
    design = design.but(
        second_sizes=tuple(n * 3 // 2 for n in design.sizes),
        second_ratio=ratio,
        sd_ratio=ratio if term == "a:b" else 1.0,
    )
    return _test(ecf.Levene, design, settings, rng, term=term)


def _of_a_regression(term, design, settings, rng):
    """As `_of_a_term`, in a model of the groups a, a continuous x, and any sites."""
    ratio = settings["other effects"]
    has_groups = len(design.sizes) > 1
    design = design.but(
        predictor=settings["predictor"],
        mean_shape=settings["mean"],
        n_sites=settings["sites"],
        predictor_ratio=1 if term == "x" else ratio,
        sd_ratio=1 if term == "a" else ratio,
    )
    model = ("a * x" if has_groups else "x") + " + site" * bool(design.n_sites)
    return _test(
        ecf.Levene,
        design,
        settings,
        rng,
        term=term,
        trend=True,
        model=model,
        aggregate=settings["aggregate"],
    )


def _bounds(misses, design, settings, rng):
    ratio = np.full(
        len(designs.variances(design.curves)), 1.0 * settings["other effects"]
    )
    if misses is _margin_misses:  # which is hardest if one point alone is at the margin
        ratio[np.arange(len(ratio)) != rng.integers(len(ratio))] = 1
    X, y, subjects, covariates = design.but(sd_ratio=ratio).draw(rng)
    test = ecf.L2Norm(  # of which only the curves are used
        ecf.AutoNull(19),
        variation=settings["variation"],
        nan_policy="omit",
        random_state=0,
    ).fit(X, y, subjects, covariates=covariates)
    found = [
        ecf.inspection.sd_ratio(
            test, 0, 1, confidence=1 - level, n_resamples=299, random_state=rng
        )
        for level in LEVELS
    ]
    warned = bool(found[0].cautions)
    return Verdict(*(bool(misses(each, ratio)) for each in found), warned)


def _of_effects(misses, term, design, settings, rng):
    """The first group, or the top of the range of x, has the other effect."""
    ratio = settings["other effects"]
    params = {}
    if term == "x":
        design = design.but(
            predictor=settings["predictor"],
            mean_shape=settings["mean"],
            predictor_ratio=ratio,
        )
        if design.predictor == "of the trial" and settings["variation"] == "within":
            # x scales the subject's own curve too, which would then not cancel within
            # a visit, and the true slope would no longer be known.
            design = design.but(correlation=0)
        model = "a + x" if len(design.sizes) > 1 else "x"
        params = {"term": term, "trend": True, "model": model}
    elif term:
        second_sizes = tuple(n * 3 // 2 for n in design.sizes)
        design = design.but(second_sizes=second_sizes, second_ratio=2, sd_ratio=ratio)
        params = {"term": term}
    else:
        design = design.but(sd_ratio=ratio)
    X, y, subjects, covariates = design.draw(rng)
    test = ecf.Levene(
        ecf.AutoNull(39),
        variation=settings["variation"],
        nan_policy="omit",
        random_state=0,
        **params,
    ).fit(X, y, subjects, covariates=covariates)
    found = [
        ecf.inspection.effects(
            test, confidence=1 - level, n_resamples=299, random_state=rng
        )
        for level in LEVELS
    ]
    truth = {"x": ratio, "a:b": 1}.get(term, 1 / ratio)
    warned = bool(found[0].cautions)
    return Verdict(*(bool(misses(each, truth)) for each in found), warned)


def _first_band_misses(found, truth):
    return np.any((found.low[0] > truth) | (found.high[0] < truth))


def _first_interval_misses(found, truth):
    low, high = found.overall_interval[0]
    return not low <= truth <= high


def _band_misses(found, ratio):
    return np.any((found.low > ratio) | (found.high < ratio))


def _interval_misses(found, ratio):
    low, high = found.overall_interval
    return not low <= ratio[0] <= high


def _margin_misses(found, ratio):
    is_known = np.isfinite(found.ratio)
    return found.equivalence_margin < ratio[is_known].max()


NO_EFFECTS = {"other effects": (1,)}
# Groups with one covariance may differ in their intraclass correlation, and in tails.
OF_COVARIANCES = NO_EFFECTS | {"first correlation": (None, None, None, 0.1, 0.9)}
UNLIKE_TAILS = OF_COVARIANCES | {"gaussian": ("first", "others")}
OF_POWER = {"other effects": (10, 0.1), "subject scale": ("equal",)}
CASES = (
    "sites as integers",
    "one site has a slope",
    "a product in the mean",
    "counts near zero",
    "one group is rough",
)
OF_A_TERM = {"groups": (2, 2, 3)}
OF_A_REGRESSION = OF_A_TERM | {
    "subjects": (10, 15, 30, 50, 100),
    "predictor": tuple(designs.PREDICTORS),
    "mean": tuple(designs.MEAN_SHAPES),
    "sites": (0, 0, 8),
    "aggregate": ("max", "max", "mean"),
    "covariates": (*["none"] * 4, "irrelevant", "speed", "curved"),
}
OF_BOUNDS = {
    "groups": (2,),
    "covariates": (*["none"] * 12, "irrelevant", "age", "site", "speed"),  # slow ones
}
OF_EFFECTS = {"groups": (2, 2, 2, 3), "other effects": (1, 2, 4, 10)}
OF_THE_EFFECT_OF_A_SLOPE = OF_EFFECTS | {
    "groups": (1, 1, 2),
    "subjects": (30, 50, 100),
    **{name: OF_A_REGRESSION[name] for name in ("predictor", "mean", "covariates")},
}

ANALYSES = {
    "Levene": Analysis(partial(_test, ecf.Levene), choices=NO_EFFECTS),
    "Levene, mean": Analysis(
        partial(_test, ecf.Levene, aggregate="mean"), choices=NO_EFFECTS
    ),
    "Levene, trend": Analysis(
        partial(_test, ecf.Levene, trend=True),
        share=0.5,
        choices=OF_A_TERM | NO_EFFECTS | {"groups": (3, 6)},
    ),
    "Levene, main effect": Analysis(
        partial(_of_a_term, "a"), share=0.5, choices=OF_A_TERM
    ),
    "Levene, interaction": Analysis(
        partial(_of_a_term, "a:b"), share=0.5, choices=OF_A_TERM
    ),
    "Levene, slope": Analysis(
        partial(_of_a_regression, "x"),
        share=0.5,
        choices=OF_A_REGRESSION | {"groups": (1, 1, 2, 3)},
    ),
    "Levene, groups given x": Analysis(
        partial(_of_a_regression, "a"), share=0.25, choices=OF_A_REGRESSION
    ),
    "Levene, groups by x": Analysis(
        partial(_of_a_regression, "a:x"), share=0.25, choices=OF_A_REGRESSION
    ),
    "sd_ratio, band": Analysis(
        partial(_bounds, _band_misses), share=0.5, choices=OF_BOUNDS
    ),
    "sd_ratio, interval": Analysis(
        partial(_bounds, _interval_misses), share=0.25, choices=OF_BOUNDS
    ),
    "sd_ratio, margin": Analysis(
        partial(_bounds, _margin_misses),
        share=0.25,
        choices=OF_BOUNDS | {"other effects": (2, 4)},
    ),
    **{
        f"effects, {bounds}, {name}": Analysis(
            partial(_of_effects, misses, term), share=share, choices=choices
        )
        for bounds, misses in {
            "band": _first_band_misses,
            "interval": _first_interval_misses,
        }.items()
        for name, term, share, choices in [
            ("groups", None, 0.25, OF_EFFECTS),
            ("interaction", "a:b", 0.25, OF_EFFECTS),
            ("slope", "x", 0.25, OF_THE_EFFECT_OF_A_SLOPE),
        ]
    },
    "Levene, bending data": Analysis(
        _of_a_model,
        share=0.5,
        choices={"case": CASES, "subjects": (25, 50), "covariates": ("none",)},
    ),
    **{
        Test.__name__ + suffix: Analysis(partial(_test, Test), share * part, choices)
        for Test, share in {
            ecf.QuasiFmax: 2 / 3,
            ecf.QuasiGPF: 1 / 3,
            ecf.L2Norm: 1 / 3,
            ecf.TmaxSup: 1 / 3,
            ecf.FPCAProjection: 1 / 6,
            ecf.OperatorDistance: 1 / 6,
            ecf.TransportMap: 1 / 6,
        }.items()
        for suffix, part, choices in [
            ("", 1, OF_COVARIANCES),
            (", unlike tails", 0.5, UNLIKE_TAILS),
        ]
    },
    "RankCorrelation": Analysis(
        _of_correlations,
        share=0.5,
        choices={"covariates": ("none",), "rounded": (False, False, False, True)},
    ),
    **{
        Test.__name__: Analysis(partial(_test, Test), share=0.25, choices=NO_EFFECTS)
        for Test in (ecf.NormRank, ecf.SizeShape)
    },
    **{
        f"power, {Test.__name__}": Analysis(
            partial(_missed, Test), share=0.25, choices=OF_POWER, is_of_power=True
        )
        for Test in (ecf.QuasiFmax, ecf.QuasiGPF, ecf.L2Norm, ecf.TmaxSup, ecf.Levene)
    },
}
