"""The past is a record: what a vehicle has loaded, driven and skipped holds in later re-plans."""

import dataclasses

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Break, InputError, Vehicle
from tests.replanning.lines import Stop, day_of, replan, solve, stored, timetables, unserved

SUFFIXES = "json", "xlsx", "csv"
each_form = pytest.mark.parametrize("suffix", SUFFIXES)


def van(count=1, capacity=9, **rules):
    return [Vehicle("van", count=count, capacity=capacity, **rules)]


def breaks_of(result):
    return [(pause.start, pause.end) for pauses in result.plan().breaks for pause in pauses]


@each_form
def test_goods_of_a_later_trip_are_still_loaded_when_the_first_is_cancelled(suffix, tmp_path):
    stops = {"A": Stop(20, 5, window=(0, 30)), "B": Stop(21, 5)}
    fleet = van(capacity=5, reloads=True)
    morning = stored(solve(day_of(fleet, stops)), suffix, tmp_path)
    result = replan(day_of(fleet, stops, "A"), morning, 10)
    assert timetables(result) == {"van": "D@0 D@20 B@41 D@62"}
    assert (result.plan().distance, result.plan().faults) == (62, [])


@each_form
def test_a_van_that_is_out_of_service_stays_so(suffix, tmp_path):
    stops = {"A": Stop(10, 0, 1, (0, 10), 5), "B": Stop(50, 0, 1), "N": Stop(-5, 0, 1, (0, 60))}
    fleet = van(2, reloads=True, fixed_cost=50)
    first = solve(day_of(fleet, stops, "N"))
    second = replan(day_of(fleet, stops, "N"), first, 12, gone=["van 1"])
    third = replan(day_of(fleet, stops), stored(second, suffix, tmp_path), 40)
    assert timetables(third)["van 1"] == "D@0 A@10"
    assert (list(unserved(third)), third.changes) == (["N"], [])


@each_form
def test_a_van_that_never_left_stays_out_of_service(suffix, tmp_path):
    stops = {"A": Stop(10, 1, window=(110, 110)), "N": Stop(-10, 1, window=(110, 110))}
    first = solve(day_of(van(2), stops, "N"))
    second = replan(day_of(van(2), stops, "N"), first, 50, gone=["van 1"])
    third = replan(day_of(van(2), stops), stored(second, suffix, tmp_path), 60)
    assert list(timetables(third)) == ["van 2"] and len(unserved(third)) == 1


def test_an_idle_van_can_be_taken_out_of_service():
    stops = {"A": Stop(10, 1, window=(110, 110)), "N": Stop(-10, 1, window=(110, 110))}
    first = solve(day_of(van(3), stops, "N"))
    result = replan(day_of(van(3), stops), first, 50, gone=["van 2"])
    assert list(timetables(result)) == ["van 1", "van 3"]


def test_a_break_that_was_skipped_does_not_come_back():
    stops = {"A": Stop(10, 1, 0, (110, 110), 5), "B": Stop(60, 1, 0, (0, 170), 5)}
    day = day_of(van(ready=100, max_day=135, breaks=[Break(30, (90, 150), optional=True)]), stops)
    result = replan(day, solve(day), 112)
    assert timetables(result) == {"van": "D@100 A@110 B@165 D@230"}
    assert (breaks_of(result), result.changes, result.plan().faults) == ([], [], [])


@pytest.mark.parametrize(("service", "now"), [(40, 50), (10, 35)])
def test_marks_leave_a_break_in_place(service, now):
    stops = {"A": Stop(10, 1, 0, (0, 10), 5), "B": Stop(20, 1, service=service)}
    day = day_of(van(breaks=[Break(30, (40, 40))]), stops)
    result = replan(day, solve(day), now, done={"A": 10})
    assert "B@70" in timetables(result)["van"]
    assert (breaks_of(result), result.plan().faults) == ([(40, 70)], [])


def test_marks_that_leave_no_time_for_a_break_show_a_violation():
    stops = {"A": Stop(10, 1, 0, (0, 50), 20), "B": Stop(20, 1, 0, (30, 999), 20)}
    day = day_of(van(breaks=[Break(30, (60, 60))]), stops)
    result = replan(day, solve(day), 100, done={"A": 45, "B": 75})
    assert [fault.cause for fault in result.plan().faults] == ["break_missing"]


def test_a_van_whose_next_stop_is_cancelled_is_planned_from_where_it_is():
    stops = {"A": Stop(10, 5, 0, (0, 10), 120), "B": Stop(11, 0, 5)}
    roomy, tight = (van(capacity=capacity, working_cost=1) for capacity in (10, 5))
    result = replan(day_of(roomy, stops, "A"), solve(day_of(tight, stops)), 5)
    assert timetables(result) == {"van": "D@0 B@11 D@22"}
    result = replan(day_of(tight, stops, "A"), solve(day_of(tight, stops)), 5)
    assert timetables(result) == {"van": "D@0 D@10"} and list(unserved(result)) == ["B"]
    assert (result.plan().cost, result.plan().faults) == (20, [])


