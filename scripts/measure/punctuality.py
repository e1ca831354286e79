"""The front of punctuality, in docs/comparison.md, and simulated days, in docs/speed.md.

    python -m scripts.measure.punctuality padding      the front, beside plans with padded drives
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
from jaxvrp.problem.judge.events import Event, events_of
from jaxvrp.search.simulator import Simulator
from scripts.helpers.parts import measure_one
from scripts.helpers.runs import file_of, kept
from scripts.helpers.standings import ORTEC, ORTEC_PREFIX

SOLOMON = "C103", "C203", "R102", "R206", "RC102", "RC205"
SECONDS = dict.fromkeys(SOLOMON, 9) | dict.fromkeys(ORTEC[:2], 24)
PADDINGS = 1.1, 1.2, 1.35
DELAYS = jaxvrp.Delays(drive=0.2, day=0.1)
SEED = 11
MEMORY = {
    "1,000 stops on 1,000 days": "jaxvrp.simulate(day, [[n] for n in range(1, 1001)], days=1000)",
    "The trade at 1,000 stops, for 20 s": "jaxvrp.solve(day, trade='punctuality', time_limit=20)",
}
Point = tuple[float, float]  # late stops, and distance


def padded(instance: jaxvrp.Instance, factor: float) -> jaxvrp.Instance:
    """The way from the depot and back is padded only as far as leaves each stop within reach."""
    duration = instance.duration * factor
    duration[0] = np.minimum(duration[0], instance.due - instance.ready[0])
    start = np.maximum(instance.ready[0] + duration[0], instance.ready)
    home = np.maximum(instance.due[0] - start - instance.service, instance.duration[:, 0])
    duration[:, 0] = np.minimum(duration[:, 0], home)
    duration[0] = np.minimum(duration[0], instance.due[0] - instance.service - duration[:, 0])
    columns = {name: getattr(instance, name) for name in ("demand", "ready", "due", "service")}
    return jaxvrp.Instance(
        distance=instance.distance, duration=duration, capacity=instance.capacity, **columns
    )


def by_padding(instance: jaxvrp.Instance, seconds: float) -> list[Point]:
    """These plans leave in good time too."""
    points, early = [], instance.with_options(False, trade="punctuality")
    for factor in PADDINGS:
        options = {"seed": SEED, "time_limit": seconds / len(PADDINGS), "only": "cheapest"}
        (plan,) = jaxvrp.solve(padded(instance, factor), **options).front
        points.append((jaxvrp.simulate(early, plan.routes, DELAYS).late_stops, plan.distance))
    return points


def by_the_trade(instance: jaxvrp.Instance, seconds: float) -> list[Point]:
    options = {"trade": "punctuality", "delays": DELAYS, "seed": SEED, "time_limit": seconds}
    return jaxvrp.solve(instance, **options).points


def ordinary(instance: jaxvrp.Instance, seconds: float) -> float:
    return jaxvrp.solve(instance, seed=SEED, time_limit=seconds).points[-1][1]


def savings(front: list[Point], others: list[Point]) -> list[float]:
    """At each other plan's lateness, on the line between two plans of the front."""
    late, distance = np.transpose(front)
    return [1 - np.interp(own, late, distance, left=np.nan) / length for own, length in others]


def padding() -> list[list[str]]:
    rows = [["Instance", "Seconds", "Late stops", *(f"Shorter than {p:g}" for p in PADDINGS)]]
    rows[0].append("Cheapest plan, over an ordinary run's")
    every = []
    for name, seconds in SECONDS.items():
        instance = jaxvrp.read(file_of(name))
        others, front, usual = (
            kept(f"punctuality/{name}.{run.__name__}", partial(run, instance, seconds))
            for run in (by_padding, by_the_trade, ordinary)
        )
        every.append([*savings(front, others), front[-1][1] / usual - 1])
        late = f"{front[0][0]:.2f} to {front[-1][0]:.2f}"
        cells = ("not reached" if np.isnan(each) else f"{each:.2%}" for each in every[-1])
        rows.append([name.removeprefix(ORTEC_PREFIX), f"{seconds}", late, *cells])
    return [*rows, ["Mean", "", "", *(f"{each:.2%}" for each in np.nanmean(every, axis=0))]]


def in_numpy(routes: list[list[Event]], days: int) -> np.ndarray:
    """The same model, over all routes and days at once, in float32 with NumPy's own generator."""
    longest = max(map(len, routes))
    table = np.array([own + [Event()] * (longest - len(own)) for own in routes], np.float32)
    random, late = np.random.default_rng(0), []
    whole = DELAYS.day * random.standard_normal(days, np.float32)
    whole -= (DELAYS.day**2 + DELAYS.drive**2) / 2
    delay = np.zeros((len(routes), days), np.float32)
    for event in map(Event._make, table.transpose(1, 2, 0)[..., None]):
        factor = np.exp(DELAYS.drive * random.standard_normal(delay.shape, np.float32) + whole)
        delay = np.maximum(delay + event.drive * (factor - 1) - event.wait, -event.early)
        late.append(np.count_nonzero(delay > event.slack, axis=1))
    return np.array(late)


def quickest(run: Callable[[], object]) -> float:
    seconds = []
    for _ in range(4):
        began = time.perf_counter()
        run()
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def peak_of(call: str) -> str:
    program = (
        "import jaxvrp, resource; day = jaxvrp.generate(1000)\n"
        f"{call}\nprint(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    return f"{int(subprocess.check_output([sys.executable, '-c', program])) / 1e6:.2f} GB"


def simulation() -> list[list[str]]:
    peaks = [[f"Peak memory: {name}", peak_of(call)] for name, call in MEMORY.items()]
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    instance, days = jaxvrp.generate(1000), 1024
    plan = jaxvrp.solve(instance, max_evaluations=20_000).plan()
    own = zip(plan.duties, plan.timetable, plan.breaks, strict=True)
    routes = 10 * [events_of(instance, *each) for each in own]
    simulator = Simulator(instance, DELAYS, jax.devices(), range(days), 0)
    runs = {"jaxvrp": partial(simulator.run, routes), "NumPy": partial(in_numpy, routes, days)}
    visits = 10 * instance.customers * days
    rates = [
        [f"Visits a second: {n}", f"{visits / quickest(run) / 1e6:.0f} million"]
        for n, run in runs.items()
    ]
    return [["Measure", "Figure"], *rates, *peaks]


if __name__ == "__main__":
    pages = {"comparison.md": {"padding": padding}, "speed.md": {"simulation": simulation}}
    measure_one(__doc__, pages)
