"""Which rules apply to which statistic under which resampling method."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from .._pointwise_anova import FMAX, GPF, L2, TMAX, Kind
from .._statistics.base import Statistic
from .._statistics.levene import LeveneStatistic
from .._statistics.norm_rank import NormRankStatistic
from .._statistics.parts import SizeShapeStatistic
from .._statistics.pointwise import PointwiseStatistic
from .._statistics.projection import ProjectionStatistic
from .._statistics.rank_correlation import RankCorrelationStatistic
from .._statistics.transport import TransportStatistic
from .._utils.warnings import Notice
from . import (
    covariates,
    kurtosis,
    sizes,
    terms,
)
from .case import Case, DesignRule, Rule, Setup


class _Rules(NamedTuple):
    """The rules for one statistic. The defaults are for a user's own."""

    # Those that the design decides.
    few: Sequence[DesignRule] = (sizes.few_subjects,)
    residual: Sequence[DesignRule] = (sizes.residual_scheme,)  # permutation, by scheme
    bootstrap: Sequence[DesignRule] = (sizes.small_for_the_bootstrap,)

    # Those that look at the curves or at the result.
    any_null: Sequence[Rule] = ()
    # For the paper's methods: the residual scheme and the large-sample nulls.
    pooled: Sequence[Rule] = (kurtosis.unequal_kurtosis,)
    # For the large-sample nulls, which may yet refuse the statistic or the curves.
    limit: Sequence[Rule] = (sizes.limit_of_an_integral,)


_LIMITS: dict[Kind, Rule] = {
    GPF: sizes.limit_of_an_integral,
    FMAX: sizes.limit_of_fmax,
    L2: sizes.limit_of_l2_norm,
    TMAX: sizes.limit_of_tmax,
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
    """All else that is to be said of its type I error rate."""
    own = _rules_of(case.statistic)
    rules = [covariates.unadjusted, *own.any_null]
    if case.method.scheme == "residual":
        rules += own.pooled
    elif case.method.moments is not None:
        rules += [*own.pooled, *own.limit, kurtosis.not_gaussian]
    for rule in rules:
        yield from rule(case)


def _rules_of(statistic: Statistic) -> _Rules:
    match statistic:
        case PointwiseStatistic():
            return _Rules(limit=[_LIMITS[statistic.kind]])
        case LeveneStatistic():
            return _rules_of_levene(statistic)
        case RankCorrelationStatistic() | SizeShapeStatistic():
            return _Rules(residual=[], pooled=[])  # neither has that scheme's faults
        case NormRankStatistic():
            return _Rules(pooled=[])
        case ProjectionStatistic():
            n_components = statistic.n_components
            return _Rules(
                residual=[partial(sizes.residual_scheme, n_components=n_components)],
                limit=[partial(sizes.limit_of_a_projection, n_components=n_components)],
            )
        case TransportStatistic():
            many = partial(kurtosis.many_components, statistic=statistic)
            return _Rules(few=[sizes.few_subjects, many])
    return _Rules()


def _rules_of_levene(statistic: LeveneStatistic) -> _Rules:
    rules = _Rules(
        bootstrap=[],
    )
    if not statistic.model.term.is_of_the_groups:
        return rules._replace(
            few=[partial(terms.few_for_a_term, statistic=statistic)],
            any_null=[
                partial(terms.trend_in_codes, model=statistic.model),
                partial(terms.lack_of_fit, statistic=statistic),
            ],
        )
    return rules._replace(
        few=[
            partial(sizes.few_subjects, least=sizes.FEW_IF_ROBUST),
            sizes.unequal_for_levene,
        ],
        any_null=[partial(terms.trend_in_codes, model=statistic.model)],
    )
