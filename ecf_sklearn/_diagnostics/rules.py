"""Which rules apply to which statistic under which resampling method."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from .._pointwise_anova import FMAX, GPF, L2, TMAX
from .._statistics.base import Statistic
from .._statistics.distance import DistanceStatistic
from .._statistics.levene import LeveneStatistic
from .._statistics.norm_rank import NormRankStatistic
from .._statistics.parts import SizeShapeStatistic
from .._statistics.pointwise import PointwiseStatistic
from .._statistics.projection import ProjectionStatistic
from .._statistics.rank_correlation import RankCorrelationStatistic
from .._statistics.term import TermStatistic
from .._statistics.transport import TransportStatistic
from .._utils.warnings import Notice
from . import (
    covariates,
    distance,
    imputation,
    kurtosis,
    levene,
    missed,
    rank_correlation,
    sizes,
    subjects,
    terms,
)
from .case import Case, DesignRule, Rule, Setup


class _Rules(NamedTuple):
    """The rules for one statistic. The defaults are for a user's own."""

    # Those that the design decides.
    few: Sequence[DesignRule] = (sizes.few_subjects,)
    residual: Sequence[DesignRule] = (sizes.residual_scheme,)  # permutation, by scheme
    bootstrap: Sequence[DesignRule] = (
        sizes.small_beside_large,
        sizes.bootstrap_in_many_groups,
    )

    # Those that look at the curves or at the result.
    covariates: Rule = covariates.unadjusted
    any_null: Sequence[Rule] = ()
    pooled: Sequence[Rule] = (kurtosis.unequal_kurtosis,)  # any but the bootstrap
    recenter: Sequence[Rule] = ()  # permutation, by scheme
    imputed: Sequence[Rule] = (imputation.unequal_missingness,)  # under permutation
    # For the large-sample nulls, which may yet refuse the statistic or the curves.
    limit: Sequence[Rule] = (sizes.limit_of_an_integral,)


_ANY_POINTWISE = _Rules(
    any_null=[missed.missed_difference],
    pooled=[kurtosis.unequal_kurtosis_at_unequal_sizes],
    imputed=[],
)
_POINTWISE = {
    GPF: _ANY_POINTWISE,
    FMAX: _ANY_POINTWISE._replace(
        limit=[sizes.limit_of_fmax],
        bootstrap=[sizes.small_beside_large_for_fmax, sizes.bootstrap_in_many_groups],
    ),
    L2: _ANY_POINTWISE._replace(limit=[sizes.limit_of_l2_norm]),
    TMAX: _ANY_POINTWISE._replace(
        recenter=[kurtosis.skewed_maximum], limit=[sizes.limit_of_tmax]
    ),
}


def of_the_design(setup: Setup) -> Iterator[Notice]:
    """What can be said of a fit's type I error rate before the long work."""
    own = _rules_of(setup.statistic)
    rules = [*own.few, covariates.little_overlap]
    if setup.method.name == "bootstrap":
        rules += own.bootstrap
    elif setup.method.scheme == "residual":
        rules += own.residual
    for rule in rules:
        yield from rule(setup)


def of_the_result(case: Case) -> Iterator[Notice]:
    """All else that is to be said of its type I error rate and power."""
    own = _rules_of(case.statistic)
    for rule in *_rules_under(case, own), own.covariates, *own.any_null:
        yield from rule(case)


def _rules_under(case: Case, own: _Rules) -> Sequence[Rule]:
    """Those that depend on the resampling method."""
    if case.method.name == "bootstrap":
        return []
    if not case.permutes:
        return [*own.pooled, *own.limit, kurtosis.not_gaussian]
    return [
        *own.pooled,
        imputation.mostly_imputed,
        *own.imputed,
        subjects.unequal_intraclass_correlations,
        subjects.unequal_visit_correlations,
        *(own.recenter if case.method.scheme == "recenter" else ()),
    ]


def _rules_of(statistic: Statistic) -> _Rules:
    match statistic:
        case PointwiseStatistic():
            return _POINTWISE[statistic.kind]
        case LeveneStatistic():
            return _rules_of_levene(statistic)
        case RankCorrelationStatistic():
            return _Rules(
                few=[sizes.few_subjects, rank_correlation.trials_of_few_subjects],
                pooled=[
                    rank_correlation.unequal_kurtosis,
                    partial(rank_correlation.unequal_ties, ranked=statistic.ranked),
                    partial(rank_correlation.nearly_perfect, ranked=statistic.ranked),
                ],
                residual=[],  # the scheme plays no part
                imputed=[partial(imputation.unequal_missingness, is_fragile=True)],
            )
        case DistanceStatistic():
            return _Rules(
                any_null=[missed.missed_difference],
                recenter=[
                    partial(distance.rough_curves, statistic=statistic),
                ],
            )
        case NormRankStatistic():
            return _Rules(
                any_null=[missed.missed_difference],
                pooled=[kurtosis.unequal_kurtosis_under_ranks, kurtosis.even_norms],
                imputed=[],
            )
        case ProjectionStatistic():
            n_components = statistic.n_components
            return _Rules(
                any_null=[missed.missed_difference],
                residual=[partial(sizes.residual_scheme, n_components=n_components)],
                imputed=[],
                limit=[partial(sizes.limit_of_a_projection, n_components=n_components)],
            )
        case TransportStatistic():
            return _Rules(
                any_null=[missed.missed_difference],
                recenter=[partial(kurtosis.fragile_transport, scores=statistic.scores)],
                imputed=[
                    partial(
                        imputation.unequal_missingness, is_fragile=statistic.keeps_all
                    )
                ],
            )
        case SizeShapeStatistic():
            has_size = "size" in statistic.parts
            return _Rules(
                any_null=[missed.missed_difference] if has_size else [],
                pooled=[kurtosis.unequal_kurtosis_of_typical_curves],
                residual=[],  # neither part has the fault of that scheme
                imputed=[imputation.unequal_missingness]
                if "shape" in statistic.parts
                else [],
            )
    return _Rules()


def _rules_of_levene(statistic: LeveneStatistic) -> _Rules:
    rules = _Rules(
        covariates=partial(covariates.unadjusted, with_correlations=False),
        pooled=[kurtosis.unequal_kurtosis_at_unequal_sizes],
        imputed=[],
        bootstrap=[],
    )
    if isinstance(statistic, TermStatistic):  # whose groups may differ; it skips ties
        return rules._replace(
            few=[partial(terms.few_for_a_term, statistic=statistic)],
            any_null=[
                partial(terms.trend_in_codes, term=statistic.term),
                partial(terms.lack_of_fit, statistic=statistic),
            ],
        )
    return rules._replace(
        few=[partial(sizes.few_subjects, least=sizes.FEW_IF_ROBUST)],
        any_null=[
            partial(levene.tied_values, statistic=statistic),
            missed.missed_difference,
        ],
        pooled=[
            *rules.pooled,
            partial(levene.unequal_correlations, statistic=statistic),
        ],
    )
