"""A fleet's instance as the chain takes it: no name, finite arcs, and limits with their tolerance.

Sites 1..n are the customers and those after them the depots. Site 0 is nowhere, at no distance from
any other: an open route begins or ends there.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.chain.arena import ORDERS
from jaxvrp.problem.fleet.driving import Driver, roads_of
from jaxvrp.problem.fleet.hours import hours
from jaxvrp.problem.fleet.vehicle import COSTS
from jaxvrp.problem.neighbours import neighbours
from jaxvrp.problem.scales import typical
from jaxvrp.problem.timetable import TOLERANCE


def record(whole: str, real: str) -> np.dtype:
    fields = [(name, "f8") for name in real.split()] + [(name, "i4") for name in whole.split()]
    return np.dtype(fields, align=True)


SITE = record("first_window windows", "ready due service")
KIND = record(
    "start end distances durations has_day",  # the middle two are places among the matrices
    "pace begin leave_by loading home_from due max_day max_driving max_distance max_stops "
    + " ".join(COSTS),
)


class Network(NamedTuple):
    sites: np.ndarray  # [sites] of SITE; its window is the hull of all that it has
    windows: np.ndarray  # [all, 2]
    loads: np.ndarray  # [sites, 2, loads] deliveries and pickups, in customers' worth
    kinds: np.ndarray  # [kinds] of KIND
    capacity: np.ndarray  # [kinds, loads]
    fits: np.ndarray  # [sites, kinds] bool
    out_of: np.ndarray  # [matrices, sites, sites]
    into: np.ndarray  # each transposed, so that both ends of a detour are read by rows
    nearest: np.ndarray  # [n + 1, k] uint32
    closed: float  # the distance of a forbidden arc, and more than that of any other
    short_drive: float  # the time to a near customer
    time_per_distance: float
    timed: bool  # whether any rule depends on the clock
    several_windows: bool
    pickups: bool


class Layout(NamedTuple):
    """Who is near whom, on the roads of the first kind."""

    nearest: np.ndarray  # [n + 1, k]
    successors: np.ndarray
    urgency: np.ndarray  # [orders, n + 1]: sort keys for reinsertion
    alone: np.ndarray  # [n + 1] the cost of a route of its own, on the dearest kind
    scale: float  # the cost of the way to a near customer

    @property
    def customers(self) -> int:
        return len(self.nearest) - 1


def network_of(driver: Driver) -> tuple[Network, Layout]:
    instance, rules = driver.instance, driver.rules
    rows = np.array([0, *instance.customer_rows, *range(instance.depots)])
    kinds, out_of, closed = _kinds_and_roads(driver, rows)
    symmetric = all(np.array_equal(matrix, matrix.T) for matrix in out_of)
    sites, windows = _sites(driver, rows)
    loads = np.stack([rules.delivery, rules.pickup], axis=1)[rows]
    worth = loads.max(axis=1).sum(axis=0) / instance.customers
    worth[worth == 0] = 1

    among, first = np.s_[: instance.customers + 1], kinds[0]
    distance, duration = (out_of[first[name]][among, among] for name in ("distances", "durations"))
    ready, due, service = (
        sites[name][among] / first["pace"] for name in ("ready", "due", "service")
    )
    due = np.minimum(due, ready.max() + 1e3 * duration.max())
    nearest, successors = neighbours(distance, duration, ready, due, service)
    near = np.arange(1, len(distance))[:, None], nearest[1:]
    way = typical(distance[near], out_of[first["distances"], -1])
    drive = typical(duration[near] * first["pace"], sites["service"])
    by_time = kinds["driving_cost"] + kinds["working_cost"]
    network = Network(
        sites=sites,
        windows=windows,
        loads=loads / worth,
        kinds=kinds,
        capacity=np.array([np.add(kind.capacity, TOLERANCE) / worth for kind in rules.fleet]),
        fits=rules.fits[rows],
        out_of=out_of,
        into=out_of if symmetric else out_of.transpose(0, 2, 1).copy(),
        nearest=nearest,
        closed=closed,
        short_drive=drive,
        time_per_distance=drive / way,
        timed=bool(
            by_time.any()
            or kinds["has_day"].any()
            or np.isfinite([*sites["due"], *kinds["due"]]).any()
        ),
        several_windows=bool((sites["windows"] > 1).any()),
        pickups=bool(rules.pickup.any()),
    )
    scale = float(np.mean(way * kinds["distance_cost"] + drive * by_time)) or way
    trip, alone = (each[among] for each in _round_trips(network))
    keys = [0 * trip, -network.loads[among].sum(axis=(1, 2)), -trip, trip, due - ready, ready, -due]
    urgency = [keys[order] for order in ORDERS]
    if rules.optional.any():
        urgency += [-(rules.priority * (rules.prize.max() + 1) + rules.prize)[rows[among]]] * 3
    return network, Layout(nearest, successors, np.array(urgency), alone, scale)


def _kinds_and_roads(driver: Driver, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    instance, fleet = driver.instance, driver.rules.fleet
    kinds, places = np.zeros(len(fleet), KIND), dict[tuple[int, int], int]()
    matrices: list[tuple[np.ndarray, np.ndarray]] = []

    def place(matrix: np.ndarray, closing: np.ndarray) -> int:
        """A distance is closed also where the duration beside it is."""
        if (key := (id(matrix), id(closing))) not in places:
            places[key] = len(matrices)
            matrices.append((matrix, closing))
        return places[key]

    for own, kind in zip(kinds, fleet, strict=True):
        roads, day = roads_of(instance, kind), hours(instance, kind, driver.opening)
        for name, row in ("start", kind.start), ("end", kind.end):
            own[name] = instance.customers + 1 + row if isinstance(row, int) else 0
        own["distances"] = place(roads.distance, roads.duration)
        own["durations"] = place(roads.duration, roads.duration)
        own["pace"], own["begin"], own["loading"] = roads.pace, day.begin, day.loading
        own["leave_by"], own["home_from"], own["due"] = (
            day.leave_by,
            day.home_from,
            day.end + TOLERANCE,
        )
        for name in "max_day", "max_driving", "max_distance", "max_stops":
            own[name] = kind.limit(name) + TOLERANCE
        for name in COSTS:
            own[name] = getattr(kind, name)
        own["has_day"] = kind.max_day is not None or kind.working_cost > 0

    closed = 2 * max(row[row < np.inf].max() for matrix, _ in matrices for row in matrix) or 1.0
    out_of = np.zeros((len(matrices), len(rows), len(rows)))
    for copy, (matrix, closing) in zip(out_of, matrices, strict=True):
        for site, row in enumerate(rows[1:], 1):
            copy[site, 1:] = np.where(matrix[row] + closing[row] < np.inf, matrix[row], closed)[
                rows[1:]
            ]
    return kinds, out_of, float(closed)


def _sites(driver: Driver, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    own = [driver.rules.windows[row] for row in rows]
    windows = np.concatenate(own) - driver.opening + [0, TOLERANCE]
    sites = np.zeros(len(rows), SITE)
    sites["windows"] = list(map(len, own))
    sites["first_window"] = np.cumsum(sites["windows"]) - sites["windows"]
    sites["ready"] = windows[sites["first_window"], 0]
    sites["due"] = windows[sites["first_window"] + sites["windows"] - 1, 1]
    sites["service"] = driver.instance.service[rows]
    return sites, windows


def _round_trips(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """To each site: the shortest, and the cost of the dearest."""
    lengths, costs = [], []
    for kind in network.kinds:
        length, time = (
            network.out_of[kind[name], kind["start"]] + network.into[kind[name], kind["end"]]
            for name in ("distances", "durations")
        )
        driving, day = time * kind["pace"], time * kind["pace"] + network.sites["service"]
        cost = length * kind["distance_cost"] + driving * kind["driving_cost"]
        lengths.append(length)
        costs.append(kind["fixed_cost"] + cost + (day + kind["loading"]) * kind["working_cost"])
    return np.min(lengths, axis=0), np.max(costs, axis=0)
