"""Whole chains for the rich VRP: what they report, and the state that their steps leave."""

import numpy as np
import pytest

import jaxvrp
from jaxvrp.algorithms.ladder import rich_chains
from jaxvrp.algorithms.ladder.chains import ChainJob, UnassignedPenalty
from jaxvrp.algorithms.ladder.rich_chains import RichChains
from jaxvrp.host.chain.control import FINAL_ROW, Ruin
from jaxvrp.host.fleet.annealing import anneal
from jaxvrp.host.fleet.state import NONE, empty_chain
from jaxvrp.problem.tours import as_routes, as_rows
from jaxvrp.search.backend import concatenate_routes
from jaxvrp.search.fleet.backend import RichBackend
from tests.fleet import judge
from tests.host import fleet_rig as rig

EVERY_RULE = [*judge.RULES, *judge.LATER, *judge.CHANGES, *judge.REGULAR_BREAKS]
DAYS = [(seed, [rule, "partial"]) for seed, rule in enumerate(EVERY_RULE)]
DAYS += [(seed, ["any", "partial"]) for seed in range(40)]
SMALL_RUIN = Ruin(4.0, 4.0, 0.5)


def job_for(chains, steps, seed=0, routes=()):
    return ChainJob(
        [*routes], chains.everyone, 10, steps, (3, 0.1), np.ones(2), UnassignedPenalty(30), seed
    )


def is_feasible_and_serves_stops(day, plan):
    # Where stops may be left unserved, the judge also accepts a plan without routes.
    vehicle_types = day.engine.backend.vehicle_types(plan)
    return bool(plan) and judge.rank(day, as_rows(plan, day.depots), vehicle_types) is not None


@pytest.mark.parametrize(("seed", "rules"), DAYS, ids=str)
def test_what_a_chain_reports_is_feasible_and_no_worse_than_its_first_plan(seed, rules):
    day = rig.day_with_routes(seed, rules, 0)
    backend = day.engine.backend
    chains = RichChains(day.engine, SMALL_RUIN)
    first = as_routes(chains.first_tours(np.random.default_rng(0))[0])
    first_score = backend.score(first)
    assert first_score < np.inf
    for chain_seed in range(3):
        outcome = chains.run(job_for(chains, 2000, chain_seed, first))
        served = [stop for route in outcome.last for stop in route if stop > 0]
        assert 0 < len(served) == len(set(served))
        assert is_feasible_and_serves_stops(day, outcome.best)
        assert backend.score(outcome.best) <= first_score + 1e-4


def test_chains_improve_on_most_first_plans():
    improved = 0
    for seed, rules in DAYS:
        day = rig.day_with_routes(seed, rules, 0)
        backend = day.engine.backend
        chains = RichChains(day.engine, SMALL_RUIN)
        first = as_routes(chains.first_tours(np.random.default_rng(0))[0])
        best = chains.run(job_for(chains, 2000, routes=first)).best
        improved += backend.score(best) < backend.score(first) - 1e-4
    assert improved > 0.75 * len(DAYS)


@pytest.mark.parametrize(("seed", "rules"), [*DAYS, *((seed, None) for seed in range(20))], ids=str)
def test_accepted_and_undone_steps_leave_a_consistent_chain(seed, rules, monkeypatch):
    day = rig.day_with_routes(seed, rules, 0)
    backend = day.engine.backend
    calls = []

    def watched(network, chain, tours, *arguments):
        calls.append((chain, tours.found))
        return anneal(network, chain, tours, *arguments)

    monkeypatch.setattr(rich_chains, "anneal", watched)
    chains = RichChains(day.engine, SMALL_RUIN)
    chains.run(job_for(chains, 1000))
    ((chain, found),) = calls
    plan = as_routes(found[FINAL_ROW])
    slots = np.flatnonzero(chain.routes["length"][chain.plan])
    routes = chain.routes[chain.plan[slots]]
    assert len(plan) == len(routes) == chain.status["vehicles_used"] > 0

    fresh = backend.costs(*concatenate_routes(plan))[range(len(plan)), routes["type"]]
    violations = routes["load_violation"] + routes["time_violation"] + routes["extra_violation"]
    costs = np.where(violations > 0, np.inf, routes["cost"] + routes["extra_cost"])
    assert costs == pytest.approx(fresh)
    used = np.bincount(routes["type"], minlength=len(backend.vehicle_counts))
    assert (
        used + chain.idle_vehicles == backend.vehicle_counts
    ).all() and chain.idle_vehicles.min() >= 0
    by_slot = zip(slots, plan, strict=True)
    slot_by_customer = {stop: slot for slot, route in by_slot for stop in route if stop > 0}
    assert slot_by_customer == {stop: slot for stop, slot in enumerate(chain.slot_of) if slot >= 0}

    # Every version of a route is in the plan, is a type's empty route, or is free again.
    free = 0
    for route in chain.free_routes:
        while route != NONE:
            free += 1
            route = chain.routes["next_free"][route]
    assert chain.status["routes_made"] == len(routes) + len(backend.vehicle_counts) + free
    assert chain.status["entries_used"] <= len(chain.stops)


def test_a_chain_whose_time_is_up_makes_its_first_plan_and_ends(monkeypatch):
    day = rig.day_with_routes(1, ["windows", "costs", "breaks", "partial"], 0)
    chains = RichChains(day.engine, SMALL_RUIN)

    def alarmed_chain(*arguments, **status):
        chain = empty_chain(*arguments, **status)
        chain.alarm[0] = True
        return chain

    monkeypatch.setattr(rich_chains, "empty_chain", alarmed_chain)
    outcome = chains.run(job_for(chains, 10**5))
    assert outcome.steps == 1
    assert is_feasible_and_serves_stops(day, outcome.last)


def test_limits_that_no_route_can_reach_are_dropped_and_others_are_kept():
    fields = {"coordinates": [[0, 0], [30, 0], [0, 40]], "demand": [0, 1, 1], "capacity": 2}
    limits = {"max_stops": 2, "max_day": 1e4, "max_driving": 1e4, "max_distance": 1e4}
    network = RichBackend(jaxvrp.Instance(**fields, fleet=jaxvrp.Vehicle(**limits))).network
    assert np.isinf(network.types[list(limits)].item()).all()
    assert not (network.has_times or network.has_travel_limits)
    for name, limit in {
        "max_stops": 1,
        "max_day": 119,
        "max_driving": 119,
        "max_distance": 119,
    }.items():
        backend = RichBackend(jaxvrp.Instance(**fields, fleet=jaxvrp.Vehicle(**{name: limit})))
        assert backend.costs(*concatenate_routes([[1], [1, 2]])).tolist() == [[60], [np.inf]]
