"""`ladder` against VROOM on random problems in VROOM's format, at the CPU time that VROOM took.

In its plan mode, VROOM does not search but evaluates given routes. That mode scores the plans of
both solvers here, and lists their violations.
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
from scripts.helpers.vroom_problems import random_vroom_problem

TASK_COUNTS = np.linspace(50, 300, 30).round().astype(int).tolist()  # one for each problem
VROOM_EXPLORATION_LEVEL = 5  # its deepest
VROOM_TIMEOUT_SECONDS = 600
SEED_SPACING = 1000  # more than the number of problems, so that no two seeds share a problem


class VroomEvaluation(NamedTuple):
    """A plan's figures according to VROOM's plan mode."""

    priority: int  # summed over the served tasks
    served_tasks: int
    cost: int
    violations: int

    @property
    def coverage(self) -> tuple[int, int]:
        """The priority and number of the served tasks, which VROOM maximises before all else."""
        return self.priority, self.served_tasks

    def beats(self, rival: "VroomEvaluation") -> bool:
        """Return whether it serves more, or as much at a lower cost."""
        return (self.coverage, -self.cost) > (rival.coverage, -rival.cost)


class PlanPair(NamedTuple):
    """Both solvers' plans for one problem."""

    by_vroom: VroomEvaluation
    by_ladder: VroomEvaluation
    cpu_seconds: float


def run_vroom(path: Path, answer: Path) -> None:
    """Solve a problem with VROOM's deepest exploration, and save its output and its time."""
    problem = vroom.Input.from_json(path)
    start_time = time.perf_counter()
    threads = 1
    output = problem.solve(VROOM_EXPLORATION_LEVEL, threads).to_dict()
    write_atomically(answer, json.dumps(output | {"seconds": time.perf_counter() - start_time}))


def evaluate_with_vroom(path: Path, output: dict[str, Any], scratch_file: Path) -> VroomEvaluation:
    """Evaluate a plan that is given in VROOM's output format. It overwrites `scratch_file`."""
    problem = json.loads(path.read_text())
    steps = {route["vehicle"]: route["steps"] for route in output["routes"]}
    for vehicle in problem["vehicles"]:
        # The steps without an id are the route's start and its end.
        planned = [step for step in steps.get(vehicle["id"], []) if "id" in step]
        vehicle["steps"] = [{"type": step["type"], "id": step["id"]} for step in planned]
    scratch_file.write_text(json.dumps(problem))
    summary = vroom.Input.from_json(scratch_file).check().to_dict()["summary"]
    task_count = len(problem["jobs"]) + 2 * len(problem["shipments"])
    served_tasks = task_count - summary["unassigned"]
    return VroomEvaluation(
        summary["priority"], served_tasks, summary["cost"], len(summary["violations"])
    )


def evaluate_answers(path: Path, out: Path) -> PlanPair:
    """Evaluate the saved answers of both solvers to one problem."""
    vroom_output = json.loads(answer_path(path, "vroom", out).read_text())
    ladder_answer = answer_path(path, "ladder", out)
    exported = ladder_answer.with_suffix(".vroom.json")
    jaxvrp.export(jaxvrp.Result.load(ladder_answer), exported)
    ladder_output = json.loads(exported.read_text())
    scratch_file = out / "plan.json"
    return PlanPair(
        by_vroom=evaluate_with_vroom(path, vroom_output, scratch_file),
        by_ladder=evaluate_with_vroom(path, ladder_output, scratch_file),
        cpu_seconds=vroom_output["seconds"],
    )


def summary_row(label: str, pairs: list[PlanPair]) -> list[str]:
    cost_gaps = [
        100 * (pair.by_ladder.cost / pair.by_vroom.cost - 1)
        for pair in pairs
        if pair.by_ladder.coverage == pair.by_vroom.coverage
    ]
    return [
        label,
        str(len(pairs)),
        f"{np.mean([pair.cpu_seconds for pair in pairs]):.1f}",
        str(sum(pair.by_ladder.beats(pair.by_vroom) for pair in pairs)),
        str(sum(pair.by_vroom.beats(pair.by_ladder) for pair in pairs)),
        str(sum(pair.by_ladder.coverage > pair.by_vroom.coverage for pair in pairs)),
        f"{np.mean(cost_gaps):+.1f}%" if cost_gaps else "",
        str(sum(pair.by_ladder.violations for pair in pairs)),
    ]


def write_problems(seed: int, folder: Path) -> dict[Path, bool]:
    """Write one problem of each size, and return whether each is short of vehicles."""
    folder.mkdir(parents=True, exist_ok=True)
    problems = {}
    for number, tasks in enumerate(TASK_COUNTS):
        path = folder / f"{tasks}.json"
        short_of_vehicles = number % 3 == 2  # every third problem
        problem = random_vroom_problem(SEED_SPACING * seed + number, tasks, short_of_vehicles)
        path.write_text(json.dumps(problem))
        problems[path] = short_of_vehicles
    return problems


def vroom_table(seed: int, out: Path) -> Table:
    """Run both solvers on all problems, and return one row for each kind of fleet."""
    is_short_of_vehicles = write_problems(seed, out / "problems")
    paths = list(is_short_of_vehicles)
    ample_paths = [path for path in paths if not is_short_of_vehicles[path]]
    short_paths = [path for path in paths if is_short_of_vehicles[path]]

    def solve_with_ladder(path: Path, answer: Path) -> None:
        cpu_seconds = json.loads(answer_path(path, "vroom", out).read_text())["seconds"]
        run_ladder(jaxvrp.read(path), cpu_seconds / THREADS, seed, answer)

    jaxvrp.solve(paths[-1], max_evaluations=2000)  # so that no timed run is the process's first
    take_turns(paths, {"vroom": run_vroom}, solve_with_ladder, out, timeout=VROOM_TIMEOUT_SECONDS)

    headings = ["Fleet", "Problems", "CPU seconds", "Wins", "Losses", "ladder serves more"]
    return [
        [*headings, "ladder's cost against VROOM's", "Violations in ladder's plans"],
        summary_row("Ample", [evaluate_answers(path, out) for path in ample_paths]),
        summary_row("Too small", [evaluate_answers(path, out) for path in short_paths]),
    ]
