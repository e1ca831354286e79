"""What `bench` returns: a study's runs, with their tables and files."""

from jaxvrp.files import StrPath, write_atomically
from jaxvrp.study.details import details
from jaxvrp.study.overview import Table, overview
from jaxvrp.study.runs import Runs
from jaxvrp.tabular import csv_text, html_table, latex, markdown


class Study(Runs):
    """The finished runs, and for each (algorithm, instance, seed) that failed, why."""

    def tables(self, detailed: bool = False) -> dict[str, Table]:
        """By title, each with its heading first. The detailed ones follow the others."""
        return overview(self) | (details(self) if detailed else {})

    def to_markdown(self, path: StrPath) -> None:
        tables = self.tables(detailed=True).items()
        write_atomically(
            path, "\n".join(f"## {title}\n\n{markdown(rows)}" for title, rows in tables)
        )

    def to_latex(self, path: StrPath) -> None:
        """All tables, to be input in a document that uses booktabs and longtable."""
        tables = self.tables(detailed=True).items()
        write_atomically(path, "\n".join(latex(rows, title) for title, rows in tables))

    def to_csv(self, path: StrPath) -> None:
        """A row for each point of each run's front, and one with no point for an empty front."""
        heading = ["algorithm", "instance", "seed", "vehicles", "distance"]
        rows = (
            [*run[:3], *point, volume, run.evaluations, run.seconds]
            for run, volume in zip(self.runs, self.hypervolumes(), strict=True)
            for point in [*run.points] or [(None, None)]  # type: ignore[list-item]
        )
        write_atomically(
            path, csv_text([[*heading, "hypervolume", "evaluations", "seconds"], *rows])
        )

    def _repr_html_(self) -> str:
        return "".join(html_table(rows, title) for title, rows in self.tables().items())
