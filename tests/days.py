"""Seeded ordinary days, each built around a planted plan, and what must hold for them."""

import itertools
from typing import NamedTuple

import numpy as np

import jaxvrp
from jaxvrp.problem.proofs.bounds import fleet_bound
from tests import plain

MIDNIGHT = 1_721_606_400  # seconds since 1970
# Units of time in a minute, and the time at midnight.
CLOCKS = (1, 0), (60, 0), (60, MIDNIGHT), (1, MIDNIGHT / 60), (1 / 60, 0)
ENUMERATED = 7  # stops, at most
BUDGET = 4000  # evaluations for each stop


class Day(NamedTuple):
    fields: dict
    planted: list[list[int]]

    @property
    def instance(self):
        return jaxvrp.Instance(**self.fields)


def ordinary_day(seed, stops):
    """Short drives and long waits, in minutes, seconds, hours or timestamps."""
    random = np.random.default_rng([seed, stops])
    cuts = np.sort(random.integers(0, stops, random.integers(stops // 6 + 2)))
    planted = [part.tolist() for part in np.split(random.permutation(stops) + 1, cuts) if len(part)]
    distance, duration = _roads(random, stops, planted)
    service = np.append(random.choice([0, 0, 15]), random.choice([0, 2, 5, 10, 20], stops))
    ready, due = _windows(random, planted, duration, service)
    demand = np.append(0, random.integers(0, 9, stops)) * random.choice([1, 0.1, 1000])
    fullest = max(demand[route].sum() for route in planted)

    per_minute, midnight = CLOCKS[random.integers(len(CLOCKS))]
    ready, due = ready * per_minute + midnight, due * per_minute + midnight
    if midnight:  # float64 cannot hold a start exactly, so one at the due time gets a little room
        due += 1e-4
    ready[0] = random.choice([ready[0], ready[0] - 180 * per_minute, midnight, 0])
    fields = {
        "distance": distance * random.choice([1, 1000]),
        "duration": duration * per_minute,
        "service": service * per_minute,
        "ready": ready,
        "due": due,
        "demand": demand,
        "capacity": (fullest or 1) * random.choice([1, 1.2, 10]),
    }
    return Day(fields, planted)


def _roads(random, stops, planted):
    """Straight lines, or roads: asymmetric, no triangle inequality, and perhaps some closed."""
    places = random.uniform(0, random.choice([2, 8, 20]), (stops + 1, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    kind = random.choice(["straight", "straight", "roads", "closed"])
    if kind != "straight":
        distance *= random.uniform(1, 1.6, distance.shape)
    duration = distance * random.choice([1, 2])
    if kind == "closed":
        closed = random.random(distance.shape) < 0.2
        for route in planted:
            closed[[0, *route], [*route, 0]] = False
        duration[closed] = random.choice([np.inf, 2.0**44])
        distance[closed & np.isinf(duration)] = np.inf
    return distance, duration


def _windows(random, planted, duration, service):
    """Each holds the planted start of service: a slot, half a day, one end only, or an instant."""
    ready, due = np.zeros((2, len(service)))
    ready[0], styles = 60 * random.integers(5, 9), random.choice(6, random.integers(1, 4))
    for route in planted:
        start = ready[0] + random.choice([0, 60, 225, 400])
        for here, stop in itertools.pairwise([0, *route]):
            start += service[here] + duration[here, stop] + random.choice([0] * 8 + [20, 120])
            hour, half = start // 60 * 60, (start - 120) // 300 * 300 + 120
            ready[stop], due[stop] = [
                (hour, hour + 60),
                (half, half + 300),
                (half, np.inf),
                (0, hour + 120),
                (start, start),
                (hour - 120, hour + 240),
            ][random.choice(styles)]
        due[0] = max(due[0], start + service[route[-1]] + duration[route[-1], 0])
    due[0] += random.choice([0, 240, np.inf])
    return ready, due


def restated(fields, random):
    """Return the day with time shifted and rescaled, distance rescaled and the rows reordered."""
    order = np.append(0, random.permutation(len(fields["demand"]) - 1) + 1)
    # Scaling up would take the rounding of a timestamp past the tolerance.
    seconds = 0.5 if fields["ready"].max() > 1e7 else random.choice([0.5, 3, 60])
    metres, shift = random.choice([0.001, 3, 1000]), random.choice([-500, 0, 86_400])
    moved = {name: fields[name][order] * seconds + shift for name in ("ready", "due")}
    return fields | moved | {
        "distance": fields["distance"][np.ix_(order, order)] * metres,
        "duration": fields["duration"][np.ix_(order, order)] * seconds,
        "service": fields["service"][order] * seconds,
        "demand": fields["demand"][order],
    }, metres


def faults(seed, stops):
    """All that is wrong with jaxvrp's answers on this day."""
    day = ordinary_day(seed, stops)
    instance, vehicles = day.instance, len(day.planted)
    length = plain.length(instance, day.planted)
    if not jaxvrp.check(instance, day.planted).feasible:
        return ["the checker refuses the planted plan"]
    result = jaxvrp.solve(instance, max_evaluations=BUDGET * stops, threads=1, progress=False)
    holds = {
        "the planted plan is better": any(
            k <= vehicles and d <= length * (1 + 1e-9) for k, d in result.points
        ),
        "the bound is too high": result.fleet_bound <= min([vehicles, *dict(result.points)]),
    }
    if stops <= ENUMERATED:
        front = plain.exact_front(instance)
        holds["the front is not enumeration's"] = plain.same_front(result.points, front)
        holds["the bound is above enumeration's"] = fleet_bound(instance) <= front[0][0]
    if result.stop_reason == "optimal":
        fields, metres = restated(day.fields, np.random.default_rng(seed))
        again = jaxvrp.solve(jaxvrp.Instance(**fields), progress=False).points
        again = [(k, d / metres) for k, d in again]
        holds["restating changes the front"] = plain.same_front(again, result.points)
    return [fault for fault, held in holds.items() if not held]
