"""`simulate`."""

import os
from typing import Any

from jaxvrp.device.placement import Device, find_devices
from jaxvrp.errors import InputError, listing, whole_number
from jaxvrp.files import StrPath
from jaxvrp.formats.reader import as_instance
from jaxvrp.problem.judge.checker import known_stops
from jaxvrp.problem.judge.given import as_solution
from jaxvrp.problem.judge.solution import Risk, Routes, Solution
from jaxvrp.problem.model.delays import Delays, checked_delays
from jaxvrp.problem.model.instance import Instance
from jaxvrp.replanning.earlier import Earlier
from jaxvrp.replanning.stated import plan_for_simulation
from jaxvrp.search.result import Result
from jaxvrp.search.simulator import MOST_DAYS, SEARCH_SEED, Simulator, usual_days


def simulate(
    instance: Instance | StrPath,
    plan: Earlier | Routes,
    delays: Delays | None = None,
    days: int | None = None,
    seed: int = 0,
    *,
    device: Device = "auto",
) -> Risk:
    """How a plan fares on days with delays.

    Each vehicle leaves when its timetable says, keeps its order of stops, and waits when it is
    early. A stop is late if its service starts after the window that the plan meant for it.

    Args:
        instance: An `Instance`, a path, or the name of a benchmark.
        plan: A solution, a result, routes, or a file that `check` reads.
        delays: `Delays()` by default.
        days: 2,000 by default, or all that are recorded.
        seed: With the day and the arc it fixes each delay, so that plans compare fairly.
        device: "auto" takes JAX's GPUs if it has any.

    >>> tight = Instance(distance=[[0, 9], [9, 0]], demand=[0, 1], capacity=1, due=[99, 10])
    >>> round(simulate(tight, [[1]], Delays(drive=0.2, day=0)).late_stops, 1)
    0.3
    """
    instance = as_instance(instance)
    delays = Delays() if delays is None else checked_delays(delays)
    most = MOST_DAYS if delays.durations is None else usual_days(delays)
    days = usual_days(delays) if days is None else whole_number("days", days, 1, most)
    seed = whole_number("seed", seed, 0, SEARCH_SEED - 1)
    simulator = Simulator(instance, delays, find_devices(device), range(days), seed)
    return simulator.risk(timetabled(instance, plan))


def timetabled(instance: Instance, plan: Any) -> Solution:
    """With the times that it states, if it states any."""
    if isinstance(plan, Result | Solution | str | os.PathLike):
        return plan_for_simulation(instance, plan)
    if strangers := known_stops(instance, list(plan))[1]:
        raise InputError(f"the plan does not fit the instance: {listing(strangers)}")
    return as_solution(instance, plan)
