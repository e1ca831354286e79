"""The scripts that measure the docs' tables can find their inputs, and cover every table."""

from scripts.measure import papers


def test_the_papers_published_figures_can_be_read():
    algorithms = {algorithm for algorithm, _, _ in papers.read_published()}
    assert algorithms == set(papers.PAPERS) - {"biea"}
