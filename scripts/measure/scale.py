"""How `ladder` scales with customers and with threads; rewrites those tables in docs/speed.md.

python -m scripts.measure.scale size      1,000 and 10,000 generated customers
python -m scripts.measure.scale threads   one thread against two
python -m scripts.measure.scale large-fleet   5,000 stops with many fleet rules
"""

import resource

import numpy as np

import jaxvrp
from scripts.helpers.parts import measure_one


def size() -> list[list[str]]:
    rows = [["Customers", "Seconds", "Front's ends", "µs a step", "Peak GB"]]
    for customers, seconds in (1000, 30), (10_000, 300):
        result = jaxvrp.solve(jaxvrp.generate(customers), time_limit=seconds)
        ends = " to ".join(f"{k} / {d:,.0f}" for k, d in (result.points[0], result.points[-1]))
        step = 1e6 * result.seconds / result.evaluations
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        rows.append([f"{customers:,}", f"{result.seconds:.1f}", ends, f"{step:.2f}", f"{peak:.1f}"])
    return rows


def threads() -> list[list[str]]:
    rows = [["Instance", "Steps a second on one thread", "On two", "Ratio"]]
    for name in "R109", "RC203", "RC1_10_8":
        one, two = (jaxvrp.solve(name, time_limit=5, threads=count) for count in (1, 2))
        rates = [run.evaluations / run.seconds for run in (one, two)]
        rows.append([name, *(f"{rate:,.0f}" for rate in rates), f"{rates[1] / rates[0]:.2f}"])
    return rows


def with_rules(customers: int, kinds: int, depots: int) -> jaxvrp.Instance:
    """A generated day with every rule on. Its other depots lie beside random customers."""
    base, random = jaxvrp.generate(customers, route_size=10), np.random.default_rng(0)
    rows = np.array([0] * depots + list(range(1, customers + 1)))
    places, served, day = base.coordinates[rows], rows > 0, base.due[0]
    places[1:depots] = (places[0] + random.choice(places[depots:], depots - 1)) / 2
    loads = np.column_stack(
        [base.demand[rows], base.demand[rows] * random.uniform(0, 2, len(rows))]
    )
    fleet = [
        jaxvrp.Vehicle(
            count=customers // (2 * kinds),
            capacity=[base.capacity * (0.8 + kind / kinds)] * 2,
            start=kind % depots,
            end=None if kind == 1 else "start",
            due=day * 1.1,
            max_day=day * 0.9,
            max_driving=day * 0.8,
            max_distance=day * 0.8,
            max_stops=20,
            fixed_cost=50 + 10 * kind,
            driving_cost=0.2,
            working_cost=0.1,
            skills=["cold"] * (kind % 2 == 0),
            speed_factor=1 + kind / 50,
        )
        for kind in range(kinds)
    ]
    windows = [
        [(a, b), (b + day / 10, b + day / 5)][: 1 + (row > 0)]
        for row, a, b in zip(rows, base.ready[rows], base.due[rows], strict=True)
    ]
    return jaxvrp.Instance(
        coordinates=places,
        depots=depots,
        fleet=fleet,
        demand=loads,
        pickup=loads * (random.random((len(rows), 1)) < 0.3),
        service=base.service[rows],
        windows=windows,
        skills=[["cold"] * bool(each) for each in served * (random.random(len(rows)) < 0.2)],
        prize=served * (random.random(len(rows)) < 0.1) * 30,
    )


def large_fleet() -> list[list[str]]:
    result = jaxvrp.solve(with_rules(5000, 10, 5), time_limit=30)
    first = next(step.seconds for step in result.history if step.points)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    rate = result.evaluations / result.seconds
    return [
        ["Instance", "Steps a second", "First plan after", "Peak GB"],
        ["5,000 stops, 10 types, 5 depots", f"{rate:,.0f}", f"{first:.1f} s", f"{peak:.2f}"],
    ]


if __name__ == "__main__":
    tables = {"size": size, "threads": threads, "large-fleet": large_fleet}
    measure_one(__doc__, {"speed.md": tables})
