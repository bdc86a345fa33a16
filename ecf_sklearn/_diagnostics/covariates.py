"""Where adjusting for covariates is not enough."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import chdtrc, fdtrc

from .._design.design import LEAST_MOBILITY
from .._design.orders import random_signs
from .._design.strata import mobility
from .._sample import Sample
from .._utils.batches import runs, some_columns
from .._utils.linalg import basis, less_means
from .._utils.typing import Array
from .._utils.warnings import Notice, caution
from .case import Case
from .shuffling import is_rare

_COLUMNS = 32  # the most of X's, and of products with the groups, that are looked at
_MOST_FREEDOM = 1 / 4  # the share that the covariates may take
_SPREAD_LEVEL = 0.01  # at which a covariate is found to change the spread
_GROUP_LEVEL = 0.03  # at which the groups are found to differ in that spread
_SLOPES_SHARE = 0.03  # of the variance, from which unlike slopes matter


def little_overlap(case: Case) -> Iterator[Notice]:
    """When curves are shuffled within strata."""
    sample = case.sample
    if sample.covariates is None or sample.strata is None:
        return
    share = mobility(sample.cell_codes, sample.strata)
    if share < LEAST_MOBILITY:
        yield caution(
            "little overlap",
            "The groups hardly overlap in their covariates, so a shuffle among like "
            f"curves moves only {share:.0%} as many as a free one. The test then has "
            "little power, and rests on a few curves. Add curves where the groups "
            "overlap, or adjust for less.",
        )


def unadjusted(case: Case) -> Iterator[Notice]:
    """Under every null."""
    sample = case.sample
    if sample.covariates is None:
        return
    # What the slopes were fitted within, and what is left to fit them to.
    if sample.variation == "within":
        codes = np.arange(len(sample.cells)).repeat(sample.cell_sizes)
        dof = len(sample.rows) - len(sample.cells)
    else:
        codes = sample.row_codes
        dof = len(sample.cells) - len(sample.sizes)
    span = basis(less_means(sample.covariates, codes))
    if span.shape[1] > _MOST_FREEDOM * dof:
        yield caution(
            "many covariates",
            f"The covariates use {span.shape[1]} of the {dof} degrees of freedom, and "
            "beyond a quarter the p-value is unreliable. Adjust for fewer, or merge "
            "rare levels.",
        )
        return
    places = runs(np.array([term.width for term in sample.terms]))
    terms = {
        term.name: sample.covariates[:, place]
        for term, place in zip(sample.terms, places, strict=True)
    }
    yield from _confounded_spread(case, terms)
    yield from _unlike_slopes(sample, terms, codes, span)


def _confounded_spread(case: Case, terms: dict[str, Array]) -> Iterator[Notice]:
    """The first covariate that makes one group wider, beyond what strata allow for."""
    sample = case.sample
    strata = np.zeros_like(sample.cell_codes)
    if case.stratified and sample.strata is not None:
        strata = sample.strata
    spreads = _log_spreads(sample)
    for name, columns in terms.items():
        effect = _effect_on_spread(sample, spreads, columns)
        if effect is not None and _differs_by_group(sample, *effect, strata):
            remedy = "Use PermutationNull() if the design allows it, or compare"
            yield caution(
                "confounded spread",
                f"The spread of the curves depends on {name!r}, in which the groups "
                "differ, and this null takes that for a difference between the groups. "
                f"{'Compare' if case.stratified else remedy} curves that are alike in "
                "it.",
            )
            return


def _log_spreads(sample: Sample) -> Array:
    """The logarithm of each cell's mean square, less its group's mean of that."""
    v = sample.standardised
    squares = np.einsum("ij,ij,j->i", v, v, sample.weights)
    if sample.present is not None:
        squares /= sample.present @ sample.weights + 1e-30
    mean_squares = sample.by_cell(squares) / sample.cell_sizes
    return less_means(np.log(mean_squares + 1e-3), sample.cell_codes)


def _effect_on_spread(
    sample: Sample, spreads: Array, columns: Array
) -> tuple[Array, float] | None:
    """The log spreads that a covariate predicts, and the variance that it leaves.

    None unless an F test within the groups shows the effect.
    """
    z = sample.cell_means(columns)
    if z.shape[1] == 1:  # a number, whose effect may be curved
        z = np.c_[z, z**2]
    span = basis(less_means(z, sample.cell_codes))
    rank = span.shape[1]
    dof = len(z) - len(sample.sizes) - rank
    explained = span.T @ spreads
    noise = (spreads @ spreads - explained @ explained) / max(dof, 1)
    if not (rank and dof > 0 and noise > 1e-12):
        return None
    if fdtrc(rank, dof, np.mean(explained**2) / noise) > _SPREAD_LEVEL:
        return None
    slopes = np.linalg.pinv(span.T @ z) @ explained
    return z @ slopes, noise


def _differs_by_group(
    sample: Sample, predicted: Array, noise: float, strata: Array
) -> bool:
    """Tell whether predicted log spreads differ between the groups in a stratum."""
    # The spread is their exponential, so the second term of its series counts too.
    for term in predicted, (predicted - predicted.mean()) ** 2 / 2:
        sums = np.bincount(sample.cell_codes, less_means(term, strata))
        between = np.sum(sums**2 / sample.subject_counts)
        if between <= noise / 2:  # too small to move the test
            continue
        if chdtrc(len(sample.sizes) - 1, between / term.var()) < _GROUP_LEVEL:
            return True
    return False


def _unlike_slopes(
    sample: Sample, terms: dict[str, Array], codes: Array, span: Array
) -> Iterator[Notice]:
    """The covariate whose slopes differ most between the groups, if any clearly do."""
    v = some_columns(sample.standardised, _COLUMNS)
    n, rank = span.shape
    dof = n - (codes.max() + 1) - rank
    n_groups = min(len(sample.sizes), _COLUMNS)
    members = sample.row_codes[:, None] % _COLUMNS == np.arange(n_groups)

    def interactions(columns: Array) -> Array:
        """A basis of each group's own slopes, beyond the common ones."""
        centred = less_means(columns, codes)[:, :_COLUMNS]
        own = (centred[:, :, None] * members[:, None]).reshape(n, -1)
        return basis(own - span @ (span.T @ own))

    def excess(own: Array) -> float:
        """The share of the variance that they explain, beyond chance."""
        share = np.sum((own.T @ v) ** 2) / (np.vdot(v, v) + 1e-30)
        return float(share - own.shape[1] / dof)

    own = interactions(span * np.sqrt(n))
    if excess(own) < _SLOPES_SHARE:
        return

    def explained(signs: Array) -> Array:
        by_row = signs[:, sample.row_subjects, None]
        return np.array([np.sum(((own * each).T @ v) ** 2) for each in by_row])

    # The fit has shrunk the residuals, though not along the interactions.
    shrinkage = np.sqrt((sample.dof - rank) / n)
    identity = np.full((1, sample.n_subjects), shrinkage)
    if is_rare(explained, identity, partial(random_signs, sample.n_subjects, 0)):
        name = max(terms, key=lambda name: excess(interactions(terms[name])))
        yield caution(
            "unlike slopes",
            f"The effect of {name!r} on the mean differs between the groups, and what "
            "one common slope leaves of it counts as covariance. If the effect is "
            "curved, add its square. Otherwise give each group its own slope, with a "
            "further covariate that is 0 outside that group.",
        )
