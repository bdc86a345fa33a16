"""Build the manual as a site in build/site, with warnings as errors.

The pages are copied with the repository's own layout, so that their links hold in both.
The copies gain the pictures that their snippets draw, and a page for each public name.
Any arguments go to Sphinx.
"""

import inspect
import io
import re
import shutil
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
from sphinx.cmd.build import build_main

import ecf_sklearn

ROOT = Path(__file__).resolve().parents[1]
SOURCE, SITE = ROOT / "build" / "site-source", ROOT / "build" / "site"
COPIED = (
    "C*.md",
    "docs/*.md",
    "docs/figures/*",
    "examples/*.*",
    "benchmarks/*.py",
    "benchmarks/results/*",
)
SECTIONS = {
    "Start": ["tutorial", "choosing", "pitfalls"],
    "User guide": [
        "data",
        "repeated-measures",
        "factors",
        "covariates",
        "missing-values",
        "correlation",
        "effect-sizes",
        "multiple-tests",
        "power",
    ],
    "Examples": ["gallery", "examples", "recipes"],
    "Reference": [
        "api",
        "method",
        "validation",
        "paper",
        "performance",
        "from-r",
        "references",
    ],
    "Project": ["../CHANGELOG", "../CONTRIBUTING", "architecture", "extending"],
}
# The groups of the reference's sidebar. See `group_of` for the empty ones.
API_GROUPS = {
    "Tests": [],
    "Resampling": [],
    "Data": ["pivot_curves", "datasets"],
    "Comparing": ["pairwise_tests", "compare_tests", "factorial_tests"],
    "Results": ["Summary", "Table", "inspection"],
    "Plotting": ["plotting"],
    "Power": ["power"],
    "Warnings": [],
    "Extending": ["CovarianceTest", "Statistic", "Sample"],
}
SNIPPET = re.compile(r"^```python\n(.*?)^```\n", re.MULTILINE | re.DOTALL)
NAMES = re.compile(r"^## Names\n.*?(?=^## )", re.MULTILINE | re.DOTALL)  # in brief


def append(page, text):
    page.write_text(page.read_text("utf-8") + text, "utf-8")


def toctree(entries, caption=""):
    options = ":hidden:\n:glob:\n" + (f":caption: {caption}\n" if caption else "")
    return "\n```{toctree}\n" + options + "\n" + "\n".join(entries) + "\n```\n"


def add_pictures(page):
    names = {"__name__": "__main__"}

    def run(snippet):
        with redirect_stdout(io.StringIO()), chdir(SOURCE.parent):
            exec(snippet[1], names)
        text = snippet[0]
        for number in plt.get_fignums():
            path = f"figures/{page.stem}-{snippet.start()}-{number}.png"
            plt.figure(number).savefig(page.parent / path, dpi=100)
            text += f"\n![The picture that this code draws]({path})\n"
        plt.close("all")
        return text

    page.write_text(SNIPPET.sub(run, page.read_text("utf-8")), "utf-8")


def public_names(module):
    for name in module.__all__:
        public = getattr(module, name)
        if inspect.ismodule(public):
            yield from public_names(public)
        else:
            yield module.__name__, name, public


def add_names(api):
    """Write a page for each public name, and list them in the reference."""
    (api.parent / "api").mkdir()
    members = {group: {} for group in API_GROUPS}
    for module, name, public in public_names(ecf_sklearn):
        title = f"{module}.{name}".removeprefix("ecf_sklearn.")
        members[group_of(title)][title] = inspect.getdoc(public).partition("\n")[0]
        lines = [title, "=" * len(title), ""]
        if inspect.isclass(public):
            signature = "()" if name == "Sample" else ""  # its own is not public
            lines += [f".. autoclass:: {module}.{name}{signature}", *methods(public)]
        else:
            lines += [f".. autofunction:: {module}.{name}"]
        guides = ", ".join(f":doc:`../{page}`" for page in mentioning(name, api.parent))
        lines += ["", f"In the manual: {guides}."] * bool(guides)
        (api.parent / "api" / f"{title}.rst").write_text(
            "\n".join(lines) + "\n", "utf-8"
        )
    tables = ""
    for group, titles in members.items():
        listing = f"# {group}\n\n```{{toctree}}\n" + "\n".join(titles) + "\n```\n"
        (api.parent / "api" / f"{group.lower()}-index.md").write_text(listing, "utf-8")
        tables += f"## {group}\n\n| Name | Purpose |\n| --- | --- |\n"
        for title, purpose in titles.items():
            tables += f"| [`{title}`](api/{title}.rst) | {purpose} |\n"
        tables += "\n"
    text = NAMES.sub(lambda _: tables, api.read_text("utf-8"))
    groups = [f"api/{group.lower()}-index" for group in API_GROUPS]
    api.write_text(text + toctree(groups), "utf-8")


def group_of(title):
    for group, names in API_GROUPS.items():
        if title.partition(".")[0] in names:
            return group
    if title.endswith("Null"):
        return "Resampling"
    return "Warnings" if title.endswith("Warning") else "Tests"


def mentioning(name, docs):
    pages = (page for pages in SECTIONS.values() for page in pages)
    word = re.compile(rf"[`.]{name}\b")
    return [
        each for each in pages if word.search((docs / f"{each}.md").read_text("utf-8"))
    ]


def methods(cls):
    """A class's own methods, and none of scikit-learn's."""
    for name, method in inspect.getmembers(cls, inspect.isroutine):
        is_ours = (getattr(method, "__module__", "") or "").startswith("ecf_sklearn")
        if is_ours and not name.startswith(("_", "get_params", "set_params")):
            yield f"\n   .. automethod:: {name}"


def main():
    plt.switch_backend("Agg")
    for folder in SOURCE, SITE:
        shutil.rmtree(folder, ignore_errors=True)
    for path in (path for pattern in COPIED for path in ROOT.glob(pattern)):
        (SOURCE / path.parent.relative_to(ROOT)).mkdir(parents=True, exist_ok=True)
        shutil.copy(path, SOURCE / path.relative_to(ROOT))
    index, docs = shutil.copy(ROOT / "README.md", SOURCE / "index.md"), SOURCE / "docs"
    for caption, pages in SECTIONS.items():
        append(index, toctree([f"docs/{page}" for page in pages], caption))
    append(docs / "examples.md", toctree(["../examples/*"]))
    append(docs / "validation.md", toctree(["../benchmarks/results/*"]))
    for page in "tutorial", "factors", "correlation":
        add_pictures(docs / f"{page}.md")
    add_names(docs / "api.md")
    options = ["--fail-on-warning", "--quiet", "--conf-dir", str(ROOT / "docs")]
    return build_main([*options, *sys.argv[1:], str(SOURCE), str(SITE)])


if __name__ == "__main__":
    sys.exit(main())
