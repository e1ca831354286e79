"""compare.py's sets of shipments, ranked by fleet and then distance.

PyVRP and VROOM know no such ranking, so a vehicle costs them more than any plan's distance.
"""

import json
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pyvrp
import vroom
from pyvrp.stop import MaxRuntime

import jaxvrp
from jaxvrp.files import write_atomically
from jaxvrp.formats.plans import read_plans
from scripts.helpers.turns import THREADS, answer_of, run_ladder, take_turns
from scripts.peers.fleets import files_of

FOLDERS, SECONDS = ["LiLim200", "SartoriBuriol"], 30
UNITS, VEHICLE_COST = 1000, 10_000  # both peers count in integers
SOLVERS = {"pyvrp": "PyVRP", "vroom": "VROOM", "ladder": "ladder"}
Point = tuple[float, float]


def whole(values: np.ndarray) -> list:
    """Rounded up, so that what a peer finds on time is."""
    return np.ceil(np.round(values * UNITS, 6)).astype(int).tolist()


def run_pyvrp(seconds: float, seed: int, path: Path, answer: Path) -> None:
    instance = jaxvrp.read(path)
    times = list(zip(*map(whole, (instance.ready, instance.due, instance.service)), strict=True))
    pairs, hours = instance.rules.shipments, {"tw_early": times[0][0], "tw_late": times[0][1]}
    fleet = pyvrp.VehicleType(
        instance.vehicles or len(pairs),
        [round(instance.capacity * UNITS)],
        fixed_cost=VEHICLE_COST * UNITS,
        **hours,
    )
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0)] * len(times),
        [],
        [pyvrp.Depot(0, **hours)],
        [fleet],
        *[[np.array(whole(instance.distance))]] * 2,
        shipments=[
            pyvrp.Shipment(p, d, *times[p], *times[d], whole(np.array(amount)))
            for p, d, amount in pairs
        ],
    )
    with warnings.catch_warnings(action="ignore"):
        best = pyvrp.solve(data, MaxRuntime(seconds), seed, collect_stats=False).best
    routes = [
        [pairs[stop.idx][stop.is_delivery()] for stop in route if stop.is_shipment()]
        for route in best.routes()
    ]
    write_atomically(answer, json.dumps({"routes": routes, "seconds": seconds}))


def run_vroom(path: Path, answer: Path) -> None:
    """At its deepest exploration, which ends well within the time."""
    instance = jaxvrp.read(path)
    ready, due, service = map(whole, (instance.ready, instance.due, instance.service))
    steps = [
        {"id": row, "location_index": row, "service": stay, "time_windows": [window]}
        for row, (stay, *window) in enumerate(zip(service, ready, due, strict=True))
    ]
    pairs = instance.rules.shipments
    vehicle = {"start_index": 0, "end_index": 0, "time_window": [ready[0], due[0]]}
    vehicle |= {"capacity": [round(instance.capacity)], "costs": {"fixed": VEHICLE_COST * UNITS}}
    problem = {
        "vehicles": [vehicle | {"id": n} for n in range(instance.vehicles or len(pairs))],
        "shipments": [
            {"pickup": steps[p], "delivery": steps[d], "amount": [round(amount[0])]}
            for p, d, amount in pairs
        ],
        "matrices": {"car": {"durations": whole(instance.distance)}},
    }
    (stated := answer.with_suffix(".in")).write_text(json.dumps(problem))
    began = time.perf_counter()
    solved = vroom.Input.from_json(stated).solve(5, 1).to_dict()
    routes = [[step["id"] for step in route["steps"][1:-1]] for route in solved["routes"]]
    write_atomically(answer, json.dumps({"routes": routes, "seconds": time.perf_counter() - began}))


def outcomes(path: Path, out: Path) -> dict[str, tuple[Point, float]]:
    """Each solver's first plan by our checker, and its CPU seconds; also the best known."""
    instance, result = jaxvrp.read(path), jaxvrp.Result.load(answer_of(path, "ladder", out))
    (known,) = read_plans(next(path.parent.glob(f"{path.stem}.*sol")), instance)
    answers = {
        "known": {"routes": known.routes, "seconds": 0},
        "ladder": {"routes": result.front[0].routes, "seconds": THREADS * result.seconds},
        **{n: json.loads(answer_of(path, n, out).read_text()) for n in ("pyvrp", "vroom")},
    }
    verdicts = {name: jaxvrp.check(instance, own["routes"]) for name, own in answers.items()}
    return {
        name: (
            (v.vehicles, v.distance) if v.feasible else (np.inf, np.inf),
            answers[name]["seconds"],
        )
        for name, v in verdicts.items()
    }


def standing(solver: str, found: list[dict[str, tuple[Point, float]]]) -> list[str]:
    own, known, ours = (np.array([f[n][0] for f in found]) for n in (solver, "known", "ladder"))
    level, solved = own[:, 0] <= known[:, 0], np.isfinite(own[:, 0])
    gaps = 100 * (own[level, 1] / known[level, 1] - 1)
    ahead = [a.tolist() < [b[0], b[1] - 0.01] for a, b in zip(ours, own, strict=True)]
    behind = [b.tolist() < [a[0], a[1] - 0.01] for a, b in zip(ours, own, strict=True)]
    return [
        SOLVERS[solver],
        f"{np.mean([f[solver][1] for f in found]):.0f}",
        f"{solved.sum()} of {len(found)}",
        str(level.sum()),
        str((own[level, 1] < known[level, 1] + 0.01).sum()),
        f"{gaps.mean():.2f}%" if len(gaps) else "",
        f"{sum(ahead)}, {sum(behind)}" * (solver != "ladder"),
    ]


def shipment_tables(table: str, seed: int, out: Path) -> dict[str, list[list[str]]]:
    paths = [path for folder in FOLDERS for path in files_of(folder, ".txt")]
    take_turns(
        paths,
        {"pyvrp": partial(run_pyvrp, THREADS * SECONDS, seed), "vroom": run_vroom},
        lambda path, answer: run_ladder(jaxvrp.read(path), SECONDS, seed, answer),
        out,
        10 * SECONDS,
    )
    found = [outcomes(path, out) for path in paths]
    heading = ["Solver", "CPU seconds", "Feasible", "Reaches the best-known fleet"]
    heading += ["Matches the best-known distance too", "Gap where it has that fleet"]
    heading += ["ladder is better, worse"]
    rows = [heading, *(standing(solver, found) for solver in SOLVERS)]
    return {table: rows}
