"""`Study`, the result of `bench`, with its tables and exports."""

from typing import Any

from jaxvrp.errors import InputError, one_of, printable
from jaxvrp.files import StrPath, write_atomically
from jaxvrp.study.details import detailed_tables
from jaxvrp.study.latex import latex_longtable, latex_unwrapped_longtable
from jaxvrp.study.objectives import RANGE_SCALE_NOTE
from jaxvrp.study.overview import TextTable, overview_tables
from jaxvrp.study.runs import StudyRuns, has_chosen_objectives
from jaxvrp.study.statistics import Statistics
from jaxvrp.tabular import CaptionedTable, csv_text, html_table, markdown_section

# The CSV file has these columns before and after those of the objectives.
RUN_COLUMNS = "algorithm", "instance", "seed"
MEASURE_COLUMNS = "hypervolume", "evaluations", "seconds"


class Study(StudyRuns):
    """The runs of several algorithms on several instances, and the tables that compare them.

    `bench` returns it. `fronts`, `pooled`, `ends`, `best_values` and `hypervolumes` give the
    numbers behind the tables, and `plot.boxes` and `plot.attainment` draw them. `statistics` gives
    tests by instance.

    Attributes:
        runs: The `algorithm`, `instance`, `seed`, `points`, `evaluations` and `seconds` of each
            finished run.
        failures: For each (algorithm, instance, seed) that failed, the reason.
        with_rules: The names of the instances that are not unchanged benchmarks, such as R101 with
            added fleet rules. They are not compared with a best-known front.
        sizes: The number of customers of each instance.
        objectives: The names of the columns of each run's `points`: ("vehicles", "distance"), or
            with another trade ("longest_day", "cost") or ("late_stops", "cost"). Chosen objectives
            are in the order in which they were given.
        only: "cheapest" or "fewest" if the runs sought only that end of the front.
        baseline: The label of the algorithm against which `statistics` tests the others by default.
        max_plans: The most plans on a front if the objectives were chosen, and otherwise None.
        units: The unit of each objective for which all instances have the same known unit.
        time_limit: The most seconds for each run, or None.
        max_evaluations: The most evaluations for each run, or None.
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

    def statistics(self, baseline: str | None = None) -> Statistics:
        """Compare the algorithms' hypervolumes with rank-sum tests, effect sizes and mean ranks.

        Args:
            baseline: The label of the algorithm against which the others are tested. By default it
                is the study's baseline.
        """
        algorithms = self.algorithms
        if len(algorithms) < 2:
            raise InputError(
                f"statistics need runs of at least two algorithms, and the study has "
                f"{len(algorithms)}; add another"
            )
        baseline = one_of("baseline", baseline or self.baseline or algorithms[0], algorithms)
        samples: dict[str, dict[str, list[float]]] = {name: {} for name in self.instances}
        for run, volume in zip(self.runs, self.hypervolumes(), strict=True):
            samples[run.instance].setdefault(run.algorithm, []).append(volume)
        scale_note = RANGE_SCALE_NOTE if has_chosen_objectives(self) else ""
        return Statistics(samples, algorithms, baseline, scale_note, _describe_setup(self))

    def to_markdown(self, path: StrPath) -> None:
        """Write all tables, including the detailed ones and the statistics, as Markdown."""
        write_atomically(path, "\n".join(map(markdown_section, self._all_tables())))

    def to_latex(self, path: StrPath) -> None:
        """Write all tables as LaTeX, for a document that uses booktabs and longtable."""
        to_text = latex_unwrapped_longtable if has_chosen_objectives(self) else latex_longtable
        write_atomically(path, "\n".join(map(to_text, self._all_tables())))

    def to_csv(self, path: StrPath) -> None:
        """Write a CSV file with a row for each point of each run's front.

        A run with an empty front gets one row, in which the objectives are blank.
        """
        rows: list[Any] = [[*RUN_COLUMNS, *self.objectives, *MEASURE_COLUMNS]]
        blank_point = [None] * len(self.objectives)
        for run, volume in zip(self.runs, self.hypervolumes(), strict=True):
            run_id = run.algorithm, run.instance, run.seed
            points: list[Any] = run.points or [blank_point]
            for point in points:
                rows.append([*run_id, *point, volume, run.evaluations, run.seconds])
        write_atomically(path, csv_text(rows))

    def _all_tables(self) -> list[CaptionedTable]:
        rows_by_title = self.tables(detailed=True)
        tables = [CaptionedTable(title, "", rows) for title, rows in rows_by_title.items()]
        if len(self.algorithms) > 1:
            tables += self.statistics().tables()
        return tables

    def __str__(self) -> str:
        if not has_chosen_objectives(self):
            return repr(self)
        # Fronts of chosen objectives have too many points to print.
        return printable(
            f"Study(runs={len(self.runs)}, failures={len(self.failures)}, "
            f"instances={len(self.instances)}, algorithms={self.algorithms}, "
            f"objectives={self.objectives})"
        )

    def _repr_html_(self) -> str:
        text = "".join(html_table(rows, title) for title, rows in self.tables().items())
        if len(self.algorithms) > 1:
            summary = self.statistics().summary()
            text += html_table(summary.rows, summary.full_caption)
        return text


def _describe_setup(study: Study) -> str:
    """Return sentences that name a study's objectives, its budget and the runs that it compares."""
    sentences = [f"The objectives are {', '.join(study.objectives)}."]
    limits = []
    if study.time_limit:
        limits.append(f"{study.time_limit:g} s")
    if study.max_evaluations:
        limits.append(f"{study.max_evaluations:,} evaluations")
    if limits:
        sentences.append(f"Each run has a budget of {' or '.join(limits)}.")
    seed_count = len({run.seed for run in study.runs})
    seeds = "1 seed" if seed_count == 1 else f"{seed_count} seeds"
    sentences.append(
        f"Hypervolumes are scaled over the runs of these {len(study.algorithms)} algorithms with "
        f"{seeds}, and would change with other runs."
    )
    return " ".join(sentences)
