"""Sphinx's settings for the manual's site: python3 bootstrap.py docs

The repository's root is the source folder, so a link that works between plain files works here too.
"""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

project = html_title = "rainnet-geo"
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "sample_data/**.md", "benchmarks/papers/*.md"]
myst_heading_anchors = 3
smartquotes = False  # which would turn the two hyphens of an option into a dash

# Furo brings its own scripts and uses the system's fonts, so the site works offline and from disk.
html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_copy_source = html_show_copyright = html_use_index = False


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """Each row of the README's table of pages becomes a part of the menu."""
    if page == root_doc:
        for part, links in re.findall(r"^\| (\w[^|]*) \| (\[.*) \|$", source[0], re.M):
            pages = "\n".join(re.findall(r"\]\(([^)#]+)\.md\)", links))
            source[0] += f"\n```{{toctree}}\n:caption: {part}\n:hidden:\n\n{pages}\n```\n"
    elif not page.startswith("docs/"):  # reached by links, and not in the menu
        source[0] = "---\norphan: true\n---\n" + source[0]


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
