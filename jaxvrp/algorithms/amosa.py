"""AMOSA: archived multi-objective simulated annealing.

Gao, Wang and Liu, after Bandyopadhyay, Saha, Maulik and Deb. docs/algorithms/amosa.md lists each
departure from the paper.
"""

from dataclasses import dataclass
from itertools import compress
from typing import Any, ClassVar, NamedTuple

import numpy as np

from jaxvrp.algorithms.base import Algorithm, parameter, scheduled, with_starts
from jaxvrp.device.amosa import STEP_DRAWS, Chains, Plans, Rules, anneal, merged, representatives
from jaxvrp.device.evaluator import WORST
from jaxvrp.device.transfers import round_trip
from jaxvrp.errors import InputError
from jaxvrp.host.operators.amosa import relocate_route
from jaxvrp.problem.tours import padded, trimmed
from jaxvrp.search.archive import Entry
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine, Key

BUDGETED_LEVELS = 150  # temperatures that a budget is spread over
FEWEST_STEPS = 16  # of each chain in one call to the device
CALL_SIZE = 10_000_000  # moves times customers in one call
FRONT_BLOCK = 64  # points; a front is padded to a multiple, so that it compiles rarely
NO_SEAMS = np.zeros(4, np.int32)


class State(NamedTuple):
    tours: np.ndarray  # [chains + soft limit, 2n + 2]: the chains, then the archive
    objectives: np.ndarray  # [chains + soft limit, 2]; WORST in the archive's free places
    ranges: np.ndarray  # [2] of the objectives over the first plans
    cost: np.ndarray  # [] the first plan's distance per vehicle, on the scale of those ranges
    level: np.ndarray  # [] temperatures passed, with a fraction
    stale: np.ndarray  # [] of those, since the archive last improved
    seams: np.ndarray = NO_SEAMS  # [chains, 4], as in `Chains`; early checkpoints have none


