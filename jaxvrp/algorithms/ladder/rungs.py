"""One population for each fleet size: which gets time, and who survives."""

from dataclasses import dataclass

import numpy as np

from jaxvrp.algorithms.ladder.breeding import Breeding, lags
from jaxvrp.algorithms.ladder.chains import Chains, Job, Outcome, new_seed
from jaxvrp.algorithms.ladder.pool import Pool, joined
from jaxvrp.algorithms.ladder.recombination import recombine
from jaxvrp.algorithms.ladder.state import State
from jaxvrp.algorithms.ladder.thread_share import FEWEST_THREADS, ThreadShare
from jaxvrp.algorithms.ladder.tuning import BREEDING, RECOMBINATION, RUNGS
from jaxvrp.device.evaluator import WORST
from jaxvrp.problem.tours import as_routes, padded
from jaxvrp.search.backend import Plan
from jaxvrp.search.engine import Engine, Key


@dataclass(frozen=True)
class Rungs:
    breeding: Breeding
    chains: int  # in each generation

    def jobs(
        self, key: Key, engine: Engine, chains: Chains, state: State, share: ThreadShare
    ) -> list[Job]:
        budget = engine.budget.max_evaluations or np.inf
        entries = engine.archive.entries
        hardest = engine.archive.tightest.vehicles if entries else np.inf
        largest_useful = entries[-1].vehicles if entries else np.inf
        is_for_cost = engine.budget.only == "cheapest" or engine.backend.effort.smallest_fleet < 1
        if is_for_cost and engine.budget.only != "fewest":
            hardest = largest_useful
        jobs = []
        children = self.chains * (RUNGS.focused_children if self.breeding.focused else 1)
        children = max(children, RUNGS.chains_a_thread * (share.threads - FEWEST_THREADS))
        children = max(children * share.free // share.threads, 1)
        stretch = share.stretch ** (
            RUNGS.focused_stretch if self.breeding.focused else RUNGS.stretch
        )
        for fleet in sorted(self.draw_fleets(key, engine, state, children)):
            count = self.breeding.reach(engine.customers, fleet)
            at_bottom = (
                RUNGS.focused_bottom_steps if count < engine.customers else RUNGS.bottom_steps
            )
            wanted = (at_bottom if fleet == hardest else RUNGS.steps) * count * stretch
            steps = int(max(min(wanted, budget / RUNGS.fewest_chains), 1))
            if fleet > largest_useful or (fleet == largest_useful and engine.archive.aim.missed):
                fleet = min(fleet + RUNGS.headroom, engine.fleet_limit)
            job = Job(
                routes=[],
                customers=chains.everyone[:count],  # `with_start` decides which
                fleet=fleet,
                steps=steps,
                temperatures=(BREEDING.hot, BREEDING.cold),
                penalties=state.penalties[fleet],
                pricing=RUNGS.pricings[key.integers(len(RUNGS.pricings))],
                seed=new_seed(key),
            )
            jobs.append(job)
        return jobs

    def with_start(self, engine: Engine, state: State, job: Job) -> Job:
        return self.breeding.with_child(engine, state, job)

    def draw_fleets(self, key: Key, engine: Engine, state: State, count: int) -> list[int]:
        """Rungs get time by what they still gain."""
        if not (entries := engine.archive.entries):
            return [engine.customers] * count
        smallest, largest = entries[0].vehicles, entries[-1].vehicles
        largest = max(min(largest, engine.fleet_limit), smallest)
        fleets = np.arange(smallest, max(min(largest + 1, engine.fleet_limit), smallest) + 1)
        weights = np.where(fleets > largest, RUNGS.above_weight, 1)
        hardest = engine.archive.tightest.vehicles - smallest
        weights[:hardest] = (
            engine.backend.effort.lower_fleet
            * RUNGS.bottom_weight
            / engine.backend.effort.smallest_fleet
        )
        weights[hardest] = RUNGS.bottom_weight
        weights[largest - smallest] /= engine.backend.effort.smallest_fleet
        weights[[hardest, largest - smallest]] *= max(len(fleets) / RUNGS.short_front, 1)
        if self.breeding.focused:
            weights[[lags(engine.archive, fleet) for fleet in fleets.tolist()]] *= (
                RUNGS.lagging_weight
            )
        if engine.budget.only == "fewest":
            weights = 1.0 * (fleets == engine.archive.tightest.vehicles)
        elif engine.budget.only == "cheapest":
            weights = np.interp(fleets - largest, *RUNGS.around_cheapest)
        weights /= 1 + state.stale[fleets] / RUNGS.stale_chains
        return key.choice(fleets, count, p=weights / weights.sum()).tolist()

    def recombined(self, key: Key, engine: Engine, state: State, pool: Pool) -> list[Plan]:
        """A shorter plan for one rung, if HiGHS finds one. The top rung may take any fleet."""
        rung, top = self.draw_fleets(key, engine, state, 1)[0], engine.archive.entries[-1].vehicles
        fleet = rung if rung < top else max(rung, engine.fleet_limit)
        seconds = (engine.budget.time_limit or np.inf) - engine.stopwatch.seconds
        if engine.budget.by_clock:
            seconds = min(
                seconds,
                RECOMBINATION.focused_seconds if self.breeding.focused else RECOMBINATION.seconds,
            )
        best = as_routes(engine.archive.shortest_within(rung).tour)
        reach = self.breeding.reach(engine.customers, rung)
        reach *= RECOMBINATION.wide if key.random() < RECOMBINATION.wide_share else 1
        plan = recombine(key, engine.backend, pool, best, fleet, reach, seconds)
        return [plan] if plan else []

    def plans(
        self, engine: Engine, state: State, jobs: list[Job], outcomes: list[Outcome]
    ) -> tuple[State, list[Plan]]:
        penalties, stale = state.penalties.copy(), state.stale.copy()
        fleets, distances = state.objectives.T
        top = int(fleets[distances.argmin()]) + 1 if len(fleets) else 0  # with its headroom
        for job, outcome in zip(jobs, outcomes, strict=True):
            penalties[job.fleet] = np.sqrt(penalties[job.fleet] * outcome.penalties)
            stale[min(job.fleet, top)] += 1
        children = [outcome.best for outcome in outcomes if outcome.best]
        if self.breeding.focused:  # such a chain's best is often the parent that it began with
            children += [end.last for end in outcomes if end.best and end.last != end.best]
        return state._replace(penalties=penalties, stale=stale), children

    def survivors(self, engine: Engine, state: State, children: np.ndarray) -> State:
        """Score the children, and keep the best of each rung."""
        tours, known = np.concatenate([state.tours, children]), engine.archive.entries
        if not len(tours):
            return state
        tours = padded(tours, RUNGS.scored_together)
        objectives = engine.look_again(tours)
        place = rung_places(tours, objectives)
        kept = (place >= 0) & (place < self.breeding.rung_size) & (objectives[:, 1] < WORST)
        stale = state.stale.copy()
        if entries := engine.archive.entries:
            kept &= objectives[:, 0] <= entries[-1].vehicles + 1
            stale[[e.vehicles for e in entries if e[:2] not in [old[:2] for old in known]]] = 0
        sound = objectives[len(state.tours) :][: len(children), 1] < WORST
        pool = joined(children[sound], state.pool)
        return state._replace(
            tours=tours[kept], objectives=objectives[kept], stale=stale, pool=pool
        )

    def welcome(self, engine: Engine, state: State, migrants: np.ndarray) -> State:
        """Migrants compete for the rungs, and their routes join the pool."""
        return self.survivors(engine, state, migrants)


def rung_places(tours: np.ndarray, objectives: np.ndarray) -> np.ndarray:
    """Each plan's place by distance among those with its fleet, from 0; -1 for a copy."""
    vehicles, distance = objectives.T
    tags = np.random.default_rng(0).integers(2**63, size=(2, tours.max() + 1), dtype=np.uint64)
    arcs = (tags[0, tours[:, :-1]] * tags[1, tours[:, 1:]]).sum(axis=1)
    distinct = np.unique(arcs, return_index=True)[1]
    order = distinct[np.lexsort((distinct, distance[distinct], vehicles[distinct]))]
    place = np.full(len(tours), -1)
    place[order] = np.arange(len(order)) - np.searchsorted(vehicles[order], vehicles[order])
    return place
