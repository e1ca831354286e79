"""AMOSA: archived multi-objective simulated annealing.

Gao, Wang and Liu, "An archived multi-objective simulated annealing algorithm for vehicle routing
problem with time windows", after Bandyopadhyay, Saha, Maulik and Deb. docs/algorithms/amosa.md
lists each departure from the paper.

A *chain* is one annealing run, and a *level* is one temperature of the cooling schedule. In one
annealing *step*, every chain makes one *move*. The method `step` makes many such steps. Objectives
equal to WORST mark an infeasible plan, or a free row of the archive.
"""

import math
from dataclasses import dataclass
from itertools import compress
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from jaxvrp.algorithms.base import COST, Algorithm, parameter
from jaxvrp.algorithms.populations import replace_first
from jaxvrp.algorithms.schedules import evaluate_schedule
from jaxvrp.device.amosa import (
    STEP_DRAWS,
    ChainInputs,
    Plans,
    SharedSettings,
    anneal,
    mark_representatives,
    merge_archives,
)
from jaxvrp.device.evaluator import WORST
from jaxvrp.device.transfers import round_trip
from jaxvrp.errors import InputError
from jaxvrp.host.operators.amosa import relocate_route
from jaxvrp.problem.tours import pad_batch, trim_tours
from jaxvrp.search.archive import ArchiveEntry
from jaxvrp.search.budget import Budget
from jaxvrp.search.engine import Engine

LEVELS_PER_BUDGET = 150  # a run that has a budget passes through this many levels
# In one call to the device, each chain makes at least this many steps.
MIN_STEPS_PER_CALL = 16
# Beyond that minimum, the moves of a call times the number of customers stay within this limit.
MAX_WORK_PER_CALL = 10_000_000
FRONT_BLOCK = 64  # a front is padded to a multiple of this many points, so that it compiles rarely
MIN_TEMPERATURE_SCALE = 1e-9  # keeps temperatures positive if all distances are zero
# The unit of temperature for chosen objectives, as a share of an objective's range.
CHOSEN_TEMPERATURE_UNIT = 0.01
# A chain's seams are the four customers at which its last move changed arcs. The next move usually
# starts at one of them. A plan that was not made by a move has none.
NO_SEAMS = np.zeros(4, np.int32)


class AMOSAState(NamedTuple):
    """The chains of AMOSA and their shared archive, which is separate from the engine's."""

    # [chains + soft limit, tour width] as giant tours, the chains' plans and then the archive
    tours: np.ndarray
    objectives: np.ndarray  # [chains + soft limit, objectives] WORST in the free rows
    # [objectives] the range of each over the first plans. With chosen objectives, it follows the
    # chains and the archive.
    ranges: np.ndarray
    # [] the unit of temperature. By default it is the first plan's distance per vehicle, over the
    # range of distances.
    cost: np.ndarray
    level: np.ndarray  # [] the temperature levels passed so far, with a fraction
    stale: np.ndarray  # [] the levels passed since the front last improved
    # [chains, 4] the customers at which each chain's last move changed arcs. Early checkpoints
    # lack them.
    seams: np.ndarray = NO_SEAMS


