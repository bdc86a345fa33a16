"""How far each curve lies from its group's centre."""

from typing import Any

import numpy as np

from .._pipelines import result_of
from .._results.table import Table
from .._results.wording import steps_in_words
from .._sample import Sample
from .._statistics.medians import spatial_median
from .._utils.linalg import ratio
from .._utils.typing import Array


def curve_spreads(test: Any) -> Table:
    """Give each curve's distance from the centre of its group, as one number.

    The largest show which curves drive a result. They can also go into a model of your
    own, which is then about the overall variability. `Levene` tests interactions and
    continuous predictors at each point.

    Each point is divided by its pooled standard deviation. A curve's spread is then the
    root mean square, over the grid, of its distance from its group's spatial median,
    times √(c / (c − 1)) for a group of c subjects. It follows the fit's missing values
    and `variation`. Covariates are taken out of the mean only, so that your model can
    have them.

    Parameters
    ----------
    test : fitted test, or Pipeline ending in one
        The source of the curves. Its statistic and null play no part.

    Returns
    -------
    Table
        A row for each row of `X`, in that order: ``group``, and ``spread``, which is
        NaN for a row that was left out.

    Examples
    --------
    >>> from ecf_sklearn import L2Norm, datasets, inspection
    >>> X, y = datasets.make_curves(random_state=0)
    >>> X[7] *= 3
    >>> table = inspection.curve_spreads(L2Norm().fit(X, y))
    >>> int(table["spread"].argmax())
    7
    """
    result = result_of(test)
    sample = result.measured._mean_adjusted
    codes = sample.given_groups
    if codes is None:
        raise ValueError(
            f"This test was fitted by ecf-sklearn {result.version}, which kept nothing "
            "of the rows that it left out. Fit it again."
        )
    spreads = np.full(len(codes), np.nan)
    for group, c in zip(sample.groups, sample.subject_counts, strict=True):
        spreads[sample.rows[group]] = _distances(sample, group) * np.sqrt(c / (c - 1))
    groups = sample.classes[codes]
    if codes.min() < 0:  # in a cell that was too small to be a group
        groups = groups.astype(object)
        groups[codes < 0] = None
    table = Table(
        {"group": groups, "spread": spreads},
        "Each curve's distance from its group's centre, in pooled standard deviations",
    )
    table._steps = steps_in_words([result.procedure])
    table.cautions = result.cautions
    return table


def _distances(sample: Sample, group: slice) -> Array:
    """Root mean squares over the points that a curve has; NaN if it has none."""
    rows = sample.standardised[group] * np.sqrt(sample.weights)
    present = np.ones(rows.shape) if sample.present is None else sample.present[group]
    covered = present @ sample.weights
    shares = ratio(present, covered[:, None], covered[:, None] > 0)
    residuals = rows - spatial_median(rows, shares)
    distances = np.sqrt(np.sum(shares * residuals**2, axis=1))
    return np.where(covered > 0, distances, np.nan)