def test_with_a_matrix_a_van_turns_back_or_keeps_to_its_way():
    def day(ids):
        places = np.array([{"D": 0, "A": 30, "B": 40}[stop] for stop in ids])
        distance = abs(places[:, None] - places)
        due = [{"A": 30}.get(stop, 999) for stop in ids]
        demand = [stop != "D" for stop in ids]
        return jaxvrp.Instance(ids=list(ids), distance=distance, demand=demand, due=due, capacity=9)

    morning = solve(day("DAB"))
    assert timetables(replan(day("DB"), morning, 10)) == {"Route 1": "D@0 B@40 D@80"}
    assert replan(day("D"), morning, 10).plan().distance == 20


@each_form
def test_cancelled_goods_stay_on_board_through_later_replans(suffix, tmp_path):
    stops = {
        "A": Stop(10, 1, 0, (0, 10), 20),
        "B": Stop(20, 8),
        "C": Stop(30, 1),
        "N": Stop(25, 0, 9),
    }
    fleet = van(capacity=10)
    second = replan(day_of(fleet, stops, "B"), solve(day_of(fleet, stops, "N")), 12)
    third = replan(day_of(fleet, stops, "B"), stored(second, suffix, tmp_path), 13)
    assert list(unserved(second)) == list(unserved(third)) == ["N"]


@pytest.mark.parametrize("suffix", ["xlsx", "csv"])
@pytest.mark.parametrize(
    "ends", [[{"end": None}, {"start": None, "end": 0}], [{"start": None, "end": None}] * 2]
)
def test_routes_with_open_ends_are_read_as_they_were_exported(ends, suffix, tmp_path):
    stops = {"A": Stop(10, 1), "B": Stop(11, 1), "C": Stop(50, 1), "E": Stop(51, 1)}
    fleet = [
        Vehicle(name, count=1, capacity=2, **end) for name, end in zip("xy", ends, strict=True)
    ]
    first = solve(day_of(fleet, stops))
    result = replan(day_of(fleet, stops), stored(first, suffix, tmp_path), 0.5)
    assert (result.plan().routes, result.changes) == (first.plan().routes, [])


def test_a_finished_optional_break_is_no_deadline():
    stops = {"A": Stop(100, 1, window=(0, 115)), "N": Stop(5, 1)}
    fleet = van(2, 1, breaks=[Break(15, (20, 50), optional=True)])
    plan = replan(day_of(fleet, stops), solve(day_of(fleet, stops, "N")), 80).plan()
    assert (plan.faults, plan.unserved, plan.distance) == ([], {}, 210)


def test_the_way_to_unload_is_driven_in_any_case():
    stops = {"A": Stop(10, 0, 1, (0, 10), 5), "B": Stop(50, 0, 1)}
    lorry = Vehicle("lorry", count=1, capacity=9, reloads=[1], end_empty=True)
    fleet = [lorry, Vehicle("small", count=1, capacity=1, fixed_cost=20)]
    day = day_of(fleet, stops, depots={"T": Stop(100)}, allowed=[None, None, ["lorry"], None])
    result = replan(day, solve(day), 12)
    assert (result.plan().cost, result.changes) == (200, [])


def test_a_plan_has_one_cost_whatever_the_trade():
    stops = {"A": Stop(10, 1, window=(0, 10)), "B": Stop(30, 1)}
    day = day_of(van(breaks=[Break(15, (20, 20), optional=True)]), stops, late_cost=1)
    front = solve(day, trade="day").front
    assert front
    for plan in front:
        assert plan.cost == jaxvrp.check(day, plan.routes).cost == 60


@each_form
def test_the_distance_to_delivered_orders_counts_against_the_range(suffix, tmp_path):
    stops = {"A": Stop(100, 1, 0, (100, 105), 30), "B": Stop(10, 1, 0, (360, 480), 10)}
    stops["N"] = Stop(-50, 0, 1, (240, 540), 10)
    fleet = van(max_distance=210)
    morning = stored(solve(day_of(fleet, stops, "N")), suffix, tmp_path)
    for without in "", "A":
        result = replan(day_of(fleet, stops, without), morning, 180)
        assert (result.plan().distance, list(unserved(result))) == (200, ["N"])


@each_form
def test_a_finished_route_keeps_its_distance_when_its_orders_have_left(suffix, tmp_path):
    stops = {"A": Stop(10, 5, window=(0, 10)), "B": Stop(-40, 5, window=(100, 200))}
    plan = solve(day_of(van(2, 5), stops))
    for now in 30, 40:
        plan = replan(day_of(van(2, 5), stops, "A"), stored(plan, suffix, tmp_path), now)
        assert (plan.plan().distance, plan.plan().faults, plan.changes) == (100, [], [])
        assert jaxvrp.check(day_of(van(2, 5), stops, "A"), plan.plan()).distance == 100
    for name in "plan.html", "plan.vroom.json", "plan.sol":
        jaxvrp.export(plan, tmp_path / name)


