"""The classic VRPTW benchmark sets, and the tables, plot and records made from their runs.

A front gap is the percentage by which a Pareto front's distances exceed those of a reference front.
A record is a plan that beats a best-known one.
"""

import json
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import jaxvrp
from jaxvrp.formats.benchmarks import best_known, solomon_names
from jaxvrp.indicators import front_gap, shortest_within
from scripts.helpers.tables import DOCS, Table

RECORDS = DOCS.parent / "data" / "records"
MATCH_TOLERANCE = 0.005  # best-known distances are published with two decimals
ORTEC_PREFIX = "ORTEC-VRPTW-ASYM-"
# Four real days of grocery delivery.
ORTEC = [
    ORTEC_PREFIX + "cc05bba4-d1-n200-k15",
    ORTEC_PREFIX + "05362619-d1-n212-k20",
    ORTEC_PREFIX + "73fcc0ab-d1-n275-k20",
    ORTEC_PREFIX + "ab871b78-d1-n327-k22",
]
# Solomon's instances on which the comparison missed a best-known point with two or more seeds.
HARDEST_SOLOMON = ["R104", "R107", "R112", "R201", "R202", "R203", "R206", "R210", "R211"]
HARDEST_SOLOMON += ["RC202", "RC203", "RC205"]

Front = list[tuple[int, float]]  # vehicles and distance, the fewest vehicles first


def homberger_names(hundreds: int) -> list[str]:
    """Return one Gehring and Homberger instance of each class, of `100 * hundreds` customers."""
    patterns = "C1_{}_2", "C2_{}_4", "R1_{}_1", "R2_{}_4", "RC1_{}_8", "RC2_{}_1"
    return [pattern.format(hundreds) for pattern in patterns]


class SolverRuns(NamedTuple):
    """The saved runs of one solver at one budget, on each instance with each seed."""

    solver: str
    cpu_seconds: float
    names: list[str]  # of the instances
    seeds: range
    out: Path

    @property
    def folder(self) -> Path:
        """The folder that holds one file for each run."""
        return self.out / f"{self.solver.lower()}-{self.cpu_seconds:g}"

    @property
    def cases(self) -> list[tuple[str, int]]:
        """Every pair of an instance's name and a seed."""
        return [(name, seed) for seed in self.seeds for name in self.names]

    def file(self, name: str, seed: int) -> Path:
        """Return the file of one run."""
        return self.folder / f"{name}.{seed}.json"

    def front(self, name: str, seed: int) -> Front:
        """Return the Pareto front of one run."""
        plans = json.loads(self.file(name, seed).read_text())["front"]
        return [(plan["vehicles"], plan["distance"]) for plan in plans]

    def mean_gap(self) -> float:
        """Return the mean gap of the fronts to the best-known ones, in percent."""
        gaps = [front_gap(self.front(name, seed), best_known(name)) for name, seed in self.cases]
        return float(np.mean(gaps))

    def summed_ends(self) -> np.ndarray:
        """Return the fewest vehicles, the distance with that many, and the shortest distance.

        Each of the three is a mean over the seeds, summed over the instances.
        """
        totals = np.zeros(3)
        for name in self.names:
            fronts = [self.front(name, seed) for seed in self.seeds]
            totals += np.mean([(*front[0], front[-1][1]) for front in fronts], axis=0)
        return totals

    def longest_run_cell(self) -> str:
        """Return the wall time of the longest run as a cell, which is empty if none was saved."""
        seconds = [json.loads(self.file(*case).read_text()).get("seconds") for case in self.cases]
        return f"{max(seconds):.2f} s" if all(seconds) else ""


def reference_front(name: str, fronts: list[Front]) -> Front:
    """Return the front against which to measure gaps on an instance.

    Beyond Solomon's instances only one best-known point is published. The reference is then the
    non-dominated set of that point and the points of `fronts`.
    """
    if name in solomon_names():
        return best_known(name)
    merged: Front = []
    for vehicles, distance in sorted(map(tuple, chain(best_known(name), *fronts))):
        if not merged or distance < merged[-1][1]:
            merged.append((vehicles, distance))
    return merged


