"""`ladder` against PyVRP and VROOM on pickup and delivery, ranked by fleet and then by distance.

The peers, PyVRP and VROOM, only minimise a cost. To make them follow this ranking, each vehicle
gets a fixed cost that exceeds any plan's distance.
"""

import json
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyvrp
import vroom
from pyvrp.stop import MaxRuntime

import jaxvrp
from jaxvrp.files import write_atomically
from jaxvrp.formats.plans import read_plans
from scripts.helpers.runs import find_benchmark_set
from scripts.helpers.tables import Table
from scripts.helpers.turns import THREADS, FileSolver, answer_path, run_ladder, take_turns

SETS = "LiLim200", "SartoriBuriol"
LADDER_SECONDS = 30  # of wall time
SCALE = 1000  # both peers count in integers, so every figure is multiplied by this
VEHICLE_COST = 10_000
VROOM_EXPLORATION_LEVEL = 5  # its deepest
DISTANCE_TOLERANCE = 0.01  # distances that differ by less count as equal
SOLVER_LABELS = {"pyvrp": "PyVRP", "vroom": "VROOM", "ladder": "ladder"}


class CheckedAnswer(NamedTuple):
    """A solver's best plan as our checker sees it. An infeasible one has infinite figures."""

    vehicles: float
    distance: float
    cpu_seconds: float

    def beats(self, rival: "CheckedAnswer") -> bool:
        """Return whether it has fewer vehicles, or as many and a clearly shorter distance."""
        distance_to_beat = rival.distance - DISTANCE_TOLERANCE
        return (self.vehicles, self.distance) < (rival.vehicles, distance_to_beat)


def to_peer_integers(values: np.ndarray) -> list:
    """Scale the values and round them up, so that a peer's plan is really on time."""
    scaled = np.round(values * SCALE, 6)  # else rounding noise could push a whole number up by 1
    return np.ceil(scaled).astype(int).tolist()


def run_pyvrp(seconds: float, seed: int, path: Path, answer: Path) -> None:
    """Solve an instance with PyVRP, and save its routes."""
    instance = jaxvrp.read(path)
    with warnings.catch_warnings(action="ignore"):
        data = _pyvrp_data(instance)
        best = pyvrp.solve(data, MaxRuntime(seconds), seed, collect_stats=False).best

    def row_of(stop: Any) -> int:
        pickup, delivery, _ = instance.rules.shipments[stop.idx]
        return delivery if stop.is_delivery() else pickup

    routes = [[row_of(stop) for stop in route if stop.is_shipment()] for route in best.routes()]
    write_atomically(answer, json.dumps({"routes": routes, "seconds": seconds}))


def _pyvrp_data(instance: jaxvrp.Instance) -> pyvrp.ProblemData:
    ready, due, service = map(to_peer_integers, (instance.ready, instance.due, instance.service))
    times = list(zip(ready, due, service, strict=True))
    depot_window = {"tw_early": ready[0], "tw_late": due[0]}
    shipments = [
        pyvrp.Shipment(
            pickup, delivery, *times[pickup], *times[delivery], to_peer_integers(np.array(amount))
        )
        for pickup, delivery, amount in instance.rules.shipments
    ]
    vehicle_type = pyvrp.VehicleType(
        instance.vehicles or len(shipments),
        [round(instance.capacity * SCALE)],
        fixed_cost=VEHICLE_COST * SCALE,
        **depot_window,
    )
    distances = np.array(to_peer_integers(instance.distance))
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0)] * len(times),
        [],
        [pyvrp.Depot(0, **depot_window)],
        [vehicle_type],
        [distances],
        [distances],  # as the durations
        shipments=shipments,
    )


def run_vroom(path: Path, answer: Path) -> None:
    """Solve an instance with VROOM's deepest exploration, which ends well within the time."""
    problem_file = answer.with_suffix(".in")
    problem_file.write_text(json.dumps(_vroom_problem(jaxvrp.read(path))))
    start_time = time.perf_counter()
    threads = 1
    solution = vroom.Input.from_json(problem_file).solve(VROOM_EXPLORATION_LEVEL, threads).to_dict()
    # A route's first and last steps are its start and its end.
    routes = [[step["id"] for step in route["steps"][1:-1]] for route in solution["routes"]]
    seconds = time.perf_counter() - start_time
    write_atomically(answer, json.dumps({"routes": routes, "seconds": seconds}))