@dataclass(frozen=True, kw_only=True)
class AMOSA(Algorithm):
    """AMOSA with the paper's settings, on many chains; `chains=1` is the paper's own method.

    With no budget it cools until `patience` runs out. With one, the cooling is spread over it.

    >>> AMOSA(chains=1).default_budget(100).unlimited
    True
    """

    chains: int = parameter(128, 1, 2**20)
    hard_limit: int = parameter(50, 1, 10_000)
    soft_limit: int = parameter(100, 1, 10_000)
    gamma: float = parameter(1.0, 1e-9, 1e9)  # the first temperature, in units of `State.cost`
    cooling: float = parameter(0.03, 0, 0.99)
    moves: int | None = parameter(None, 1)  # at each temperature, over all chains; n² by default
    patience: int = parameter(35, 1)  # temperatures without improvement that end the run

    name: ClassVar[str] = "amosa"
    state_type: ClassVar[type] = State
    size_parameter: ClassVar[str] = "chains"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.hard_limit > self.soft_limit:
            raise InputError(
                f"hard_limit {self.hard_limit} is above soft_limit {self.soft_limit}; lower it"
            )

    def default_budget(self, customers: int) -> Budget:
        return Budget()

    def stop_reason(self, state: State) -> str | None:
        return "converged" if state.stale >= self.patience else None

    def init(self, key: Key, engine: Engine, starts: np.ndarray) -> State:
        tours = with_starts(engine.random_plans(key, self.soft_limit), starts)
        first = Plans(tours, engine.evaluate(tours))
        empty = Plans(tours, np.full_like(first.objectives, WORST))
        archive = engine.on_device(merged, empty, first, np.int32(self.hard_limit))
        members = int(np.count_nonzero(archive.objectives[:, 1] < WORST))
        rows = np.append(
            key.integers(max(members, 1), size=self.chains), np.arange(self.soft_limit)
        )
        ranges = _ranges(np.asarray(first.objectives))
        vehicles, distance = archive.objectives[rows[0]]
        cost = np.array(max(distance / vehicles / ranges[1], 1e-9))
        tours, objectives = archive.tours[rows], archive.objectives[rows]
        zero, seams = np.array(0.0), np.tile(NO_SEAMS, (self.chains, 1))
        return State(tours, objectives, ranges, cost, level=zero, stale=zero, seams=seams)

    def step(self, key: Key, engine: Engine, state: State) -> State:
        fewest = FEWEST_STEPS * self.chains
        per_level = self.moves or max(engine.customers**2, fewest)
        wanted = max(min(per_level, CALL_SIZE // engine.customers), fewest)
        steps, known = -(-wanted // self.chains), engine.archive.entries
        if engine.budget.unlimited:
            level, passing = float(state.level), wanted / per_level
        else:
            level = BUDGETED_LEVELS * engine.progress
            passing = BUDGETED_LEVELS * wanted / (engine.budget.max_evaluations or np.inf)
        levels = np.linspace(level, level + passing, steps, endpoint=False, dtype=np.float32)
        first, rate = self.gamma * float(state.cost), 1 - self.cooling
        temperatures = scheduled(
            engine, "exponential_decay", levels, first, 1, rate, staircase=True
        )
        state = self._anneal(key, engine, state, temperatures, engine.spend(wanted))
        counting = engine.budget.unlimited and engine.archive.entries is known
        stale = (state.stale + passing) * counting
        return state._replace(level=state.level + passing, stale=stale)

    def population_in(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        return state.tours, state.objectives[: self.chains]

    def thinned_front(self, entries: tuple[Entry, ...]) -> tuple[Entry, ...]:
        if len(entries) <= self.hard_limit:
            return entries
        points = padded(np.array([entry[:2] for entry in entries], np.float32), FRONT_BLOCK)
        kept = round_trip(
            representatives, points, *np.array([len(entries), self.hard_limit], np.int32)
        )
        return tuple(compress(entries, kept))

    def welcome(self, engine: Engine, state: State, migrants: np.ndarray) -> State:
        tours, objectives, count = state.tours.copy(), state.objectives.copy(), self.chains
        tours[:count] = with_starts(tours[:count], migrants)
        objectives[:count] = engine.look_again(tours)[:count]
        seams = np.tile(NO_SEAMS, (count, 1))
        return state._replace(tours=tours, objectives=objectives, seams=seams)

    def _anneal(
        self, key: Key, engine: Engine, state: State, temperatures: Any, moves: int
    ) -> State:
        tours, split = trimmed(state.tours, engine.customers), self.chains
        first_moves = engine.on_host(relocate_route, key, self.chains, state.tours)
        draws = key.random((len(temperatures), STEP_DRAWS, self.chains), np.float32)
        (chains, seams), archive = engine.placement.in_lockstep(
            anneal,
            Chains(
                Plans(tours[:split], state.objectives[:split]),
                first_moves[:, : tours.shape[1]],
                np.broadcast_to(state.seams, (split, len(NO_SEAMS))),
                draws.transpose(2, 0, 1),
                np.arange(split, dtype=np.int32),
            ),
            Plans(tours[split:], state.objectives[split:]),
            np.asarray(temperatures),
            Rules(state.ranges, *np.array([self.hard_limit, moves, split], np.int32)),
        )
        tours = engine.confirm(np.concatenate([chains.tours, archive.tours]), state.tours)
        objectives = engine.look_again(tours)
        objectives[split:][archive.objectives[:, 1] >= WORST] = WORST
        return state._replace(tours=tours, objectives=objectives, seams=seams)


def _ranges(objectives: np.ndarray) -> np.ndarray:
    """Over the feasible plans; 1 where they do not differ."""
    feasible = objectives[objectives[:, 1] < WORST]
    ranges = np.ptp(feasible, axis=0) if len(feasible) else np.zeros(2)
    return np.where(ranges > 0, ranges, 1).astype(np.float32)
