"""Seeded days with real fleets, and their rules in plain Python that shares no code with jaxvrp.

All figures are whole, so every minute at which a vehicle could leave is tried.
"""

import itertools
import math
from collections import Counter
from types import SimpleNamespace

import numpy as np

import jaxvrp
from jaxvrp import Break, Vehicle

RULES = """depots open loads pickups windows shift day driving distance stops costs skills allowed
speed matrices closed prizes partial""".split()  # noqa: SIM905
LATER = ["shipments", "reloads", "release", "breaks", "setup", "tolls"]
CHANGES = ["late", "overtime", "optional", "end_empty"]
REGULAR_BREAKS = ["lunch", "two_breaks"]  # with one window each, and no limit on the load
HORIZON = 400
BROKEN = math.inf, math.inf


def random_day(seed, rules=None, customers=6):
    """Return a day with these rules. None, or the rule "any", adds a random mix of all rules."""
    random = np.random.default_rng(seed)
    on = {rule for rule in RULES if random.random() < 0.4 or rule in (rules or [])}
    mixer = np.random.default_rng([seed, 3])
    on |= {rule for rule in [*LATER, *CHANGES, *REGULAR_BREAKS] if mixer.random() < 0.3}
    on = set(rules or []) | on if rules is None or "any" in rules else set(rules)
    extra = np.random.default_rng([seed, 1])
    depots, loads = 1 + ("depots" in on), 1 + ("loads" in on)
    rows, served = depots + customers, np.arange(depots + customers) >= depots

    def matrix():
        values = random.integers(3, 40, (rows, rows)).astype(float)
        values[random.random((rows, rows)) < 0.15 * ("closed" in on)] = np.inf
        np.fill_diagonal(values, 0)
        return values

    def windows():
        ready = int(random.integers(0, 150))
        first = ready, ready + int(random.integers(45, 90 if "windows" in on else 200))
        return [first, (first[1] + 40, first[1] + 90)][: 1 + ("windows" in on)]

    def kind(number):
        options = {
            "depots": {"start": number % depots, "end": int(random.integers(depots))},
            "open": {("end", "start", "end")[number]: None},
            "shift": {"ready": (0, 60, 20)[number], "due": (230, 400, 330)[number]},
            "day": {"max_day": int(random.integers(90, 160))},
            "driving": {"max_driving": int(random.integers(65, 100))},
            "distance": {"max_distance": int(random.integers(65, 100))},
            "stops": {"max_stops": 2 + number},
            "costs": dict(
                zip(COSTS, random.integers([0, 0, 0, 0], [60, 3, 3, 3]).tolist(), strict=True)
            ),
            "skills": {"skills": [["a"], ["b"], ["a", "b"]][number]},
            "speed": {"speed_factor": (0.5, 1, 1)[number]},
            "matrices": {"distance": matrix(), "duration": matrix()} if number == 1 else {},
        }
        stated = {
            name: value
            for rule in RULES
            if rule in on
            for name, value in options.get(rule, {}).items()
        } | _later_options(extra, number, on, depots, loads, rows)
        stated |= _options_for_changes(number, on, stated)
        count = 1 if "partial" in on else int(random.integers(1, 2 + customers // 2))
        return Vehicle(
            f"k{number}", count=count, capacity=random.integers(9, 22, loads).tolist(), **stated
        )

    fields = {
        "depots": depots,
        "distance": matrix(),
        "duration": matrix(),
        "demand": random.integers(0, 9, (rows, loads)) * served[:, None],
        "pickup": random.integers(0, 9, (rows, loads)) * served[:, None] * ("pickups" in on),
        "service": random.integers(0, 8, rows),
        "windows": [windows() if own else [(5 * row, HORIZON)] for row, own in enumerate(served)],
        "skills": [
            [[], ["a"], ["b"]][random.integers(3) * own * ("skills" in on)] for own in served
        ],
        "allowed": [
            [[], ["k0", "k1"], ["k1"]][random.integers(3) * own * ("allowed" in on)]
            for own in served
        ],
        "prize": random.integers(0, 3, rows)
        * random.integers(5, 40, rows)
        * served
        * ("prizes" in on),
        "priority": random.integers(0, 3, rows) * served,
        "fleet": [kind(number) for number in range(random.integers(2, 4))],
        "partial": "partial" in on,
    }
    ends = (extra.permutation(customers) + depots)[: customers // 5 * 4 * ("shipments" in on)]
    fields["demand"][ends] = fields["pickup"][ends] = 0
    fields["shipments"] = [
        (*sorted(pair, key=lambda row: fields["windows"][row]), extra.integers(0, 10, loads))
        for pair in ends.reshape(-1, 2).tolist()
    ]
    for *pair, _ in fields["shipments"]:
        for name in "prize", "priority", "skills", "allowed":
            fields[name][pair[1]] = fields[name][pair[0]]
    soonest = np.array([own[0][0] for own in fields["windows"]])
    fields["release"] = soonest * extra.integers(0, 2, rows) * served * ("release" in on)
    fields["places"] = extra.integers(0, 3, rows)
    if "late" in on:
        late = np.random.default_rng([seed, 2])
        fields["late_cost"] = late.integers(0, 4, rows) * served
        fields["max_late"] = late.choice([0, 25, 300], rows) * served
        for own in fields["windows"][depots:]:
            own[-1] = own[-1][0], own[-1][0] + int(late.integers(0, 30))
    return SimpleNamespace(**fields, rows=range(depots, rows), instance=jaxvrp.Instance(**fields))


def _later_options(random, number, on, depots, loads, rows):
    breaks = [
        Break(15, [(70, 90), (130, 150)], name="tea"),
        Break(10, (100, 200), max_load=[6] * loads),
    ]
    times = {"setup": random.integers(0, 15, rows), "service_cost": number}
    options = {
        "reloads": {"reloads": range(number % depots, depots), "max_reloads": (None, 1, 2)[number]},
        "breaks": {"breaks": (breaks[:1], breaks, [Break(20)])[number]},
        "setup": times | ({"service": random.integers(0, 8, rows)} if number else {}),
        "tolls": {"tolls": random.integers(0, 20, (rows, rows))} if number != 1 else {},
    }
    return {name: value for rule in on for name, value in options.get(rule, {}).items()}


def _options_for_changes(number, on, stated):
    options = {}
    if "lunch" in on:
        options["breaks"] = [Break(20 + 5 * number, (90, 90 + 30 * number))]
    if "two_breaks" in on:
        options["breaks"] = [Break(10, (50, 110)), Break(25, (100 + 20 * number, 170))]
    if "overtime" in on:
        options |= {"max_day": 50 + 20 * number, "max_overtime": 70, "overtime_cost": 2 - number}
    if "optional" in on:
        lunch = Break(25, (110, 140), optional=True)
        options["breaks"] = [lunch, Break(10, (180, 220), optional=bool(number))][: 2 - number // 2]
    if "end_empty" in on:
        options |= {"end_empty": True, "reloads": stated.get("reloads") or [0]}
    return options


COSTS = "fixed_cost", "distance_cost", "driving_cost", "working_cost"


def route_cost(day, kind, route):
    """Infinite if the route breaks a rule."""
    return cost_and_day(day, kind, route)[0]


def cost_and_day(day, kind, route):
    """On the cheapest timetable; of those, the one with the shortest day."""
    return min(
        ((cost, end - begin) for cost, begin, end, _ in _timetables(day, kind, route)),
        default=BROKEN,
    )


def begin_and_end(day, kind, route):
    """Among the cheapest, prefer an early return, little unpriced lateness, then a late begin."""
    return min(_timetables(day, kind, route), key=lambda t: (t[0], t[2], t[3], -t[1]))[1:3]


def _timetables(day, kind, route):
    """Return (cost, begin, end, unpriced lateness) for each timetable that keeps the rules.

    A route may leave out its last unloading.
    """
    trip = list(itertools.takewhile(lambda stop: stop >= day.depots, reversed(route)))
    end = kind.start if kind.end == "start" else kind.end
    must_unload = kind.end_empty and end not in kind.reloads
    if must_unload and not trip:
        return _with_or_without_breaks(day, kind, route, True)
    if must_unload and day.pickup[trip].any():
        return [t for depot in kind.reloads for t in _timetables(day, kind, [*route, depot])]
    return _with_or_without_breaks(day, kind, route, False)


def _with_or_without_breaks(day, kind, route, unloads):
    found = []
    for skips in itertools.product(*([False, True][: 1 + b.optional] for b in kind.breaks)):
        taken = [b for b, skip in zip(kind.breaks, skips, strict=True) if not skip]
        skipped = [b.windows for b, skip in zip(kind.breaks, skips, strict=True) if skip]
        found += [
            (cost, begin, end, unpriced)
            for cost, begin, end, unpriced in _driven(day, kind, route, taken, unloads)
            if all(end <= own[-1][1] or begin >= own[0][0] for own in skipped)
        ]
    return found


def _driven(day, kind, route, breaks, unloads):
    end = kind.start if kind.end == "start" else kind.end
    distances = day.distance if kind.distance is None else kind.distance
    durations = day.duration if kind.duration is None else kind.duration
    arcs = list(itertools.pairwise([kind.start, *route, end]))
    legs = [0 if None in arc else distances[arc] for arc in arcs]
    drives = [0 if None in arc else durations[arc] / kind.speed_factor for arc in arcs]
    if math.isinf(sum(legs + drives)) or (loads := _on_board(day, kind, route, unloads)) is None:
        return []
    stays = [_stay(day, kind, *arc) for arc in arcs[:-1]]
    releases = [_release(day, route[at:]) for at in range(len(route) + 1)]
    placings = [
        own
        for own in itertools.combinations_with_replacement(range(len(arcs)), len(breaks))
        if all((loads[at] <= (b.max_load or 99)).all() for b, at in zip(breaks, own, strict=True))
    ]

    def back(time, placing):
        """Return each departure's end (inf if too late), lateness cost and unpriced lateness."""
        paid = unpriced = np.zeros(len(time))
        time = time + (0 if kind.start is None else day.service[kind.start])
        for at, left in enumerate(drives):
            for rest in (b for b, leg in zip(breaks, placing, strict=True) if leg == at):
                start = _first_start(rest.windows, time)
                left = np.maximum(left - (start - np.minimum(time, 1e9)), 0)
                time = start + rest.length
            time = time + left
            if at < len(route):
                time = np.maximum(time, releases[at + 1] if route[at] < day.depots else 0)
                *windows, (ready, due) = day.windows[route[at]]
                grace = day.max_late[route[at]] if hasattr(day, "max_late") else 0
                time = _first_start([*windows, (ready, due + grace)], time)
                if time[0] == math.inf:
                    return time, paid, unpriced
                if grace:
                    paid = paid + day.late_cost[route[at]] * np.clip(time - due, 0, 1e9)
                    if not day.late_cost[route[at]]:
                        unpriced = unpriced + np.clip(time - due, 0, 1e9)
                time = time + stays[at]
        return (time if end is None else _first_start(day.windows[end], time)), paid, unpriced

    serving = [stay for stop, stay in zip(route, stays, strict=True) if stop >= day.depots]
    totals = sum(legs), sum(drives), len(serving), len(route) - len(serving) - unloads
    limits = kind.max_distance, kind.max_driving, kind.max_stops, kind.max_reloads
    opens = 0 if kind.start is None else day.windows[kind.start][0][0]
    begins = np.arange(int(max(opens, kind.ready or 0, releases[0])), HORIZON + 1.0)
    if not placings or any(
        limit is not None and total > limit for total, limit in zip(totals, limits, strict=True)
    ):
        return []
    tolls = [kind.tolls[arc] for arc in arcs if kind.tolls is not None and None not in arc]
    cost = kind.fixed_cost + kind.distance_cost * sum(legs) + kind.driving_cost * sum(drives)
    cost += sum(tolls) + kind.service_cost * sum(serving)
    found, usual = [], kind.max_day or 1e9
    for ends, paid, unpriced in (back(begins, placing) for placing in placings):
        kept = (ends <= (kind.due or 1e9)) & (ends - begins <= usual + kind.max_overtime)
        days = (ends - begins)[kept]
        costs = cost + paid[kept] + kind.working_cost * days
        costs += kind.overtime_cost * np.maximum(days - usual, 0)
        found += map(
            tuple, np.transpose([costs, begins[kept], ends[kept], unpriced[kept]]).tolist()
        )
    return found


def _first_start(windows, time):
    start = math.inf
    for ready, due in reversed(windows):
        start = np.where(time <= due, np.maximum(time, ready), start)
    return start


def _stay(day, kind, origin, stop):
    if stop < day.depots:
        return day.service[stop]
    moved = kind.setup is not None and (origin is None or day.places[origin] != day.places[stop])
    own = day.service if kind.service is None else kind.service
    return own[stop] + (kind.setup[stop] if moved else 0)


def _release(day, stops):
    trip = itertools.takewhile(lambda stop: stop >= day.depots, stops)
    return max((day.release[stop] for stop in trip), default=0)


def _on_board(day, kind, route, unloads=False):
    """On each leg; None if the vehicle may not make these stops in this order."""
    trips, loads = [[]], []
    for stop in route:
        if stop < day.depots:
            allowed = stop in kind.reloads
            trips.append([])
        else:
            allowed = set(day.skills[stop]) <= set(kind.skills)
            allowed &= kind.name in (day.allowed[stop] or [kind.name])
            trips[-1].append(stop)
        if not allowed:
            return None
    for trip in trips[: len(trips) - unloads]:
        own = [each for each in day.shipments if each[0] in trip or each[1] in trip]
        if not trip or any(p not in trip or d not in trip[trip.index(p) :] for p, d, _ in own):
            return None
        for cut in range(len(trip) + 1):
            shipped = sum(amount for p, d, amount in own if p in trip[:cut] and d in trip[cut:])
            ordinary = day.pickup[trip[:cut]].sum(axis=0) + day.demand[trip[cut:]].sum(axis=0)
            loads.append(ordinary + shipped)
    loads += [0 * loads[0]] * unloads
    return loads if (np.array(loads) <= kind.capacity).all() else None


def routes_through(stops, kind):
    """In this order, with any reloads between them."""
    for reloads in itertools.product([None, *kind.reloads], repeat=len(stops) - 1):
        calls = itertools.chain(*zip([None, *reloads], stops, strict=True))
        yield [row for row in calls if row is not None]


def rank(day, routes, kinds):
    """(priority missed, stops missed, cost), or None for a plan that breaks a rule."""
    served = [stop for route in routes for stop in route if stop >= day.depots]
    cost = sum(
        route_cost(day, day.fleet[kind], route) for route, kind in zip(routes, kinds, strict=True)
    )
    enough = all(used <= day.fleet[kind].count for kind, used in Counter(kinds).items())
    return _rank(day, set(served), cost) if enough and len(set(served)) == len(served) else None


def _rank(day, served, cost):
    missed = [row for row in day.rows if row not in served]
    if math.isinf(cost) or not (day.partial or day.prize[missed].all()):
        return None
    shortfall = (day.priority[missed].sum(), len(missed)) if day.partial else (0, 0)
    return *shortfall, cost + day.prize[missed].sum()


def exact_front(day):
    """[(vehicles, rank)], by giving each vehicle in turn every order of every set that is left."""
    plans = {(0, frozenset()): 0}
    for kind in day.fleet:
        sets = (
            s for size in range(len(day.rows)) for s in itertools.combinations(day.rows, size + 1)
        )
        room = 99 if kind.reloads else kind.capacity
        carried = (s for s in sets if (day.demand[list(s)].sum(axis=0) <= room).all())
        costs = {
            frozenset(s): min(
                route_cost(day, kind, route)
                for order in itertools.permutations(s)
                for route in routes_through(order, kind)
            )
            for s in carried
        }
        for _ in range(kind.count):
            for ((used, served), cost), (own, more) in itertools.product(
                list(plans.items()), costs.items()
            ):
                if not served & own and cost + more < plans.get((used + 1, served | own), math.inf):
                    plans[used + 1, served | own] = cost + more
    ranked = ((used, _rank(day, served, cost)) for (used, served), cost in plans.items())
    front = []
    for used, own in sorted(each for each in ranked if each[1]):
        if not front or own < front[-1][1]:
            front.append((used, own))
    if front and (day.partial or day.prize.any()):
        anchor = (
            next(k for k, own in front if own[:2] == front[-1][1][:2])
            if day.partial
            else front[-1][0]
        )
        return [each for each in front if each[0] >= max(anchor - 3, 1)] or front
    return front


def front_of(day, result):
    return [
        (plan.vehicles, rank(day, plan.routes, [duty.kind for duty in plan.duties]))
        for plan in result.front
    ]