def _vroom_problem(instance: jaxvrp.Instance) -> dict[str, Any]:
    ready, due, service = map(to_peer_integers, (instance.ready, instance.due, instance.service))

    def task(row: int) -> dict[str, Any]:
        windows = [[ready[row], due[row]]]
        return {"id": row, "location_index": row, "service": service[row], "time_windows": windows}

    shipments = [
        {"pickup": task(pickup), "delivery": task(delivery), "amount": [round(amount[0])]}
        for pickup, delivery, amount in instance.rules.shipments
    ]
    vehicle = {
        "start_index": 0,
        "end_index": 0,
        "time_window": [ready[0], due[0]],
        "capacity": [round(instance.capacity)],
        "costs": {"fixed": VEHICLE_COST * SCALE},
    }
    vehicles = instance.vehicles or len(shipments)
    return {
        "vehicles": [vehicle | {"id": number} for number in range(vehicles)],
        "shipments": shipments,
        "matrices": {"car": {"durations": to_peer_integers(instance.distance)}},
    }


def check_answers(path: Path, out: Path) -> dict[str, CheckedAnswer]:
    """Return each solver's plan with the fewest vehicles, and the best-known one as "known"."""
    instance = jaxvrp.read(path)

    def check(routes: list[list[int]], seconds: float) -> CheckedAnswer:
        verdict = jaxvrp.check(instance, routes)
        if not verdict.feasible:
            return CheckedAnswer(np.inf, np.inf, seconds)
        return CheckedAnswer(verdict.vehicles, verdict.distance, seconds)

    (known,) = read_plans(next(path.parent.glob(f"{path.stem}.*sol")), instance)
    result = jaxvrp.Result.load(answer_path(path, "ladder", out))
    answers = {
        "known": check(known.routes, seconds=0),
        "ladder": check(result.front[0].routes, THREADS * result.seconds),
    }
    for peer in "pyvrp", "vroom":
        saved = json.loads(answer_path(path, peer, out).read_text())
        answers[peer] = check(saved["routes"], saved["seconds"])
    return answers


def solver_row(solver: str, by_instance: list[dict[str, CheckedAnswer]]) -> list[str]:
    """Return one solver's row of the table, from the answers to all instances."""
    vehicles, distances, cpu_seconds = np.transpose([answers[solver] for answers in by_instance])
    known_vehicles, known_distances, _ = np.transpose([answers["known"] for answers in by_instance])
    reaches_fleet = vehicles <= known_vehicles
    matches_distance = reaches_fleet & (distances < known_distances + DISTANCE_TOLERANCE)
    gaps = 100 * (distances[reaches_fleet] / known_distances[reaches_fleet] - 1)
    ladder_wins = sum(answers["ladder"].beats(answers[solver]) for answers in by_instance)
    ladder_losses = sum(answers[solver].beats(answers["ladder"]) for answers in by_instance)
    return [
        SOLVER_LABELS[solver],
        f"{cpu_seconds.mean():.0f}",
        f"{np.isfinite(vehicles).sum()} of {len(by_instance)}",
        str(reaches_fleet.sum()),
        str(matches_distance.sum()),
        f"{gaps.mean():.2f}%" if len(gaps) else "",
        "" if solver == "ladder" else f"{ladder_wins}, {ladder_losses}",
    ]


def shipments_table(seed: int, out: Path) -> Table:
    """Run the three solvers on both sets, and return a row for each solver."""
    paths = [path for name in SETS for path in find_benchmark_set(name, ".txt")]

    def solve_with_ladder(path: Path, answer: Path) -> None:
        run_ladder(jaxvrp.read(path), LADDER_SECONDS, seed, answer)

    peers: dict[str, FileSolver] = {
        "pyvrp": partial(run_pyvrp, THREADS * LADDER_SECONDS, seed),
        "vroom": run_vroom,
    }
    take_turns(paths, peers, solve_with_ladder, out, timeout=10 * LADDER_SECONDS)

    by_instance = [check_answers(path, out) for path in paths]
    headings = [
        "Solver",
        "CPU seconds",
        "Feasible plans",
        "Reaches the best-known fleet",
        "Matches the best-known distance too",
        "Mean gap where the fleet is reached",
        "ladder's wins, losses against this solver",
    ]
    return [headings, *(solver_row(solver, by_instance) for solver in SOLVER_LABELS)]
