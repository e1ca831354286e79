"""`simulate`, which estimates how late a plan runs when travel and service times vary."""

import os
from typing import Any

from jaxvrp.device.placement import Device, find_devices
from jaxvrp.errors import InputError, list_errors, whole_number
from jaxvrp.files import StrPath
from jaxvrp.formats.reader import as_instance
from jaxvrp.problem.checker.check import drop_unknown_stops
from jaxvrp.problem.checker.given_plan import as_solution
from jaxvrp.problem.checker.solution import Risk, Routes, Solution
from jaxvrp.problem.model.delays import Delays, checked_delays
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.earlier import PlanSource
from jaxvrp.replanning.stated import plan_for_simulation
from jaxvrp.search.result import Result
from jaxvrp.search.risks import MAX_DAYS, SEARCH_SEED, default_day_count
from jaxvrp.search.simulator import Simulator


def simulate(
    instance: Instance | StrPath,
    plan: PlanSource | Routes,
    delays: Delays | None = None,
    days: int | None = None,
    seed: int = 0,
    *,
    device: Device = "auto",
) -> Risk:
    """Drive a plan on many simulated days with random delays, and report how late it runs.

    Each vehicle leaves when its timetable says, keeps its order of stops, and waits when it is
    early. A stop is late if its service starts after the end of the time window in which it was
    planned.

    Args:
        instance: An `Instance`, the path of a file, or the name of a benchmark.
        plan: A `Solution`, a `Result`, a list of routes, or a file that `check` reads.
        delays: How travel and service times vary. The default is `Delays()`.
        days: The number of days to simulate, at most 100,000. The default is 2,000, or all the
            days in `delays` if it holds recorded durations.
        seed: The random seed. A delay depends only on the seed, the day and the arc, so two plans
            meet the same delays and compare fairly.
        device: Where to simulate: "cpu", "gpu", or "auto" for JAX's GPUs if it has any.

    Returns:
        A `Risk`. Its `late_stops` is the expected number of late stops in a day, and its `late`
        holds each stop's chance of being late.

    Example:
        A drive that is planned to take 9 misses a due time of 10 on about three days in ten.

        >>> tight = Instance(distance=[[0, 9], [9, 0]], demand=[0, 1], capacity=1, due=[99, 10])
        >>> round(simulate(tight, [[1]], Delays(drive=0.2, day=0)).late_stops, 1)
        0.3
    """
    instance = as_instance(instance)
    delays = Delays() if delays is None else checked_delays(delays)
    day_count = _checked_day_count(days, delays)
    # The highest seed is reserved, so that a user never simulates the days that a search has seen.
    seed = whole_number("seed", seed, 0, SEARCH_SEED - 1)
    simulator = Simulator(instance, delays, find_devices(device), range(day_count), seed)
    return simulator.risk(with_timetable(instance, plan))


def with_timetable(instance: Instance, plan: Any) -> Solution:
    """Return a plan as a solution with a timetable, keeping any times that the plan states."""
    if isinstance(plan, Result | Solution | str | os.PathLike):
        return plan_for_simulation(instance, plan)
    _, unknown_stops = drop_unknown_stops(instance, list(plan))
    if unknown_stops:
        raise InputError(f"the plan does not fit the instance: {list_errors(unknown_stops)}")
    return as_solution(instance, plan)


def _checked_day_count(days: int | None, delays: Delays) -> int:
    """Return the number of days to simulate. Recorded days cannot be used more than once."""
    if days is None:
        return default_day_count(delays)
    # With recorded durations, the default is to use every recorded day.
    max_days = MAX_DAYS if delays.durations is None else default_day_count(delays)
    return whole_number("days", days, 1, max_days)
