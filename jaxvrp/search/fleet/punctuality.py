"""How late routes are on the days that a search sees. A result reports other days."""

import threading
from typing import NamedTuple

import jax
import numpy as np

from jaxvrp.problem.judge.events import events_of
from jaxvrp.problem.judge.plan import duty_of, pauses_of, visits_of
from jaxvrp.problem.judge.route import RouteEvaluator
from jaxvrp.problem.model.delays import Delays
from jaxvrp.problem.tours import as_rows
from jaxvrp.search.backend import Plan
from jaxvrp.search.simulator import Simulator, search_days

REMEMBERED = 40_000  # routes


class Score(NamedTuple):
    late_stops: float
    spreads: np.ndarray  # of the arrival at each of its customers


class RouteScores:
    def __init__(
        self, evaluator: RouteEvaluator, delays: Delays, devices: list[jax.Device]
    ) -> None:
        self._evaluator = evaluator
        self._simulator = Simulator(evaluator.instance, delays, devices, *search_days(delays))
        self._known: dict[tuple[int, ...], Score] = {}
        self._lock = threading.Lock()
        self.drift = delays.drift(evaluator.instance.durations)

    def of(self, routes: Plan, kinds: list[int]) -> list[Score]:
        keys = [(kind, *route) for kind, route in zip(kinds, routes, strict=True)]
        with self._lock:
            if len(self._known) > REMEMBERED:
                self._known = {key: self._known[key] for key in keys if key in self._known}
            if new := [key for key in dict.fromkeys(keys) if key not in self._known]:
                self._known |= zip(new, self._simulated(new), strict=True)
            return [self._known[key] for key in keys]

    def _simulated(self, keys: list[tuple[int, ...]]) -> list[Score]:
        evaluator, routes = self._evaluator, []
        for kind, *route in keys:
            driven = evaluator.drive_home(kind, as_rows([route], evaluator.instance.depots)[0])
            duty, visits = duty_of(evaluator, driven), visits_of(evaluator, driven)
            routes.append(events_of(evaluator.instance, duty, visits, pauses_of(evaluator, driven)))
        tally = self._simulator.run(routes)
        is_stop = np.array([event.stop > 0 for route in routes for event in route])
        cuts = np.cumsum([sum(stop > 0 for stop in key[1:]) for key in keys])[:-1]
        late, spreads = (np.split(own[is_stop], cuts) for own in (tally.late, tally.spread))
        return [Score(float(own.sum()), spread) for own, spread in zip(late, spreads, strict=True)]
