"""The rules of earlier releases, where a stored result still needs them."""

from dataclasses import dataclass

from .._design.design import LEAST_SUBJECTS
from .._residuals.adjustment import Adjustment
from .._results import wording
from .._results.procedure import Procedure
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
    """Up to format 5, with what was read from the stored words."""

    old_null: str = ""
    adjusts_spread: bool = True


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
