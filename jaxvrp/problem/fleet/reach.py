"""The stops that no vehicle can serve, each with a proof."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from jaxvrp.errors import printable
from jaxvrp.problem.arrays import TOLERANCE
from jaxvrp.problem.fleet.driving import Driver, roads_of, service_of
from jaxvrp.problem.fleet.hours import Hours, hours
from jaxvrp.problem.fleet.timing import Call, earliest, timetable
from jaxvrp.problem.fleet.vehicle import Vehicle

# In the order in which they are tested. Each has its way out.
SKILL = "no vehicle has its skills and is allowed there"
LOAD = "no vehicle can carry it"
ROAD = "no road leads there and back"
TIME = "no vehicle can reach it in time"
LIMIT = "it is beyond every vehicle's limits"
NO_ROOM, NOT_WORTH = "there is no room for it", "it is not worth its prize"
ALONE = "it breaks a rule even on a route of its own"
REASONS = SKILL, LOAD, ROAD, TIME, LIMIT


class Obstacle(NamedTuple):
    reason: str
    detail: str  # of the kind that comes closest, with the way out


class Ways(NamedTuple):
    """By row: no way from a kind's start, or to its end, is shorter or quicker than these."""

    distance: np.ndarray  # there and back
    there: np.ndarray  # driving time
    back: np.ndarray
    arrival: np.ndarray  # the earliest, through stops that are served on time
    home: np.ndarray  # the time back, with the service at any stops on the way
    onward: Callable[[int], np.ndarray]  # the driving time from a row to each


def obstacles(driver: Driver) -> dict[int, Obstacle]:
    """By row. Direct trips settle nearly every stop; only then are ways through others tried."""
    fleet = [(index, kind) for index, kind in enumerate(driver.rules.fleet) if kind.count != 0]
    rows, paths = list(driver.instance.customer_rows), _Paths(driver)
    for direct in True, False:
        passed, found = set(), dict[int, Obstacle]()
        for index, kind in fleet:
            own = dict(_obstacles(driver, index, paths.ways(kind, direct), rows))
            own = _of_partners(driver, own) | own
            passed |= set(rows) - own.keys()
            found |= {
                r: o for r, o in own.items() if r not in found or _stage(o) > _stage(found[r])
            }
            rows = [row for row in rows if row not in passed]
            if not rows:
                return {}
        if all(found[row].reason in (SKILL, LOAD) for row in rows):
            break
    return {row: found[row] for row in rows}


def _of_partners(driver: Driver, found: dict[int, Obstacle]) -> dict[int, Obstacle]:
    """A shipment is served whole or not at all."""
    return {
        driver.rules.partners[row]: Obstacle(
            each.reason, f"it is one shipment with {driver.instance.label(row)}, and {each.detail}"
        )
        for row, each in found.items()
        if row in driver.rules.partners
    }


def _arrival(driver: Driver, kind: Vehicle, day: Hours, ways: Ways, row: int) -> float:
    """No vehicle of the kind is there sooner."""
    rules, way = driver.rules, day.loading + ways.there.item(row)
    from_start = set(kind.reloads) <= {kind.start}
    arrival = max(ways.arrival.item(row), rules.release.item(row) + way * from_start)
    if (pickup := rules.lead[row]) != row:
        start = max(_arrival(driver, kind, day, ways, pickup), rules.windows[pickup][0][0])
        leave = start + service_of(driver.instance, kind).item(pickup)
        arrival = max(arrival, leave + ways.onward(pickup).item(row))
    return arrival


def _stage(obstacle: Obstacle) -> int:
    return REASONS.index(obstacle.reason)


def _obstacles(
    driver: Driver, index: int, ways: Ways, rows: list[int]
) -> Iterator[tuple[int, Obstacle]]:
    instance, rules, kind = driver.instance, driver.rules, driver.rules.fleet[index]
    day, show = hours(instance, kind), instance.legend.clock.show
    loads = np.maximum(rules.delivery, rules.pickup) + np.abs(rules.shipped)
    heavy = loads > np.add(kind.capacity, TOLERANCE)
    for row in rows:
        there, back = ways.there.item(row), ways.back.item(row)
        arrival, service = (
            _arrival(driver, kind, day, ways, row),
            service_of(instance, kind).item(row),
        )
        starts = [
            max(arrival, ready)
            for ready, due in rules.windows[row]
            if arrival <= due + 2 * TOLERANCE
        ]
        needs = {
            "max_day": day.loading + there + service + back + sum(b.length for b in kind.breaks),
            "max_driving": there + back,
            "max_distance": ways.distance.item(row),
            "max_stops": 1 + (row in rules.partners),
        }
        if not rules.fits[row, index]:
            wants = f"needs the skills {', '.join(rules.skills[row])}" * bool(rules.skills[row])
            allows = f"allows only {', '.join(rules.allowed[row])}" * bool(rules.allowed[row])
            stated = printable(" and ".join(filter(None, [wants, allows])))
            yield row, Obstacle(SKILL, f"it {stated}; add such a vehicle, or drop the need")
        elif heavy[row].any():
            load = int(heavy[row].argmax())
            which = f" of {instance.load_name(load)}" * (len(kind.capacity) > 1)
            detail = f"it has {loads[row, load]:.12g}{which} and "
            detail += f"{kind.label} holds {kind.capacity[load]:.12g}"
            yield row, Obstacle(LOAD, f"{detail}; raise the capacity or split the order")
        elif needs["max_distance"] + there + ways.home.item(row) == np.inf:
            yield row, Obstacle(ROAD, "open an arc to it, and one from it")
        elif arrival == np.inf:
            yield row, Obstacle(TIME, "no way leads to it in time; open an arc to it")
        elif not starts:
            detail = f"{kind.label} arrives at {show(arrival)} at the earliest, "
            detail += f"and it is due at {show(instance.due.item(row))}"
            yield row, Obstacle(TIME, f"{detail}; widen its window or start earlier")
        elif (end := starts[0] + service + ways.home.item(row)) > day.end + 2 * TOLERANCE:
            detail = f"{kind.label} would end its day at {show(end)}, and must by {show(day.end)}"
            yield row, Obstacle(TIME, f"{detail}; end the day later or serve the stop earlier")
        elif over := [name for name in needs if needs[name] > kind.limit(name) + 2 * TOLERANCE]:
            detail = f"it alone takes {needs[over[0]]:.6g}, "
            detail += f"and the {over[0]} of {kind.label} is {kind.limit(over[0]):.6g}"
            yield row, Obstacle(LIMIT, f"{detail}; raise that")
        elif obstacle := _of_the_timetable(driver, kind, ways, row):
            yield row, obstacle


