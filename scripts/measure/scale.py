"""Measure how `ladder` scales, and rewrite those tables in docs/speed.md.

python -m scripts.measure.scale size          1,000 and 10,000 generated customers
python -m scripts.measure.scale threads       one thread against two
python -m scripts.measure.scale large-fleet   5,000 stops with many fleet rules
"""

import resource

import numpy as np

import jaxvrp
from scripts.helpers.command_line import measure_named_table
from scripts.helpers.tables import Table


def peak_gigabytes() -> float:
    """Return the peak memory of this process so far."""
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return kilobytes / 2**20


def size_table() -> Table:
    """Measure the time of a step and the peak memory at two sizes."""
    rows = [["Customers", "Seconds", "Ends of the front", "µs per step", "Peak memory (GB)"]]
    for customers, seconds in (1000, 30), (10_000, 300):
        result = jaxvrp.solve(jaxvrp.generate(customers), time_limit=seconds)
        ends = result.points[0], result.points[-1]
        rows.append(
            [
                f"{customers:,}",
                f"{result.seconds:.1f}",
                " to ".join(f"{vehicles} / {distance:,.0f}" for vehicles, distance in ends),
                f"{1e6 * result.seconds / result.evaluations:.2f}",
                f"{peak_gigabytes():.1f}",
            ]
        )
    return rows


def steps_per_second(name: str, threads: int) -> float:
    result = jaxvrp.solve(name, time_limit=5, threads=threads)
    return result.evaluations / result.seconds


def threads_table() -> Table:
    """Compare the steps per second on one thread and on two."""
    rows = [["Instance", "Steps per second on one thread", "On two threads", "Speed-up"]]
    for name in "R109", "RC203", "RC1_10_8":
        on_one = steps_per_second(name, threads=1)
        on_two = steps_per_second(name, threads=2)
        rows.append([name, f"{on_one:,.0f}", f"{on_two:,.0f}", f"{on_two / on_one:.2f}"])
    return rows


def mixed_fleet(base: jaxvrp.Instance, vehicle_types: int, depots: int) -> list[jaxvrp.Vehicle]:
    """Return vehicle types that differ in capacity, depot, cost, skills and speed."""
    horizon = base.due[0]
    load_dimensions = 2
    return [
        jaxvrp.Vehicle(
            count=base.customers // (2 * vehicle_types),  # one vehicle per two customers
            capacity=[base.capacity * (0.8 + index / vehicle_types)] * load_dimensions,
            start=index % depots,
            end=None if index == 1 else "start",  # one type has open routes
            due=horizon * 1.1,
            max_day=horizon * 0.9,
            max_driving=horizon * 0.8,
            max_distance=horizon * 0.8,
            max_stops=20,
            fixed_cost=50 + 10 * index,
            driving_cost=0.2,
            working_cost=0.1,
            skills=["cold"] if index % 2 == 0 else [],
            speed_factor=1 + index / 50,
        )
        for index in range(vehicle_types)
    ]


def rich_instance(customers: int, vehicle_types: int, depots: int) -> jaxvrp.Instance:
    """Return a generated instance with several depots and a mixed fleet.

    It has two load dimensions, and each customer has two time windows. Some customers have a
    pickup, need a skill, or are optional.
    """
    base = jaxvrp.generate(customers, route_size=10)
    rng = np.random.default_rng(0)
    # For each stop, its row in `base`. All depots begin as copies of the one in row 0.
    rows = np.array([0] * depots + list(range(1, customers + 1)))
    is_customer = rows > 0
    horizon = base.due[0]

    # Each further depot lies halfway between the first and a random customer.
    coordinates = base.coordinates[rows]
    coordinates[1:depots] = (coordinates[0] + rng.choice(coordinates[depots:], depots - 1)) / 2
    second_amounts = base.demand[rows] * rng.uniform(0, 2, len(rows))
    amounts = np.column_stack([base.demand[rows], second_amounts])
    has_pickup = rng.random((len(rows), 1)) < 0.3
    needs_cooling = is_customer & (rng.random(len(rows)) < 0.2)
    is_optional = is_customer & (rng.random(len(rows)) < 0.1)

    windows = []
    for row in rows:
        due = base.due[row]
        first_window = (base.ready[row], due)
        second_window = (due + horizon / 10, due + horizon / 5)
        windows.append([first_window, second_window] if row > 0 else [first_window])
    return jaxvrp.Instance(
        coordinates=coordinates,
        depots=depots,
        fleet=mixed_fleet(base, vehicle_types, depots),
        demand=amounts,
        pickup=amounts * has_pickup,
        service=base.service[rows],
        windows=windows,
        skills=[["cold"] if is_cold else [] for is_cold in needs_cooling],
        prize=30 * is_optional,  # a prize makes a customer optional
    )


def large_fleet_table() -> Table:
    """Measure the speed, the time to a first plan and the memory on a large rich VRP."""
    result = jaxvrp.solve(rich_instance(5000, vehicle_types=10, depots=5), time_limit=30)
    seconds_to_first_plan = next(
        milestone.seconds for milestone in result.history if milestone.points
    )
    rate = result.evaluations / result.seconds
    figures = f"{rate:,.0f}", f"{seconds_to_first_plan:.1f} s", f"{peak_gigabytes():.2f}"
    return [
        ["Instance", "Steps per second", "Time to the first plan", "Peak memory (GB)"],
        ["5,000 stops, 10 vehicle types, 5 depots", *figures],
    ]


if __name__ == "__main__":
    measurements = {"size": size_table, "threads": threads_table, "large-fleet": large_fleet_table}
    measure_named_table(__doc__, {"speed.md": measurements})
