"""The modes of variation in which two groups differ most."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._diagnostics.diagnosis import Diagnosis
from .._diagnostics.sizes import few_for_modes
from .._input.grid import Axis
from .._input.labels import find_pair, plain
from .._pipelines import result_with_groups
from .._results.html import Sheet
from .._results.table import Table
from .._results.wording import estimates_note, steps_in_words
from .._sample import Sample
from .._statistics.medians import aligned
from .._statistics.shape import sign_covariances, whitened
from .._utils.batches import runs
from .._utils.checks import draw_seed
from .._utils.linalg import ratio, span_coordinates
from .._utils.typing import Array, Seed
from .._utils.warnings import announce

_FOLDS = 5  # a convention
_NO_DEVIATION = 1e-9  # of scores on standardised curves
_CLEAR = 1.645  # standard errors: one-sided, at 5%


@dataclass(frozen=True, repr=False, eq=False)
class Modes(Sheet):
    """What `modes` returns. It prints as text and shows as HTML.

    Attributes
    ----------
    group, reference : label
        The first mode is the one in which `group` most exceeds `reference`, for their
        overall spreads, and the second the one in which it most falls short.
    patterns : ndarray of shape (2, n_points)
        How a curve changes, in the units of `X`, when its score on the mode rises by
        one standard deviation of the two groups together. The sign is arbitrary.
        It is NaN at the points that missing values rule out.
    sd_ratios : ndarray of shape (2,)
        The standard deviation of the scores in `group` over that in `reference`, from
        subjects that had no part in choosing the mode. If one group varies more in
        every way, both are on the same side of 1.
    shapes_differ : bool
        Whether the first of them is clearly above the second. If not, the patterns may
        be noise. It is a rough guide: `SizeShape` is the test.
    mean : ndarray of shape (n_points,)
        The average of the two groups' mean curves.
    filled : float
        The share of the values that was imputed to score the curves.
    grid, segments, zone, names, numbered, adjustment, cautions
        As for `SDRatio`.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, datasets, inspection
    >>> test = L2Norm().fit(*datasets.make_curves(n_points=5, random_state=0))
    >>> inspection.modes(test, 1, 0).to_frame().columns.tolist()
    ['point', 'mean', 'highest', 'lowest']
    """

    group: Any
    reference: Any
    patterns: Array
    sd_ratios: Array
    mean: Array
    grid: Array
    segments: Array | None
    zone: Any
    names: Array | None
    adjustment: str
    numbered: bool = False
    _steps: str = field(default="", kw_only=True)  # a sentence on those of a pipeline
    cautions: tuple[str, ...] = ()
    _error: float = 0.0  # of the logarithm of one ratio over the other
    filled: float = 0.0

    @property
    def shapes_differ(self) -> bool:
        """Whether the first ratio clearly exceeds the second, in held-out subjects."""
        highest, lowest = self.sd_ratios
        return bool(highest > lowest * np.exp(_CLEAR * self._error))

    def to_frame(self) -> Any:
        """Give the mean and the two patterns as a pandas data frame, a row a point.

        Returns
        -------
        pandas.DataFrame
        """
        highest, lowest = self.patterns
        curves = {"mean": self.mean, "highest": highest, "lowest": lowest}
        table = Table(Axis.of(self).columns() | curves)
        table.cautions = self.cautions
        return table.to_frame()

    def _heading(self) -> str:
        return f"Modes of variation: SD of {self.group} over that of {self.reference}"

    def _rows(self) -> list[tuple[str, str]]:
        ratios = [roughly(each) for each in self.sd_ratios]
        if self.shapes_differ:
            peaks = np.nanargmax(np.abs(self.patterns), axis=1)
            places = map(Axis.of(self).where, peaks)
            rows = [
                (name, f"{times}, for a pattern that is largest at {place}")
                for name, times, place in zip(
                    ("Highest", "Lowest"), ratios, places, strict=True
                )
            ]
        else:
            finding = (
                "no difference in shape held up. In subjects that had no part in "
                f"choosing the two patterns, their ratios are {' and '.join(ratios)}"
            )
            rows = [("Finding", finding)]
        if self.filled:
            share = f"{100 * self.filled:.3g}% of all"
            how = "imputed from the nearest curve, to score the curves"
            rows.append(("Missing values", f"{how} ({share})"))
        if self.adjustment:
            rows.append(("Covariates", self.adjustment))
        if self._steps:
            rows.append(("Pipeline", self._steps))
        return rows + [("Caution", caution) for caution in self.cautions]


def roughly(sd_ratio: float) -> str:
    """A held-out ratio in words. Other folds move it by a tenth or so."""
    digits = 2 if 1 <= sd_ratio < 3 else 1
    return f"about {float(f'{sd_ratio:.{digits}g}'):g}"


def modes(test: Any, group: Any, reference: Any, *, random_state: Seed = None) -> Modes:
    """Find the modes of variation with the highest and the lowest ratio of two SDs.

    They are the extreme eigenvectors of the difference that the shape part of
    `SizeShape` tests. There always are two such modes, so look at them after a
    rejection. Their ratios are cross-validated in five folds of subjects: on the curves
    that chose a mode, the ratio can be 2 when nothing differs.

    Parameters
    ----------
    test : fitted test, or Pipeline ending in one
        The source of the curves. Missing values are imputed to find the modes and their
        scores, as `PermutationNull` imputes them. The patterns are from the measured
        values alone.
    group, reference : label
        Two of the test's `classes_`.
    random_state : int, RandomState or Generator, default=None
        Seeds the folds. The patterns do not depend on it.

    Returns
    -------
    Modes

    See Also
    --------
    plotting.ModesDisplay : The result as a picture.

    Examples
    --------
    >>> import numpy as np
    >>> from ecf_sklearn import SizeShape, inspection
    >>> X, y = np.random.default_rng(0).normal(size=(200, 6)), np.arange(200) % 2
    >>> X[y == 1, 4] *= 3
    >>> found = inspection.modes(SizeShape().fit(X, y), 1, 0, random_state=0)
    >>> int(found.patterns[0].argmax()), round(found.sd_ratios[0])
    (4, 3)
    """
    result = result_with_groups(test, "modes")
    seed = draw_seed(random_state)
    pair = find_pair(result.measured.classes, (group, reference), "group and reference")
    sample = result.estimated.of_groups(pair)
    _check(sample)
    notices = list(few_for_modes(Diagnosis(sample)))
    announce(*notices)
    missing = float(sample.missing_shares @ sample.sizes / sample.sizes.sum())
    complete = sample._with_imputed_values() if missing else sample
    rows = span_coordinates(complete.unitless)
    patterns = _patterns(sample, rows @ _directions(rows, sample.row_codes))
    ratios = _held_out_ratios(sample, rows, _folds(sample, seed))
    if sample.ranks[0]:  # so far it was the sample's first group against its second
        patterns = patterns[::-1]
        ratios = 1 / ratios[::-1]
    group, reference = plain(sample.classes)
    return Modes(
        group=group,
        reference=reference,
        patterns=patterns,
        sd_ratios=ratios,
        mean=sample.means.mean(axis=0),
        adjustment=estimates_note(result.procedure),
        _steps=steps_in_words([result.procedure]),
        cautions=(*result.cautions, *(notice.message for notice in notices)),
        filled=missing,
        # For Gaussian scores, each of the four log SDs has a variance of 1 / 2(c − 1).
        _error=float(np.sqrt(np.sum(1 / (sample.subject_counts - 1)))),
        **sample.axis._asdict(),
    )


def _patterns(sample: Sample, scores: Array) -> Array:
    """The curves' regression on each mode's scores, for one SD of those: (2, J)."""
    squares = np.sum(scores**2, axis=0, keepdims=True).T
    if_measured = squares if sample.present is None else scores.T**2 @ sample.present
    slopes = ratio(scores.T @ sample.standardised, if_measured, if_measured > 0)
    patterns = np.tile(np.where(sample.constant, 0.0, np.nan), (2, 1))
    sds = np.sqrt(squares / sample.dof)
    patterns[:, sample.varying] = slopes * sds * sample.deviations
    for pattern in patterns:
        pattern *= np.sign(pattern[np.nanargmax(np.abs(pattern))])
    return patterns


def _held_out_ratios(sample: Sample, rows: Array, folds: Array) -> Array:
    """The first group's SD over the second's, each fold on the others' two modes."""
    scores = np.empty((len(rows), 2))
    for fold in np.unique(folds):
        out = folds == fold
        scores[out] = rows[out] @ _directions(rows[~out], sample.row_codes[~out])
    first, second = sample.by_group(scores**2) / (sample.sizes[:, None] - 1)
    with np.errstate(divide="ignore"):
        return np.sqrt(first / second)


