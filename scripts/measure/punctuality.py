"""Measure planning under delays, and rewrite those tables in docs/comparison.md and docs/speed.md.

    python -m scripts.measure.punctuality padding      the front, against plans with padded drives
    python -m scripts.measure.punctuality simulation   visits a second on one core, and memory

The files are found through JAXVRP_DATA. Finished runs are kept in runs/punctuality.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import jax
import numpy as np

import jaxvrp
from jaxvrp.problem.checker.delay_events import Event, events_of
from jaxvrp.search.simulator import Simulator
from scripts.helpers.command_line import measure_named_table
from scripts.helpers.runs import cached_run, find_benchmark
from scripts.helpers.standings import ORTEC, ORTEC_PREFIX
from scripts.helpers.tables import Table

SOLOMON = "C103", "C203", "R102", "R206", "RC102", "RC205"
SECONDS = dict.fromkeys(SOLOMON, 9) | dict.fromkeys(ORTEC[:2], 24)
PADDINGS = 1.1, 1.2, 1.35  # factors on the driving times
DELAYS = jaxvrp.Delays(drive=0.2, day=0.1)
SEED = 11
# The calls whose peak memory is measured. `day` is an instance of 1,000 customers.
MEMORY_CASES = {
    "simulating 1,000 days": "jaxvrp.simulate(day, [[n] for n in range(1, 1001)], days=1000)",
    "a search for punctual plans": "jaxvrp.solve(day, trade='punctuality', time_limit=20)",
}
Point = tuple[float, float]  # the mean number of late stops, and the distance


def pad_drives(instance: jaxvrp.Instance, factor: float) -> jaxvrp.Instance:
    """Return the instance with its driving times multiplied by `factor`.

    Drives from and to the depot are padded only so far that every stop can still be served.
    """
    duration = instance.duration * factor
    duration[0] = np.minimum(duration[0], instance.due - instance.ready[0])
    earliest_start = np.maximum(instance.ready[0] + duration[0], instance.ready)
    time_to_return = instance.due[0] - earliest_start - instance.service
    longest_return = np.maximum(time_to_return, instance.duration[:, 0])
    duration[:, 0] = np.minimum(duration[:, 0], longest_return)
    duration[0] = np.minimum(duration[0], instance.due[0] - instance.service - duration[:, 0])
    columns = {name: getattr(instance, name) for name in ("demand", "ready", "due", "service")}
    return jaxvrp.Instance(
        distance=instance.distance, duration=duration, capacity=instance.capacity, **columns
    )


def solve_with_padding(instance: jaxvrp.Instance, seconds: float) -> list[Point]:
    """Return the point of the cheapest plan under each padding. They share the time equally."""
    # To be fair, these plans get the same early departures as the plans of the front.
    leaving_early = instance.with_options(False, trade="punctuality")
    time_limit = seconds / len(PADDINGS)
    points = []
    for factor in PADDINGS:
        padded = pad_drives(instance, factor)
        (plan,) = jaxvrp.solve(padded, seed=SEED, time_limit=time_limit, only="cheapest").front
        late_stops = jaxvrp.simulate(leaving_early, plan.routes, DELAYS).late_stops
        points.append((late_stops, plan.distance))
    return points


def solve_trade_off(instance: jaxvrp.Instance, seconds: float) -> list[Point]:
    """Return the Pareto front of late stops and distance."""
    result = jaxvrp.solve(
        instance, trade="punctuality", delays=DELAYS, seed=SEED, time_limit=seconds
    )
    return result.points


def solve_without_delays(instance: jaxvrp.Instance, seconds: float) -> float:
    """Return the shortest distance of an ordinary run."""
    return jaxvrp.solve(instance, seed=SEED, time_limit=seconds).points[-1][1]


def distance_savings(front: list[Point], padded_points: list[Point]) -> list[float]:
    """Return how much shorter the front is than each padded plan, at that plan's late stops.

    The front is interpolated between its plans. The saving is NaN if none of them is as punctual.
    """
    front_late_stops, front_distances = np.transpose(front)
    return [
        1 - np.interp(late_stops, front_late_stops, front_distances, left=np.nan) / distance
        for late_stops, distance in padded_points
    ]


def padding_table() -> Table:
    """Compare the front of punctuality with the usual practice of padding the driving times."""
    headings = ["Instance", "Seconds", "Late stops along the front"]
    headings += [f"Saving against padding {factor:g}" for factor in PADDINGS]
    rows = [[*headings, "Extra distance of the cheapest plan"]]
    all_shares = []
    for name, seconds in SECONDS.items():
        instance = jaxvrp.read(find_benchmark(name))
        stem = f"punctuality/{name}"
        padded = cached_run(f"{stem}.by_padding", partial(solve_with_padding, instance, seconds))
        front = cached_run(f"{stem}.by_the_trade", partial(solve_trade_off, instance, seconds))
        shortest = cached_run(f"{stem}.ordinary", partial(solve_without_delays, instance, seconds))
        shares = [*distance_savings(front, padded), front[-1][1] / shortest - 1]
        all_shares.append(shares)
        late_stops = f"{front[0][0]:.2f} to {front[-1][0]:.2f}"
        cells = ["not reached" if np.isnan(share) else f"{share:.2%}" for share in shares]
        rows.append([name.removeprefix(ORTEC_PREFIX), f"{seconds}", late_stops, *cells])
    means = [f"{share:.2%}" for share in np.nanmean(all_shares, axis=0)]
    return [*rows, ["Mean", "", "", *means]]


def simulate_in_numpy(routes: list[list[Event]], days: int) -> np.ndarray:
    """Count each event's late days as the simulator does, as [events, routes].

    This is the baseline: NumPy in float32 with its own generator, on all routes and days at once.
    """
    longest = max(map(len, routes))
    padded_routes = [route + [Event()] * (longest - len(route)) for route in routes]
    table = np.array(padded_routes, np.float32).transpose(1, 2, 0)  # [events, fields, routes]
    rng = np.random.default_rng(0)
    log_day_factor = DELAYS.day * rng.standard_normal(days, np.float32)
    log_day_factor -= (DELAYS.day**2 + DELAYS.drive**2) / 2  # so that a factor's mean is 1
    delay = np.zeros((len(routes), days), np.float32)
    late_days = []
    for fields in table:
        event = Event._make(fields[..., None])
        factor = np.exp(
            DELAYS.drive * rng.standard_normal(delay.shape, np.float32) + log_day_factor
        )
        delay = np.maximum(delay + event.drive * (factor - 1) - event.wait, -event.early)
        late_days.append(np.count_nonzero(delay > event.slack, axis=1))
    return np.array(late_days)


def fastest_of_four(run: Callable[[], object]) -> float:
    seconds = []
    for _ in range(4):
        began = time.perf_counter()
        run()
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def peak_gigabytes(call: str) -> float:
    """Return the peak memory of a new process that makes one of `MEMORY_CASES`' calls."""
    program = (
        "import jaxvrp, resource; day = jaxvrp.generate(1000)\n"
        f"{call}\nprint(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    return int(subprocess.check_output([sys.executable, "-c", program])) / 1e6


def simulation_table() -> Table:
    """Measure the simulator's speed on one core against NumPy's, and its peak memory."""
    # The memory comes first, because child processes would inherit the limit of one core.
    memory_rows = [
        [f"Peak memory: {label}", f"{peak_gigabytes(call):.2f} GB"]
        for label, call in MEMORY_CASES.items()
    ]
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    instance = jaxvrp.generate(1000)
    days = 1024
    copies = 10
    plan = jaxvrp.solve(instance, max_evaluations=20_000).plan()
    schedules = zip(plan.duties, plan.timetable, plan.breaks, strict=True)
    routes = copies * [events_of(instance, *schedule) for schedule in schedules]
    simulator = Simulator(instance, DELAYS, jax.devices(), range(days), 0)
    simulations: dict[str, Callable[[], object]] = {
        "jaxvrp": partial(simulator.run, routes),
        "NumPy": partial(simulate_in_numpy, routes, days),
    }
    visits = copies * instance.customers * days
    rows = [["Measure", "Figure"]]
    for label, simulate in simulations.items():
        rate = visits / fastest_of_four(simulate)
        rows.append([f"Visits per second: {label}", f"{rate / 1e6:.0f} million"])
    return rows + memory_rows


if __name__ == "__main__":
    pages = {
        "comparison.md": {"padding": padding_table},
        "speed.md": {"simulation": simulation_table},
    }
    measure_named_table(__doc__, pages)
