"""`Statistics`, which sets out a comparison of algorithms in the tables that papers print."""

import math
from itertools import count

from jaxvrp.files import StrPath, write_atomically
from jaxvrp.study.comparison import BETTER, MARKS, SIMILAR, WORSE, Comparison
from jaxvrp.study.latex import latex_float
from jaxvrp.study.overview import TextTable
from jaxvrp.study.rank_tests import LEVEL, TIE_DECIMALS, smallest_p_value
from jaxvrp.tabular import BoldText, CaptionedTable, html_table, markdown_section

COUNTS_HEADING = "/".join(MARKS)
NO_RUNS = "no runs"


class Statistics(Comparison):
    """Tests and effect sizes that compare algorithms by the hypervolumes of their runs.

    `Study.statistics` returns it. `means`, `deviations` and `tests` are indexed by instance and
    then by algorithm. `counts`, `mean_a12` and `friedman` sum up over the instances.
    """

    def tables(self) -> list[CaptionedTable]:
        """Return the tables of the rank-sum tests, the effect sizes and the mean ranks."""
        tables = [_rank_sum_table(self), _effect_size_table(self), _friedman_table(self)]
        # A paper may print any one of the tables, so each describes the experiment.
        return [
            table._replace(caption=f"{table.caption} {self.setup_note}".strip()) for table in tables
        ]

    def summary(self) -> CaptionedTable:
        """Return one short table with each algorithm's marks, mean A12 and mean rank."""
        counts = self.counts
        mean_a12 = self.mean_a12
        rows = [["Algorithm", COUNTS_HEADING, "Mean A12", "Mean rank"]]
        for algorithm in self.algorithms:
            tally = _format_counts(counts[algorithm]) if algorithm in counts else "baseline"
            effect = _format_number(mean_a12.get(algorithm))
            rank = _format_number(self.friedman.mean_ranks.get(algorithm))
            rows.append([algorithm, tally, effect, rank])
        sentences = [_describe_marks(self), *_caveats(self), _describe_friedman(self)]
        return CaptionedTable("Hypervolume against the baseline", _caption(self, sentences), rows)

    def to_markdown(self, path: StrPath) -> None:
        """Write the tables as Markdown."""
        write_atomically(path, "\n".join(map(markdown_section, self.tables())))

    def to_latex(self, path: StrPath) -> None:
        """Write the tables as LaTeX floats, for a document that uses booktabs and graphicx."""
        write_atomically(path, "\n".join(map(latex_float, self.tables())))

    def _repr_html_(self) -> str:
        return "".join(html_table(table.rows, table.full_caption) for table in self.tables())


def _rank_sum_table(comparison: Comparison) -> CaptionedTable:
    algorithms = comparison.algorithms
    rows = [["Instance", *algorithms]]
    for instance in comparison.hypervolumes:
        rows.append([instance, *(_format_runs(comparison, instance, name) for name in algorithms)])
    tallies = {name: _format_counts(counts) for name, counts in comparison.counts.items()}
    rows.append([COUNTS_HEADING, *(tallies.get(name, "baseline") for name in algorithms)])
    sentences = [
        f"Mean (standard deviation) of {_describe_run_count(comparison)}, with the best mean in "
        "bold. Larger is better, and a run without a plan counts as 0.",
        _describe_marks(comparison),
        *_caveats(comparison),
    ]
    caption = _caption(comparison, sentences)
    return CaptionedTable("Hypervolume by instance", caption, rows, has_footer=True)


def _caption(comparison: Comparison, sentences: list[str]) -> str:
    """Return the sentences as one text, followed by any note on the scale of the hypervolumes."""
    return " ".join([*sentences, comparison.scale_note]).rstrip()


def _format_runs(comparison: Comparison, instance: str, algorithm: str) -> str:
    """Return a cell such as "0.3412 (0.0021) +", in bold if no algorithm has a higher mean."""
    means = comparison.means[instance]
    if algorithm not in means:
        return NO_RUNS
    text = f"{means[algorithm]:.4f}"
    deviation = comparison.deviations[instance][algorithm]
    if not math.isnan(deviation):
        text += f" ({deviation:.4f})"
    if test := comparison.tests[instance].get(algorithm):
        text += f"\N{NO-BREAK SPACE}{test.mark}"
    is_best = round(max(means.values()) - means[algorithm], TIE_DECIMALS) == 0
    return BoldText(text) if is_best else text