def _check(sample: Sample) -> None:
    for position, rows in enumerate(sample.groups):
        if sample.subject_counts[position] < 3 or not sample.standardised[rows].any():
            raise ValueError(
                f"Group {sample.label(position)!r} needs three or more subjects whose "
                "curves differ, so that some can be held out. Compare other groups."
            )


def _directions(rows: Array, codes: Array) -> Array:
    """What gives the scores on the two modes, with a mean square of 1 in these rows."""
    groups = runs(np.bincount(codes))
    white, whitener = whitened(aligned(rows, groups), groups)
    first, second = (sign_covariances(white[group]) for group in groups)
    _, vectors = np.linalg.eigh(first - second)
    directions = whitener @ vectors[:, [-1, 0]]
    sds = np.sqrt(np.mean((rows @ directions) ** 2, axis=0))
    return directions / np.maximum(sds, _NO_DEVIATION)


def _folds(sample: Sample, seed: int) -> Array:
    """Each row's fold. Subjects that are in the same groups are dealt out in turn."""
    kinds = np.bincount(sample.visit_subjects, 1 + sample.visit_codes)
    turns = np.lexsort((np.random.default_rng(seed).random(len(kinds)), kinds))
    return (np.argsort(turns) % _FOLDS)[sample.row_subjects]
