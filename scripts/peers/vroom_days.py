"""`ladder` against VROOM on random problems in VROOM's format, at the CPU time that VROOM took.

VROOM's plan mode evaluates the plans of both solvers, and lists their violations.
"""

import json
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import vroom

import jaxvrp
from jaxvrp.files import write_atomically
from scripts.helpers.tables import Table
from scripts.helpers.turns import THREADS, answer_path, run_ladder, take_turns
from scripts.helpers.vroom_problems import made_up

SIZES = np.linspace(50, 300, 30).round().astype(int).tolist()  # tasks in each problem


class VroomEvaluation(NamedTuple):
    """A plan's figures according to VROOM's plan mode."""

    priority: int  # summed over the served tasks
    served: int
    cost: int
    violations: int

    @property
    def service(self) -> tuple[int, int]:
        """What VROOM maximises before it looks at the cost."""
        return self.priority, self.served

    def beats(self, rival: "VroomEvaluation") -> bool:
        """Return whether it serves more, or as much at a lower cost."""
        return (self.service, -self.cost) > (rival.service, -rival.cost)


class Duel(NamedTuple):
    """Both solvers' plans for one problem."""

    by_vroom: VroomEvaluation
    by_ladder: VroomEvaluation
    cpu_seconds: float


def run_vroom(path: Path, answer: Path) -> None:
    """Solve a problem with VROOM's deepest exploration, and save its output and its time."""
    problem = vroom.Input.from_json(path)
    began = time.perf_counter()
    output = problem.solve(5, 1).to_dict()  # level 5, on one thread
    write_atomically(answer, json.dumps(output | {"seconds": time.perf_counter() - began}))


def evaluate_with_vroom(path: Path, output: dict[str, Any], scratch: Path) -> VroomEvaluation:
    """Evaluate a plan that is given in VROOM's output format. It overwrites the file `scratch`."""
    problem = json.loads(path.read_text())
    steps = {route["vehicle"]: route["steps"] for route in output["routes"]}
    for vehicle in problem["vehicles"]:
        planned = [step for step in steps.get(vehicle["id"], []) if "id" in step]
        vehicle["steps"] = [{"type": step["type"], "id": step["id"]} for step in planned]
    scratch.write_text(json.dumps(problem))
    summary = vroom.Input.from_json(scratch).check().to_dict()["summary"]
    served = len(problem["jobs"]) + 2 * len(problem["shipments"]) - summary["unassigned"]
    return VroomEvaluation(summary["priority"], served, summary["cost"], len(summary["violations"]))


def evaluate_answers(path: Path, out: Path) -> Duel:
    """Evaluate the saved answers of both solvers to one problem."""
    vroom_output = json.loads(answer_path(path, "vroom", out).read_text())
    ladder_answer = answer_path(path, "ladder", out)
    exported = ladder_answer.with_suffix(".vroom.json")
    jaxvrp.export(jaxvrp.Result.load(ladder_answer), exported)
    ladder_output = json.loads(exported.read_text())
    scratch = out / "plan.json"
    return Duel(
        by_vroom=evaluate_with_vroom(path, vroom_output, scratch),
        by_ladder=evaluate_with_vroom(path, ladder_output, scratch),
        cpu_seconds=vroom_output["seconds"],
    )


def summary_row(label: str, duels: list[Duel]) -> list[str]:
    cost_gaps = [
        100 * (duel.by_ladder.cost / duel.by_vroom.cost - 1)
        for duel in duels
        if duel.by_ladder.service == duel.by_vroom.service
    ]
    return [
        label,
        str(len(duels)),
        f"{np.mean([duel.cpu_seconds for duel in duels]):.1f}",
        str(sum(duel.by_ladder.beats(duel.by_vroom) for duel in duels)),
        str(sum(duel.by_vroom.beats(duel.by_ladder) for duel in duels)),
        str(sum(duel.by_ladder.service > duel.by_vroom.service for duel in duels)),
        f"{np.mean(cost_gaps):+.1f}%" if cost_gaps else "",
        str(sum(duel.by_ladder.violations for duel in duels)),
    ]


def write_problems(seed: int, folder: Path) -> dict[Path, bool]:
    """Write one problem of each size, and return whether each is short of vehicles."""
    folder.mkdir(parents=True, exist_ok=True)
    problems = {}
    for number, tasks in enumerate(SIZES):
        path = folder / f"{tasks}.json"
        short_of_vehicles = number % 3 == 2
        path.write_text(json.dumps(made_up(1000 * seed + number, tasks, short_of_vehicles)))
        problems[path] = short_of_vehicles
    return problems


def vroom_table(seed: int, out: Path) -> Table:
    """Run both solvers on all problems, and return a row for ample fleets and one for small."""
    is_short = write_problems(seed, out / "problems")
    paths = list(is_short)

    def ladder(path: Path, answer: Path) -> None:
        cpu_seconds = json.loads(answer_path(path, "vroom", out).read_text())["seconds"]
        run_ladder(jaxvrp.read(path), cpu_seconds / THREADS, seed, answer)

    jaxvrp.solve(paths[-1], max_evaluations=2000)  # so that no timed run is the process's first
    take_turns(paths, {"vroom": run_vroom}, ladder, out, timeout=600)

    headings = ["Fleet", "Problems", "CPU seconds", "Wins", "Losses", "ladder serves more"]
    return [
        [*headings, "ladder's cost against VROOM's", "Violations in ladder's plans"],
        summary_row("Ample", [evaluate_answers(path, out) for path in paths if not is_short[path]]),
        summary_row("Too small", [evaluate_answers(path, out) for path in paths if is_short[path]]),
    ]
