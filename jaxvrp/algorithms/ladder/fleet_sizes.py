"""One generation of `ladder`, whose rungs are fleet sizes."""

from functools import partial

import numpy as np

from jaxvrp.algorithms.ladder import fleet_reduction
from jaxvrp.algorithms.ladder.breeding import Breeding
from jaxvrp.algorithms.ladder.chains import new_key, within_budget
from jaxvrp.algorithms.ladder.dispatch import Batch, OnHost
from jaxvrp.algorithms.ladder.fleet_reduction import Reduced
from jaxvrp.algorithms.ladder.parameters import Parameters
from jaxvrp.algorithms.ladder.plain_chains import PlainChains
from jaxvrp.algorithms.ladder.pool import joined, pool_of
from jaxvrp.algorithms.ladder.rungs import Rungs
from jaxvrp.algorithms.ladder.state import State, first_state
from jaxvrp.algorithms.ladder.thread_share import ThreadShare
from jaxvrp.algorithms.ladder.tuning import CHAIN
from jaxvrp.algorithms.ladder.walkers import BOTTOM, Walkers, end_of_walk, with_scouts
from jaxvrp.device.descent import BLOCK
from jaxvrp.problem.tours import as_tours, padded
from jaxvrp.search.backend import Plan
from jaxvrp.search.engine import Engine, Key


class FleetSizeSearch:
    def __init__(self, parameters: Parameters, engine: Engine) -> None:
        self._parameters = parameters
        self._engine = engine
        self._in_parts = parameters.anneals_in_parts(engine.customers)

    def init(self, key: Key, starts: np.ndarray) -> State:
        engine = self._engine
        is_exact = engine.backend.is_tiny
        if is_exact:
            tours = as_tours(engine.backend.exact_front(), engine.customers)
        else:
            tours = self._dispatch.chains.first_tours(key)
        engine.archive.admit(tours)
        engine.spend(len(tours))
        # Skip the hot phase when re-planning, to preserve the warm start.
        walking = self._in_parts and bool(tours.any()) and not engine.instance.model.handover
        state = first_state(tours, engine.customers, walking, is_exact)
        return state if is_exact else self._phase(state).survivors(engine, state, starts)

    def step(self, key: Key, state: State) -> State:
        """Three things happen side by side. Then each rung keeps its best plans."""
        engine, dispatch = self._engine, self._dispatch
        state = self._in_its_phase(state)
        share = ThreadShare(dispatch.threads, fleet_reduction.worth_trying(engine, state.reduction))

        children = self._bred(state, share, key)
        reduction = partial(self._reduced, new_key(key), state, children, share)
        recombination = partial(self._recombined, new_key(key), state)
        outcomes, (reduced, (pool, mixed)) = dispatch.run(children, [reduction, recombination])
        engine.spend(reduced.steps + sum(outcome.steps for outcome in outcomes))
        from_device = dispatch.more_plans(new_key(key), partial(self._bred, state, ThreadShare()))

        state, annealed = children.harvest(outcomes)
        pool = joined(*(outcome.samples for outcome in outcomes), pool)
        state = state.with_reduction(reduced.reduction)._replace(pool=pool)
        plans = as_tours([*annealed, *reduced.plans, *mixed, *from_device], engine.customers)
        return self._phase(state).survivors(engine, state, self._descended(plans))

    def welcome(self, state: State, migrants: np.ndarray) -> State:
        return self._phase(state).welcome(self._engine, state, migrants)

    def _bred(self, state: State, share: ThreadShare, key: Key) -> Batch:
        engine, phase = self._engine, self._phase(state)
        jobs = phase.jobs(key, engine, self._dispatch.chains, state, share)
        jobs = within_budget(jobs, engine.steps_left)
        start = partial(phase.with_start, engine, state)
        return Batch(jobs, start, partial(phase.plans, engine, state, jobs))

    def _reduced(self, key: Key, state: State, children: Batch, share: ThreadShare) -> Reduced:
        engine, chains = self._engine, self._dispatch.chains
        steps = 0
        if share.reducing:
            steps = fleet_reduction.steps_beside(engine, children.jobs, share.free)
        return fleet_reduction.reduce_fleet(key, engine, chains, state.reduction, steps)

    def _recombined(self, key: Key, state: State) -> tuple[np.ndarray, list[Plan]]:
        """The pool of routes, and any cheaper plan that can be made of it."""
        engine = self._engine
        if not (self._parameters.recombines(engine.customers) and engine.archive.entries):
            return state.pool[:0], []
        front = [entry.tour for entry in engine.archive.entries]
        pool = pool_of(engine.backend, joined(*front, state.pool))
        return pool.stops, self._phase(state).recombined(key, engine, state, pool)

    def _phase(self, state: State) -> Rungs | Walkers:
        own = self._parameters
        if state.walking:
            return Walkers(own.part_size, type(self._dispatch) is OnHost)
        return Rungs(Breeding(own.rung_size, own.crossover, self._in_parts), own.population)

    def _in_its_phase(self, state: State) -> State:
        """When the walk ends, the walkers and the front so far become the rungs' first members."""
        engine = self._engine
        if not (state.walking and engine.archive.entries):
            return state
        state = with_scouts(engine, state, self._parameters.scouts, self._dispatch.threads)
        if engine.progress < end_of_walk(engine, state):
            return state
        penalties = np.tile(state.penalties[BOTTOM], (len(state.penalties), 1))
        state = state._replace(walking=np.array(False), penalties=penalties)
        front = np.stack([entry.tour for entry in engine.archive.entries])
        return self._phase(state).survivors(engine, state, front)

    def _descended(self, tours: np.ndarray) -> np.ndarray:
        """The device's descent knows only the plain problem."""
        engine, moves = self._engine, self._parameters.descent_moves
        if not (moves and len(tours) and engine.instance.plain) or engine.out_of_time:
            return tours
        return engine.descend(padded(tours, BLOCK), moves)[: len(tours)]

    @property
    def _dispatch(self) -> OnHost:
        memo = self._engine.memo
        if OnHost not in memo:
            memo[OnHost] = self._new_dispatch()
        return memo[OnHost]

    def _new_dispatch(self) -> OnHost:
        """The kernels for a real fleet and for the device are loaded only if they are used."""
        engine, own = self._engine, self._parameters
        size = own.ruin(engine.customers)
        samples = CHAIN.samples if own.recombines(engine.customers) and self._in_parts else 0
        if not engine.is_classic:
            engine.stopwatch.preload(f"{__package__}.fleet_chains")
            from jaxvrp.algorithms.ladder.fleet_chains import FleetChains

            return OnHost(engine, FleetChains(engine, size, samples))
        chains = PlainChains(engine, size, samples)
        by_default = own.annealing == "auto"
        is_on_host = own.annealing == "host" or not engine.instance.plain
        if is_on_host or (by_default and not engine.placement.accelerated):
            return OnHost(engine, chains)
        engine.stopwatch.preload(f"{__package__}.device_dispatch")
        from jaxvrp.algorithms.ladder.device_dispatch import OnBoth, OnDevice

        if by_default and engine.budget.by_clock:
            return OnBoth(engine, chains, own.replicas or CHAIN.replicas_beside_host)
        return OnDevice(engine, chains, own.replicas or CHAIN.replicas)
