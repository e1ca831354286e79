"""Locks, unmarked vehicles, matching by a column, drivers and usual drivers."""

import dataclasses
import itertools
import warnings

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError, Vehicle
from jaxvrp.report.remarks import cost_parts
from tests.replanning.lines import Stop, day_of, replan, solve, stored, timetables, unserved

VANS = [Vehicle("Ford", driver="Ann", capacity=4), Vehicle("Fiat", driver="Bob", capacity=4)]
STOPS = {"A": Stop(10, 1), "B": Stop(20, 1), "C": Stop(30, 1)}


def served(result):
    return {book.name: book.served for book in result.plan().logbooks}


@pytest.fixture
def wasteful(tmp_path):
    """Ford serves B and then A, and Fiat serves C. One van could serve all three."""
    path = tmp_path / "wasteful.sol"
    path.write_text("Route #1: 2 1\nRoute #2: 3\n")
    return path


def test_a_locked_stop_stays_on_its_vehicle(wasteful):
    day = day_of(VANS, STOPS)
    assert len(served(replan(day, wasteful))) == 1
    assert list(served(replan(day, wasteful, lock=["A"]))) == ["Ford"]
    assert list(served(replan(day, wasteful, lock=["C"]))) == ["Fiat"]
    assert served(replan(day, wasteful, lock=["A", "C"]))["Fiat"] in (["B", "C"], ["C", "B"])


@pytest.mark.parametrize("name", ["Ford", "Ann", "vehicle Ford"])
def test_a_locked_vehicle_keeps_its_route_and_takes_nothing(name, wasteful):
    result = replan(day_of(VANS, STOPS | {"N": Stop(15, 1)}), wasteful, lock=[name])
    assert served(result)["Ford"] == ["B", "A"] and "N" in served(result)["Fiat"]


def test_a_lock_that_breaks_a_rule_is_kept_and_shown(wasteful):
    heavy = day_of(VANS, STOPS | {"A": Stop(10, 6)})
    result = replan(heavy, wasteful, lock=["A"])
    assert served(result)["Ford"] == ["A"] and unserved(result) == {}
    assert [(fault.cause, fault.amount) for fault in result.plan().faults] == [("load", 2)]
    result = replan(heavy, wasteful, lock=["Ford"])
    assert [(fault.cause, fault.amount) for fault in result.plan().faults] == [("load", 3)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"lock": ["Frod"]}, "unknown lock 'Frod'.*Ford.*or give the id of a stop"),
        ({"lock": ["N"]}, "'N' is locked, but the plan gives it to no vehicle"),
        ({"lock": ["C"], "gone": ["Bob"]}, "'C' is locked, but Fiat is out of service"),
        ({"gone": ["Cy"]}, "unknown vehicle or driver, 'Cy'.*Ann, Bob"),
        ({"unmarked": "late"}, "unmarked, 'late'.*on time"),
        ({"match": "Account"}, "unknown column to match by, 'Account'"),
        ({"match": "Account", "now": 5}, "drop one"),
    ],
)
def test_what_names_nothing_is_refused(options, words, wasteful):
    with pytest.raises(InputError, match=words):
        replan(day_of(VANS, STOPS | {"N": Stop(15, 1)}), wasteful, **options)


def test_a_name_of_both_a_stop_and_a_vehicle_must_say_which(wasteful):
    day = day_of([Vehicle(name, count=1, capacity=4) for name in "AZ"], STOPS)
    with pytest.raises(InputError, match="write 'stop A' or 'vehicle A'"):
        replan(day, wasteful, lock=["A"])
    assert list(served(replan(day, wasteful, lock=["stop A"]))) == ["A"]


def test_a_vehicle_without_marks_is_behind_unless_it_is_said_to_be_on_time():
    day = day_of(VANS, {"A": Stop(10, 3, window=(0, 10)), "B": Stop(-10, 3, window=(0, 10))})
    morning = solve(day)
    with pytest.warns(UserWarning, match="1 of their stops.*--unmarked on-time"):
        (fault,) = replan(day, morning, 15, done=["A"]).plan().faults
    assert (fault.cause, fault.amount) == ("late", 5)
    with warnings.catch_warnings(action="error"):
        result = replan(day, morning, 15, done=["A"], unmarked="on time")
    assert (result.plan().faults, result.changes) == ([], [])


def test_orders_at_one_address_keep_their_order(tmp_path):
    stops = {name: Stop(10, 0.25) for name in "ABCEFGHIJ"}
    path = tmp_path / "plan.sol"
    path.write_text("Route #1: 5 3 9 1 2 8 7 4 6\n")
    assert replan(day_of(VANS, stops), path).changes == []
    (change,) = replan(day_of(VANS, stops | {"N": Stop(10, 0.25)}), path).changes
    assert (change.added, change.reordered) == ({"N": "new"}, False)


ORDERS = "order,Account,x,y,demand,Usual Driver\ndepot,,0,0,0,\n"
FLEET = "name,Driver,type,capacity\nFord,Ann,van,3\nFiat,Bob,car,3\n"


