"""Measure what fleet rules cost in speed, and rewrite those tables in docs/speed.md.

    python -m scripts.measure.rules rules        one generated instance, under each set of rules
    python -m scripts.measure.rules wholesaler   the instance in data/wholesaler

The solver is the default algorithm, `ladder`, which spends most of its time in short runs of
simulated annealing, called chains. A step is one ruin and recreate in a chain.

With `--beside COMMIT`, each solve is followed by the same solve at that commit, so that both
versions meet the same load on the machine. That commit's table is printed.

The compilation cache starts empty. Run it on an idle machine.
"""

# This module must not import jaxvrp at the top: each worker imports its own version of it.
import argparse
import importlib
import os
import pkgutil
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from scripts.develop.paired import CHECKOUT, prepare_version, start_workers

SEEDS = range(11, 16)
STEPS = 100_000
LUNCH_WINDOW = 240, 360  # minutes
CLASSIC = "None: the classic VRPTW"
WHOLESALER = "wholesaler"
WARM_UP_STEPS = 1000
# The modules of `ladder` that call an annealing kernel for the classic VRPTW and for the rich VRP.
# The last two are their names in the older commits that `--beside` may run.
CHAIN_MODULES = "classic_chains", "rich_chains", "plain_chains", "fleet_chains"
Table = list[list[str]]


class SpeedSample(NamedTuple):
    """The figures of one solve."""

    rate: float  # steps per CPU second of the whole solve
    chain_rate: float  # steps per CPU second inside the annealing chains
    cost: float  # of the cheapest plan
    compile_seconds: float


def generated_instances() -> dict[str, Callable[[], Any]]:
    """Return, for each set of rules, a function that builds the same instance with those rules.

    It has 200 stops. All its times are in minutes, and its depot is open for about ten hours.
    """
    import jaxvrp  # the worker's own version

    base = jaxvrp.generate(200, route_size=15, window=0.25)
    lunch = {"breaks": [jaxvrp.Break(30, LUNCH_WINDOW)]}
    hours = {"max_day": 480, "working_cost": 0.5}
    fixed_cost_by_capacity_factor = {0.7: 60, 1.0: 80, 1.3: 110}
    typical_fleet = [
        {"count": 10, "capacity": factor * base.capacity, "fixed_cost": cost} | lunch | hours
        for factor, cost in fixed_cost_by_capacity_factor.items()
    ]

    def with_rules(*vehicles: dict[str, Any], **stop_rules: Any) -> Any:
        names = "coordinates", "demand", "ready", "due", "service", "capacity"
        fields = {name: getattr(base, name) for name in names}
        fleet = [jaxvrp.Vehicle(**vehicle) for vehicle in vehicles]
        return jaxvrp.Instance(**fields, **stop_rules, fleet=fleet)

    return {
        CLASSIC: lambda: base,
        "Limits that no route can reach": lambda: with_rules({"max_stops": 999, "max_day": 1e7}),
        "A duration limit and an hourly cost": lambda: with_rules(hours),
        "A lunch break": lambda: with_rules(lunch),
        "Reloads": lambda: with_rules({"capacity": base.capacity / 2, "max_reloads": 2}),
        "Typical: lunch, duration limit, hourly cost, three vehicle types": lambda: with_rules(
            *typical_fleet
        ),
        "Typical, with priced lateness": lambda: with_rules(
            *typical_fleet, late_cost=1.0, max_late=30
        ),
    }


def chain_modules() -> list[ModuleType]:
    """Import those of `CHAIN_MODULES` that the worker's own version of jaxvrp has."""
    ladder = importlib.import_module("jaxvrp.algorithms.ladder")
    return [
        importlib.import_module(f"{ladder.__name__}.{module.name}")
        for module in pkgutil.iter_modules(ladder.__path__)
        if module.name in CHAIN_MODULES
    ]


def solve_once(name: str, seed: int, steps: int | None) -> SpeedSample:
    """Solve an instance in a worker, for `steps` steps on one thread.

    If `steps` is None, the run has the default budget and the default number of threads.
    """
    from unittest import mock

    import jaxvrp
    from scripts.helpers.wholesaler import read_instance

    instance = read_instance() if name == WHOLESALER else generated_instances()[name]()
    chain_steps = []
    chain_seconds = []

    def with_timing(kernel: Callable[..., int]) -> Callable[..., int]:
        def call(*arguments: Any) -> int:
            start_time = time.thread_time()
            step_count = kernel(*arguments)
            elapsed_seconds = time.thread_time() - start_time
            chain_steps.append(step_count)
            chain_seconds.append(elapsed_seconds)
            return step_count

        return call

    budget: dict[str, Any] = {"max_evaluations": steps, "threads": 1} if steps else {}
    with ExitStack() as patches:
        for module in chain_modules():
            patches.enter_context(mock.patch.object(module, "anneal", with_timing(module.anneal)))
        start_time = time.process_time()
        result = jaxvrp.solve(instance, seed=seed, progress=False, **budget)
        seconds = time.process_time() - start_time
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
    for name, (_warm_up, *timed_runs) in runs.items():
        pairs = list(zip(timed_runs, classic_runs, strict=True))
        rate = np.median([run.rate for run in timed_runs])
        ratio = np.median([run.rate / classic.rate for run, classic in pairs])
        chain_ratio = np.median([run.chain_rate / classic.chain_rate for run, classic in pairs])
        rows.append([name, f"{rate:,.0f}", f"{ratio:.2f}", f"{chain_ratio:.2f}"])
    return rows


def wholesaler_table(runs: dict[str, list[SpeedSample]]) -> Table:
    """Return the speed, the cost and the first compilation on the wholesaler's instance."""
    warm_up, *timed_runs = runs[WHOLESALER]
    costs = [run.cost for run in timed_runs]
    rates = [run.rate for run in timed_runs]
    return [
        ["Measure", "Figure"],
        ["Steps per CPU second", f"{np.median(rates):,.0f}"],
        ["Range of that speed over five seeds", f"{min(rates):,.0f} to {max(rates):,.0f}"],
        ["Cost of the cheapest plan, mean of five seeds", f"{np.mean(costs):,.1f}"],
        ["Range of that cost over the seeds", f"{min(costs):,.1f} to {max(costs):,.1f}"],
        ["Compilation in the very first run", f"{warm_up.compile_seconds:.0f} s"],
    ]


def measure_versions(
    sources: list[str], names: list[str], steps: int | None
) -> list[dict[str, list[SpeedSample]]]:
    """Return each version's runs by instance. The first of each is a short one that compiles."""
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
    from jaxvrp.tabular import markdown
    from scripts.helpers.tables import rewrite_tables

    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", choices=["rules", WHOLESALER], help="The table to measure.")
    parser.add_argument("--beside", metavar="COMMIT", help="Another commit to measure as well.")
    arguments = parser.parse_args()
    sources = [str(CHECKOUT)]
    if arguments.beside:
        sources.append(arguments.beside)
    if arguments.table == WHOLESALER:
        runs_by_version = measure_versions(sources, [WHOLESALER], steps=None)
        tables = [wholesaler_table(runs) for runs in runs_by_version]
    else:
        runs_by_version = measure_versions(sources, list(generated_instances()), STEPS)
        tables = [rules_table(runs) for runs in runs_by_version]
    rewrite_tables("speed.md", {arguments.table: tables[0]})  # this checkout's
    if arguments.beside:
        print(f"{arguments.beside}:\n{markdown(tables[1])}")


if __name__ == "__main__":
    main()
