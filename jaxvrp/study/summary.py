"""`Study`, the result of `bench`, with its tables and exports."""

from typing import Any

from jaxvrp.files import StrPath, write_atomically
from jaxvrp.study.details import detailed_tables
from jaxvrp.study.overview import TextTable, overview_tables
from jaxvrp.study.runs import StudyRuns
from jaxvrp.tabular import csv_text, html_table, latex, markdown

CSV_HEADINGS = (
    "algorithm",
    "instance",
    "seed",
    "vehicles",
    "distance",
    "hypervolume",
    "evaluations",
    "seconds",
)


class Study(StudyRuns):
    """The runs of several algorithms on several instances, and the tables that compare them.

    `bench` returns it. `fronts`, `pooled`, `ends` and `hypervolumes` give the numbers behind the
    tables, and `plot.boxes` and `plot.attainment` draw them.

    Attributes:
        runs: The `algorithm`, `instance`, `seed`, `points`, `evaluations` and `seconds` of each
            finished run.
        failures: For each (algorithm, instance, seed) that failed, the reason.
        with_rules: The names of the instances that are not unchanged benchmarks, such as R101 with
            added fleet rules. They are not compared with a best-known front.
        sizes: The number of customers of each instance.
    """

    def tables(self, detailed: bool = False) -> dict[str, TextTable]:
        """Return the tables by title. Each is a list of rows of text, with the header row first.

        The main tables give averages for each class of instances (such as R1), the quality of the
        fronts, and rank tests. With `detailed`, the figures for each instance follow, and the
        indicators of the pooled fronts, which merge the runs of all seeds.
        """
        tables = overview_tables(self)
        if detailed:
            tables |= detailed_tables(self)
        return tables

    def to_markdown(self, path: StrPath) -> None:
        """Write all tables, including the detailed ones, as Markdown."""
        tables = self.tables(detailed=True)
        sections = [f"## {title}\n\n{markdown(rows)}" for title, rows in tables.items()]
        write_atomically(path, "\n".join(sections))

    def to_latex(self, path: StrPath) -> None:
        """Write all tables as LaTeX, for a document that uses booktabs and longtable."""
        tables = self.tables(detailed=True)
        write_atomically(path, "\n".join(latex(rows, title) for title, rows in tables.items()))

    def to_csv(self, path: StrPath) -> None:
        """Write a CSV file with a row for each point of each run's front.

        A run with an empty front gets one row, in which the vehicles and the distance are blank.
        """
        rows: list[Any] = [CSV_HEADINGS]
        for run, volume in zip(self.runs, self.hypervolumes(), strict=True):
            run_id = run.algorithm, run.instance, run.seed
            points: list[Any] = run.points or [(None, None)]
            for vehicles, distance in points:
                rows.append([*run_id, vehicles, distance, volume, run.evaluations, run.seconds])
        write_atomically(path, csv_text(rows))

    def _repr_html_(self) -> str:
        return "".join(html_table(rows, title) for title, rows in self.tables().items())
