"""From a result to what `fit` stores."""

from typing import Any

import numpy as np
from sklearn.base import clone

from .._results.distributions import Replicates
from .run import Outcome

# Attributes that a refit must remove, as not every fit sets them.
OPTIONAL = ("feature_names_in_", "chi2_scale_", "chi2_df_")


def fitted_attributes(outcome: Outcome) -> dict[str, Any]:
    """The attributes of a fitted test, by name."""
    result = outcome.result
    statistic = outcome.statistic
    sample = result.measured
    distribution = result.distribution
    convert = statistic.in_data_units
    critical = distribution.critical_value(result.alpha)
    if not result.reject:  # a tie may lie a rounding above its replicate
        critical = max(critical, result.observed)
    attributes = {
        "statistic_": result.statistic,
        "pvalue_": result.pvalue,
        "reject_": result.reject,
        "critical_value_": float(convert(critical)),
        "null_": clone(outcome.null),
        "cautions_": [str(caution) for caution in result.cautions],
        "classes_": sample.classes,
        "group_sizes_": sample.sizes[sample.ranks],
        "grid_": sample.grid.points,
        "segments_": sample.grid.segments,
        "means_": sample.means,
        "constant_points_": sample.constant,
        "n_features_in_": len(sample.varying),
        **statistic.attributes(),
        "_result": result,
    }
    for name, pvalue in (distribution.parts or {}).items():
        attributes[f"{name}_pvalue_"] = pvalue
    if sample.feature_names is not None:
        attributes["feature_names_in_"] = sample.feature_names
    if isinstance(distribution, Replicates):
        attributes["null_distribution_"] = np.array(convert(distribution.values))
    else:
        attributes["null_distribution_"] = None
        attributes["chi2_scale_"] = float(convert(distribution.scale))
        attributes["chi2_df_"] = distribution.df
    return attributes
