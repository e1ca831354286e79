"""Measure what fleet rules cost in speed, and rewrite those tables in docs/speed.md.

    python -m scripts.measure.rules rules        one generated day, with each rule in turn
    python -m scripts.measure.rules wholesaler   the day in data/wholesaler

With `--beside COMMIT` that commit takes turns with this checkout, and its table is printed too.
Each version compiles into an empty cache. Run it on an idle machine.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scripts.develop.paired import CHECKOUT, prepare_version, start_workers

SEEDS = range(11, 16)
STEPS = 100_000
LUNCH_WINDOW = 240, 360
CLASSIC = "None: the classic VRPTW"
WHOLESALER = "wholesaler"
WARM_UP_STEPS = 1000
Table = list[list[str]]


class SpeedSample(NamedTuple):
    """The figures of one solve."""

    rate: float  # steps for each CPU second of the whole solve
    chain_rate: float  # steps for each CPU second inside the annealing chains
    cost: float  # of the cheapest plan
    compile_seconds: float


def generated_days() -> dict[str, Callable[[], Any]]:
    """Return a builder for one day of 200 stops and about ten hours, under each set of rules."""
    import jaxvrp  # the worker's own version

    base = jaxvrp.generate(200, route_size=15, window=0.25)
    lunch = {"breaks": [jaxvrp.Break(30, LUNCH_WINDOW)]}
    hours = {"max_day": 480, "working_cost": 0.5}
    sizes = {0.7: 60, 1.0: 80, 1.3: 110}  # capacity as a share of the usual, and fixed cost
    mixed = [
        {"count": 10, "capacity": share * base.capacity, "fixed_cost": cost} | lunch | hours
        for share, cost in sizes.items()
    ]

    def day(*vehicles: dict[str, Any], **stop_rules: Any) -> Any:
        names = "coordinates", "demand", "ready", "due", "service", "capacity"
        fields = {name: getattr(base, name) for name in names}
        fleet = [jaxvrp.Vehicle(**vehicle) for vehicle in vehicles]
        return jaxvrp.Instance(**fields, **stop_rules, fleet=fleet)

    return {
        CLASSIC: lambda: base,
        "Limits that no route can reach": lambda: day({"max_stops": 999, "max_day": 1e7}),
        "A duration limit and an hourly cost": lambda: day(hours),
        "A lunch break": lambda: day(lunch),
        "Reloads": lambda: day({"capacity": base.capacity / 2, "max_reloads": 2}),
        "Typical: lunch, duration limit, hourly cost, three vehicle types": lambda: day(*mixed),
        "Typical, with priced lateness": lambda: day(*mixed, late_cost=1.0, max_late=30),
    }


def solve_once(name: str, seed: int, steps: int | None) -> SpeedSample:
    """Solve a day in a worker, with `steps` on one thread or, if None, the default budget."""
    from unittest import mock

    import jaxvrp
    from jaxvrp.algorithms.ladder import classic_chains, rich_chains
    from scripts.helpers.wholesaler import read_day

    instance = read_day() if name == WHOLESALER else generated_days()[name]()
    chain_steps = []
    chain_seconds = []

    def timed(kernel: Callable[..., int]) -> Callable[..., int]:
        def call(*arguments: Any) -> int:
            began = time.thread_time()
            chain_steps.append(kernel(*arguments))
            chain_seconds.append(time.thread_time() - began)
            return chain_steps[-1]

        return call

    budget: dict[str, Any] = {"max_evaluations": steps, "threads": 1} if steps else {}
    with ExitStack() as patches:
        for module in rich_chains, classic_chains:
            patches.enter_context(mock.patch.object(module, "anneal", timed(module.anneal)))
        began = time.process_time()
        result = jaxvrp.solve(instance, seed=seed, progress=False, **budget)
        seconds = time.process_time() - began
    chain_rate = sum(chain_steps) / sum(chain_seconds)
    return SpeedSample(
        result.evaluations / seconds, chain_rate, result.front[-1].cost, result.compile_seconds
    )


def rules_table(runs: dict[str, list[SpeedSample]]) -> Table:
    """Return the median speed under each set of rules, and its ratio to the classic VRPTW's."""
    rows = [
        ["Rules", "Steps per CPU second", "Relative speed, whole run", "Relative speed, annealing"]
    ]
    _warm_up, *classic_runs = runs[CLASSIC]
    for name, (_warm_up, *timed) in runs.items():
        pairs = list(zip(timed, classic_runs, strict=True))
        rate = np.median([run.rate for run in timed])
        ratio = np.median([run.rate / classic.rate for run, classic in pairs])
        chain_ratio = np.median([run.chain_rate / classic.chain_rate for run, classic in pairs])
        rows.append([name, f"{rate:,.0f}", f"{ratio:.2f}", f"{chain_ratio:.2f}"])
    return rows


def wholesaler_table(runs: dict[str, list[SpeedSample]]) -> Table:
    """Return the speed, the cost and the first compilation on the wholesaler's day."""
    first, *timed = runs[WHOLESALER]
    costs = [run.cost for run in timed]
    return [
        ["Measure", "Figure"],
        ["Steps per CPU second", f"{np.median([run.rate for run in timed]):,.0f}"],
        ["Cost of the cheapest plan, mean of five seeds", f"{np.mean(costs):,.1f}"],
        ["Range of that cost over the seeds", f"{min(costs):,.1f} to {max(costs):,.1f}"],
        ["Compilation in the very first run", f"{first.compile_seconds:.0f} s"],
    ]


def measure(
    sources: list[str], names: list[str], steps: int | None
) -> list[dict[str, list[SpeedSample]]]:
    """Return each version's runs by day. The first run of each is short, and compiles."""
    runs: list[dict[str, list[SpeedSample]]] = [{name: [] for name in names} for _ in sources]
    schedule = [(0, WARM_UP_STEPS), *((seed, steps) for seed in SEEDS)]
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        os.environ["JAXVRP_CACHE"] = str(scratch / "cache")
        versions = [prepare_version(source, scratch) for source in sources]
        pools = [stack.enter_context(start_workers(version, 1)) for version in versions]
        for seed, run_steps in schedule:
            for name in names:
                for pool, version_runs in zip(pools, runs, strict=True):
                    sample = pool.submit(solve_once, name, seed, run_steps).result()
                    version_runs[name].append(sample)
    return runs


def main() -> None:
    # Workers import this module too, and must find the package in their own version's folder.
    from jaxvrp.tabular import markdown
    from scripts.helpers.tables import rewrite_tables

    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", choices=["rules", WHOLESALER], help="The table to measure.")
    parser.add_argument("--beside", metavar="COMMIT", help="Another commit to measure in turns.")
    arguments = parser.parse_args()
    sources = [str(CHECKOUT)]
    if arguments.beside:
        sources.append(arguments.beside)
    if arguments.table == WHOLESALER:
        tables = [wholesaler_table(runs) for runs in measure(sources, [WHOLESALER], None)]
    else:
        tables = [rules_table(runs) for runs in measure(sources, list(generated_days()), STEPS)]
    rewrite_tables("speed.md", {arguments.table: tables[0]})
    for source, table in zip(sources[1:], tables[1:], strict=True):
        print(f"{source}:\n{markdown(table)}")


if __name__ == "__main__":
    main()
