"""Single edits of days that are small enough to cost on paper."""

import copy
import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Instance, Vehicle
from jaxvrp.editing.draft import TAKEN_OFF
from jaxvrp.editing.editor import PlanEditor
from jaxvrp.editing.stored import stored_plan
from jaxvrp.errors import InputError
from jaxvrp.problem.checker.given_plan import as_solution
from jaxvrp.problem.checker.solution import Change
from jaxvrp.search.result import result_without_search
from tests.editing.planner import past_of, under_way

STORED = Path(__file__).parents[1] / "stored/editing-1"
IDS = ["depot", "A", "B", "C", "D"]


def line(count=3, reloads=True, **fields):
    """Return a day with the stops A to D at 10, 20, 30 and 40 along a line."""
    defaults = {
        "coordinates": [[10 * row, 0] for row in range(5)],
        "demand": [0, 1, 1, 1, 1],
        "fleet": [Vehicle("Van", count=count, capacity=3, reloads=[0] if reloads else ())],
    }
    return Instance(ids=IDS, **defaults | fields)


def opened(instance, routes, now=None):
    rows = [[IDS.index("depot" if stop == "-" else stop) for stop in route] for route in routes]
    stored = stored_plan(instance, as_solution(instance, rows))
    return PlanEditor(instance), stored if now is None else under_way(instance, stored, now)


def shown(editor, stored):
    """Return each vehicle's route as letters, with "-" for a reload."""
    _, plan = editor.restore(stored)
    routes = ["".join(IDS[row] if row else "-" for row in route) for route in plan.routes]
    return dict(zip(plan.names, routes, strict=True))


@pytest.mark.parametrize(("index", "expected"), [(0, "ABC"), (1, "ABC"), (2, "BAC"), (3, "BCA")])
def test_an_index_counts_before_the_stop_is_removed(index, expected):
    editor, stored = opened(line(), ["ABC", "D"])
    unchanged = copy.deepcopy(stored)
    assert shown(editor, editor.move_stop(stored, "A", "Van 1", index))["Van 1"] == expected
    assert stored == unchanged


def test_vehicles_keep_their_names_and_their_order():
    editor, stored = opened(line(), ["A", "BCD"])
    stored = editor.move_stop(stored, "A", "Van 3", 0)
    assert shown(editor, stored) == {"Van 2": "BCD", "Van 3": "A"}
    listed = [(vehicle.name, vehicle.route) for vehicle in editor.vehicles(stored)]
    assert listed == [("Van 1", None), ("Van 2", 0), ("Van 3", 1)]


@pytest.mark.parametrize("count", [None, 50])
def test_a_large_pool_shows_one_idle_vehicle(count):
    editor, stored = opened(line(count), ["AB", "CD"])
    assert [vehicle.name for vehicle in editor.vehicles(stored)] == ["Van 1", "Van 2", "Van 3"]
    stored = editor.move_stop(stored, "A", "Van 3", None)
    assert [vehicle.route for vehicle in editor.vehicles(stored)] == [0, 1, 2, None]


def test_a_stop_is_taken_off_and_put_back():
    editor, stored = opened(line(), ["AB-C", "D"])
    stored = editor.move_stop(stored, "C", None, None)
    _, plan = editor.restore(stored)
    assert (shown(editor, stored)["Van 1"], plan.unserved) == ("AB", {3: TAKEN_OFF})
    assert plan.faults == ["customer C is not served"]
    stored = editor.move_stop(stored, "C", "Van 2", None)
    assert (editor.restore(stored)[1].cost, stored["reasons"]) == (120, {})


def test_a_reload_mends_an_overload():
    editor, stored = opened(line(), ["ABCD"])
    assert [fault.cause for fault in editor.restore(stored)[1].faults] == ["load"]
    reloaded = editor.add_reload(stored, "Van 1", 1)
    assert (shown(editor, reloaded), editor.restore(reloaded)[1].faults) == ({"Van 1": "A-BCD"}, [])
    assert editor.remove_reload(reloaded, "Van 1", 1) == stored


def test_a_reload_goes_to_the_best_depot():
    places = {"coordinates": [[0, 0], [25, 0], [20, 0], [30, 0]], "demand": [0, 0, 1, 1]}
    instance = Instance(**places, depots=2, fleet=[Vehicle("Van", capacity=1, reloads=[0, 1])])
    editor = PlanEditor(instance)
    stored = stored_plan(instance, as_solution(instance, [[2, 3]]))
    assert editor.restore(editor.add_reload(stored, "Van 1", 1))[1].routes == [[2, 1, 3]]


