"""A workspace for one instance, whose routines the tests call compiled."""

from functools import cache

import numba
import numpy as np

import jaxvrp
from jaxvrp.host.compiler.api_choice import numba_api
from jaxvrp.host.operators.batch import new_workspace
from jaxvrp.host.operators.plan import load_tour
from jaxvrp.host.operators.runner import Runner
from jaxvrp.host.problem import host_problem
from jaxvrp.host.threads import Threads
from jaxvrp.problem.numeric import numeric_instance
from jaxvrp.problem.tours import as_routes, as_tours
from tests import plain


@cache
def compiled(routine):
    return numba.njit(routine, **numba_api.KERNEL_OPTIONS)


class Rig:
    def __init__(self, instance, routes=None, seed=0):
        self.instance = instance
        self.problem = host_problem(numeric_instance(instance))
        self.workspace = new_workspace(instance.customers)
        self.workspace.rng[0] = seed
        self.plan = self.workspace.plan
        self.rng = np.random.default_rng(seed)
        self.load(plain.feasible_routes(instance, self.rng) if routes is None else routes)

    @classmethod
    def seeded(cls, seed):
        """Return a rig with a random instance.

        Odd seeds are metric. Even ones are asymmetric and break the triangle inequality.
        """
        return cls(plain.random_instance(seed, metric=seed % 2), seed=seed)

    def load(self, routes):
        compiled(load_tour)(self.problem, self.plan, self.tours([routes])[0])

    def tours(self, plans):
        return as_tours(plans, self.instance.customers)

    def some_plans(self, count):
        return [plain.feasible_routes(self.instance, self.rng) for _ in range(count)]

    def depot(self, route):
        return self.instance.customers + 1 + route

    def node_before(self, route, position):
        return self.routes[route][position - 1] if position else self.depot(route)

    @property
    def routes(self):
        """The plan's routes in order, empty ones included."""
        routes = []
        successor = self.plan.nodes["successor"].tolist()
        for route in range(self.plan.route_count[0]):
            routes.append([])
            node = successor[self.depot(route)]
            while node != self.depot(route):
                routes[-1].append(node)
                node = successor[node]
        return routes

    def on_plan(self, routine, *arguments):
        return compiled(routine)(self.problem, self.plan, *arguments)

    def on_workspace(self, routine, *arguments):
        return compiled(routine)(self.problem, self.workspace, *arguments)

    def fill(self, kernel, count, *arguments):
        seeds = self.rng.bit_generator.random_raw(count)
        tours = Runner(self.problem, Threads(1)).fill(kernel, seeds, *arguments)
        return [as_routes(tour) for tour in tours]


def unordered(routes):
    return sorted(route for route in routes if route)


def on_a_line(*places, **fields):
    """Return an instance with customers of demand 1 along the x axis, and the depot at 0."""
    fields = {"demand": [0] + [1] * len(places), "capacity": 99} | fields
    return jaxvrp.Instance(coordinates=[[x, 0] for x in (0, *places)], **fields)
