"""Sphinx's settings for `make docs`."""

import leasepm

project = "leasepm"
release = leasepm.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False

myst_heading_anchors = 3  # so that a link to a heading works here as it does in plain Markdown
default_role = "code"  # `name` in a docstring is code, as it is in the pages
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give each type, with its unit
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
