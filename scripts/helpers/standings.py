"""The tables, the plot and the records that come of compare.py's runs."""

import json
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import jaxvrp
from jaxvrp.formats.benchmarks import best_known, solomon_names
from jaxvrp.indicators import front_gap, shortest_within
from scripts.helpers.tables import DOCS

RECORDS = DOCS.parent / "data" / "records"
MATCH = 0.005
ORTEC_PREFIX = "ORTEC-VRPTW-ASYM-"
ORTEC = [
    ORTEC_PREFIX + "cc05bba4-d1-n200-k15",
    ORTEC_PREFIX + "05362619-d1-n212-k20",
    ORTEC_PREFIX + "73fcc0ab-d1-n275-k20",
    ORTEC_PREFIX + "ab871b78-d1-n327-k22",
]
# Where the comparison missed a best-known point with two or more of its seeds.
HARDEST = ["R104", "R107", "R112", "R201", "R202", "R203", "R206", "R210", "R211"]
HARDEST += ["RC202", "RC203", "RC205"]

Front = list[tuple[int, float]]


def homberger(hundreds: int) -> list[str]:
    """One instance of each class."""
    forms = "C1_{}_2", "C2_{}_4", "R1_{}_1", "R2_{}_4", "RC1_{}_8", "RC2_{}_1"
    return [form.format(hundreds) for form in forms]


class Runs(NamedTuple):
    """One solver's, at one budget."""

    solver: str
    cpu_seconds: float
    names: list[str]
    seeds: range
    out: Path

    @property
    def folder(self) -> Path:
        return self.out / f"{self.solver.lower()}-{self.cpu_seconds:g}"

    @property
    def cases(self) -> list[tuple[str, int]]:
        return [(name, seed) for seed in self.seeds for name in self.names]

    def file(self, name: str, seed: int) -> Path:
        return self.folder / f"{name}.{seed}.json"

    def front(self, name: str, seed: int) -> Front:
        plans = json.loads(self.file(name, seed).read_text())["front"]
        return [(plan["vehicles"], plan["distance"]) for plan in plans]

    def gap(self) -> float:
        return np.mean([front_gap(self.front(*case), best_known(case[0])) for case in self.cases])

    def ends(self, name: str) -> np.ndarray:
        """The fewest vehicles, their distance and the shortest distance: means over the seeds."""
        fronts = (self.front(name, seed) for seed in self.seeds)
        return np.mean([(*front[0], front[-1][1]) for front in fronts], axis=0)

    def longest_run(self) -> str:
        seconds = [json.loads(self.file(*case).read_text()).get("seconds") for case in self.cases]
        return f"{max(seconds):.2f} s" if all(seconds) else ""


def reference(name: str, fronts: list[Front]) -> Front:
    """A larger instance's best known is one point only, so it is joined by what any run found."""
    if name in solomon_names():
        return best_known(name)
    front: Front = []
    for vehicles, distance in sorted(map(tuple, chain(best_known(name), *fronts))):
        if not front or distance < front[-1][1]:
            front.append((vehicles, distance))
    return front


def totals(all_runs: list[Runs]) -> list[list[str]]:
    known = {name: best_known(name) for name in all_runs[0].names}
    points = sum(map(len, known.values()))
    fleet, shortest = np.sum([(front[0][0], front[-1][1]) for front in known.values()], axis=0)
    heading = ["Solver", "CPU seconds", "Seeds", "Front gap", "Matched", "Fleet total"]
    rows = [
        [*heading, "Shortest total", "Longest run"],
        ["Best known", "", "", "", str(points), f"{fleet:g}", f"{shortest:,.0f}", ""],
    ]
    for runs in all_runs:
        matched = sum(
            shortest_within(runs.front(name, seed), vehicles) < distance + MATCH
            for name, seed in runs.cases
            for vehicles, distance in known[name]
        )
        fleet, _, shortest = sum(map(runs.ends, runs.names))
        setting = runs.solver, f"{runs.cpu_seconds:g}", str(len(runs.seeds))
        figures = f"{runs.gap():.3f}%", f"{matched / len(runs.seeds):.4g}", f"{fleet:.4g}"
        rows.append([*setting, *figures, f"{shortest:,.0f}", runs.longest_run()])
    return rows


def by_instance(theirs: Runs, ours: Runs) -> list[list[str]]:
    fewest = ["Best known", "PyVRP's smallest fleet", "ladder's smallest fleet"]
    shortest = ["PyVRP's shortest", "ladder's shortest", "Difference"]
    rows = [["Instance", "CPU seconds", *fewest, *shortest]]
    for names in [*([name] for name in ours.names), ours.names]:
        label = "Total" if len(names) > 1 else names[0].removeprefix(ORTEC_PREFIX)
        rows.append([label, *_summed(theirs._replace(names=names), ours._replace(names=names))])
    return rows


def _summed(theirs: Runs, ours: Runs) -> list[str]:
    known = np.sum([best_known(name)[0] for name in ours.names], axis=0)
    other, own = (sum(map(runs.ends, runs.names)) for runs in (theirs, ours))
    return [
        f"{ours.cpu_seconds * len(ours.names):,g}",
        *(f"{round(ends[0], 1):g} / {ends[1]:,.1f}" for ends in (known, other, own)),
        f"{other[2]:,.1f}",
        f"{own[2]:,.1f}",
        f"{own[2] / other[2] - 1:+.2%}",
    ]


def draw_gaps(all_runs: list[Runs]) -> None:
    ax = Figure(figsize=(6, 3.6), layout="constrained").subplots()
    for solver in "PyVRP", "ladder":
        points = [(runs.cpu_seconds, runs.gap()) for runs in all_runs if runs.solver == solver]
        ax.loglog(*zip(*points, strict=True), "o-", label=solver)
        for point in points:
            ax.annotate(f"{point[1]:.2f}%", point, (5, 5), textcoords="offset points", fontsize=9)
    ax.minorticks_off()
    ax.set_xticks([seconds for seconds, _ in points], [f"{seconds:g}" for seconds, _ in points])
    ax.yaxis.set_major_formatter("{x:g}%")
    ax.margins(0.13)
    ax.set(xlabel="CPU seconds for each instance", ylabel="Front gap", title="Solomon's 56")
    ax.legend()
    ax.figure.savefig(DOCS / "gap.png", dpi=110)


def save_records(runs: Runs) -> None:
    """Plans that dominate a best-known one, unless a saved plan is as short."""
    for name, seed in runs.cases:
        for vehicles, distance in runs.front(name, seed):
            path = RECORDS / f"{name}.{vehicles}.sol"
            saved = float(path.read_text().split()[-1]) if path.exists() else np.inf
            if distance < saved - MATCH and any(
                vehicles <= fleet and distance < known - MATCH for fleet, known in best_known(name)
            ):
                RECORDS.mkdir(exist_ok=True)
                jaxvrp.export(jaxvrp.Result.load(runs.file(name, seed)), path, vehicles=vehicles)
                print(f"{name}: {vehicles} vehicles and {distance:.2f} beat the best known")
