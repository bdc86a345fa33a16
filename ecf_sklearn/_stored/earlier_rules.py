"""The rules of earlier releases, where a stored result still needs them."""

from dataclasses import dataclass
from typing import Any

from .._design.design import LEAST_SUBJECTS
from .._residuals.adjustment import Adjustment
from .._results import wording
from .._results.procedure import Method, Procedure
from .._sample import Sample
from .._utils.typing import Array


class SampleCountingCurves(Sample):
    """Up to format 2, a point needed 3 curves, and no product was corrected."""

    _counts_subjects = False
    _for_maximum = LEAST_SUBJECTS

    def shrinkage_within(self, both: Array, s: Array, t: Array) -> Array | float:
        """None was allowed for."""
        return 1.0


class MeanOnlyAdjustment(Adjustment):
    """In format 3, covariates adjusted only the mean."""

    @property
    def columns_by_name(self) -> dict[str, Array]:
        """None, since today's model must not be fitted to them again."""
        return {}


@dataclass(frozen=True)
class ProcedureFromText(Procedure):
    """Up to format 5, whose method is known only in the stored words."""

    old_null: str = ""
    adjusts_spread: bool = True


def procedure_of_text(
    title: str, null: str, parts: dict[str, Any] | None, adjusts_spread: bool
) -> ProcedureFromText:
    """Without the facts of the curves. `parts` has the p-values of `SizeShape`."""
    hypothesis: Any = "covariance"
    if parts:
        hypothesis = "typical" if len(parts) > 1 else next(iter(parts))
    return ProcedureFromText(
        test=title,
        title=title,
        parameters={},
        hypothesis=hypothesis,
        method=Method("stored"),
        old_null=null,
        adjusts_spread=adjusts_spread,
    )


def procedure_of_format_6(stored: dict[str, Any]) -> dict[str, Any]:
    """Without the fields of a `ProcedureFromText`, unless it is one."""
    if stored["old_null"] is not None:
        return stored
    return {k: v for k, v in stored.items() if k not in ("old_null", "adjusts_spread")}


@wording.null_in_words.register
@wording.null_with_settings.register
def _null_as_stored(procedure: ProcedureFromText) -> str:
    return procedure.old_null


@wording.adjustment.register
def _adjustment_as_made(procedure: ProcedureFromText) -> wording.Adjusted:
    if procedure.adjusts_spread:
        return wording.Adjusted()
    return wording.Adjusted(
        what="only the mean",
        estimates="is adjusted for",
        caveat="; only the mean is adjusted",
    )
