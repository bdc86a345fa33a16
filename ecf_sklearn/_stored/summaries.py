"""A `Summary`'s fields as plain values."""

from dataclasses import asdict
from typing import Any

from .._results.maps.base import Findings, TermWords
from .._results.summary import Summary
from .._results.untested import Untested
from .fits import open_procedure


def store(summary: Summary) -> dict[str, Any]:
    """The reverse of `open_fields`."""
    findings = summary._findings._asdict()
    findings["term"] = findings["term"] and findings["term"]._asdict()
    return vars(summary) | {
        "_procedure": asdict(summary._procedure),
        "_findings": findings,
        "_untested": summary._untested._asdict(),
    }


def open_fields(stored: dict[str, Any]) -> dict[str, Any]:
    """From today's format."""
    term = stored["_findings"]["term"]
    return stored | {
        "_procedure": open_procedure(stored["_procedure"]),
        "_findings": Findings(
            **stored["_findings"] | {"term": term and TermWords(**term)}
        ),
        "_untested": Untested(**stored["_untested"]),
    }
