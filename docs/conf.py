"""Sphinx's settings. Build the site with `python docs/build.py`."""

from ecf_sklearn import __version__

project = "ecf-sklearn"
release = __version__
extensions = ["sphinx.ext.autodoc", "numpydoc", "myst_nb"]

default_role = "code"
autodoc_typehints = "none"
numpydoc_show_class_members = False
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests run the notebooks

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
