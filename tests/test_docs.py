import re
import shutil
from pathlib import Path

import matplotlib
import pytest

import jaxvrp

ROOT = Path(__file__).parent.parent
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
# An excerpt, which cannot run alone, is left out.
EXAMPLES = {
    page.name: examples
    for page in sorted(PAGES)
    if (examples := re.findall(r"```python\n(?!def )(.*?)```", page.read_text("utf-8"), re.DOTALL))
}


@pytest.mark.parametrize("page", EXAMPLES)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    matplotlib.use("agg")
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for example in EXAMPLES[page]:
        exec(example, names)
    outcomes = {"result": "front", "study": "runs", "found": "samples"}
    assert any(len(getattr(names[name], outcomes[name])) > 1 for name in outcomes.keys() & names)


def test_the_reference_names_the_whole_public_surface():
    reference = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in jaxvrp.__all__ if not re.search(rf"`{name}\b", reference)] == []


def test_links_lead_to_files():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    ]
    assert links and [link for link in links if not link.exists()] == []
