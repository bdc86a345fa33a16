"""The manual, the docstrings and the examples, held against what the code does."""

import re
import runpy
import sys
from contextlib import suppress

import nbclient
import nbformat
import numpy as np
import pytest

import ecf_sklearn

from .conftest import ROOT
from .helpers import each_test

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
FITTED = r"[a-z]\w*_"
SNIPPET = re.compile(
    r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL
)


@pytest.fixture
def run(monkeypatch, capsys):
    def run_example(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        return capsys.readouterr().out

    return run_example


@pytest.fixture(scope="module")
def survival():
    return runpy.run_path(str(ROOT / "examples" / "survival_curves.py"))


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_the_quickstart_is_the_readmes_example(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, shown = SNIPPET.findall((ROOT / "README.md").read_text("utf-8"))[0]
    assert code in (ROOT / "examples" / "quickstart.py").read_text("utf-8")
    assert run("quickstart.py").startswith(shown)
    assert (tmp_path / "growth.png").stat().st_size > 10_000


def test_only_the_quasi_f_tests_find_the_examples_difference(run):
    decisions = re.findall(
        r"^\d +(\w+) .*? (True|False)", run("why_quasi_f.py"), re.MULTILINE
    )
    assert dict(decisions) == {
        "QuasiGPF": "True",
        "QuasiFmax": "True",
        "L2Norm": "False",
        "TmaxSup": "False",
    }


def test_survival_example_reads_what_it_simulates(run, survival, tmp_path):
    notice, *simulated = run("survival_curves.py").splitlines()
    assert "simulated" in notice
    assert sum(" vs " in line for line in simulated) == 4
    counts = survival["simulate_counts"](np.random.default_rng(0))
    counts.loc[0, "sex"] = " Male"
    counts.to_csv(tmp_path / "counts.csv", sep=";", index=False, encoding="utf-16")
    assert run("survival_curves.py", tmp_path / "counts.csv").splitlines() == simulated


def test_survival_curves_are_shares_of_day_one(survival):
    counts = survival["simulate_counts"](np.random.default_rng(0))
    X, y = survival["survival_curves"](counts, ["sex", "pupal_size"])
    assert (X.shape, y[0]) == ((132, 30), "male/5")
    assert X.loc[5, "31"] == counts.loc[5, "31"] / counts.loc[5, "1"]
    counts.loc[2, "9"] = 5000
    with pytest.raises(ValueError, match=r"row 3, column '9'.*never rise"):
        survival["survival_curves"](counts, ["sex"])


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_notebook(path):
    stored = nbformat.read(path, 4)
    assert all(
        cell.execution_count for cell in stored.cells if cell.cell_type == "code"
    )
    assert path.stat().st_size < 300_000
    notebook = nbclient.NotebookClient(stored, timeout=600).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any(
        "<table" in each.get("data", {}).get("text/html", "") for each in outputs
    )
    printed = "".join(each.get("text", "") for each in outputs)
    assert not re.search(r"\wWarning", printed)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if SNIPPET.search(page.read_text("utf-8"))],
    ids=lambda page: page.stem,
)
def test_snippets_print_what_is_shown(page, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # for the files that they write
    names = {"__name__": "__main__"}
    for code, shown in SNIPPET.findall(page.read_text("utf-8")):
        exec(compile(code, page.name, "exec"), names)
        assert capsys.readouterr().out.split() == shown.split()


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_every_public_name_is_documented():
    modules = (
        ecf_sklearn,
        ecf_sklearn.datasets,
        ecf_sklearn.power,
        ecf_sklearn.inspection,
        ecf_sklearn.plotting,
    )
    for module in modules:
        for name in module.__all__:
            public = getattr(module, name)
            assert public in modules or ">>>" in public.__doc__, name
            assert f"`{name}`" in (ROOT / "docs" / "api.md").read_text("utf-8")


@each_test
def test_a_docstring_lists_just_the_nulls_and_attributes_that_a_test_has(Test):
    X, y = ecf_sklearn.datasets.make_curves((80, 80), n_points=3, random_state=0)
    nulls = [
        ecf_sklearn.AutoNull(39),
        ecf_sklearn.PermutationNull(39),
        ecf_sklearn.BootstrapNull(19),
        ecf_sklearn.ChiSquareNull("gaussian"),
        ecf_sklearn.AsymptoticNull(19, moments="gaussian"),
    ]
    suited, attributes = set(), {"feature_names_in_"}
    for null in nulls:
        with suppress(ValueError):
            test = Test(null).fit(X, y)
            suited.add(type(null).__name__)
            attributes |= {name for name in dir(test) if re.fullmatch(FITTED, name)}
    parameters, listed = Test.__doc__.split("See Also")[0].split("Attributes\n")
    assert set(re.findall(r"\w+Null", re.search("null : .*", parameters)[0])) == suited
    names = " ".join(re.findall(r"^(\w.*) : ", listed, re.MULTILINE))
    assert set(re.findall(FITTED, names)) == attributes