def _effect_size_table(comparison: Comparison) -> CaptionedTable:
    rivals = comparison.rivals
    rows: TextTable = [["Instance", *rivals]]
    for instance, tests in comparison.tests.items():
        cells = [_format_number(tests[name].a12) if name in tests else NO_RUNS for name in rivals]
        rows.append([instance, *cells])
    mean_a12 = comparison.mean_a12
    rows.append(["Mean", *(_format_number(mean_a12.get(name)) for name in rivals)])
    caption = (
        "Vargha and Delaney's A12 is the probability that a run has a larger hypervolume than a "
        f"run of {comparison.baseline}, with ties counted as half. Above 0.5, the algorithm is the "
        "better one."
    )
    return CaptionedTable("Effect size by instance", caption, rows, has_footer=True)


def _friedman_table(comparison: Comparison) -> CaptionedTable:
    mean_ranks = comparison.friedman.mean_ranks
    rows = [["Algorithm", "Mean rank"]]
    for algorithm, rank in sorted(mean_ranks.items(), key=lambda item: item[1]):
        text = _format_number(rank)
        rows.append([algorithm, BoldText(text) if rank == min(mean_ranks.values()) else text])
    return CaptionedTable("Friedman mean ranks", _describe_friedman(comparison), rows)


def _describe_marks(comparison: Comparison) -> str:
    return (
        f"The marks say that an algorithm is significantly better ({BETTER}) or worse ({WORSE}) "
        f"than {comparison.baseline} on an instance, or not significantly different ({SIMILAR}), "
        f"by a two-sided Wilcoxon rank-sum test at the {LEVEL} level with Holm's correction within "
        "each instance."
    )


def _run_counts(comparison: Comparison) -> set[int]:
    """Return the numbers of runs that the algorithms have on the instances, including zero."""
    return {
        len(samples.get(algorithm, []))
        for samples in comparison.hypervolumes.values()
        for algorithm in comparison.algorithms
    }


def _describe_run_count(comparison: Comparison) -> str:
    run_counts = _run_counts(comparison) - {0}
    if len(run_counts) > 1:
        return f"{min(run_counts)} to {max(run_counts)} runs"
    return "1 run" if run_counts == {1} else f"{max(run_counts)} runs"


def _caveats(comparison: Comparison) -> list[str]:
    """Return sentences that warn of missing runs, and of tests that cannot be significant."""
    sentences = []
    if len(_run_counts(comparison)) > 1:
        sentences.append("Some runs are missing, so each test uses those that there are.")
    tests = [test for by_rival in comparison.tests.values() for test in by_rival.values()]
    futile_count = sum(not test.has_enough_runs for test in tests)
    if futile_count:
        rival_count = len(comparison.rivals)
        needed = next(n for n in count(1) if rival_count * smallest_p_value(n, n) < LEVEL)
        affected = f"{futile_count} of the {len(tests)} tests"
        if futile_count == len(tests):
            affected = "any test"
        sentences.append(
            f"There are too few seeds for {affected} to reach that level, so {SIMILAR} there is no "
            f"sign of equality; at least {needed} seeds are needed."
        )
    return sentences


def _describe_friedman(comparison: Comparison) -> str:
    friedman = comparison.friedman
    instance_count = len(friedman.instances)
    if not instance_count:
        return "There are no ranks, because no instance has runs of every algorithm."
    instances = "1 instance" if instance_count == 1 else f"{instance_count} instances"
    text = f"Ranks are by mean hypervolume on {instances}, and 1 is the best."
    if instance_count < len(comparison.hypervolumes):
        text += " Instances on which an algorithm has no run are left out."
    if friedman.p_value is None:
        return f"{text} Friedman's test needs at least two instances."
    name = "Friedman's test"
    if len(comparison.algorithms) == 2:
        name += ", which for two algorithms is the sign test,"
    return (
        f"{text} {name} gives p = {friedman.p_value:.2g}. Nemenyi's critical difference at the "
        f"{LEVEL} level is {friedman.critical_difference:.2f}."
    )


def _format_counts(counts: tuple[int, ...]) -> str:
    return "/".join(map(str, counts))


def _format_number(value: float | None) -> str:
    return "" if value is None else f"{value:.2f}"