def test_a_shipment_stays_on_a_van_that_breaks_down():
    stops = {"P": Stop(10, service=5), "Q": Stop(60, service=5), "R": Stop(30, 1)}
    day = day_of(van(2), stops, shipments=[(1, 2, 1)])
    result = replan(day, solve(day, initial=[[1, 3, 2]]), 20, gone=["van 1"])
    assert unserved(result) == {"Q": "its goods are on van 1, which is out of service"}
    assert timetables(result) == {"van 1": "D@0 P@10", "van 2": "D@20 R@50 D@80"}
    assert jaxvrp.check(day, result.plan(), partial=True).violations == []
    assert "spare stock" in result.message


def test_two_marks_with_one_time_keep_their_order():
    stops = {"B": Stop(10, 1, window=(20, 20)), "A": Stop(10, 1, window=(15, 15))}
    result = replan(day_of(van(), stops), solve(day_of(van(), stops)), 30, done={"A": 15, "B": 15})
    assert timetables(result) == {"van": "D@5 A@15 B@15 D@25"}


def test_an_order_that_grew_after_loading_is_a_violation():
    morning = solve(day_of(van(), {"A": Stop(10, 1, window=(0, 10)), "B": Stop(20, 2)}))
    grown = day_of(van(), {"A": Stop(10, 1, window=(0, 10)), "B": Stop(20, 3)})
    (fault,) = replan(grown, morning, 5).plan().faults
    assert (fault.cause, fault.stop) == ("goods", 2)


def test_a_solution_without_its_result_is_matched_by_id():
    stops = {"A": Stop(10, 5), "B": Stop(-10, 5), "N": Stop(20, 5)}
    morning = solve(day_of(van(3, 5), stops, "N")).plan()
    changes = replan(day_of(van(3, 5), stops, "A"), morning, 5).changes
    assert [(change.added, change.removed) for change in changes] == [
        ({}, {"A": "cancelled"}),
        ({"N": "new"}, {}),
    ]


def without_ids(places, **fields):
    demand = [0] + [1] * (len(places) - 1)
    return jaxvrp.Instance(demand=demand, capacity=1, **fields)


def test_rows_without_ids_are_matched_by_their_places():
    def day(*places):
        return without_ids(places, coordinates=[(x, 0) for x in places])

    morning = solve(day(0, 10, 20, 30))
    (change,) = replan(day(0, 20, 30), morning, 5).changes
    assert change.removed == {"1 (former row)": "cancelled"}
    assert change.vehicle == f"Route {morning.plan().routes.index([1]) + 1}"


def test_rows_without_ids_or_places_must_not_have_changed():
    def day(*places):
        return without_ids(places, distance=abs(np.subtract.outer(places, places)))

    with pytest.raises(InputError, match="the stops have no ids, and row 3 is no longer"):
        replan(day(0, 20, 30), solve(day(0, 10, 20, 30)), 5)


DAMAGES = {
    "goods": lambda entries: [entries[0]._replace(loaded={}), *entries[1:]],
    "load": lambda entries: [
        entries[0]._replace(loaded={**entries[0].loaded, "X": (9,)}),
        *entries[1:],
    ],
    "overlap": lambda entries: [entries[0]._replace(departure=5), *entries[1:]],
    "break_missing": lambda entries: [entry._replace(breaks=()) for entry in entries],
    "travel": lambda entries: [
        *entries[:-1],
        entries[-1]._replace(drive=entries[-1].drive.part(0.5)),
    ],
    "late": lambda entries: [*entries[:-1], entries[-1]._replace(start=2000, departure=2000)],
}


@pytest.mark.parametrize("cause", DAMAGES)
def test_the_audit_finds_an_impossible_event(cause):
    stops = {"A": Stop(10, 1, window=(0, 10)), "B": Stop(20, 2)}
    day = day_of(van(breaks=[Break(5, (10, 30))]), stops)
    plan = replan(day, solve(day), 5).plan()
    (logbook,) = plan.logbooks
    damaged = [logbook._replace(entries=DAMAGES[cause](logbook.entries))]
    violations = jaxvrp.check(day, dataclasses.replace(plan, logbooks=damaged)).violations
    assert jaxvrp.check(day, plan).feasible and {found.cause for found in violations} == {cause}


@pytest.mark.parametrize("now", [15, 25])
def test_an_open_route_that_unloads_at_a_depot_keeps_its_open_end(now):
    van = jaxvrp.Vehicle("van", capacity=5, end=None, end_empty=True, reloads=True)
    day = jaxvrp.Instance(coordinates=[[0, 0], [10, 0]], demand=[0, 0], pickup=[0, 1], fleet=van)
    plan = jaxvrp.replan(day, jaxvrp.solve(day), now=now).plan()
    assert (plan.faults, plan.routes, plan.cost) == ([], [[1, 0]], 20)