@pytest.mark.parametrize("suffix", ["json", "xlsx", "csv"])
def test_yesterdays_plan_is_matched_by_account(suffix, read, saved, tmp_path):
    fleet = saved(FLEET)
    monday = read(ORDERS + "M1,007,10,0,2,\nM2,008,-10,0,2,\nM3,009,-11,0,1,\n", fleet=fleet)
    tuesday = read(ORDERS + "T1,008,-10,0,1,\nT2,007,10,0,1,\nT3,008,-10,0,1,\n", fleet=fleet)
    old = replan(monday, solve(monday))
    new = replan(tuesday, stored(old, suffix, tmp_path), move_cost=100, match="account")
    vehicles = {}
    for result in old, new:
        for name, stops in served(result).items():
            vehicles |= dict.fromkeys(stops, name)
    assert vehicles["T2"] == vehicles["M1"] != vehicles["M2"] == vehicles["T1"] == vehicles["T3"]


@pytest.mark.parametrize(("price", "vehicles", "cost"), [(5, 1, 45), (50, 2, 60)])
def test_a_usual_driver_is_kept_where_that_is_worth_its_price(price, vehicles, cost, read, saved):
    orders = ORDERS + "A,1,10,0,1,ann\nB,2,20,0,1,car\n"
    day = read(orders, fleet=saved(FLEET), preference_cost=price)
    for result in solve(day, only="cheapest"), replan(day, solve(day, only="fewest")):
        plan = result.plan()
        assert (plan.vehicles, plan.cost, jaxvrp.check(day, plan).cost) == (vehicles, cost, cost)
        assert cost_parts(result.stops, plan).get("Preferences not met", 0) == cost - 20 * (
            vehicles + 1
        )


@pytest.mark.parametrize("seed", range(10))
def test_the_search_finds_the_best_share_of_usual_drivers(seed):
    """All stops are at one place, so trying every set of vehicles finds the best plan."""
    rng = np.random.default_rng(seed)
    names = list("wxyz")
    preferred = rng.choice(names, 14, p=[0.5, 0.3, 0.15, 0.05]).tolist()
    fleet = [Vehicle(name, count=1, capacity=99) for name in names]
    stops = {f"S{number}": Stop(10, 1) for number in range(14)}
    day = day_of(fleet, stops, preferred=[None, *preferred], preference_cost=7)
    sets = (used for size in range(1, 5) for used in itertools.combinations(names, size))
    best = min(20 * len(used) + 7 * sum(name not in used for name in preferred) for used in sets)
    result = jaxvrp.solve(day, only="cheapest", max_evaluations=5000, progress=False)
    assert result.plan().cost == pytest.approx(best)


def test_a_usual_driver_needs_a_name_that_is_known_and_a_price(read, saved):
    with pytest.raises(InputError, match="customer A prefers an unknown driver or vehicle 'Cy'"):
        day_of(VANS, STOPS, preferred=[None, "Cy", None, None], preference_cost=1)
    with pytest.raises(InputError, match="give preference_cost too"):
        day_of(VANS, STOPS, preferred=[None, "Ann", None, None])
    with pytest.raises(InputError, match="line 3, column 'Usual Driver': 'Cy' names no driver"):
        read(ORDERS + "A,1,10,0,1,Cy\n", fleet=saved(FLEET), preference_cost=1)
    with pytest.raises(InputError, match="set --column preferred=NAME"):
        read("id,x,y,demand\nD,0,0,0\nA,1,1,1\n", fleet=saved(FLEET), preference_cost=1)
    with pytest.raises(InputError, match="'Ann' cannot drive 2 vehicles"):
        Vehicle("van", count=2, driver="Ann")
    assert read(ORDERS + "A,1,10,0,1,Cy\n", fleet=saved(FLEET)).model.preferences is None


@pytest.mark.parametrize("suffix", ["csv", "html", "vroom.json", "json"])
def test_the_driver_is_in_every_export(suffix, tmp_path):
    result = solve(day_of(VANS, {"A": Stop(10, 3), "B": Stop(20, 3)}))
    text = stored(result, suffix, tmp_path).read_text()
    assert "Ann" in text and "Bob" in text


def test_a_driver_does_not_change_which_checkpoints_fit():
    nameless = [dataclasses.replace(vehicle, driver="") for vehicle in VANS]
    assert day_of(VANS, STOPS).fingerprint() == day_of(nameless, STOPS).fingerprint()


def test_a_vehicle_that_has_yet_to_leave_keeps_its_timetable():
    day = day_of(VANS, {"A": Stop(10, 1, window=(100, 200))})
    early = solve(day, trade="punctuality")
    result = replan(day, early, 20)
    assert result.changes == [] and f"D@{early.plan().duties[0].begin:g} " in "".join(
        timetables(result).values()
    )


def test_usual_drivers_without_a_price_get_a_warning(read, saved):
    with pytest.warns(
        UserWarning, match="'Usual Driver' names each stop's usual.*--preference-cost"
    ):
        day = read(ORDERS + "A,1,10,0,1,Ann\n", fleet=saved(FLEET))
    assert day.legend.columns["Usual Driver"] == ["", "Ann"]
