"""Sphinx's settings. `make docs` gives Sphinx the copy of the pages that `sitecode` prepares in build/pages."""

from pathlib import Path

import marasca

project = "marasca"
release = marasca.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
myst_heading_anchors = 4  # So that page.md#a-heading leads to the same place as in the repository.
highlight_language = "text"

default_role = "literal"  # Docstrings put code between single backticks, as Markdown does.
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # Many arguments take several types, which their descriptions name.
napoleon_use_rtype = False
templates_path = [str(Path(__file__).parent / "sitecode/templates")]  # Else autosummary looks among the copies.
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"marasca {release}"
html_static_path = ["sitecode/static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
