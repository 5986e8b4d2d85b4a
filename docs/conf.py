"""Settings of the Sphinx site, which `python tasks.py docs` builds."""

import re
from importlib.metadata import version as installed_version

from sphinx.application import Sphinx

project = html_title = "sagmpc"
author = copyright = "The sagmpc contributors"
release = installed_version("sagmpc")

# The last copies MathJax into the site, so that it needs no network.
extensions = ["myst_parser", "sphinxcontrib.bibtex", "sphinx-mathjax-offline"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
bibtex_bibfiles = ["explanation/theory/references.bib"]
bibtex_default_style = "plain"
smartquotes = False
html_theme = "furo"
html_static_path = ["site.css"]
html_css_files = ["site.css"]

_NAMED_BLOCK = re.compile(r'^```(\w+) title="([^"]+)"$', re.MULTILINE)


def _caption_files(app: Sphinx, page: str, source: list[str]) -> None:
    """Shows a block's file name, which the pages write in a way that any Markdown reader takes."""

    def captioned(block: re.Match[str]) -> str:
        language = "text" if block[1] == "csv" else block[1]
        return f"```{{code-block}} {language}\n:caption: {block[2]}\n"

    source[0] = _NAMED_BLOCK.sub(captioned, source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", _caption_files)
