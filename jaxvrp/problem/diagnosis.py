"""Proofs, before any search, that an instance has no plan."""

import numpy as np

from jaxvrp.errors import InfeasibleError, listing
from jaxvrp.problem.arrays import TOLERANCE
from jaxvrp.problem.bounds import load_bound
from jaxvrp.problem.fleet.bounds import shortages
from jaxvrp.problem.fleet.driving import Driver
from jaxvrp.problem.fleet.reach import LOAD, TIME, obstacles
from jaxvrp.problem.hints import hint_on_loads, hint_on_times
from jaxvrp.problem.instance import Instance

OFFER = "To serve as many stops as possible and list the rest, set --partial."


def require_possible(instance: Instance) -> None:
    """Raise one `InfeasibleError` that names every culprit, if there is any."""
    if faults := (_of_a_fleet if instance.rules else _of_the_plain_problem)(instance):
        raise InfeasibleError("\n".join([*faults, OFFER]))


def _of_a_fleet(instance: Instance) -> list[str]:
    driver = Driver(instance)
    required = [row for row in instance.customer_rows if not driver.rules.optional[row]]
    found = {} if not required else obstacles(driver)
    faults = [f"{instance.label(row)}: {': '.join(found[row])}" for row in required if row in found]
    reasons = [found[row].reason for row in required if row in found]
    hints = [
        hint_on_loads(instance, reasons.count(LOAD)),
        hint_on_times(instance, reasons.count(TIME)),
    ]
    faults += shortages(driver, np.array([row for row in required if row not in found], int))
    return [*filter(None, hints), listing(faults)] if faults else []


def _of_the_plain_problem(instance: Instance) -> list[str]:
    faults = [
        f"{instance.label(row)} needs {instance.demand[row]:.12g} units but a vehicle carries "
        f"{instance.capacity:.12g}; raise the capacity or split the order"
        for row in np.flatnonzero(instance.demand > instance.capacity + TOLERANCE).tolist()
    ]
    unreached = _out_of_reach(instance)
    hints = [hint_on_loads(instance, len(faults)), hint_on_times(instance, len(unreached))]
    # Advice to widen every window would point away from a wrong unit.
    faults += [fault.rpartition("; ")[0] for fault in unreached] if hints[1] else unreached
    if instance.vehicles is not None and load_bound(instance) > instance.vehicles:
        faults.append(
            f"a total demand of {instance.demand.sum():.12g} needs at least {load_bound(instance)} "
            f"vehicles of capacity {instance.capacity:.12g}, but the fleet has "
            f"{instance.vehicles}; allow more vehicles or raise the capacity"
        )
    return [*filter(None, hints), listing(faults)] if faults else []


def _out_of_reach(instance: Instance) -> list[str]:
    opening, show = instance.ready[0], instance.legend.clock.show
    ready, due = instance.ready - opening, instance.due - opening + TOLERANCE
    # Direct trips settle nearly every instance; only then are paths through others tried.
    arrival = instance.service[0] + _travel(instance, np.s_[0])
    way_back = _travel(instance, np.s_[:, 0])
    home = np.maximum(arrival, ready) + instance.service + way_back
    if np.all(((arrival <= due) & (home <= due[0]) & np.isfinite(home))[1:]):
        return []
    arrival, way_back = _earliest_arrivals(instance, ready, due), _quickest_returns(instance)
    home = np.maximum(arrival, ready) + instance.service + way_back
    faults = []
    for row in range(1, instance.customers + 1):
        if np.isinf(arrival[row]):
            fault = "cannot be reached from the depot by any path; open an arc to it"
        elif arrival[row] > due[row]:
            fault = (
                f"is reached at {show(opening + arrival[row])} at the earliest but is due at "
                f"{show(instance.due[row])}; widen its window or open the depot earlier"
            )
        elif np.isinf(home[row]):
            fault = "has no path back to the depot; open an arc from it"
        elif home[row] > due[0]:
            fault = (
                f"brings a vehicle back at {show(opening + home[row])} at the earliest but the "
                f"depot closes at {show(instance.due[0])}; close it later or serve the stop earlier"
            )
        else:
            continue
        faults.append(f"{instance.label(row)} {fault}")
    return faults


def _travel(instance: Instance, arcs: int | tuple[slice, int]) -> np.ndarray:
    return np.where(np.isinf(instance.distance[arcs]), np.inf, instance.durations(arcs))


def _earliest_arrivals(instance: Instance, ready: np.ndarray, due: np.ndarray) -> np.ndarray:
    """Dijkstra's algorithm from the depot, passing only through customers served on time."""
    arrival = np.where(np.arange(len(due)) == 0, 0.0, np.inf)
    pending = np.ones(len(due), bool)
    while (candidates := pending & (arrival <= due) & np.isfinite(arrival)).any():
        stop = int(np.where(candidates, arrival, np.inf).argmin())
        pending[stop] = False
        departure = max(arrival[stop], ready[stop]) + instance.service[stop]
        np.minimum(arrival, departure + _travel(instance, stop), out=arrival)
    return arrival


def _quickest_returns(instance: Instance) -> np.ndarray:
    """Dijkstra's algorithm towards the depot. It ignores waiting, so it never overestimates."""
    way_back = _travel(instance, np.s_[:, 0])
    pending = np.arange(len(way_back)) > 0
    while (candidates := pending & np.isfinite(way_back)).any():
        stop = int(np.where(candidates, way_back, np.inf).argmin())
        pending[stop] = False
        onward = instance.service[stop] + way_back[stop]
        np.minimum(way_back, _travel(instance, np.s_[:, stop]) + onward, out=way_back)
    return way_back
