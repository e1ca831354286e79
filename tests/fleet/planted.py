"""Days that are built around a plan, which only just keeps their rules."""

from types import SimpleNamespace

import numpy as np

import jaxvrp
from jaxvrp import Break, Vehicle
from tests.fleet import judge

STOPS_A_ROUTE = 5
HIRE = 150


def planted_day(seed, customers, timed=False):
    """Every van is full. The last stops need the hired one, which is dear and has no fridge."""
    random = np.random.default_rng(seed)
    rows = customers + 1
    points = random.integers(0, 15, (rows, 2))
    distance = np.abs(points[:, None] - points).sum(axis=2).astype(float)
    routes = (1 + random.permutation(customers)).reshape(-1, STOPS_A_ROUTE).tolist()
    service, windows = np.append(0, np.full(customers, 3)), [[(0, judge.HORIZON)]] * rows
    days = []
    for route in routes if timed else ():
        begin = int(random.choice([20, 150]))
        time = begin
        for origin, stop in zip([0, *route], route, strict=False):
            time += int(distance[origin, stop] + service[origin])
            decoy = (0, 10) if time > 60 else (380, 390)
            windows[stop] = sorted([decoy, (max(time - 40, 11), time + 40)])
        days.append(time + service[route[-1]] + distance[route[-1], 0] - begin)
    rules = {"max_day": max(days) + 10, "breaks": [Break(10)]} if timed else {}
    fields = {
        "depots": 1,
        "distance": distance,
        "duration": distance,
        "demand": np.append(0, np.ones(customers))[:, None],
        "pickup": np.zeros((rows, 1)),
        "service": service,
        "windows": windows,
        "skills": [["cold"] * (row not in [0, *routes[-1]]) for row in range(rows)],
        "allowed": [[]] * rows,
        "prize": np.zeros(rows),
        "priority": np.append(0, 50 * random.integers(0, 2, customers)),
        "fleet": [
            Vehicle("fridge", count=len(routes) - 1, capacity=5, skills=["cold"], **rules),
            Vehicle("hired", count=1, capacity=5, fixed_cost=HIRE, **rules),
        ],
        "partial": False,
        "shipments": [],
        "release": np.zeros(rows),
        "places": range(rows),
    }
    day = SimpleNamespace(**fields, rows=range(1, rows), fields=fields, routes=routes)
    day.cost = judge.rank(day, routes, [0] * (len(routes) - 1) + [1])[2]
    return changed(day)


def changed(day, **changes):
    fields = day.fields | changes
    return SimpleNamespace(
        **vars(day) | fields | {"fields": fields, "instance": jaxvrp.Instance(**fields)}
    )


def stops_that_fit(day, plan, with_spare):
    """Those left out who are worth a place in a route, on its vehicle or an idle one."""
    kinds = [duty.kind for duty in plan.duties]
    idle = [kind for index, kind in enumerate(day.fleet) if kinds.count(index) < kind.count]
    routes = [(route, day.fleet[kind]) for route, kind in zip(plan.routes, kinds, strict=True)]
    costs = [judge.route_cost(day, kind, route) for route, kind in routes]

    def least_price(stop):
        prices = [judge.route_cost(day, kind, [stop]) for kind in idle if with_spare]
        prices += [
            judge.route_cost(day, kind, [*route[:at], stop, *route[at:]]) - cost
            for (route, own), cost in zip(routes, costs, strict=True)
            for kind in [own, *idle]
            if (day.demand[[*route, stop]].sum(axis=0) <= kind.capacity).all()
            for at in range(len(route) + 1)
        ]
        return min(prices, default=np.inf)

    worth = np.full(len(day.prize), np.inf) if day.partial else day.prize
    return [stop for stop in plan.unserved if least_price(stop) < worth[stop] - 1e-6]
