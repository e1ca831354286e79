"""The scripts that measure the docs' tables can find their inputs, and cover every table."""

import re

from scripts.helpers.tables import DOCS
from scripts.measure import everything, papers


def test_the_papers_published_figures_can_be_read():
    algorithms = {algorithm for algorithm, _, _ in papers.read_published()}
    assert algorithms == set(papers.PAPER_ALGORITHMS) - {"biea"}


def test_every_measured_table_has_a_job():
    # One job, `papers`, writes all the tables of results.md.
    pages = [page for page in DOCS.glob("*.md") if page.name != "results.md"]
    text = "".join(page.read_text("utf-8") for page in pages)
    assert set(re.findall(r"<!-- table (\S+) -->", text)) == set(everything.JOBS) - {"papers"}
