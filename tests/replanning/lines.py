"""Small days whose stops lie on a line, so that their figures can be worked out on paper."""

from typing import NamedTuple

import jaxvrp

QUICKLY = {"max_evaluations": 500, "progress": False, "threads": 1}


class Stop(NamedTuple):
    x: float
    delivery: float = 0
    pickup: float = 0
    window: tuple[float, float] = (0, 999)
    service: float = 0


def day_of(fleet, stops, without="", depots=None, **fields):
    """Return an instance with the depot D at 0, and these stops by their ids."""
    rows = {"D": Stop(0), **(depots or {}), **stops}
    rows = {stop: figures for stop, figures in rows.items() if stop not in without}
    return jaxvrp.Instance(
        ids=list(rows),
        coordinates=[(stop.x, 0) for stop in rows.values()],
        demand=[stop.delivery for stop in rows.values()],
        pickup=[stop.pickup for stop in rows.values()],
        windows=[[stop.window] for stop in rows.values()],
        service=[stop.service for stop in rows.values()],
        depots=1 + len(depots or {}),
        fleet=fleet,
        **fields,
    )


def solve(day, **options):
    return jaxvrp.solve(day, **options, **QUICKLY)


def replan(day, plan, now=None, **options):
    return jaxvrp.replan(day, plan, now, **options, **QUICKLY)


def timetables(result):
    """Return each vehicle's calls, as in "D@0 A@10 D@20"."""
    plan = result.plan()
    return {
        name: " ".join(f"{result.stops.ids[visit.stop]}@{visit.start:g}" for visit in visits)
        for name, visits in zip(plan.names, plan.timetable, strict=True)
    }


def unserved(result):
    return {result.stops.ids[row]: reason for row, reason in result.plan().unserved.items()}


def stored(result, suffix, folder):
    """Save or export a result in this format, and return the file's path."""
    path = folder / f"plan.{suffix}"
    if suffix == "json":
        result.save(path)
    else:
        jaxvrp.export(result, path)
    return path
