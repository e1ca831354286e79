"""An instance as the search sees it: finite numbers only, and no name.

A plan is feasible here exactly when the checker passes it.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.instance import Instance
from jaxvrp.problem.neighbours import neighbours, shortcuts

FLOAT32_ERROR = 2.0**-24  # of one addition, as a share of its sum


class Numeric(NamedTuple):
    """Time counts from the depot's opening, and the limits include the checker's tolerance.

    A forbidden arc takes longer than the horizon, so using one shows as lateness.
    """

    distance: np.ndarray  # [n + 1, n + 1]
    duration: np.ndarray  # [n + 1, n + 1]; the same object as `distance` where they are equal
    demand: np.ndarray  # [n + 1]
    ready: np.ndarray
    due: np.ndarray
    service: np.ndarray
    bearing: np.ndarray  # polar angle from the depot, as a share of a turn; 0 without coordinates
    capacity: float
    nearest: np.ndarray  # [n + 1, k] other customers, by distance there and back
    successors: np.ndarray  # [n + 1, k] other customers, by how well they follow in space and time
    shortcuts: np.ndarray  # [2, n + 1] the distance and the time that a way through each can save
    slack: float  # limits widened by this share let float32 pass whatever float64 passes
    timed: bool  # whether any route could be late

    @property
    def customers(self) -> int:
        return len(self.demand) - 1


def numeric(instance: Instance) -> Numeric:
    # At one speed, time is counted in distance, so that one matrix serves as both.
    distance, unit = instance.distance, instance.pace or 1.0
    duration = distance if instance.pace else instance.duration
    service, tolerance = instance.service / unit, TOLERANCE / unit
    windows = np.maximum(np.stack([instance.ready, instance.due]) - instance.ready[0], 0) / unit
    # A drive that outlasts every window, such as a huge number for "no road", fills no stretch.
    ends = np.minimum(windows[1], windows[np.isfinite(windows)].max()) + 2 * tolerance
    hops = service + _longest_drives(duration, windows[0], ends) + 2 * tolerance
    ready, due = _without_idle_stretches(windows, hops)
    longest_route = (service + _longest_drives(duration, ready, due + 2 * tolerance)).sum()
    horizon = min(due[0], ready.max() + longest_route + tolerance)
    if distance.max() == np.inf or duration.max() == np.inf:
        closed = np.isinf(distance) | np.isinf(duration)
        distance = np.where(closed, 2 * distance[~closed].max() or 1, distance)
        duration = np.where(closed, 2 * (horizon + tolerance) + 1, duration)
    due = np.minimum(due, horizon) + tolerance
    capacity = min(instance.capacity, instance.demand.sum() + 1) + TOLERANCE
    nearest, successors = neighbours(distance, duration, ready, due, service)
    most_stops = min(_most_within(instance.demand, capacity), _most_within(service, due[0]))
    return Numeric(
        distance=distance,
        duration=duration,
        demand=instance.demand,
        ready=ready,
        due=due,
        service=service,
        bearing=_bearing(instance),
        capacity=capacity,
        nearest=nearest,
        successors=successors,
        shortcuts=np.zeros((2, len(due)))
        if instance.metric
        else shortcuts(distance, duration, service, nearest),
        slack=(most_stops + 6) * FLOAT32_ERROR,
        timed=bool(ready.max() + (service + duration.max(axis=1)).sum() > due.min()),
    )


def _bearing(instance: Instance) -> np.ndarray:
    if instance.coordinates is None:
        return np.zeros(instance.customers + 1)
    east, north = (instance.coordinates - instance.coordinates[0]).T
    return np.arctan2(north, east) / (2 * np.pi) % 1


def _longest_drives(duration: np.ndarray, ready: np.ndarray, due: np.ndarray) -> np.ndarray:
    """From each stop, of those that can end in time."""
    rows = zip(duration, ready, strict=True)
    return np.array([times[times < due - earliest].max(initial=0) for times, earliest in rows])


def _most_within(amounts: np.ndarray, limit: float) -> int:
    """The most customers whose amounts fit the limit together."""
    return int(np.searchsorted(np.sort(amounts[1:]).cumsum(), limit, "right"))


def _without_idle_stretches(windows: np.ndarray, hops: np.ndarray) -> np.ndarray:
    """The windows, with each stretch in which none opens or closes cut to what a route can fill.

    A depot that opens at 0 beside windows in seconds since 1970 would leave float32 no precision.
    Within such a stretch a vehicle can only finish one hop and serve the stops that are open
    throughout. A stretch that holds all of those makes it wait, however long it is, so shortening
    it changes no plan's feasibility. `hops` bounds each stop's service and drive onwards.
    """
    finite = np.isfinite(windows)
    events, event_of = np.unique(windows[finite], return_inverse=True)
    opened, closed = (
        np.bincount(np.searchsorted(events, times), hops, len(events) + 1).cumsum()[:-2]
        for times in windows
    )
    needed = 2 * hops.max() + np.maximum(opened - closed, 0)
    idle = np.diff(events) > 2 * needed
    # Each run of events moves as one, and is counted from its own first, so no precision is lost.
    run = np.append(0, idle.cumsum())
    within = events - events[np.append(0, np.flatnonzero(idle) + 1)][run]
    begins = np.append(0, (within[:-1] + needed)[idle].cumsum())
    moved = windows.copy()
    moved[finite] = (begins[run] + within)[event_of]
    return moved
