"""Planning again. The checks here know only the day's raw figures and the two timetables."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Break, InputError, Instance, Vehicle
from jaxvrp.problem.checker.roster import unique_vehicle_names
from tests.fleet import judge

QUICKLY = {"max_evaluations": 1500, "progress": False}


def town(seed):
    """Return a random day, with its orders by id and its fleet. P and D pair up as shipments."""
    rng = np.random.default_rng(seed)
    orders = {f"S{n}": an_order(rng, 0) for n in range(22)}
    for n in range(seed % 3):
        for end in "PD":
            orders[f"{end}{n}"] = an_order(rng, 0)
            vars(orders[f"{end}{n}"]).update(demand=0, pickup=0, ready=0, due=450)
    options = {"reloads": True} if seed % 2 else {}
    options |= {"breaks": [Break(20, (200, 260))]} if seed % 4 > 1 else {}
    options |= {"max_day": 330, "max_overtime": 60, "overtime_cost": 1} if seed % 5 < 2 else {}
    fleet = [
        Vehicle("Van", count=3, capacity=22, fixed_cost=30, working_cost=0.2, **options),
        Vehicle("Cab", count=2, capacity=16, end=None if seed % 3 == 1 else 0, speed_factor=2),
    ]
    return SimpleNamespace(orders=orders, fleet=fleet, late=30 * (seed % 3 == 2), rng=rng)


def an_order(rng, earliest):
    ready = earliest + rng.integers(0, 380 - earliest)
    collects = rng.random() < 0.3
    amount = int(rng.integers(1, 6))
    figures = {"demand": amount * (not collects), "pickup": amount * collects}
    return SimpleNamespace(place=rng.uniform(-30, 30, 2), ready=ready, due=ready + 100, **figures)


def instance_of(day):
    ids = ["depot", *day.orders]
    depot = SimpleNamespace(place=(0, 0), ready=0, due=600, demand=0, pickup=0)
    stops = [depot, *day.orders.values()]
    columns = {
        name: [getattr(stop, name) for stop in stops]
        for name in ("ready", "due", "demand", "pickup")
    }
    return Instance(
        ids=ids,
        coordinates=[stop.place for stop in stops],
        service=[8] * len(ids),
        shipments=[(ids.index(p), ids.index(f"D{p[1:]}"), 4) for p in ids if p[0] == "P"],
        fleet=day.fleet,
        partial=True,
        late_cost=1 if day.late else None,
        max_late=day.late or None,
        **columns,
    )


def timetables(result):
    plan = result.plan()
    ids = result.stops.ids
    names = unique_vehicle_names(result.stops, plan)
    return {
        name: [SimpleNamespace(id=ids[visit.stop], **visit._asdict()) for visit in visits]
        for name, visits in zip(names, plan.timetable, strict=True)
    }


def trip_at(visits, at):
    """Return the ids from this position to the next call at the depot."""
    return [v.id for v in itertools.takewhile(lambda v: v.id != "depot", visits[at:])]


def assert_the_change_is_possible(day, old, new, now, gone, actual):
    """Assert that the new timetables keep the past, and leave goods on their vehicles."""
    aboard = {}
    for name, visits in old.items():
        begun = [
            v for v in visits if (v.id in actual if actual and v.id != "depot" else v.start < now)
        ]
        stops = [v for v in begun if v.id != "depot"]
        kept = [v for v in new.get(name, []) if v.id != "depot"][: len(stops)]
        assert [(v.id, v.start) for v in kept] == [
            (v.id, pytest.approx(actual.get(v.id, v.start))) for v in stops
        ]
        loaded = [at for at, v in enumerate(visits) if v.id == "depot" and v in begun]
        if loaded and name not in gone and not actual:
            aboard |= dict.fromkeys(trip_at(visits, loaded[-1] + 1), name)
    served = [v.id for visits in new.values() for v in visits if v.id != "depot"]
    assert len(served) == len(set(served))
    was_begun = {v.id for visits in old.values() for v in visits if v.start < now} | set(actual)
    for name, visits in new.items():
        vehicle = next(vehicle for vehicle in day.fleet if name.startswith(vehicle.name))
        if name in gone:
            assert all(v.start < now for v in visits)
            continue
        assert_the_route_is_possible(day, vehicle, visits, now)
        before = {v.id for v in old.get(name, [])} | day.stranded.get(name, set())
        for at, visit in enumerate(visits):
            if visit.id == "depot":
                loading = visit
                continue
            assert visit.id in was_begun or visit.start >= now - 1e-6
            if day.orders[visit.id].demand:
                assert aboard.get(visit.id, name) == name
                assert visit.id in before or loading.start >= now - 1e-6
            if visit.id[0] == "D" and f"P{visit.id[1:]}" not in day.lost:
                assert f"P{visit.id[1:]}" in [v.id for v in visits[:at]]


def assert_the_route_is_possible(day, vehicle, visits, now):
    """Assert that a route keeps its windows and its capacity, and has time for its drives."""

    def place(visit):
        return (0, 0) if visit.id == "depot" else day.orders[visit.id].place

    load = 0
    for at, visit in enumerate(visits):
        if visit.id == "depot":
            load = sum(day.orders[stop].demand for stop in trip_at(visits, at + 1))
        else:
            order = day.orders[visit.id]
            load += order.pickup - order.demand + {"P": 4, "D": -4}.get(visit.id[0], 0)
            is_free = visits[at - 1].departure >= now
            assert (
                order.ready - 1e-6
                <= visit.start
                <= (order.due + day.late + 1e-6 if is_free else math.inf)
            )
        assert load <= vehicle.capacity[0]
        if at and visit.start > now:
            drive = math.dist(place(visits[at - 1]), place(visit)) / vehicle.speed_factor
            assert visit.start >= visits[at - 1].departure + drive - 1e-6


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(n, marks=pytest.mark.long) for n in range(12, 120))]
)
@pytest.mark.long
def test_the_past_and_the_goods_on_board_are_kept_through_any_changes(seed, tmp_path):
    day = town(seed)
    day.lost = set()
    gone = []
    result = jaxvrp.solve(instance_of(day), **QUICKLY)
    for now in np.sort(day.rng.uniform(20, 330, 3)).round(1) + 0.05:
        old = timetables(result)
        stops = [v for visits in old.values() for v in visits if v.id != "depot"]
        cancellable = [v for v in stops if v.start >= now and v.id[0] == "S"]
        for visit in cancellable[:: 9 + seed % 3]:
            del day.orders[visit.id]
        day.orders |= {f"S{now}-{n}": an_order(day.rng, int(now)) for n in range(2)}
        if day.rng.random() < 0.3:
            gone.append(str(day.rng.choice(list(old))))
            day.lost |= {v.id for v in old[gone[-1]]}
        before = result.plan()
        day.stranded = {}
        for row, name in before.stranded.items():  # they are at the depot, once their van has been
            day.stranded.setdefault(name, set()).add(result.stops.ids[row])
            if any(v.id == "depot" and before.now < v.arrival <= now for v in old[name]):
                day.lost.add(f"P{result.stops.ids[row][1:]}")
        actual = {}
        if day.rng.random() < 0.3:  # everybody is behind
            actual = {v.id: min(v.start + 7, now - 0.01) for v in stops if v.start < now}
        result = jaxvrp.replan(
            instance_of(day), result, now, seed % 2, done=actual, gone=gone, **QUICKLY
        )
        assert_the_change_is_possible(day, old, timetables(result), now, gone, actual)
        result.save(tmp_path / "result.json")
        loaded = jaxvrp.Result.load(tmp_path / "result.json")
        assert loaded.changes == result.changes
        gone = [name for name in gone if name in loaded.plan().names]
        result = loaded
        for suffix in "xlsx", "html":
            jaxvrp.export(result, tmp_path / f"plan.{suffix}")


@pytest.mark.parametrize("seed", range(16))
def test_with_nothing_changed_it_is_never_dearer_and_a_high_price_moves_nobody(seed):
    rules = ["any", *judge.LATER[seed % 4 :: 2], *judge.CHANGES[seed % 5 :: 3], "partial"]
    instance = judge.random_day(seed, rules, customers=12).instance
    first = jaxvrp.solve(instance, **QUICKLY)
    old = first.plan()
    now = [None, 40, 95, 160][seed % 4]
    for move_cost in 0, 1e6:
        new = jaxvrp.replan(instance, first, now, move_cost, **QUICKLY)
        plan = new.plan()
        assert not plan.faults and plan.now == now
        missed = [
            (instance.model.priority[list(p.unserved)].sum(), len(p.unserved)) for p in (plan, old)
        ]
        assert (*missed[0], plan.cost) <= (*missed[1], old.cost + 1e-5)
    if missed[0] == missed[1]:
        assert all(source == "new" for change in new.changes for source in change.added.values())


def on_a_line(ids="ABC", demand=(1, 1, 1), pickup=(0, 0, 0), **fields):
    places = {"A": 10, "B": 20, "C": 30, "N": 25}
    coordinates = [[0, 0], *([places[stop], 0] for stop in ids)]
    fields = {"fleet": Vehicle("Van", count=2, capacity=3), "due": [200] * (len(ids) + 1)} | fields
    return Instance(
        ids=["depot", *ids],
        coordinates=coordinates,
        demand=[0, *demand],
        pickup=[0, *pickup],
        **fields,
    )


@pytest.fixture(scope="module")
def morning():
    return jaxvrp.solve(on_a_line(due=[200, 10, 20, 30]))


def changes(*given, **options):
    return [change[:3] for change in jaxvrp.replan(*given, **options).changes]


def test_a_new_delivery_needs_a_van_that_loads_but_a_pickup_joins_any(morning):
    delivery = on_a_line("ABCN", demand=(1, 1, 1, 1), pickup=(0, 0, 0, 0))
    pickup = on_a_line("ABCN", demand=(1, 1, 1, 0), pickup=(0, 0, 0, 1))
    assert changes(delivery, morning, 12) == [("Van 2", {"N": "new"}, {})]
    assert changes(pickup, morning, 12) == [("Van 1", {"N": "new"}, {})]


def test_a_van_may_turn_back_to_reload(morning):
    van = Vehicle("Van", count=1, capacity=3, reloads=True)
    plan = jaxvrp.replan(on_a_line("AN", (1, 1), (0, 0), fleet=van), morning, 5).plan()
    assert (plan.routes, plan.distance) == ([[1, 0, 2]], 70)


def test_goods_for_a_cancelled_stop_take_up_room(morning):
    van = Vehicle("Van", count=1, capacity=3)
    for amount, unserved in (2, 0), (3, 1):
        day = on_a_line("ABN", (1, 1, 0), (0, 0, amount), fleet=van)
        assert len(jaxvrp.replan(day, morning, 5).plan().unserved) == unserved


def test_a_van_that_is_gone_keeps_its_past_and_its_open_stops_are_new(morning):
    result = jaxvrp.replan(on_a_line(), morning, 15, gone=["Van 1"])
    assert [sorted(route) for route in result.plan().routes] == [[1], [2, 3]]
    assert result.changes[0][:3] == ("Van 1", {}, {"B": "Van 2", "C": "Van 2"})
    other_fleet = on_a_line(fleet=[Vehicle("Cab", capacity=3), Vehicle("Bike", capacity=0.5)])
    assert jaxvrp.replan(other_fleet, morning, 15).plan().names == ["Van 1", "Cab 1"]


def test_what_no_longer_fits_is_late_if_it_may_be_and_else_unserved(morning):
    behind = {"now": 19, "done": {"A": 18}}
    hard = jaxvrp.replan(on_a_line(due=[200, 20, 30, 32]), morning, **behind).plan()
    assert hard.unserved == {3: "its goods are on Van 1, which can no longer serve it"}
    soft = jaxvrp.replan(on_a_line(due=[200, 20, 30, 32], late_cost=2), morning, **behind).plan()
    assert (soft.routes, soft.cost) == ([[1, 2, 3]], 60 + 2 * 6)


def test_goods_that_cannot_be_delivered_stay_on_their_van_until_it_is_back(morning):
    first = jaxvrp.replan(on_a_line(due=[200, 20, 30, 32]), morning, 19, done={"A": 18})
    patient = on_a_line(due=[200, 20, 30, 200])
    assert changes(patient, first, 25) == [("Van 1", {"C": "new"}, {})]
    assert changes(patient, first, 35) == []
    assert changes(patient, first, 60) == [("Van 2", {"C": "new"}, {})]


def test_an_old_plan_that_breaks_rules_is_repaired(morning):
    plan = jaxvrp.replan(on_a_line(demand=(2, 2, 1)), morning).plan()
    assert (plan.vehicles, plan.unserved, plan.faults) == (2, {}, [])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"now": 500}, "now is 500, but the day runs from 0 to 200"),
        ({"now": "teatime"}, "'teatime', is not a time"),
        ({"now": 5, "done": {"A": 9}}, "'A' was served at 9, but now is 5"),
        ({"now": 5, "done": ["Q"]}, "'Q' is done, but the plan has no such stop"),
        ({"gone": ["Van 9"]}, "'Van 9'.*Van 1"),
        ({"move_cost": -1}, "move_cost"),
    ],
)
def test_bad_input_is_named(options, words, morning):
    with pytest.raises(InputError, match=words):
        jaxvrp.replan(on_a_line(), morning, **options)


def test_a_plan_must_belong_to_the_day_and_name_each_vehicle_once(morning):
    with pytest.raises(InputError, match="shares no id with the instance"):
        jaxvrp.replan(on_a_line("N", [1], [0]), morning)
    twins = jaxvrp.replan(on_a_line(demand=(2, 2, 1)), morning)
    twins.plan().names[1] = "Van 1"
    with pytest.raises(InputError, match="2 routes of the plan have the vehicle 'Van 1'"):
        jaxvrp.replan(on_a_line(), twins)