def test_the_other_end_of_a_shipment_goes_along():
    instance = line(demand=[0, 0, 1, 0, 1], shipments=[(1, 3, 1)], due=[900, 900, 20, 30, 900])
    editor, stored = opened(instance, ["AC", "BD"])
    assert shown(editor, editor.move_stop(stored, "A", "Van 2", 0)) == {"Van 2": "ABCD"}
    assert editor.restore(editor.move_stop(stored, "C", None, None))[1].unserved.keys() == {1, 3}


def test_options_without_violations_come_first_and_the_others_say_why():
    editor, stored = opened(line(), ["A", "BCD"])
    clean, *overloaded = editor.best_positions(stored, "A")
    assert clean == ("Van 3", 0, 0, [], 0)
    assert [(option.vehicle, option.cost_change) for option in overloaded] == [("Van 2", -20)] * 2
    assert overloaded[0].violations == ["Van 2 is overloaded by 1; it holds 3"]


def test_an_option_states_its_lateness():
    instance = line(count=1, due=[900, 10, 900, 900, 900], late_cost=2, max_late=100, partial=True)
    editor, stored = opened(instance, ["AB"])
    assert editor.best_positions(stored, "A") == [("Van", 2, 40, [], 20)]


@pytest.mark.parametrize(
    ("edit", "arguments", "message"),
    [
        ("move_stop", ("Z", "Van 1", 0), "no stop 'Z'"),
        ("move_stop", ("depot", "Van 1", 0), "is a depot"),
        ("move_stop", ("A", "Van 4", 0), "Van 4"),
        ("move_stop", ("A", "Van 2", 2), "Van 2 has no position 2; choose one from 0 to 1"),
        ("move_stop", ("A", "Van 2", -1), "no position -1"),
        ("move_stop", ("A", "Van 2", True), "no position True"),
        ("add_reload", ("Van 1", 0), "trip without a stop"),
        ("add_reload", ("Van 1", 3), "trip without a stop"),
        ("remove_reload", ("Van 1", 1), "serves customer B there"),
        ("remove_reload", ("Van 3", 0), "has no stops"),
        ("best_positions", ("A", 0), "count"),
    ],
)
def test_impossible_edits_are_refused(edit, arguments, message):
    editor, stored = opened(line(), ["ABC", "D"])
    with pytest.raises(InputError, match=message):
        getattr(editor, edit)(stored, *arguments)


@pytest.mark.parametrize("now", [None, 0])
def test_a_forbidden_arc_is_refused_and_never_offered(now):
    distance = 10.0 * abs(np.arange(5) - np.arange(5)[:, None])
    distance[1, 3] = math.inf
    editor, stored = opened(line(distance=distance), ["ABC", "D"], now)
    with pytest.raises(InputError, match="Van 1 would have to drive from customer A to customer C"):
        editor.move_stop(stored, "B", None, None)
    assert {option.vehicle for option in editor.best_positions(stored, "B")} <= {"Van 1"}


def test_a_stop_without_a_position_stays_unserved(tmp_path):
    orders = tmp_path / "orders.csv"
    orders.write_text("id,x,y,demand\ndepot,0,0,0\nA,10,0,1\nB,,,1\n")
    instance = jaxvrp.read(orders, capacity=5, partial=True)
    editor, stored = opened(instance, ["A"])
    with pytest.raises(InputError, match=r"customer B .* coordinates are missing"):
        editor.move_stop(stored, "B", "Route 1", None)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"format": 2}, "upgrade"),
        ({"vehicles": 3}, "damaged"),
        ({"vehicles": [{"name": "Van 1"}]}, "damaged"),
        ({"now": 5, "logbooks": [{}]}, "damaged"),
    ],
)
def test_a_damaged_plan_is_refused(damage, message):
    editor, stored = opened(line(), ["ABC", "D"])
    with pytest.raises(InputError, match=message):
        editor.restore(stored | damage)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("A", None, None), "Van 1 has reached customer A"),
        (("B", "Van 1", 3), "Van 1 has set out for customer B"),
        (("D", "Van 1", 1), "past or under way"),
        (("C", "Van 2", None), "goods for customer C are on Van 1"),
        (("D", "Van 1", 2), "Van 1 has loaded without the goods for customer D, and cannot reload"),
    ],
)
def test_the_past_and_the_goods_on_board_limit_edits(arguments, message):
    editor, stored = opened(line(reloads=False), ["ABC"], now=15)
    assert editor.vehicles(stored)[0].begun_count == 2
    with pytest.raises(InputError, match=message):
        editor.move_stop(stored, *arguments)


