"""From a result to its summary."""

from functools import partial
from typing import Any

import numpy as np

from .._sample import Sample
from .._utils.text import LISTED
from .._utils.typing import Array
from .covariances import thin_share
from .maps.base import Findings
from .result import Result
from .standard_deviations import relative_sds
from .summary import Summary
from .untested import untested
from .wording import null_with_settings


def summarise(result: Result) -> Summary:
    """Describe a result."""
    sample = result.estimated
    axis = sample.axis
    by_group = partial(_by_group, sample)
    constant = np.flatnonzero(sample.constant)
    repeated = sample.subjects is not None
    procedure = result.procedure
    tested = result.sample
    n_tested = by_group(tested.sizes[tested.ranks])
    findings = Findings(attributes={}) if result.map is None else result.map.findings()
    return Summary(
        test=procedure.title,
        null=null_with_settings(procedure),
        groups=by_group(sample.sizes[sample.ranks]),
        statistic=result.statistic,
        pvalue=result.pvalue,
        pvalue_interval=result.pvalue_interval,
        is_smallest_pvalue=result.pvalue <= result.distribution.smallest_pvalue,
        alpha=result.alpha,
        reject=result.reject,
        could_reject=result.could_reject,
        strongest_difference=findings.attributes.get("strongest_difference"),
        at_strongest=findings.attributes.get("at_strongest"),
        channel_pairs=findings.attributes.get("channel_pairs"),
        constant_points=axis.grid[constant],
        spreads=by_group(relative_sds(sample)),
        subjects=by_group(sample.subject_counts[sample.ranks]) if repeated else None,
        left_out=_thin_share(result),
        covariates=dict(procedure.covariates) or None,
        parts=result.distribution.parts,
        missing=procedure.missing or None,
        filled=procedure.imputed,
        tested=n_tested if procedure.is_subsampled else None,
        cautions=result.cautions,
        version=result.version,
        _procedure=procedure,
        _findings=findings,
        _untested=untested(result),
        _constant_places=tuple(map(axis.where, constant[:LISTED])),
        _has_grid=axis.has_grid,
    )


def _by_group(sample: Sample, values: Array) -> dict[Any, Any]:
    return {sample.labels[i]: values[i].tolist() for i in sample.display_order}


def _thin_share(result: Result) -> float | None:
    if result.measured.present is None:
        return None
    if result.map is None:
        return thin_share(result.sample, maximum=False)
    return result.map.thin_share()
