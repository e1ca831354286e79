"""Which plans each type of Pareto front keeps and shows, on points small enough to check by eye."""

import numpy as np
import pytest

import jaxvrp
from jaxvrp.problem.trade_offs import (
    MAX_PLANS_SHOWN,
    ArchivedPlan,
    FleetSize,
    LongestDay,
    PartialPlans,
    Punctuality,
    Rank,
    TradeOff,
)

INSTANCE = jaxvrp.generate(10)
STOPS = INSTANCE.stops()


def plan_of(cost, vehicles=1, unassigned=0, **measures):
    rank = Rank(0.0, unassigned, cost)
    return ArchivedPlan(vehicles, cost, np.zeros(0), rank, [], **measures)


def front_of(trade_off, plans):
    front = ()
    for plan in plans:
        front = trade_off.with_plan(front, plan)
    return front


def test_the_base_class_is_abstract():
    with pytest.raises(TypeError, match="abstract"):
        TradeOff(STOPS)


def test_a_larger_fleet_stays_only_if_it_is_cheaper():
    trade_off = FleetSize(STOPS)
    plans = [plan_of(90, 4), plan_of(100, 2), plan_of(100, 3), plan_of(80, 5), plan_of(80, 4)]
    front = front_of(trade_off, plans)
    assert list(map(trade_off.point, front)) == [(2, 100), (4, 80)]
    assert trade_off.with_plan(front, plan_of(80 - 1e-12, 4)) is front


def test_a_front_of_partial_plans_ends_a_few_vehicles_below_the_plan_that_serves_most():
    trade_off = PartialPlans(INSTANCE.with_options(True, fewer=2).stops())
    plans = [plan_of(10 * size, size, 6 - size, serves_all=size == 6) for size in range(1, 7)]
    assert [plan.vehicles for plan in front_of(trade_off, plans)] == [4, 5, 6]


def test_serving_more_outweighs_both_a_shorter_day_and_a_lower_cost():
    trade_off = LongestDay(STOPS)
    plans = [plan_of(10, unassigned=1, longest_day=5), plan_of(50, longest_day=9)]
    assert list(map(trade_off.point, front_of(trade_off, plans))) == [(9, 50)]


def test_a_long_front_of_days_is_thinned_out_between_its_ends_unless_it_is_exact():
    trade_off = LongestDay(STOPS)
    front = front_of(trade_off, [plan_of(100 / day, longest_day=day) for day in range(1, 21)])
    shown = trade_off.shown(front, is_exact=False)
    assert len(shown) == MAX_PLANS_SHOWN
    assert shown[0] is front[0] and shown[-1] is front[-1]
    assert len(trade_off.shown(front, is_exact=True)) == 20


def test_only_the_cheapest_plan_with_negligible_lateness_is_shown():
    trade_off = Punctuality(STOPS)
    points = [(0, 130), (0.01, 120), (0.5, 110), (2, 100)]
    front = front_of(trade_off, [plan_of(cost, late_stops=late) for late, cost in points])
    assert list(map(trade_off.point, trade_off.shown(front, is_exact=False))) == points[1:]
