"""What `docs/architecture.md` says of the source's rooms."""

import re

from .conftest import ROOT

SOURCE = ROOT / "ecf_sklearn"


def files_with(pattern):
    paths = SOURCE.rglob("*.py")
    found = (path for path in paths if re.search(pattern, path.read_text("utf-8")))
    return {path.relative_to(SOURCE).as_posix() for path in found}


def test_warnings_are_worded_in_one_folder():
    wording = files_with(r"\b(Notice|caution|mistake)\(")
    elsewhere = {name for name in wording if not name.startswith("_diagnostics/")}
    assert elsewhere == {"_utils/warnings.py", "_utils/progress.py"}


def test_input_and_residuals_know_nothing_of_what_follows_them():
    later = files_with(r"from \.\.(_sample|_diagnostics|_statistics|_nulls|_results)")
    assert not {name for name in later if name.startswith(("_input", "_residuals"))}