def test_a_delivery_on_a_trip_that_has_left_gets_its_reload():
    editor, stored = opened(line(), ["ABC"], now=15)
    stored = editor.move_stop(stored, "D", "Van 1", 3)
    assert (shown(editor, stored), editor.restore(stored)[1].faults) == ({"Van 1": "ABC-D"}, [])
    with pytest.raises(InputError, match="needs that reload to fetch the goods for customer D"):
        editor.remove_reload(stored, "Van 1", 3)
    _, plan = editor.restore(editor.move_stop(stored, "C", None, None))
    assert plan.stranded == {3: "Van 1"}


def test_a_vehicle_that_is_home_goes_out_again_and_is_called_back():
    editor, stored = opened(line(), ["A"], now=50)
    _, original = editor.restore(stored)
    out_again = editor.move_stop(stored, "B", "Van 1", 1)
    _, plan = editor.restore(out_again)
    assert (shown(editor, out_again), plan.duties[0].end) == ({"Van 1": "A-B"}, 90)
    assert (
        editor.restore(editor.move_stop(out_again, "B", None, None))[1].logbooks
        == original.logbooks
    )


@pytest.mark.long
@pytest.mark.parametrize("now", [None, 0])
@pytest.mark.parametrize("is_removed", [False, True])
def test_a_vehicle_out_of_service_stays_so(now, is_removed):
    fleet = [Vehicle(name, count=1, capacity=4) for name in ("Van", "Lorry", "Bike")]
    morning = line(fleet=fleet)
    before = result_without_search(morning, as_solution(morning, [[1, 2], [3, 4]], [0, 1]), "")
    instance = line(fleet=fleet[1:]) if is_removed else morning
    result = jaxvrp.replan(instance, before, now, gone=["Van"], max_evaluations=100)
    editor = PlanEditor(instance)
    stored = editor.move_stop(stored_plan(result.stops, result.plan()), "A", "Bike", None)
    with pytest.raises(InputError, match="Van is out of service"):
        editor.move_stop(stored, "A", "Van", 0)
    edited = result_without_search(*editor.restore(stored), "")
    assert Change("Van", {}, {"A": "Bike", "B": "Lorry"}, False, None, True) in edited.changes
    again = jaxvrp.replan(instance, edited, now, lock=["A"], max_evaluations=100)
    vehicles = editor.vehicles(stored_plan(again.stops, again.plan()))
    assert [vehicle.name for vehicle in vehicles if vehicle.is_out_of_service] == ["Van"]


@pytest.mark.long
def test_putting_a_stop_back_spares_the_drivers_their_calls():
    instance = line()
    before = result_without_search(instance, as_solution(instance, [[1, 2], [3, 4]]), "")
    result = jaxvrp.replan(instance, before, now=0, max_evaluations=100)
    editor = PlanEditor(instance)
    stored = stored_plan(result.stops, result.plan(), before)
    assert editor.restore(stored)[1].changes == result.changes != []
    for stop, vehicle in zip("DCBA", ["Van 2", "Van 2", "Van 1", "Van 1"], strict=True):
        stored = editor.move_stop(stored, stop, vehicle, 0)
    assert editor.restore(stored)[1].changes == []
    reordered = editor.move_stop(stored, "A", "Van 1", 2)
    assert editor.restore(reordered)[1].changes == [Change("Van 1", {}, {}, True, None)]


@pytest.mark.long
@pytest.mark.parametrize("options", [{"trade": "day"}, {"trade": "punctuality"}, {"partial": True}])
def test_a_plan_keeps_the_timetable_of_its_options(options, tmp_path):
    instance = jaxvrp.read(STORED.parent / "instance.txt")
    result = jaxvrp.solve(instance, max_evaluations=100, **options)
    for plan in result.front:
        stops, restored = PlanEditor(instance).restore(stored_plan(result.stops, plan))
        assert (restored, restored.timetable, restored.faults) == (plan, plan.timetable, [])
    for suffix in "html", "xlsx", "csv", "plan.json":
        jaxvrp.export(result_without_search(stops, restored, ""), tmp_path / f"plan.{suffix}")


def test_stored_plans_keep_opening():
    editor = PlanEditor(line())
    morning = json.loads((STORED / "morning.json").read_text())
    assert shown(editor, morning) == {"Van 1": "A-B", "Van 3": "C"}
    assert editor.restore(morning)[1].unserved == {4: TAKEN_OFF}
    noon = json.loads((STORED / "noon.json").read_text())
    _, plan = editor.restore(noon)
    assert (shown(editor, noon), plan.cost, plan.now) == ({"Van 1": "ABC-D"}, 140, 15)
    assert [entry.stop for entry in past_of(plan)["Van 1"]] == ["depot", "A"]
    assert plan.changes == [Change("Van 1", {"D": "new"}, {}, False, None)]


def test_the_package_loads_no_jax():
    code = "import sys, jaxvrp.editing.editor; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
