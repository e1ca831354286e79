"""Routes on simulated days: packed into blocks of one shape, which the devices share."""

import dataclasses
import heapq
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxvrp.device.delays import Events, Spreads, simulate_block
from jaxvrp.device.placement import is_accelerator
from jaxvrp.problem.judge.events import DAY, RETURN, Event, events_of
from jaxvrp.problem.judge.solution import Risk, Solution
from jaxvrp.problem.model.delays import Delays
from jaxvrp.problem.model.instance import Instance
from jaxvrp.search.result import Result

STEPS, DAYS = 32, 256  # of a block
LANES, LANES_ON_A_GPU = 16, 1024  # for each device
USUAL_DAYS, MOST_DAYS = 2000, 100_000
SEARCH_DAYS, SEARCH_SEED = 1024, 2**32 - 1
KEPT_DAYS = 2048  # from which the quantiles of arrival are taken
QUANTILES = 0.05, 0.5, 0.95
ROWS = "origin", "target", "stop"


class Tally(NamedTuple):
    """By event, of all the routes one after another."""

    late: np.ndarray  # the share of the days
    spread: np.ndarray  # of the delay in arriving, as a standard deviation of its upper half
    late_stops: np.ndarray  # by day
    arrivals: np.ndarray  # [events, days] delays, if they were asked for


class Simulator:
    def __init__(
        self,
        instance: Instance,
        delays: Delays,
        devices: list[jax.Device],
        days: Sequence[int],
        seed: int,
    ) -> None:
        """With recorded durations, a day is the index of a matrix."""
        delays.require_rows(len(instance.ids))
        self._instance = instance
        self._delays = delays
        self._days = np.array(days, np.uint32)
        self._seed = np.uint32(seed % 2**32)
        service = np.float32(delays.service) if delays.service else None
        self._spreads = Spreads(np.float32(delays.drive), service, np.float32(delays.day))
        self._lanes = len(devices) * (LANES_ON_A_GPU if is_accelerator(devices[0]) else LANES)
        self._mesh = Mesh(np.array(devices), ("lanes",))

    def risk(self, plan: Solution) -> Risk:
        own = zip(plan.duties, plan.timetable, plan.breaks, strict=True)
        routes = [events_of(self._instance, *each) for each in own]
        tally = self.run(routes, keeps_arrivals=True)
        events = [event for route in routes for event in route]
        places = {event.stop: at for at, event in enumerate(events) if event.stop}
        planned = {visit.stop: visit.arrival for route in plan.timetable for visit in route}
        delays = np.quantile(tally.arrivals, QUANTILES, axis=1).T.astype(float)
        ends, days = np.cumsum([len(route) for route in routes], dtype=int), len(self._days)
        return Risk(
            late_stops=float(tally.late_stops.mean()),
            standard_error=float(tally.late_stops.std() / math.sqrt(max(days - 1, 1))),
            late={row: float(tally.late[at]) for row, at in places.items()},
            arrivals={
                row: tuple((planned[row] + delays[at]).tolist()) for row, at in places.items()
            },
            late_returns=tally.late[ends + RETURN].tolist(),
            long_days=tally.late[ends + DAY].tolist(),
            days=days,
            delays=str(self._delays),
        )

    def run(self, routes: list[list[Event]], keeps_arrivals: bool = False) -> Tally:
        table = np.array([Event(), *(event for route in routes for event in route)], float)
        layout = _packed([len(route) for route in routes], self._lanes)
        kept = min(len(self._days), KEPT_DAYS) * keeps_arrivals
        late, squares = np.zeros((2, len(table)))
        late_stops = np.zeros(len(self._days) + DAYS, np.int64)
        arrivals = np.zeros((len(table), kept + -kept % DAYS), np.float32)
        blocks = [
            (own, self._on_devices(table[own])) for own in layout.reshape(-1, STEPS, self._lanes)
        ]
        for first in range(0, len(self._days), DAYS):
            days = np.resize(self._days[first : first + DAYS], DAYS)
            counted = np.arange(first, first + DAYS) < len(self._days)
            delay = self._divided(np.zeros((self._lanes, DAYS), np.float32), 0)
            outcomes = []
            for own, events in blocks:
                recorded = self._recorded(table[own], days)
                common = self._spreads, self._seed, days, counted
                outcomes.append(simulate_block(events, *common, delay, recorded, keeps_arrivals))
                delay = outcomes[-1].delay
                if first < kept:
                    arrivals[own, first : first + DAYS] = outcomes[-1].arrivals
                outcomes[-1] = outcomes[-1]._replace(arrivals=None)
            for (own, _), outcome in zip(blocks, outcomes, strict=True):
                late[own] += np.asarray(outcome.late_days)
                squares[own] += np.asarray(outcome.squares)
                late_stops[first : first + DAYS] += np.asarray(outcome.late_stops)
        count = len(self._days)
        return Tally(
            late[1:] / count,
            np.sqrt(2 * squares[1:] / count),
            late_stops[:count],
            arrivals[1:, :kept],
        )

    def _on_devices(self, block: np.ndarray) -> Events:
        columns = zip(Event._fields, np.moveaxis(block, -1, 0), strict=True)
        typed = {
            name: own.astype(np.uint32 if name in ROWS else np.float32) for name, own in columns
        }
        return self._divided(Events(**typed), 1)

    def _divided(self, arrays: Any, axis: int) -> Any:
        return jax.device_put(
            arrays, NamedSharding(self._mesh, PartitionSpec(*[None] * axis, "lanes"))
        )

    def _recorded(self, block: np.ndarray, days: np.ndarray) -> Any:
        """A drive keeps its proportion to the instance's, as a slower vehicle's does."""
        if self._delays.durations is None:
            return None
        event = Event._make(np.moveaxis(block, -1, 0))
        arcs = np.array([event.origin, event.target], int)
        usual = self._instance.durations(tuple(arcs))
        share = np.divide(event.drive, usual, out=np.zeros(usual.shape), where=usual > 0)
        drives = self._delays.durations[days, arcs[0, ..., None], arcs[1, ..., None]]
        return self._divided((drives * share[..., None]).astype(np.float32), 1)


