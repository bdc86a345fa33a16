"""Where adjusting for covariates is not enough."""

from collections.abc import Iterator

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
from .shuffling import is_rare

_COLUMNS = 32  # the most of X's, and of products with the groups, that are looked at


def little_overlap(sample: Sample) -> Iterator[Notice]:
    """When curves are shuffled within strata."""
    if sample.covariates is None or sample.strata is None:
        return
    if (share := mobility(sample.cell_codes, sample.strata)) < LEAST_MOBILITY:
        yield caution(
            "little overlap",
            "The groups hardly overlap in their covariates, so a shuffle among like "
            f"curves moves only {share:.0%} as many as a free one. The test then has "
            "little power, and rests on a few curves. Add curves where the groups "
            "overlap, or adjust for less.",
        )


def unadjusted(sample: Sample, stratified: bool) -> Iterator[Notice]:
    """Under every null."""
    if sample.covariates is None:
        return
    columns = runs(np.array([width for *_, width in sample.terms]))
    terms = {
        term[0]: sample.covariates[:, each]
        for term, each in zip(sample.terms, columns, strict=True)
    }
    # What the slopes were fitted within, and what is left to fit them to.
    codes, dof = sample.row_codes, len(sample.cells) - len(sample.sizes)
    if sample.variation == "within":
        codes = np.arange(len(sample.cells)).repeat(sample.cell_sizes)
        dof = len(codes) - len(sample.cells)
    span = basis(less_means(sample.covariates, codes))
    if span.shape[1] > dof / 4:
        yield caution(
            "many covariates",
            f"The covariates use {span.shape[1]} of the {dof} degrees of freedom, and "
            "beyond a quarter the p-value is unreliable. Adjust for fewer, or merge "
            "rare levels.",
        )
        return
    strata = sample.strata if stratified else None
    spread = _spread(sample)
    found = (name for name, z in terms.items() if _confounds(sample, spread, z, strata))
    if (name := next(found, None)) is not None:
        remedy = "Use PermutationNull() if the design allows it, or compare"
        yield caution(
            "confounded spread",
            f"The spread of the curves depends on {name!r}, in which the groups "
            "differ, and this null takes that for a difference between the groups. "
            f"{'Compare' if stratified else remedy} curves that are alike in it.",
        )
    if name := _unlike_slopes(sample, terms, codes, span):
        yield caution(
            "unlike slopes",
            f"The effect of {name!r} on the mean differs between the groups, and what "
            "one common slope leaves of it counts as covariance. If the effect is "
            "curved, add its square. Otherwise give each group its own slope, with a "
            "further covariate that is 0 outside that group.",
        )


def _spread(sample: Sample) -> Array:
    """The logarithm of each cell's mean square, less its group's mean of that."""
    v = sample.standardised
    there = 1 if sample.present is None else sample.present @ sample.weights + 1e-30
    energies = sample.by_cell(np.einsum("ij,ij,j->i", v, v, sample.weights) / there)
    return less_means(np.log(energies / sample.cell_sizes + 1e-3), sample.cell_codes)


def _confounds(sample: Sample, spread: Array, z: Array, strata: Array | None) -> bool:
    """Tell whether the spread that `z` predicts differs between groups in a stratum."""
    groups, k = sample.cell_codes, len(sample.sizes)
    z = sample.cell_means(z)
    z = np.c_[z, z**2] if z.shape[1] == 1 else z
    span = basis(less_means(z, groups))
    explained, dof = span.T @ spread, len(z) - k - span.shape[1]
    noise = (spread @ spread - explained @ explained) / max(dof, 1)
    if not (explained.size and dof > 0 and noise > 1e-12):
        return False
    if fdtrc(len(explained), dof, np.mean(explained**2) / noise) > 0.01:
        return False
    predicted = z @ np.linalg.pinv(span.T @ z) @ explained
    # The spread is the exponential of that, so its square counts as well.
    for term in predicted, (predicted - predicted.mean()) ** 2 / 2:
        left = less_means(term, 0 * groups if strata is None else strata)
        between = np.sum(np.bincount(groups, left) ** 2 / sample.subject_counts)
        if between > noise / 2 and chdtrc(k - 1, between / term.var()) < 0.03:
            return True
    return False


def _unlike_slopes(
    sample: Sample, terms: dict[str, Array], codes: Array, span: Array
) -> str:
    """The covariate whose slopes differ most between the groups, if any clearly do."""
    v = some_columns(sample.standardised, _COLUMNS)
    groups, n = sample.row_codes, len(v)
    members = groups[:, None] % _COLUMNS == np.arange(min(len(sample.sizes), _COLUMNS))

    def products(z: Array) -> Array:
        each = (less_means(z, codes)[:, :_COLUMNS, None] * members[:, None]).reshape(
            n, -1
        )
        return basis(each - span @ (span.T @ each))

    dof = n - codes.max() - 1 - span.shape[1]

    def excess(w: Array) -> float:
        return float(
            np.sum((w.T @ v) ** 2) / (np.vdot(v, v) + 1e-30) - w.shape[1] / dof
        )

    if excess(w := products(span * np.sqrt(n))) < 0.03:
        return ""
    whose = sample.row_subjects

    def explained(signs: Array) -> Array:
        return np.array(
            [np.sum(((w * each[whose, None]).T @ v) ** 2) for each in signs]
        )

    # The fit has shrunk the residuals, though not along these products.
    identity = np.full(
        (1, sample.n_subjects), np.sqrt((sample.dof - span.shape[1]) / n)
    )
    if not is_rare(
        explained, identity, lambda batch: random_signs(sample.n_subjects, 0, batch)
    ):
        return ""
    return max(terms, key=lambda name: excess(products(terms[name])))