@dataclass(frozen=True, kw_only=True)
class AMOSA(Algorithm):
    """AMOSA on many chains at once, with the paper's settings as defaults.

    With `chains=1` it is the paper's method. With no budget, it cools until `patience` runs out.
    With a budget, the cooling is spread over that budget.

    Attributes:
        chains: The number of annealing chains, which run in lockstep and share one archive.
        hard_limit: The size to which a full archive, and the reported front, is clustered down.
        soft_limit: The size above which the archive is clustered.
        gamma: The first temperature, as a multiple of the first plan's distance per vehicle.
        cooling: The share by which the temperature falls from one level to the next.
        moves: The moves at each temperature level, over all chains. By default it is the square
            of the number of customers.
        patience: The number of temperature levels without improvement that end the run.

    >>> AMOSA(chains=1).default_budget(100).unlimited
    True
    """

    chains: int = parameter(128, 1, 2**20)
    hard_limit: int = parameter(50, 1, 10_000)
    soft_limit: int = parameter(100, 1, 10_000)
    gamma: float = parameter(1.0, 1e-9, 1e9)
    cooling: float = parameter(0.03, 0, 0.99)
    moves: int | None = parameter(None, 1)
    patience: int = parameter(35, 1)

    name: ClassVar[str] = "amosa"
    state_type: ClassVar[type] = AMOSAState
    size_parameter: ClassVar[str] = "chains"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.hard_limit > self.soft_limit:
            raise InputError(
                f"hard_limit {self.hard_limit} is above soft_limit {self.soft_limit}; "
                "lower hard_limit, or raise soft_limit"
            )

    def init(self, key: Generator, engine: Engine, starts: np.ndarray) -> AMOSAState:
        """Fill the archive from the first plans, and start each chain at a random member."""
        tours = replace_first(engine.random_plans(key, self.soft_limit), starts)
        objectives = engine.evaluate(tours)
        empty_archive = Plans(tours, np.full_like(objectives, WORST))
        archive = engine.on_device(
            merge_archives, empty_archive, Plans(tours, objectives), np.int32(self.hard_limit)
        )
        member_count = int(np.count_nonzero(archive.objectives[:, COST] < WORST))
        chain_starts = key.integers(max(member_count, 1), size=self.chains)
        # The state holds a copy of a member for each chain, followed by the whole archive.
        rows = np.append(chain_starts, np.arange(self.soft_limit))

        ranges = _objective_ranges(objectives, engine, fallback=1)
        if engine.has_chosen_objectives:
            temperature_unit = CHOSEN_TEMPERATURE_UNIT
        else:
            vehicles, distance = archive.objectives[chain_starts[0]]
            temperature_unit = max(distance / vehicles / ranges[COST], MIN_TEMPERATURE_SCALE)
        return AMOSAState(
            tours=archive.tours[rows],
            objectives=archive.objectives[rows],
            ranges=ranges,
            cost=np.array(temperature_unit),
            level=np.array(0.0),
            stale=np.array(0.0),
            seams=np.tile(NO_SEAMS, (self.chains, 1)),
        )

    def step(self, key: Generator, engine: Engine, state: AMOSAState) -> AMOSAState:
        """Anneal all chains for one call to the device, which is at most about one level."""
        front_before = engine.archive.entries
        min_moves = MIN_STEPS_PER_CALL * self.chains
        moves_per_level = self.moves or max(engine.customers**2, min_moves)
        moves = max(min(moves_per_level, MAX_WORK_PER_CALL // engine.customers), min_moves)
        if engine.budget.unlimited:
            level = float(state.level)
            levels_passed = moves / moves_per_level
        else:
            level = LEVELS_PER_BUDGET * engine.progress
            # Under a time limit alone this is 0, so the temperature falls only between calls.
            levels_passed = LEVELS_PER_BUDGET * moves / (engine.budget.max_evaluations or np.inf)

        steps = math.ceil(moves / self.chains)
        levels = np.linspace(level, level + levels_passed, steps, endpoint=False, dtype=np.float32)
        temperatures = self._temperatures_at(engine, state, levels)
        granted_moves = engine.spend(moves)  # fewer, if the budget is running out
        state = self._anneal_chains(key, engine, state, temperatures, granted_moves)
        if engine.has_chosen_objectives:
            state = state._replace(ranges=_objective_ranges(state.objectives, engine, state.ranges))

        # Patience applies only to a run without a budget. The archive replaces its tuple of entries
        # whenever the front changes.
        is_stale = engine.budget.unlimited and engine.archive.entries is front_before
        stale = state.stale + levels_passed if is_stale else np.array(0.0)
        return state._replace(level=state.level + levels_passed, stale=stale)

    def default_budget(self, customers: int) -> Budget:
        """Return a budget without limits, so that `patience` ends the run."""
        return Budget()

    def stop_reason(self, state: AMOSAState) -> str | None:
        """Return "converged" once the front has not improved for `patience` levels."""
        return "converged" if state.stale >= self.patience else None

    def population_in(self, state: AMOSAState) -> tuple[np.ndarray, np.ndarray]:
        """Return the tours, with the objectives of the chains' plans only."""
        return state.tours, state.objectives[: self.chains]

    def thinned_front(self, entries: tuple[ArchiveEntry, ...]) -> tuple[ArchiveEntry, ...]:
        """Return the front, clustered down to at most `hard_limit` plans."""
        if len(entries) <= self.hard_limit:
            return entries
        points = np.array([(entry.vehicles, entry.distance) for entry in entries], np.float32)
        is_kept = round_trip(
            mark_representatives,
            pad_batch(points, FRONT_BLOCK),
            np.int32(len(entries)),
            np.int32(self.hard_limit),
        )
        return tuple(compress(entries, is_kept))

    def welcome(self, engine: Engine, state: AMOSAState, migrants: np.ndarray) -> AMOSAState:
        """Restart the first chains from the migrants, which are plans from parallel searches."""
        tours = state.tours.copy()
        tours[: self.chains] = replace_first(tours[: self.chains], migrants)
        objectives = state.objectives.copy()
        # Unlike `evaluate`, `rescore` spends no budget. These plans were counted when made.
        objectives[: self.chains] = engine.rescore(tours)[: self.chains]
        seams = np.tile(NO_SEAMS, (self.chains, 1))
        return state._replace(tours=tours, objectives=objectives, seams=seams)

    def _temperatures_at(self, engine: Engine, state: AMOSAState, levels: np.ndarray) -> np.ndarray:
        temperature_unit = float(state.cost)
        return evaluate_schedule(
            engine,
            "exponential_decay",
            at=levels,
            init_value=self.gamma * temperature_unit,
            transition_steps=1,
            decay_rate=1 - self.cooling,
            staircase=True,
        )

    def _anneal_chains(
        self,
        rng: Generator,
        engine: Engine,
        state: AMOSAState,
        temperatures: np.ndarray,
        moves: int,
    ) -> AMOSAState:
        """Return the state after one step at each temperature, with at most `moves` in all."""
        chain_count = self.chains
        tours = trim_tours(state.tours, engine.customers)
        # Each chain first tries to empty a route, which single moves hardly ever achieve.
        first_proposals = engine.on_host(relocate_route, rng, chain_count, state.tours)
        draws = rng.random((len(temperatures), STEP_DRAWS, chain_count), np.float32)
        chains = ChainInputs(
            plans=Plans(tours[:chain_count], state.objectives[:chain_count]),
            proposals=first_proposals[:, : tours.shape[1]],
            seams=np.broadcast_to(state.seams, (chain_count, len(NO_SEAMS))),
            draws=draws.transpose(2, 0, 1),  # [chains, steps, STEP_DRAWS]
            chain_index=np.arange(chain_count, dtype=np.int32),
        )
        archive = Plans(tours[chain_count:], state.objectives[chain_count:])
        settings = SharedSettings(
            ranges=state.ranges,
            hard_limit=np.int32(self.hard_limit),
            move_count=np.int32(moves),
            chain_count=np.int32(chain_count),
        )
        (chain_plans, seams), new_archive = engine.placement.in_lockstep(
            anneal, chains, archive, temperatures, settings
        )

        unchecked_tours = np.concatenate([chain_plans.tours, new_archive.tours])
        # The device works in float32. A tour that is infeasible in float64 reverts to the old one.
        new_tours = engine.confirm(unchecked_tours, fallback=state.tours)
        objectives = engine.rescore(new_tours)  # unlike `evaluate`, this spends no budget
        is_free_row = new_archive.objectives[:, COST] >= WORST
        objectives[chain_count:][is_free_row] = WORST
        return state._replace(tours=new_tours, objectives=objectives, seams=seams)


def _objective_ranges(objectives: np.ndarray, engine: Engine, fallback: ArrayLike) -> np.ndarray:
    """Return each objective's range over the usable plans, or `fallback` where that is zero."""
    usable = objectives[objectives[:, COST] < engine.archive.unusable_score]
    ranges = np.ptp(usable, axis=0) if len(usable) else np.zeros(objectives.shape[1])
    return np.where(ranges > 0, ranges, fallback).astype(np.float32)