def totals_table(all_runs: list[SolverRuns]) -> Table:
    """Return a table with one row of totals for each solver and budget."""
    known_fronts = {name: best_known(name) for name in all_runs[0].names}
    known_points = sum(map(len, known_fronts.values()))
    known_vehicles, _ = np.sum([front[0] for front in known_fronts.values()], axis=0)
    _, known_distance = np.sum([front[-1] for front in known_fronts.values()], axis=0)
    known_cells = str(known_points), f"{known_vehicles:g}", f"{known_distance:,.0f}"
    headings = ["Solver", "CPU seconds", "Seeds", "Front gap", "Points matched", "Total vehicles"]
    headings += ["Total distance", "Longest run"]
    rows = [headings, ["Best known", "", "", "", *known_cells, ""]]
    for runs in all_runs:
        matched_points = sum(
            shortest_within(runs.front(name, seed), vehicles) < distance + MATCH_TOLERANCE
            for name, seed in runs.cases
            for vehicles, distance in known_fronts[name]
        )
        fewest_vehicles, _, shortest_distance = runs.summed_ends()
        rows.append(
            [
                runs.solver,
                f"{runs.cpu_seconds:g}",
                str(len(runs.seeds)),
                f"{runs.mean_gap():.3f}%",
                f"{matched_points / len(runs.seeds):.4g}",
                f"{fewest_vehicles:.4g}",
                f"{shortest_distance:,.0f}",
                runs.longest_run_cell(),
            ]
        )
    return rows


def instances_table(pyvrp: SolverRuns, ladder: SolverRuns) -> Table:
    """Return a table with one row for each instance, and a last row of totals."""
    headings = ["Instance", "CPU seconds"]
    headings += ["Best known", "PyVRP's smallest fleet", "ladder's smallest fleet"]
    headings += ["PyVRP's shortest", "ladder's shortest", "ladder against PyVRP"]
    rows = [headings]
    for name in ladder.names:
        cells = _summed_cells(pyvrp._replace(names=[name]), ladder._replace(names=[name]))
        rows.append([name.removeprefix(ORTEC_PREFIX), *cells])
    rows.append(["Total", *_summed_cells(pyvrp, ladder)])
    return rows


def _summed_cells(pyvrp: SolverRuns, ladder: SolverRuns) -> list[str]:
    known_vehicles, known_distance = np.sum([best_known(name)[0] for name in ladder.names], axis=0)
    pyvrp_vehicles, pyvrp_distance, pyvrp_shortest = pyvrp.summed_ends()
    ladder_vehicles, ladder_distance, ladder_shortest = ladder.summed_ends()
    return [
        f"{ladder.cpu_seconds * len(ladder.names):,g}",
        _format_point(known_vehicles, known_distance),
        _format_point(pyvrp_vehicles, pyvrp_distance),
        _format_point(ladder_vehicles, ladder_distance),
        f"{pyvrp_shortest:,.1f}",
        f"{ladder_shortest:,.1f}",
        f"{ladder_shortest / pyvrp_shortest - 1:+.2%}",
    ]


def _format_point(vehicles: float, distance: float) -> str:
    return f"{round(vehicles, 1):g} / {distance:,.1f}"


def draw_gaps(all_runs: list[SolverRuns]) -> None:
    """Draw each solver's front gap against its budget, into docs/gap.png."""
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    ax = figure.subplots()
    for solver in "PyVRP", "ladder":
        budgets = [runs.cpu_seconds for runs in all_runs if runs.solver == solver]
        gaps = [runs.mean_gap() for runs in all_runs if runs.solver == solver]
        ax.loglog(budgets, gaps, "o-", label=solver)
        for seconds, gap in zip(budgets, gaps, strict=True):
            ax.annotate(
                f"{gap:.2f}%", (seconds, gap), (5, 5), textcoords="offset points", fontsize=9
            )
    ax.minorticks_off()
    ax.set_xticks(budgets, [f"{seconds:g}" for seconds in budgets])
    ax.yaxis.set_major_formatter("{x:g}%")
    ax.margins(0.13)
    ax.set(xlabel="CPU seconds for each instance", ylabel="Front gap", title="Solomon's 56")
    ax.legend()
    figure.savefig(DOCS / "gap.png", dpi=110)


def save_records(runs: SolverRuns) -> None:
    """Save each plan that dominates a best-known one, unless a saved plan is already as short."""
    for name, seed in runs.cases:
        for vehicles, distance in runs.front(name, seed):
            path = RECORDS / f"{name}.{vehicles}.sol"
            # The last word of a saved plan is its distance.
            saved_distance = float(path.read_text().split()[-1]) if path.exists() else np.inf
            beats_saved = distance < saved_distance - MATCH_TOLERANCE
            if beats_saved and _beats_best_known(name, vehicles, distance):
                RECORDS.mkdir(exist_ok=True)
                jaxvrp.export(jaxvrp.Result.load(runs.file(name, seed)), path, vehicles=vehicles)
                print(f"{name}: {vehicles} vehicles and {distance:.2f} beat the best known")


def _beats_best_known(name: str, vehicles: int, distance: float) -> bool:
    return any(
        vehicles <= known_vehicles and distance < known_distance - MATCH_TOLERANCE
        for known_vehicles, known_distance in best_known(name)
    )
