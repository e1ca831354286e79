"""Measure planning under delays, and rewrite those tables in docs/comparison.md and docs/speed.md.

    python -m scripts.measure.punctuality padding      the front, against plans with padded drives
    python -m scripts.measure.punctuality simulation   visits per second on one core, and memory

The front is the Pareto front of distance against the mean number of late stops. Padding is the
usual alternative: planning as if every drive took longer by a fixed factor.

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
SECONDS_BY_INSTANCE = dict.fromkeys(SOLOMON, 9) | dict.fromkeys(ORTEC[:2], 24)
PADDING_FACTORS = 1.1, 1.2, 1.35  # factors on the driving times
DELAYS = jaxvrp.Delays(drive=0.2, day=0.1)
SEED = 11
TIMING_REPEATS = 4  # the fastest counts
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
    depot = 0
    departure_time = instance.ready[depot]
    closing_time = instance.due[depot]
    duration = instance.duration * factor
    # These two are views, so writing into them changes `duration`.
    outward_drive = duration[depot]
    return_drive = duration[:, depot]

    # A vehicle that drives straight to a stop must arrive within the stop's window.
    outward_drive[:] = np.minimum(outward_drive, instance.due - departure_time)
    # It must then be back before the depot closes. No return gets faster than it really is.
    earliest_start = np.maximum(departure_time + outward_drive, instance.ready)
    time_to_return = closing_time - earliest_start - instance.service
    longest_return = np.maximum(time_to_return, instance.duration[:, depot])
    return_drive[:] = np.minimum(return_drive, longest_return)
    # If the vehicle would still return too late, its outward drive loses more of its padding.
    outward_drive[:] = np.minimum(outward_drive, closing_time - instance.service - return_drive)

    columns = {name: getattr(instance, name) for name in ("demand", "ready", "due", "service")}
    return jaxvrp.Instance(
        distance=instance.distance, duration=duration, capacity=instance.capacity, **columns
    )


def solve_with_padding(instance: jaxvrp.Instance, seconds: float) -> list[Point]:
    """Return the point of the cheapest plan for each padding. The runs split `seconds`."""
    # To be fair, these plans get the same early departures as the plans of the front.
    leaving_early = instance.with_options(partial=False, trade="punctuality")
    time_limit = seconds / len(PADDING_FACTORS)
    points = []
    for factor in PADDING_FACTORS:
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
    """Return the shortest distance of a run that ignores delays."""
    _, distance = jaxvrp.solve(instance, seed=SEED, time_limit=seconds).points[-1]
    return distance


def distance_savings(front: list[Point], padded_points: list[Point]) -> list[float]:
    """Return how much shorter the front is than each padded plan, at that plan's late stops.

    The front is interpolated between its plans. The saving is NaN if no plan of the front is as
    punctual as the padded plan.
    """
    front_late_stops, front_distances = np.transpose(front)
    return [
        1 - np.interp(late_stops, front_late_stops, front_distances, left=np.nan) / distance
        for late_stops, distance in padded_points
    ]


def padding_table() -> Table:
    """Compare the front of punctuality with the usual practice of padding the driving times."""
    headings = ["Instance", "Seconds", "Late stops along the front"]
    headings += [f"Saving against padding {factor:g}" for factor in PADDING_FACTORS]
    rows = [[*headings, "Extra distance of the cheapest plan"]]
    all_figures = []
    for name, seconds in SECONDS_BY_INSTANCE.items():
        instance = jaxvrp.read(find_benchmark(name))
        stem = f"punctuality/{name}"
        padded = cached_run(f"{stem}.by_padding", partial(solve_with_padding, instance, seconds))
        front = cached_run(f"{stem}.by_the_trade", partial(solve_trade_off, instance, seconds))
        shortest = cached_run(f"{stem}.ordinary", partial(solve_without_delays, instance, seconds))
        fewest_late_stops, _ = front[0]
        most_late_stops, cheapest_distance = front[-1]
        extra_distance = cheapest_distance / shortest - 1
        figures = [*distance_savings(front, padded), extra_distance]  # all relative to a distance
        all_figures.append(figures)
        late_stops = f"{fewest_late_stops:.2f} to {most_late_stops:.2f}"
        cells = ["not reached" if np.isnan(figure) else f"{figure:.2%}" for figure in figures]
        rows.append([name.removeprefix(ORTEC_PREFIX), f"{seconds}", late_stops, *cells])
    means = [f"{mean:.2%}" for mean in np.nanmean(all_figures, axis=0)]
    return [*rows, ["Mean", "", "", *means]]


def simulate_in_numpy(routes: list[list[Event]], days: int) -> np.ndarray:
    """Return on how many simulated days each event is late, as an array [events, routes].

    An event is a point of a route's schedule, such as the start of a service. This function is the
    baseline for the simulator's speed. It does the same work in NumPy, in float32, on all routes
    and days at once.
    """
    max_events = max(map(len, routes))
    filled_routes = [route + [Event()] * (max_events - len(route)) for route in routes]
    table = np.array(filled_routes, np.float32).transpose(1, 2, 0)  # [events, fields, routes]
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
        # `delay` is how much later than planned the event starts. A planned wait absorbs some of
        # it, and it is negative if the event starts early.
        delay = np.maximum(delay + event.drive * (factor - 1) - event.wait, -event.early)
        late_days.append(np.count_nonzero(delay > event.slack, axis=1))
    return np.array(late_days)


def fastest_seconds(run: Callable[[], object]) -> float:
    seconds = []
    for _ in range(TIMING_REPEATS):
        start_time = time.perf_counter()
        run()
        seconds.append(time.perf_counter() - start_time)
    return min(seconds)


def peak_gigabytes(call: str) -> float:
    """Return the peak memory of a new process that makes one of `MEMORY_CASES`' calls."""
    program = (
        "import jaxvrp, resource; day = jaxvrp.generate(1000)\n"
        f"{call}\nprint(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    kilobytes = int(subprocess.check_output([sys.executable, "-c", program]))
    return kilobytes / 1e6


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
    copies = 10  # of the plan's routes, to make one call long enough to time
    plan = jaxvrp.solve(instance, max_evaluations=20_000).plan()
    schedules = zip(plan.duties, plan.timetable, plan.breaks, strict=True)
    routes = copies * [events_of(instance, *schedule) for schedule in schedules]
    simulator = Simulator(instance, DELAYS, jax.devices(), range(days), seed=0)
    simulations: dict[str, Callable[[], object]] = {
        "jaxvrp": partial(simulator.run, routes),
        "NumPy": partial(simulate_in_numpy, routes, days),
    }
    visits = copies * instance.customers * days
    rows = [["Measure", "Figure"]]
    for label, simulate in simulations.items():
        rate = visits / fastest_seconds(simulate)
        rows.append([f"Visits per second: {label}", f"{rate / 1e6:.0f} million"])
    return rows + memory_rows


if __name__ == "__main__":
    pages = {
        "comparison.md": {"padding": padding_table},
        "speed.md": {"simulation": simulation_table},
    }
    measure_named_table(__doc__, pages)
