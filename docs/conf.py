"""Sphinx's settings. Build the site with `python docs/build.py`."""

from ecf_sklearn import __version__

project = "ecf-sklearn"
release = __version__
extensions = ["sphinx.ext.autodoc", "numpydoc", "myst_nb", "sphinx-mathjax-offline"]

default_role = "py:obj"  # so that a name in a docstring links to its page
autodoc_typehints = "none"
numpydoc_show_class_members = False
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]  # the form that a repository's pages show too
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests run the notebooks

html_theme = "furo"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False


def setup(app):
    """Let a docstring in any subpackage name things as the user imports them."""

    def from_the_top(app, env, node, text):
        if node.get("refdomain") != "py":
            return None
        target, page = f"ecf_sklearn.{node['reftarget']}", node.get("refdoc", "index")
        python = env.get_domain("py")
        return python.resolve_xref(env, page, app.builder, "obj", target, node, text)

    app.connect("missing-reference", from_the_top)
