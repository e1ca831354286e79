"""Sphinx's settings for the manual's site.

The pages are plain Markdown, so that they also read well in the repository. The sidebar, the
docstrings, the commands' help and the notebooks are added here, while the site is built.
"""

import inspect
import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx
from typer.main import get_command
from typer.testing import CliRunner

import jaxvrp
from jaxvrp.cli import build_app

DOCS = Path(__file__).parent

project = "jaxvrp"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the notebooks are committed with their outputs
default_role = "code"  # docstrings put code between single backticks
highlight_language = "none"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_use_param = False
html_title = project
html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["notebooks.css"]
html_show_copyright = False
html_show_sourcelink = False


def sidebar(index: str) -> str:
    """Return a table of contents for each section of the index, with the pages that it lists."""
    trees = []
    for section in index.split("\n## ")[1:]:
        pages = re.findall(r"^\| \[.*?\]\(([\w/-]+)\.(?:md|ipynb)\)", section, re.MULTILINE)
        options = [":hidden:", f":caption: {section.splitlines()[0]}"]
        trees.append(fenced("{toctree}", [*options, "", *pages]))
    return "".join(trees)


def algorithm_pages(page: str) -> str:
    """Return a table of contents with the algorithms that the page lists."""
    pages = re.findall(r"^\| \[.*?\]\((\w+)\.md\)", page, re.MULTILINE)
    return fenced("{toctree}", [":hidden:", "", *pages])


def public_docstrings(_: str) -> str:
    """Return the directives that document each public function, class and module."""
    sections = {
        "Functions": (inspect.isfunction, ".. autofunction:: jaxvrp.{}"),
        "Classes": (inspect.isclass, ".. autoclass:: jaxvrp.{}\n   :members:"),
        "Modules": (inspect.ismodule, ".. automodule:: jaxvrp.{}\n   :members:"),
    }
    text = ""
    for title, (belongs, directive) in sections.items():
        names = [name for name in jaxvrp.__all__ if belongs(getattr(jaxvrp, name))]
        text += f"\n## {title}\n" + fenced("{eval-rst}", [directive.format(name) for name in names])
    return text


def command_help(_: str) -> str:
    """Return a section for each command, with its `--help`."""
    text = ""
    command_line = build_app()
    for name in get_command(command_line).commands:
        shown = CliRunner().invoke(command_line, [name, "--help"], prog_name="jaxvrp").stdout
        text += f"\n## jaxvrp {name}\n" + fenced("text", shown.splitlines())
    return text


def fenced(language: str, lines: list[str]) -> str:
    """Return the lines as a fenced block of Markdown."""
    return "\n".join(["", f"```{language}", *lines, "```", ""])


ADDITIONS = {
    "index": sidebar,
    "algorithms/index": algorithm_pages,
    "reference": public_docstrings,
    "commands": command_help,
}


def copy_notebooks() -> None:
    """Copy the notebooks into the manual's folder, since Sphinx reads nothing outside it."""
    copies = DOCS / "notebooks"
    shutil.rmtree(copies, ignore_errors=True)
    copies.mkdir()
    for notebook in DOCS.parent.glob("notebooks/*.ipynb"):
        shutil.copy(notebook, copies)


def complete_page(_: Sphinx, page: str, source: list[str]) -> None:
    """Adapt a page's links to the copied notebooks, and append what only the site has."""
    source[0] = source[0].replace("../notebooks/", "notebooks/").replace("(../docs/", "(../")
    if page in ADDITIONS:
        source[0] += ADDITIONS[page](source[0])


def setup(sphinx: Sphinx) -> None:
    """Register this file's additions with Sphinx."""
    copy_notebooks()
    sphinx.connect("source-read", complete_page)
