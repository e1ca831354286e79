"""Seeded instances, each with a feature that an evaluator could get wrong."""

from functools import cache

import numpy as np

from jaxvrp.problem.model.instance import Pace
from tests.objectives.oracle import Day

EPOCH = 1_700_000_000  # a date in 2023, in seconds since 1970


@cache
def euclidean(customers=9, seed=0):
    rng = np.random.default_rng(seed)
    ready = np.append(0, rng.uniform(0, 150, customers))
    return Day(
        coordinates=rng.uniform(0, 28, (customers + 1, 2)),
        demand=np.append(0, rng.integers(1, 9, customers)),
        capacity=22,
        ready=ready,
        due=np.append(330, ready[1:] + rng.uniform(45, 70, customers)),
        service=np.append(0, rng.uniform(0, 12, customers)),
    )


@cache
def soft(customers=9, seed=0):
    """Return a day with narrow windows, which may be missed."""
    day = euclidean(customers, seed)
    return day.changed(due=np.append(330, day.fields["ready"][1:] + 10), max_late=40)


def with_matrices(day, forbidden_share=0.0):
    """Return the day with asymmetric matrices that break the triangle inequality."""
    rng = np.random.default_rng(1)
    matrices = rng.uniform(1, 40, (2, day.customers + 1, day.customers + 1))
    matrices[:, 1:, 1:][rng.random(matrices[:, 1:, 1:].shape) < forbidden_share] = np.inf
    return day.changed(distance=matrices[0], duration=matrices[1])


def shifted(day, by, opening):
    """Return the day with its customers' windows moved, and a depot that closes after them."""
    by = np.broadcast_to(by, day.customers)
    return day.changed(
        ready=np.append(opening, day.fields["ready"][1:] + by),
        due=day.fields["due"] + np.append(by.max(), by),
    )


def at_pace(day, pace):
    times = {name: day.fields[name] * pace for name in ("ready", "due", "service", "max_late")}
    return day.changed(duration=Pace(pace), **times)


def awkward_days(customers=9):
    hard = euclidean(customers)
    late = soft(customers)
    rows = np.arange(customers + 1)
    never = np.full(customers + 1, np.inf)
    open_depot = np.append(np.inf, late.fields["due"][1:])
    weekly = EPOCH + 604_800 * (rows[1:] % 2)
    with_long_road = with_matrices(shifted(late, 1e6 * (rows[1:] % 2), 0))
    with_long_road.fields["duration"][::2, 1::2] = 2e6
    return {
        "hard windows": hard,
        "soft windows": late,
        "asymmetric": with_matrices(late),
        "forbidden arcs": with_matrices(late, 0.1),
        "forbidden arcs and no due times": with_matrices(hard, 0.1).changed(due=never),
        "no due times": hard.changed(due=never),
        "depot opens late": late.changed(ready=np.append(25, late.fields["ready"][1:] - 20)),
        "due before the depot opens": shifted(late, 0, 60).changed(max_late=120),
        "depot closes early": late.changed(due=np.append(190, late.fields["due"][1:])),
        "loading time": late.changed(service=np.append(9, late.fields["service"][1:])),
        "slow": at_pace(late, 72.0),
        "fast": at_pace(late, 1 / 60),
        "max_late by stop": late.changed(max_late=np.choose(rows % 3, [40, np.inf, 0])),
        "any delay": with_matrices(late, 0.1).changed(max_late=np.inf, due=open_depot),
        "fractional loads": hard.changed(demand=np.minimum(rows, 1) * 0.1, capacity=0.3),
        "epoch": shifted(late, EPOCH, opening=EPOCH),
        "epoch, depot opens at 0": shifted(late, EPOCH, opening=0),
        "epoch, hard windows": shifted(hard, EPOCH, opening=0),
        "epoch, slow": shifted(at_pace(late, 72.0), EPOCH, opening=0),
        "two weeks": shifted(late, weekly, opening=EPOCH),
        "two weeks, any delay": shifted(late, weekly, opening=0).changed(max_late=np.inf),
        "a drive outlasts the windows": with_long_road.changed(
            max_late=np.inf, due=np.append(np.inf, with_long_road.fields["due"][1:])
        ),
    }


DAYS = awkward_days()
