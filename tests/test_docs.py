import re
import shlex
import shutil
import tomllib
from pathlib import Path

import matplotlib
import openpyxl
import pytest
from typer.testing import CliRunner

import jaxvrp
from jaxvrp.cli import build_app
from scripts.generate import headlines

ROOT = Path(__file__).parent.parent
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
# Those that need a GPU or a scheduler are left out.
COMMAND = re.compile(
    r"^jaxvrp (?!.*(?:--scheduler|--device gpu))([\w-]+ .*?)(?: +#.*)?$", re.MULTILINE
)
COMMANDS = {
    page.name: commands
    for page in sorted(PAGES)
    for blocks in [re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL)]
    if (commands := COMMAND.findall("".join(blocks).replace("\\\n", "")))
}
QUICKLY = {
    "solve": "--max-evaluations 1000",
    "replan": "--max-evaluations 500",
    "solve-many": "--threads 1",
    "bench": "--max-evaluations 300 --seeds 1 --workers 1",
    "profile": "--populations 24 --time-limit 0.3",
}
# An excerpt, which cannot run alone, is left out.
EXAMPLES = {
    page.name: examples
    for page in sorted(PAGES)
    if (examples := re.findall(r"```python\n(?!def )(.*?)```", page.read_text("utf-8"), re.DOTALL))
}
TRANSCRIPTS = [
    pytest.param(*found, id=page.name)
    for page in sorted(PAGES)
    for found in re.findall(
        r"```console\n\$ jaxvrp (.*?)\n(.*?)```", page.read_text("utf-8"), re.DOTALL
    )
]


@pytest.fixture
def beside_the_data(tmp_path, monkeypatch):
    matplotlib.use("agg")
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    for benchmark in "R201", "RC104":  # stand-ins, so that nothing is downloaded
        shutil.copy("data/demo.txt", f"data/{benchmark}.txt")
    monkeypatch.setenv("JAXVRP_DATA", "data")


@pytest.mark.parametrize("page", COMMANDS)
def test_the_commands_run(page, beside_the_data, steady_clock):
    for command, *arguments in map(shlex.split, COMMANDS[page]):
        ended = CliRunner().invoke(
            build_app(), [command, *arguments, *QUICKLY.get(command, "").split()]
        )
        assert ended.exit_code == 0 and ended.stdout, (arguments, ended.exception)


@pytest.mark.parametrize("page", EXAMPLES)
@pytest.mark.long
def test_the_python_examples_run(page, beside_the_data, request):
    if page != "clusters.md":  # its workers keep their own time
        request.getfixturevalue("steady_clock")
    names = {"__name__": "__main__"}
    for example in EXAMPLES[page]:
        exec(example, names)
    outcomes = {"result": "front", "study": "runs", "profile": "samples"}
    assert any(len(getattr(names[name], outcomes[name])) > 1 for name in outcomes.keys() & names)


@pytest.mark.parametrize(("command", "shown"), TRANSCRIPTS)
def test_the_terminal_prints_what_is_shown(command, shown, beside_the_data):
    assert CliRunner().invoke(build_app(), shlex.split(command)).stdout.split() == shown.split()


def test_the_workbook_is_as_shown():
    page = (ROOT / "docs/fleets.md").read_text("utf-8")
    for sheet in openpyxl.load_workbook(ROOT / "data/fleet.xlsx"):
        for row in list(sheet.values)[:4]:
            cells = ("" if cell is None else str(cell) for cell in row)
            assert f"| {' | '.join(cells)} |" in page


def test_the_readme_has_the_figures_of_the_tables():
    (written,) = headlines.HEADLINES_PATTERN.findall(headlines.README.read_text("utf-8"))
    assert written == headlines.headlines(), "run python -m scripts.generate.headlines"


def test_the_citation_names_the_packages_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"version: {version}" in (ROOT / "CITATION.cff").read_text("utf-8").splitlines()


def test_every_table_is_measured():
    empty = re.compile(r"<!-- table (\S+) -->\n<!-- end -->")
    assert [name for page in PAGES for name in empty.findall(page.read_text("utf-8"))] == []


def test_the_examples_of_formats_are_read(tmp_path):
    page = (ROOT / "docs/formats.md").read_text("utf-8")
    examples = re.findall(r"```text\n(.*?)```", page, re.DOTALL)
    for text, options in zip(examples, [{}, {}, {"speed": 30}], strict=True):
        (tmp_path / "example").write_text(text)
        instance = jaxvrp.read(tmp_path / "example", **options)
        assert (instance.demand.tolist(), instance.capacity) == ([0, 6, 6], 10)


def test_the_reference_names_the_whole_public_surface():
    reference = (ROOT / "docs/reference.md").read_text("utf-8")
    assert [name for name in jaxvrp.__all__ if not re.search(rf"`{name}\b", reference)] == []


def test_links_lead_to_files():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    ]
    assert links and [link for link in links if not link.exists()] == []
