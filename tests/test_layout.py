"""What `docs/architecture.md` says of the source's rooms."""

import ast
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


def imported_layers(path):
    """The top-level files and folders of the package that a file imports from."""
    depth = len(path.relative_to(SOURCE).parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == depth:
            names = [node.module] if node.module else [each.name for each in node.names]
            yield from (name.partition(".")[0] for name in names)


def test_imports_follow_the_documented_order_but_for_two():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    listed = re.search(r"import only from those before it:(.*?)\n\n", page, re.DOTALL)
    order = [*re.findall(r"`(\w+)", listed[1]), "__init__"]
    backwards = set()
    for path in SOURCE.rglob("*.py"):
        own = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        for layer in imported_layers(path):
            if order.index(layer) > order.index(own):
                backwards.add((own, layer))
    assert backwards == {("_sample", "_fitting"), ("_results", "_stored")}