def usual_days(delays: Delays) -> int:
    return USUAL_DAYS if delays.durations is None else min(len(delays.durations), MOST_DAYS)


def search_days(delays: Delays) -> tuple[range, int]:
    """Those that a search sees, and their seed. Of recorded days it gets every other one."""
    days = range(SEARCH_DAYS) if delays.durations is None else range(0, len(delays.durations), 2)
    return days[:SEARCH_DAYS], SEARCH_SEED


def with_risks(
    result: Result, instance: Instance, delays: Delays, devices: list[jax.Device]
) -> Result:
    """From other days than a search saw. On those, a plan may prove to be beaten by another."""
    days, is_traded = range(usual_days(delays)), instance.delays is not None
    if is_traded and delays.durations is not None:
        days = days[1::2] or days
    simulator = Simulator(instance, delays, devices, days, 0)
    front = [dataclasses.replace(plan, risk=simulator.risk(plan)) for plan in result.front]
    if is_traded:
        fewest = np.minimum.accumulate([math.inf, *(plan.late_stops for plan in front[::-1])])
        front = [
            plan for plan, bar in zip(front, fewest[-2::-1], strict=True) if plan.late_stops < bar
        ]
    return dataclasses.replace(result, front=front)


def _packed(lengths: list[int], lanes: int) -> np.ndarray:
    """[steps, lanes] of the events' numbers from 1, and 0 for padding. Lanes fill evenly."""
    filled = [(0, lane) for lane in range(lanes)]
    firsts = 1 + np.cumsum([0, *lengths])
    places = []
    for route in np.argsort(lengths, kind="stable")[::-1]:
        step, lane = filled[0]
        heapq.heapreplace(filled, (step + lengths[route], lane))
        places.append((route, step, lane))
    steps = max(filled)[0]
    layout = np.zeros((steps + -steps % STEPS, lanes), np.int64)
    for route, step, lane in places:
        layout[step : step + lengths[route], lane] = np.arange(firsts[route], firsts[route + 1])
    return layout
