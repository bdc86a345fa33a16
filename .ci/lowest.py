"""Print pip constraints that pin the lower bounds of pyproject.toml."""

import re
import tomllib
from pathlib import Path

BOUND = re.compile(r"([\w-]+)(?:\[.*\])?>=([\d.]+)")

text = (Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8")
project = tomllib.loads(text)["project"]
# The extras that the library uses. What only the examples and tests need is free.
requirements = list(project["dependencies"])
for extra in "plot", "pandas", "polars", "progress", "dask":
    requirements += project["optional-dependencies"][extra]
for requirement in requirements:
    name, version = BOUND.fullmatch(requirement).groups()
    print(f"{name}=={version}")

# Later releases of these no longer work with those versions.
print("pyarrow<21")  # with NumPy 1
print("pyparsing<3.3")  # with matplotlib, without warnings
