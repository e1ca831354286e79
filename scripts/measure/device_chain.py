"""The device's chain beside the host's, both on the CPU; rewrites those tables in docs/gpu.md.

    python -m scripts.measure.device_chain quality|speed [--out runs/device]

`quality` counts evaluations, and keeps finished runs. `speed` needs an idle machine.
"""

import argparse
import json
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import jax
import numpy as np

import jaxvrp
from jaxvrp.algorithms.ladder.plain_chains import PlainChains
from jaxvrp.algorithms.ladder.replicas import Replicas
from jaxvrp.device.settings import tune_process
from jaxvrp.files import write_atomically
from jaxvrp.host.threads import Threads
from jaxvrp.indicators import front_gap
from scripts.helpers.standings import HARDEST, ORTEC, reference
from scripts.helpers.tables import rewrite

SEED = 11
SETS = {
    "Solomon's 12 hardest": (HARDEST, 10**6),
    "R1_2_1, RC2_2_1, an ORTEC day": (["R1_2_1", "RC2_2_1", ORTEC[0]], 2 * 10**6),
}
ALGORITHMS = "ladder:host", "ladder:device"
TIMED = "R109", "RC203"
FULL_BATCH = jaxvrp.Ladder(annealing="device", population=64, replicas=64)


def tallied(owner: type, name: str, tally: Counter, steps: Callable[..., int] | None = None) -> Any:
    """A patch that adds up a method's seconds, and the steps that it reports."""
    method = getattr(owner, name)

    def timed(*arguments: Any, **options: Any) -> Any:
        began = time.perf_counter()
        result = method(*arguments, **options)
        tally[owner, name] += time.perf_counter() - began
        tally[owner] += steps(result) if steps else 0
        return result

    return mock.patch.object(owner, name, timed)


def batch_steps(outcomes: dict) -> int:
    return sum(outcome.steps for outcome in outcomes.values())


def run(name: str, algorithm: str, evaluations: int, out: Path) -> dict[str, Any]:
    path, tally = out / f"{name}.{algorithm.partition(':')[2]}.json", Counter()
    if not path.exists():
        with tallied(Replicas, "run", tally, batch_steps):
            result = jaxvrp.solve(name, algorithm, seed=SEED, max_evaluations=evaluations)
        if result.interrupted:
            raise KeyboardInterrupt
        write_atomically(path, json.dumps({"front": result.points, "device": tally[Replicas]}))
    return json.loads(path.read_text())


def quality(out: Path) -> list[list[str]]:
    out.mkdir(parents=True, exist_ok=True)
    heading = ["Instances", "Evaluations", "Algorithm", "Front gap", "Fleet total"]
    rows = [[*heading, "Steps on the device"]]
    for label, (names, evaluations) in SETS.items():
        runs = {a: {name: run(name, a, evaluations, out) for name in names} for a in ALGORITHMS}
        best = {n: reference(n, [runs[a][n]["front"] for a in ALGORITHMS]) for n in names}
        for algorithm, own in runs.items():
            gap = np.mean([front_gap(own[name]["front"], best[name]) for name in names])
            fleet = sum(each["front"][0][0] for each in own.values())
            share = np.mean([each["device"] / evaluations for each in own.values()])
            figures = f"{gap:.3f}%", str(fleet), f"{share:.0%}"
            rows.append([label, f"{evaluations:,}", algorithm, *figures])
    return rows


def steps_a_second(name: str, algorithm: str) -> float:
    """Inside the chain, on one thread."""
    owner, tally = (PlainChains if algorithm == "ladder:host" else Replicas), Counter()
    steps = batch_steps if owner is Replicas else lambda outcome: outcome.steps
    for _ in "compiling", "timing":
        tally.clear()
        with tallied(owner, "run", tally, steps):
            jaxvrp.solve(name, algorithm, max_evaluations=200_000, threads=1)
    return tally[owner] / tally[owner, "run"]


def serial_work(name: str) -> tuple[float, int]:
    """Milliseconds of a generation that no thread can share, and the depth of its batch."""
    tally, marks, depths, annealed = Counter(), [], [], Replicas._annealed

    def noting_depth(self: Replicas, tasks: Any, most: int) -> Any:
        depths.append(most // self.count)
        return jax.block_until_ready(annealed(self, tasks, most))

    def mark(now: Any) -> bool:
        unpacking = tally[Replicas, "run"] - tally[Replicas, "_annealed"]
        marks.append((time.perf_counter() - tally[Threads, "map"] + unpacking, max(depths or [0])))
        depths.clear()
        return now.generation == 3

    with (
        mock.patch.object(Replicas, "_annealed", noting_depth),
        tallied(Replicas, "_annealed", tally),
        tallied(Replicas, "run", tally),
        tallied(Threads, "map", tally),
    ):
        jaxvrp.solve(name, FULL_BATCH, max_evaluations=10**8, threads=1, callback=mark)
    return 1e3 * (marks[-1][0] - marks[-2][0]), marks[-1][1]


def speed() -> list[list[str]]:
    heading = ["Instance", "Steps a second, host's chain", "Device's chain", "Ratio"]
    rows = [[*heading, "Serial ms in a generation", "Steps deep"]]
    for name in TIMED:
        host, device = (steps_a_second(name, algorithm) for algorithm in ALGORITHMS)
        serial, depth = serial_work(name)
        rates = f"{host:,.0f}", f"{device:,.0f}", f"{device / host:.2f}"
        rows.append([name, *rates, f"{serial:.0f}", str(depth)])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["quality", "speed"])
    parser.add_argument("--out", type=Path, default=Path("runs/device"))
    arguments = parser.parse_args()
    jax.config.update("jax_platforms", "cpu")
    tune_process(1 if arguments.table == "speed" else None)
    rows = speed() if arguments.table == "speed" else quality(arguments.out)
    rewrite("gpu.md", {arguments.table: rows})


if __name__ == "__main__":
    main()
