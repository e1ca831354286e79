"""The objectives and Pareto dominance in plain Python, written from their definitions.

A `Day` holds the arguments of an instance as they were given, so nothing here relies on what
`Instance` makes of them. Times are counted on the instance's own clock, in exact fractions.
"""

import itertools
import math
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

import jaxvrp
from jaxvrp.problem.model.instance import Pace

NAMES = "vehicles", "distance", "makespan", "waiting", "delay", "balance"
SLACK = 5e-7  # the checker's documented tolerance


class Driven(NamedTuple):
    distance: float
    return_time: float
    waiting: float
    delay: float
    load: float
    stops: int
    starts: list  # of each service, and then the return, on the instance's clock
    overrun: float  # the most by which a deadline or the capacity is exceeded


def exact(number):
    return Fraction(float(number)) if math.isfinite(number) else math.inf


class Day:
    def __init__(self, **fields):
        self.fields = fields
        self.customers = len(fields["demand"]) - 1
        self.names = [name for name in NAMES if name != "delay" or "max_late" in fields]
        self._drive = cache(self._drive)

    def changed(self, **fields):
        return Day(**self.fields | fields)

    @cached_property
    def instance(self):
        return jaxvrp.Instance(**self.fields)

    def at(self, name, stop, default=0):
        given = self.fields.get(name, default)
        return exact(given[stop] if np.ndim(given) else given)

    def arc(self, origin, target):
        """Return the distance and the travel time."""
        if "distance" in self.fields:
            distance = self.fields["distance"][origin][target]
        else:
            distance = math.dist(*np.take(self.fields["coordinates"], [origin, target], axis=0))
        duration = self.fields.get("duration", Pace(1))
        is_pace = isinstance(duration, Pace)
        time = distance * duration.time if is_pace else duration[origin][target]
        return exact(distance), exact(time)

    def drive(self, route):
        return self._drive(tuple(route))

    def _drive(self, route):
        opening = clock = self.at("ready", 0)
        load = sum(self.at("demand", stop) for stop in route)
        overrun = load - exact(self.fields["capacity"])
        distance = waiting = delay = 0
        starts = []
        for origin, stop in itertools.pairwise([0, *route, 0]):
            length, time = self.arc(origin, stop)
            if math.inf in (length, time):
                return Driven(*[math.inf] * 6, starts, math.inf)
            distance += length
            clock += self.at("service", origin) + time
            if clock < self.at("ready", stop):
                waiting += self.at("ready", stop) - clock
                clock = self.at("ready", stop)
            if clock > self.at("due", stop, math.inf):
                late = clock - self.at("due", stop)
                delay += late
                overrun = max(overrun, late - (self.at("max_late", stop) if stop else 0))
            starts.append(float(clock))
        figures = map(float, (distance, clock - opening, waiting, delay, load))
        return Driven(*figures, len(route), starts, float(overrun))

    def overrun(self, routes):
        assert sorted(itertools.chain(*routes)) == list(range(1, self.customers + 1))
        return max((self.drive(route).overrun for route in routes), default=0)

    def is_feasible(self, routes):
        return self.overrun(routes) <= SLACK

    def values(self, routes):
        driven = [self.drive(route) for route in routes]
        lengths = [route.distance for route in driven] or [0]
        return {
            "vehicles": len(driven),
            "distance": sum(lengths),
            "makespan": max((route.return_time for route in driven), default=0),
            "waiting": sum(route.waiting for route in driven),
            "delay": sum(route.delay for route in driven),
            "balance": max(lengths) - min(lengths),
        }

    def point(self, routes, names):
        values = self.values(routes)
        return [values[name] for name in names]

    def random_plan(self, rng, carelessness=0.0):
        """Insert the customers at random feasible positions, or with this chance anywhere."""
        routes = []
        for customer in (rng.permutation(self.customers) + 1).tolist():
            is_careless = rng.random() < carelessness
            choices = [(route, at) for route in routes for at in range(len(route) + 1)]
            for choice in rng.permutation(len(choices))[:6]:
                route, at = choices[choice]
                if is_careless or self.drive([*route[:at], customer, *route[at:]]).overrun <= 0:
                    route.insert(at, customer)
                    break
            else:
                routes.append([customer])
        return routes

    @cached_property
    def feasible_plans(self):
        """Every feasible plan within the fleet limit, from all ways to add each customer."""
        plans = [[]]
        for customer in range(1, self.customers + 1):
            plans = [longer for plan in plans for longer in _with_customer(plan, customer)]
        limit = self.fields.get("vehicles", math.inf)
        return [plan for plan in plans if len(plan) <= limit and self.is_feasible(plan)]

    def front(self, names):
        """Return the distinct points of the whole Pareto front, rounded to six decimals."""
        return undominated(rounded(self.point(plan, names) for plan in self.feasible_plans))


def _with_customer(plan, customer):
    yield [*plan, [customer]]
    for index, route in enumerate(plan):
        for at in range(len(route) + 1):
            yield [*plan[:index], [*route[:at], customer, *route[at:]], *plan[index + 1 :]]


def rounded(points):
    return [tuple(round(float(value), 6) for value in point) for point in points]


def dominates(one, other):
    return all(a <= b for a, b in zip(one, other, strict=True)) and tuple(one) != tuple(other)


def undominated(points):
    """Return the distinct points that no other dominates, sorted."""
    front = []
    for point in sorted(set(map(tuple, points))):
        if not any(dominates(member, point) for member in front):
            front.append(point)
    return front
