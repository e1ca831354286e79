"""compare.py's set of made-up VROOM problems. `ladder` gets the CPU time that VROOM took.

VROOM's plan mode recounts the plans of both, and lists what they violate.
"""

import json
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import vroom

import jaxvrp
from jaxvrp.files import write_atomically
from scripts.helpers.turns import THREADS, answer_of, run_ladder, take_turns
from scripts.helpers.vroom_problems import made_up

SIZES = np.linspace(50, 300, 30).round().astype(int).tolist()


class Recount(NamedTuple):
    priority: int
    served: int
    cost: int
    violations: int

    @property
    def rank(self) -> tuple[int, int, int]:
        return -self.priority, -self.served, self.cost


def run_vroom(path: Path, answer: Path) -> None:
    problem, began = vroom.Input.from_json(path), time.perf_counter()
    solved = problem.solve(5, 1).to_dict()
    write_atomically(answer, json.dumps(solved | {"seconds": time.perf_counter() - began}))


def recounted(path: Path, output: dict[str, Any], scratch: Path) -> Recount:
    problem = json.loads(path.read_text())
    steps = {route["vehicle"]: route["steps"] for route in output["routes"]}
    for vehicle in problem["vehicles"]:
        planned = [step for step in steps.get(vehicle["id"], []) if "id" in step]
        vehicle["steps"] = [{"type": step["type"], "id": step["id"]} for step in planned]
    scratch.write_text(json.dumps(problem))
    summary = vroom.Input.from_json(scratch).check().to_dict()["summary"]
    served = len(problem["jobs"]) + 2 * len(problem["shipments"]) - summary["unassigned"]
    return Recount(summary["priority"], served, summary["cost"], len(summary["violations"]))


def both(path: Path, out: Path) -> tuple[Recount, Recount, float]:
    theirs, ours = (answer_of(path, solver, out) for solver in ("vroom", "ladder"))
    jaxvrp.export(jaxvrp.Result.load(ours), ours := ours.with_suffix(".vroom.json"))
    outputs = [json.loads(answer.read_text()) for answer in (theirs, ours)]
    first, second = (recounted(path, output, out / "plan.json") for output in outputs)
    return first, second, outputs[0]["seconds"]


def standing(name: str, found: list[tuple[Recount, Recount, float]]) -> list[str]:
    level = [100 * (b.cost / a.cost - 1) for a, b, _ in found if a.rank[:2] == b.rank[:2]]
    return [
        name,
        str(len(found)),
        f"{np.mean([seconds for *_, seconds in found]):.1f}",
        str(sum(b.rank < a.rank for a, b, _ in found)),
        str(sum(b.rank > a.rank for a, b, _ in found)),
        str(sum(b.rank[:2] < a.rank[:2] for a, b, _ in found)),
        f"{np.mean(level):+.1f}%" if level else "",
        str(sum(b.violations for _, b, _ in found)),
    ]


def vroom_tables(table: str, seed: int, out: Path) -> dict[str, list[list[str]]]:
    (folder := out / "problems").mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{tasks}.json" for tasks in SIZES]
    for number, (path, tasks) in enumerate(zip(paths, SIZES, strict=True)):
        path.write_text(json.dumps(made_up(1000 * seed + number, tasks, number % 3 == 2)))

    def ladder(path: Path, answer: Path) -> None:
        seconds = json.loads(answer_of(path, "vroom", out).read_text())["seconds"]
        run_ladder(jaxvrp.read(path), seconds / THREADS, seed, answer)

    jaxvrp.solve(paths[-1], max_evaluations=2000)  # so that no timed run is a process's first
    take_turns(paths, {"vroom": run_vroom}, ladder, out, 600)
    found = [both(path, out) for path in paths]
    heading = ["Fleet", "Problems", "CPU seconds", "ladder is better", "Worse", "It serves more"]
    ample = [each for number, each in enumerate(found) if number % 3 != 2]
    rows = [[*heading, "Its cost where both serve alike", "Violations in its plans"]]
    return {table: [*rows, standing("Ample", ample), standing("Too small", found[2::3])]}