def _of_the_timetable(driver: Driver, kind: Vehicle, ways: Ways, row: int) -> Obstacle | None:
    """With its waits and breaks, on the quickest ways there and back. No route does better."""
    if not kind.breaks and kind.max_day is None:
        return None
    day, since = hours(driver.instance, kind, driver.opening), driver.opening
    windows = [(ready - since, due - since + TOLERANCE) for ready, due in driver.rules.windows[row]]
    service = service_of(driver.instance, kind).item(row)
    calls = [
        Call(None, [(day.begin, day.leave_by)], day.loading, 0.0, 0.0),
        Call(row, windows, service, 0.0, ways.there.item(row)),
        Call(None, [(day.home_from, day.end + TOLERANCE)], 0.0, 0.0, ways.back.item(row)),
    ]
    rests = driver.rests(kind)
    if kind.max_day is None:
        times = earliest(calls, rests, day.begin)
    else:
        times = timetable(calls, rests, kind.max_day)
    if times[-1].faults:
        detail = f"{kind.label} cannot serve it and also take its breaks"
        return Obstacle(TIME, f"{detail}; widen its window or move the breaks")
    if (length := times[-1].start - times[0].start) > kind.limit("max_day") + 4 * TOLERANCE:
        detail = f"it alone takes {length:.6g} with the waits for its window and any break, "
        detail += f"and the max_day of {kind.label} is {kind.max_day:.6g}"
        return Obstacle(LIMIT, f"{detail}; raise that")
    return None


class _Paths:
    """Kinds that are alike in what matters share the search."""

    def __init__(self, driver: Driver) -> None:
        self._instance, self._known = driver.instance, dict[object, np.ndarray]()
        self._barred = 0 if driver.rules.reloading else driver.instance.depots

    def ways(self, kind: Vehicle, direct: bool) -> Ways:
        instance, roads = self._instance, roads_of(self._instance, kind)
        direct |= instance.metric and kind.distance is None and kind.duration is None
        ends = (kind.start, False), (kind.end, True)
        lengths = [self._from(roads.distance, *end, direct) for end in ends]
        there, back = (roads.pace * self._from(roads.duration, *end, direct) for end in ends)

        def onward(row: int) -> np.ndarray:
            return roads.pace * self._from(roads.duration, row, False, direct)

        day = hours(instance, kind)
        arrival, home = day.begin + day.loading + there, back
        if not direct and isinstance(kind.start, int):
            arrival = self._timed(kind, kind.start, day.begin + day.loading)
        if not direct and isinstance(kind.end, int):
            home = self._timed(kind, kind.end, None)
        return Ways(lengths[0] + lengths[1], there, back, arrival, home, onward)

    def _from(self, matrix: np.ndarray, depot: object, backwards: bool, direct: bool) -> np.ndarray:
        if not isinstance(depot, int):
            return np.zeros(len(matrix))
        arcs, key = matrix.T if backwards else matrix, (id(matrix), depot, backwards)
        if direct:
            return arcs[depot]
        if key not in self._known:
            self._known[key] = _least(arcs[depot], lambda at, total: total + arcs[at], self._barred)
        return self._known[key]

    def _timed(self, kind: Vehicle, depot: int, leaving: float | None) -> np.ndarray:
        """The arrivals after leaving a depot. Without a time, the ways to it, which never wait."""
        instance, roads = self._instance, roads_of(self._instance, kind)
        service = service_of(instance, kind)
        key = id(roads.distance), id(roads.duration), roads.pace, id(service), depot, leaving

        def drives(row: int) -> np.ndarray:
            arcs = np.s_[:, row] if leaving is None else np.s_[row, :]
            closed = np.isinf(roads.distance[arcs])
            return np.where(closed, np.inf, roads.duration[arcs] * roads.pace)

        def through(row: int, time: float) -> np.ndarray:
            if leaving is not None:
                is_late = time > instance.due[row] + 2 * TOLERANCE
                time = np.inf if is_late else max(time, instance.ready[row])
            return time + service[row] + drives(row)

        if key not in self._known:
            self._known[key] = _least((leaving or 0.0) + drives(depot), through, self._barred)
        return self._known[key]


def _least(
    direct: np.ndarray, through: Callable[[int, float], np.ndarray], depots: int
) -> np.ndarray:
    """Dijkstra's algorithm, through none of the first `depots` rows."""
    least, pending = direct.copy(), np.arange(len(direct)) >= depots
    while (candidates := pending & np.isfinite(least)).any():
        stop = int(np.where(candidates, least, np.inf).argmin())
        pending[stop] = False
        np.minimum(least, through(stop, least[stop]), out=least)
    return least
