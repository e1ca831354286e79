"""Seeded days with real fleets, and their rules in plain Python that shares no code with jaxvrp.

All figures are whole, so the latest departure is found by trying one minute after another.
"""

import itertools
import math
from collections import Counter
from types import SimpleNamespace

import numpy as np

import jaxvrp
from jaxvrp import Vehicle

RULES = """depots open loads pickups windows shift day driving distance stops costs skills allowed
speed matrices closed prizes partial""".split()  # noqa: SIM905
HORIZON = 400


def random_day(seed, rules=None, customers=6):
    """With these rules, or with a random mix of them."""
    random = np.random.default_rng(seed)
    on = {rule for rule in RULES if random.random() < 0.4} if rules is None else set(rules)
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
        }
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
    return SimpleNamespace(**fields, rows=range(depots, rows), instance=jaxvrp.Instance(**fields))


COSTS = "fixed_cost", "distance_cost", "driving_cost", "working_cost"


def route_cost(day, kind, route):
    """Infinite if the route breaks a rule."""
    end = kind.start if kind.end == "start" else kind.end
    distances = day.distance if kind.distance is None else kind.distance
    durations = day.duration if kind.duration is None else kind.duration
    arcs = list(itertools.pairwise([kind.start, *route, end]))
    legs = [0 if None in arc else distances[arc] for arc in arcs]
    drives = [0 if None in arc else durations[arc] / kind.speed_factor for arc in arcs]
    if math.isinf(sum(legs + drives)) or not _may_carry(day, kind, route):
        return math.inf

    def back(leaving):
        time = leaving + (0 if kind.start is None else day.service[kind.start])
        for stop, drive in zip(route, drives, strict=False):
            starts = [max(time + drive, a) for a, b in day.windows[stop] if time + drive <= b]
            time = min(starts, default=math.inf) + day.service[stop]
        if end is None:
            return time
        return (
            max(time + drives[-1], day.windows[end][0][0])
            if time + drives[-1] <= HORIZON
            else math.inf
        )

    leaving = max(0 if kind.start is None else day.windows[kind.start][0][0], kind.ready or 0)
    if (earliest := back(leaving)) > (kind.due or 1e9):
        return math.inf
    while back(leaving + 1) == earliest and (kind.start is None or leaving < HORIZON):
        leaving += 1
    totals = sum(legs), sum(drives), earliest - leaving, len(route)
    limits = kind.max_distance, kind.max_driving, kind.max_day, kind.max_stops
    if any(
        limit is not None and total > limit for total, limit in zip(totals, limits, strict=True)
    ):
        return math.inf
    return sum(
        getattr(kind, name) * amount for name, amount in zip(COSTS, (1, *totals), strict=False)
    )


def _may_carry(day, kind, route):
    for stop in route:
        if not set(day.skills[stop]) <= set(kind.skills) or kind.name not in (
            day.allowed[stop] or [kind.name]
        ):
            return False
    return all(
        (
            day.pickup[list(route[:cut])].sum(axis=0) + day.demand[list(route[cut:])].sum(axis=0)
            <= kind.capacity
        ).all()
        for cut in range(len(route) + 1)
    )


def rank(day, routes, kinds):
    """(priority missed, stops missed, cost), or None for a plan that breaks a rule."""
    served = [stop for route in routes for stop in route]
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
        carried = (s for s in sets if (day.demand[list(s)].sum(axis=0) <= kind.capacity).all())
        costs = {
            frozenset(s): min(route_cost(day, kind, r) for r in itertools.permutations(s))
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
