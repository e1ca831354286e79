"""Sphinx's settings. The pages are plain Markdown; what only the site has is added here."""

import inspect
import re

from sphinx.application import Sphinx
from typer.main import get_command
from typer.testing import CliRunner

import jaxvrp
from jaxvrp.cli import app as command_line

project = html_title = "jaxvrp"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "code"  # docstrings put code between single backticks
highlight_language = "none"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_use_param = False
html_theme = "furo"
html_show_copyright = html_show_sourcelink = False


def navigation(index: str) -> str:
    """The sidebar has the index's sections, each with the pages that it lists."""
    trees = []
    for section in index.split("\n## ")[1:]:
        pages = re.findall(r"^\| \[.*?\]\(([\w/]+)\.md\)", section, re.MULTILINE)
        options = [":hidden:", f":caption: {section.splitlines()[0]}"]
        trees.append(fenced("{toctree}", [*options, "", *pages]))
    return "".join(trees)


def algorithms(page: str) -> str:
    pages = re.findall(r"^\| \[.*?\]\((\w+)\.md\)", page, re.MULTILINE)
    return fenced("{toctree}", [":hidden:", "", *pages])


def docstrings(_: str) -> str:
    members = {name: getattr(jaxvrp, name) for name in jaxvrp.__all__}
    sections = {
        "Functions": (inspect.isfunction, ".. autofunction:: jaxvrp.{}"),
        "Classes": (inspect.isclass, ".. autoclass:: jaxvrp.{}\n   :members:"),
        "Modules": (inspect.ismodule, ".. automodule:: jaxvrp.{}\n   :members:"),
    }
    text = ""
    for title, (belongs, directive) in sections.items():
        directives = [directive.format(name) for name, own in members.items() if belongs(own)]
        text += f"\n## {title}\n" + fenced("{eval-rst}", directives)
    return text


def options(_: str) -> str:
    text = ""
    for name in get_command(command_line).commands:
        shown = CliRunner().invoke(command_line, [name, "--help"], prog_name="jaxvrp").stdout
        text += f"\n## jaxvrp {name}\n" + fenced("text", shown.splitlines())
    return text


def fenced(kind: str, lines: list[str]) -> str:
    return "\n".join(["", f"```{kind}", *lines, "```", ""])


ADDITIONS = {
    "index": navigation,
    "algorithms/index": algorithms,
    "reference": docstrings,
    "commands": options,
}


def complete(_: Sphinx, page: str, source: list[str]) -> None:
    if page in ADDITIONS:
        source[0] += ADDITIONS[page](source[0])


def setup(sphinx: Sphinx) -> None:
    sphinx.connect("source-read", complete)
