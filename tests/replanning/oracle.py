"""A replay of re-planned days that shares no code with jaxvrp, and knows every order of the day.

Days lie on a plane, and a drive takes as long as it is far, over the vehicle's speed.
"""

import math
from itertools import pairwise
from types import SimpleNamespace

import numpy as np

import jaxvrp
from jaxvrp import Break, Vehicle

EPSILON = 1e-5
CLOSING = 600
DEPOTS = {"North": (0.0, 0.0), "South": (12.0, -15.0)}
RULES = """depots open loads pickups windows shift day overtime driving distance stops costs skills
speed prizes shipments reloads release lunch two_breaks optional light_break late end_empty setup
preferred matrix""".split()  # noqa: SIM905


class World:
    """A day with a random mix of rules, whose orders come and go."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.rules = {rule for rule in RULES if self.rng.random() < 0.3}
        self.depots = list(DEPOTS)[: 1 + ("depots" in self.rules)]
        self.loads = 1 + ("loads" in self.rules)
        self.fleet = [self._vehicle(number) for number in range(2)]
        self.orders = {}  # all that there ever were
        self.listed = []  # the ids in today's export
        for _ in range(11):
            self.add_order(0)

    def add_order(self, earliest):
        is_shipment = "shipments" in self.rules and self.rng.random() < 0.25
        first = self._order(earliest)
        if is_shipment:
            second = self._order(first.windows[0][0])
            second.windows = [(0, CLOSING - 60)]
            for name in "skills", "prize", "priority":
                setattr(second, name, getattr(first, name))
            first.partner = second.id
            second.partner = first.id
            first.pickup = second.demand = first.demand + first.pickup
            first.demand = second.pickup = np.zeros(self.loads)

    def _order(self, earliest):
        rng = self.rng
        rules = self.rules
        ready = int(rng.integers(earliest, max(earliest + 1, 330)))
        amount = rng.integers(1, 6, self.loads).astype(float)
        collects = "pickups" in rules and rng.random() < 0.4
        order = SimpleNamespace(
            id=f"S{len(self.orders)}",
            place=tuple(rng.uniform(-25, 25, 2).tolist()),
            windows=[(ready, ready + 70), (ready + 130, ready + 170)][: 1 + ("windows" in rules)],
            demand=amount * (not collects or rng.random() < 0.3),
            pickup=amount * collects,
            service=int(rng.integers(0, 15)),
            skills=["cold"] if "skills" in rules and rng.random() < 0.3 else [],
            prize=int(rng.integers(0, 3)) * 40 * ("prizes" in rules),
            priority=int(rng.integers(0, 3)),
            release=max(ready - 60, 0) if "release" in rules and rng.random() < 0.3 else None,
            preferred=rng.choice(["Van", "Cab"]) if rng.random() < 0.5 else None,
            partner=None,
        )
        self.orders[order.id] = order
        self.listed.append(order.id)
        return order

    def _vehicle(self, number):
        last_depot = len(self.depots) - 1
        options = {
            "depots": {"start": number * last_depot, "end": last_depot},
            "open": [{"end": None}, {"start": None, "end": 0}][number],
            "shift": {"ready": 30 * number, "due": 480 + 60 * number},
            "day": {"max_day": 330},
            "overtime": {"max_day": 220, "max_overtime": 150, "overtime_cost": 0.5},
            "driving": {"max_driving": 170},
            "distance": {"max_distance": 160},
            "stops": {"max_stops": 6},
            "costs": {"fixed_cost": 30, "working_cost": 0.2, "driving_cost": 0.3 * number},
            "skills": {"skills": ["cold"] * number},
            "speed": {"speed_factor": 0.5 + number},
            "reloads": {"reloads": [last_depot * number], "max_reloads": (None, 1)[number]},
            "lunch": {"breaks": [Break(25, (200, 250), name="lunch")]},
            "two_breaks": {"breaks": [Break(10, [(100, 130), (160, 180)]), Break(20, (260, 330))]},
            "optional": {"breaks": [Break(25, (180, 240), optional=True)]},
            "light_break": {"breaks": [Break(15, (150, 330), max_load=[8] * self.loads)]},
            "end_empty": {"end_empty": True, "reloads": [0]},
            "setup": {"service_cost": 0.1},
        }
        stated = {"count": 2, "capacity": [14 - 3 * number] * self.loads}
        for rule in (rule for rule in RULES if rule in self.rules):
            stated |= options.get(rule, {})
        return SimpleNamespace(name=["Van", "Cab"][number], stated=stated)

    def instance(self):
        orders = [self.orders[stop] for stop in self.listed]
        ids = self.depots + self.listed
        paired = {order.id for order in orders if order.partner in self.listed}
        zeros = np.zeros(self.loads)

        def column(of_depot, of_order):
            return [of_depot] * len(self.depots) + [of_order(order) for order in orders]

        places = np.array([DEPOTS[depot] for depot in self.depots] + [o.place for o in orders])
        setup = {"setup": column(0, lambda _: 3)} if "setup" in self.rules else {}
        fields = {"coordinates": places}
        if "matrix" in self.rules:
            fields = {"distance": np.linalg.norm(places[:, None] - places, axis=2)}
        if "late" in self.rules:
            fields |= {"late_cost": 1, "max_late": 25}
        if "preferred" in self.rules:
            fields |= {"preferred": column(None, lambda o: o.preferred), "preference_cost": 7}
        return jaxvrp.Instance(
            ids=ids,
            depots=len(self.depots),
            demand=column(zeros, lambda o: o.demand * (o.id not in paired)),
            pickup=column(zeros, lambda o: o.pickup * (o.id not in paired)),
            windows=column([(0, CLOSING)], lambda o: o.windows),
            service=column(6, lambda o: o.service),
            skills=column(None, lambda o: o.skills),
            prize=column(0, lambda o: o.prize),
            priority=column(0, lambda o: o.priority),
            release=column(None, lambda o: o.release),
            shipments=[
                (ids.index(o.id), ids.index(o.partner), o.pickup)
                for o in orders
                if o.id in paired and o.pickup.any()
            ],
            fleet=[
                Vehicle(vehicle_type.name, **vehicle_type.stated, **setup)
                for vehicle_type in self.fleet
            ],
            partial=True,
            **fields,
        )

    def place(self, stop):
        return DEPOTS[stop] if stop in DEPOTS else self.orders[stop].place


def replay(world, logbooks, now, are_times_facts):
    """Assert that the logbooks are physically possible, and return their cost and the broken rules.

    A broken rule is a route's number and a cause. With `are_times_facts`, marks may have shortened
    drives and services before `now`.
    """
    served = [e.stop for book in logbooks for e in book.entries if e.action == "serve"]
    assert len(served) == len(set(served)), "a stop is served twice"
    shelves = _shelves(world, logbooks)
    cost = sum(world.orders[stop].prize for stop in world.listed if stop not in served)
    broken = set()
    for number, book in enumerate((book for book in logbooks if book.entries), 1):
        vehicle_type = next(
            vehicle_type for vehicle_type in world.fleet if vehicle_type.name == book.vehicle_type
        )
        day = _VehicleDay(world, book, vehicle_type.stated, now)
        day.assert_possible(shelves, are_times_facts)
        cost += day.cost()
        broken |= {(number, cause) for cause in day.broken_rules()}
    return cost, broken


def _shelves(world, logbooks):
    """Return the depot and the time at which each shipment that was not delivered was left."""
    shelves = []
    for entry in (entry for book in logbooks for entry in book.entries if entry.stop in DEPOTS):
        shelves += [(stop, entry.stop, entry.arrival) for stop in entry.unloaded]
    return shelves


class _VehicleDay:
    def __init__(self, world, book, vehicle, now):
        self.world = world
        self.book = book
        self.vehicle = vehicle
        self.now = now
        self.entries = book.entries
        self.services = [entry for entry in self.entries if entry.action == "serve"]
        self.distance = sum(entry.drive.distance for entry in self.entries)
        self.driving = sum(entry.drive.duration for entry in self.entries)
        self.length = self.entries[-1].start - self.entries[0].start
        self.loads = []  # as it leaves each entry

    def assert_possible(self, shelves, are_times_facts):
        for before, entry in pairwise(self.entries):
            self._assert_the_way(before, entry, are_times_facts and entry.start <= self.now)
        for entry in self.services:
            needed = self.world.orders[entry.stop].service + 3 * ("setup" in self.world.rules)
            if not (are_times_facts and entry.start <= self.now):
                assert entry.departure - entry.start >= needed - EPSILON, f"{entry} is cut short"
            if entry.start > self.now:
                assert entry.stop in self.world.listed, f"{entry.stop} was cancelled"
                assert not self.book.is_out_of_service, "it is out of service"
        self._assert_the_goods(shelves)
        if not self.book.is_out_of_service:
            start = self.vehicle.get("start", 0)
            ends = start, self.vehicle.get("end", start)
            depots = [None if row is None else self.world.depots[row] for row in ends]
            assert [self.entries[0].stop, self.entries[-1].stop] == depots

    def _assert_the_way(self, before, entry, is_a_fact):
        times = [before.start, before.departure]
        times += [time for rest in entry.breaks for time in (rest.start, rest.end)]
        times += [entry.arrival, entry.start]
        assert all(a <= b + EPSILON for a, b in pairwise(times)), f"{before} overlaps {entry}"
        resting = sum(rest.end - rest.start for rest in entry.breaks)
        at_the_wheel = entry.arrival - before.departure - resting
        assert at_the_wheel >= entry.drive.duration - EPSILON
        if not is_a_fact:
            needed = entry.drive.distance / self.vehicle.get("speed_factor", 1)
            assert at_the_wheel >= needed - EPSILON, f"{entry} is reached too soon"
        places = [self.world.place(e.stop) if e.stop else e.position for e in (before, entry)]
        if None not in places:
            straight = math.dist(*places)
            assert entry.drive.distance >= straight - EPSILON, f"{entry} is nearer than it is"
            if "matrix" not in self.world.rules:
                assert entry.drive.distance <= straight + EPSILON, f"{entry} is farther than it is"

    def _assert_the_goods(self, shelves):
        """Take nothing from the logbook but which orders were loaded at each depot."""
        orders = self.world.orders
        for_delivery = set()
        collected = np.zeros(self.world.loads)
        for entry in self.entries:
            if entry.action in ("start", "reload"):
                for stop in (stop for stop in entry.loaded if orders[stop].partner):
                    left = [t for s, depot, t in shelves if (s, depot) == (stop, entry.stop)]
                    assert min(left, default=math.inf) <= entry.start + EPSILON, (
                        f"{stop} is not there"
                    )
                for_delivery = set(entry.loaded)
                collected = 0 * collected
            elif entry.action == "serve":
                order = orders[entry.stop]
                if order.demand.any():
                    assert order.id in for_delivery, f"the goods for {order.id} were never loaded"
                    for_delivery.remove(order.id)
                if order.partner and order.pickup.any():
                    for_delivery.add(order.partner)
                else:
                    collected = collected + order.pickup
            self.loads.append(collected + sum(orders[stop].demand for stop in for_delivery))
        self.collected = collected

    def cost(self):
        vehicle = self.vehicle
        world = self.world
        overtime = max(self.length - vehicle.get("max_day", math.inf), 0)
        cost = vehicle.get("fixed_cost", 0) + self.distance
        cost += vehicle.get("driving_cost", 0) * self.driving
        cost += vehicle.get("working_cost", 0) * self.length
        cost += vehicle.get("overtime_cost", 0) * overtime
        for entry in self.services:
            order = world.orders[entry.stop]
            cost += vehicle.get("service_cost", 0) * (entry.departure - entry.start)
            cost += ("late" in world.rules) * max(entry.start - order.windows[-1][1], 0)
            is_passed_over = order.preferred not in (None, self.book.vehicle_type)
            cost += 7 * ("preferred" in world.rules and is_passed_over)
        return cost

    def broken_rules(self):
        vehicle = self.vehicle
        world = self.world
        broken = set()
        if (np.max(self.loads, axis=0) > np.add(vehicle["capacity"], EPSILON)).any():
            broken.add("load")
        for entry in (entry for entry in self.services if entry.stop in world.listed):
            order = world.orders[entry.stop]
            *windows, (ready, due) = order.windows
            windows.append((ready, due + 25 * ("late" in world.rules)))
            if entry.start > windows[-1][1] + EPSILON:
                broken.add("late")
            elif entry.start >= self.now and not _within(entry.start, windows):
                broken.add("closed")
            if not set(order.skills) <= set(vehicle.get("skills", [])):
                broken.add("skills")
        if any(e.action == "reload" and e.start > CLOSING + EPSILON for e in self.entries):
            broken.add("late")
        if self.book.is_out_of_service:
            return broken
        end = self.vehicle.get("end", self.vehicle.get("start", 0))
        closes = min(vehicle.get("due", math.inf), math.inf if end is None else CLOSING)
        if self.entries[-1].start > closes + EPSILON:
            broken.add("late")
        must_unload = vehicle.get("end_empty") and end not in vehicle["reloads"]
        if must_unload and self.collected.any():
            broken.add("end_empty")
        return broken | self._broken_limits(must_unload) | self._broken_breaks()

    def _broken_limits(self, must_unload):
        calls = [entry.action for entry in self.entries if entry.action != "pass"]
        totals = {
            "max_day": self.length - self.vehicle.get("max_overtime", 0),
            "max_driving": self.driving,
            "max_distance": self.distance,
            "max_stops": len(self.services),
            "max_reloads": calls.count("reload") - bool(must_unload and calls[-2] == "reload"),
        }
        limits = {name: self.vehicle.get(name) for name in totals}
        return {n for n, most in limits.items() if most is not None and totals[n] > most + EPSILON}

    def _broken_breaks(self):
        """Return the causes of any faulty breaks. These days' breaks all differ in length."""
        broken = set()
        taken = [(rest, at) for at, entry in enumerate(self.entries) for rest in entry.breaks]
        for rule in self.vehicle.get("breaks", []):
            found = [(r, at) for r, at in taken if abs(r.end - r.start - rule.length) < EPSILON]
            assert len(found) <= 1, "a break is taken twice"
            begins_after = self.entries[0].start >= rule.windows[0][0] - EPSILON
            ends_before = self.entries[-1].start <= rule.windows[-1][1] + EPSILON
            if not found and not (rule.optional and (begins_after or ends_before)):
                broken.add("break_missing")
            for rest, at in found:
                if not _within(rest.start, rule.windows):
                    broken.add("break_late")
                if rule.max_load and (self.loads[at - 1] > np.add(rule.max_load, EPSILON)).any():
                    broken.add("break_load")
        return broken


def _within(time, windows):
    return any(ready - EPSILON <= time <= due + EPSILON for ready, due in windows)
