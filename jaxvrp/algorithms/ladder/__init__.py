"""`ladder`, the default algorithm: a search at each fleet size, joined by passing plans along.

docs/algorithms/ladder.md describes the method.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from jaxvrp.algorithms.ladder.fleet_sizes import FleetSizeSearch
from jaxvrp.algorithms.ladder.parameters import Parameters
from jaxvrp.algorithms.ladder.state import DayState, PunctualState, State
from jaxvrp.algorithms.ladder.tuning import RUNGS
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.objectives import objective_of
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine, Key

STATES = {"fleet": State, "day": DayState, "punctuality": PunctualState}


@dataclass(frozen=True, kw_only=True)
class Ladder(Parameters):
    """Ruin and recreate at each fleet size. It needs no tuning: its scales follow the instance.

    One step of ruin and recreate counts as one evaluation.

    >>> Ladder().default_budget(100).time_limit
    10.0
    """

    name: ClassVar[str] = "ladder"
    state_type: ClassVar[type] = State
    retired: ClassVar[tuple[str, ...]] = ("openings", "diversity")
    keeps_every_rule: ClassVar[bool] = True
    bytes_per_stop: ClassVar[int] = 200
    variants: ClassVar[dict[str, dict[str, Any]]] = {
        "device": {"annealing": "device"},
        "host": {"annealing": "host"},
        "no-crossover": {"crossover": 0},
        "no-tail-swaps": {"tail_swaps": 0},
        "no-openings": {"openings": 0},
        "no-diversity": {"diversity": False},
        "no-recombination": {"recombination": False},
        "no-scouts": {"scouts": 0},
        "descent": {"descent_moves": 20},
    }

    def default_budget(self, customers: int) -> Budget:
        seconds = np.interp(customers, [10, 100, 200, 400, 1000, 10_000], [1, 10, 30, 60, 120, 300])
        return Budget(time_limit=round(seconds))

    @property
    def needs_device(self) -> bool:
        return self.annealing == "device" or bool(self.descent_moves)

    def state_type_for(self, instance: Instance) -> type:
        return STATES[objective_of(instance).trade]

    def stop_reason(self, state: State) -> str | None:
        return "optimal" if state.exact else None

    def has_settled(self, customers: int, gained: int, idle: int) -> bool:
        """Never on a large instance, whose walkers gain most as their budget ends."""
        if self.anneals_in_parts(customers):
            return False
        return idle >= max(RUNGS.idle_steps * customers**2, gained)

    def init(self, key: Key, engine: Engine, starts: np.ndarray) -> Any:
        return self._search(engine).init(key, starts)

    def step(self, key: Key, engine: Engine, state: Any) -> Any:
        return self._search(engine).step(key, state)

    def emigrants(self, state: State) -> np.ndarray:
        return state.tours

    def welcome(self, engine: Engine, state: State, migrants: np.ndarray) -> State:
        return FleetSizeSearch(self, engine).welcome(state, migrants)

    def _search(self, engine: Engine) -> Any:
        """The rungs are fleet sizes, limits on the day, or degrees of caution."""
        trade = engine.archive.objective.trade
        if trade == "fleet":
            return FleetSizeSearch(self, engine)
        engine.stopwatch.preload(f"{__name__}.longest_day")
        from jaxvrp.algorithms.ladder.longest_day import DaySearch
        from jaxvrp.algorithms.ladder.punctuality import PunctualSearch

        return (DaySearch if trade == "day" else PunctualSearch)(self, engine)
