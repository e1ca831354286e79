"""When most of an instance is impossible, the unit that would make it possible."""

import numpy as np

from jaxvrp.problem.model.instance import Instance

LATEST_HOUR = 48


def hint_on_loads(instance: Instance, too_heavy: int) -> str | None:
    demand = instance.demand[1:]
    if (
        not (_many(too_heavy, instance) and instance.capacity)
        or not 10 < demand.max() / instance.capacity <= 1000
    ):
        return None
    return "Most demands exceed the capacity. Are they in kilograms, and the capacity in tonnes?"


def hint_on_times(instance: Instance, out_of_reach: int) -> str | None:
    if not _many(out_of_reach, instance):
        return None
    legend, windows = instance.legend, np.append(instance.ready, instance.due)
    in_minutes, known = legend.clock.unit == 60, windows[np.isfinite(windows)]
    on_roads = legend.geographic or instance.pace != 1 or legend.clock.kind != "number"
    # Each guess: whether it can be, what it divides travel and service by, and what to do.
    guesses = [
        (
            legend.clock.kind == "number"
            and in_minutes
            and on_roads
            and known.max() <= LATEST_HOUR,
            (60, 60),
            "the windows were in hours; set --time-unit hours, or --clock-times",
        ),
        (
            instance.pace is not None and not legend.distance_unit and on_roads,
            (1000, 1),
            "the distances were in metres; set --distance-unit m",
        ),
        (
            instance.pace is None and in_minutes,
            (60, 1),
            "the travel times were in seconds; set --duration-unit seconds, or --time-unit seconds "
            "if the table's numbers are seconds too",
        ),
        (
            in_minutes and on_roads,
            (1, 60),
            "the service times were in seconds; set --time-unit seconds, or head them service (s)",
        ),
        (
            instance.pace is None and in_minutes,
            (60, 60),
            "travel and service times were in seconds; set --time-unit seconds",
        ),
    ]
    # Stops that a van half as fast again would reach are merely far away.
    slight = 2 * _still_out_of_reach(instance, 1.5, 1.5) < out_of_reach
    for possible, (travel, service), words in guesses[: 1 if slight else None]:
        if possible and _still_out_of_reach(instance, travel, service) <= out_of_reach // 10:
            return (
                f"{out_of_reach} of {instance.customers} stops are out of reach, but they would "
                f"fit if {words}."
            )
    return None


def _many(culprits: int, instance: Instance) -> bool:
    alone = culprits == instance.customers == 1 and instance.legend.geographic
    return alone or culprits >= max(instance.customers / 2, 2)


def _still_out_of_reach(instance: Instance, travel: float, service: float) -> int:
    """By direct trips."""
    there, back = instance.durations(0) / travel, instance.durations(np.s_[:, 0]) / travel
    start = np.maximum(instance.ready[0] + instance.service[0] / service + there, instance.ready)
    home = start + instance.service / service + back
    return int(((start > instance.due) | (home > instance.due[0]) | np.isinf(home))[1:].sum())
