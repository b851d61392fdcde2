"""The settings with which Sphinx builds the manual into a site: `make docs`."""

import flowshop

project = "flowshop"
release = flowshop.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# In a docstring, `name` is code.
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
