"""Which simulated days a search uses, and the risks that a result reports.

A *day* is one scenario of travel and service times, which is either random or recorded. A plan's
*risk* says how late it runs over many days. A search that trades punctuality against cost fits its
plans to the days that it sees, so its result is simulated on other days.
"""

import dataclasses
import math

import jax

from jaxvrp.problem.checker.solution import Solution
from jaxvrp.problem.model.delays import Delays
from jaxvrp.problem.model.instance import Instance
from jaxvrp.search.result import Result
from jaxvrp.search.simulator import Simulator

DEFAULT_DAYS = 2000  # a simulation draws this many random days, unless the user asks otherwise
MAX_DAYS = 100_000  # the most days in any simulation
SEARCH_DAYS = 1024  # the most days on which a search scores a route
SEARCH_SEED = 2**32 - 1  # reserved, so that no user's simulation repeats the search's days


def default_day_count(delays: Delays) -> int:
    """Return how many days to simulate by default. With recorded durations, every day is used."""
    if delays.durations is None:
        return DEFAULT_DAYS
    return min(len(delays.durations), MAX_DAYS)


def search_days(delays: Delays) -> range:
    """Return the numbers of the days on which a search scores routes.

    With recorded durations these are the even days, which leaves the odd days for the result.
    """
    if delays.durations is None:
        return range(SEARCH_DAYS)
    even_days = range(0, len(delays.durations), 2)
    return even_days[:SEARCH_DAYS]


def add_risks(
    result: Result, instance: Instance, delays: Delays, devices: list[jax.Device]
) -> Result:
    """Return the result with a `risk` on each plan, from days that the search has not seen.

    If the search traded punctuality against cost, plans dominated on those days are dropped.
    """
    trades_punctuality = instance.delays is not None  # those are the delays that the search used
    days = range(default_day_count(delays))
    has_several_recorded_days = delays.durations is not None and len(days) > 1
    if trades_punctuality and has_several_recorded_days:
        days = days[1::2]  # the search had the even days
    simulator = Simulator(instance, delays, devices, days, seed=0)
    front = [dataclasses.replace(plan, risk=simulator.risk(plan)) for plan in result.front]
    if trades_punctuality:
        front = _drop_dominated(front)
    return dataclasses.replace(result, front=front)


def _drop_dominated(front: list[Solution]) -> list[Solution]:
    """Return the plans that have fewer late stops than every cheaper plan, the dearest first."""
    kept = []
    fewest_late_stops = math.inf
    for plan in reversed(front):  # a front ends with its cheapest plan
        if plan.late_stops < fewest_late_stops:
            kept.append(plan)
            fewest_late_stops = plan.late_stops
    return kept[::-1]
