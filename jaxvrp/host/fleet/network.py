"""A fleet's instance as the chain takes it: no name, finite arcs, and limits with their tolerance.

Sites 1..n are the customers and those after them the depots. Site 0 is nowhere, at no distance from
any other: an open route begins or ends there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxvrp.problem.arrays import TOLERANCE
from jaxvrp.problem.fleet.driving import Driver, roads_of, service_of
from jaxvrp.problem.fleet.hours import hours
from jaxvrp.problem.fleet.vehicle import COSTS, LIMITS
from jaxvrp.problem.spans import Span


def record(whole: str, real: str) -> np.dtype:
    fields = [(name, "f8") for name in real.split()] + [(name, "i4") for name in whole.split()]
    return np.dtype(fields, align=True)


SITE = record(
    "first_window windows place partner lead",  # `lead` is itself, or the pickup of its shipment
    "ready due service release",  # the hull of its windows, and the least service of any kind
)
KIND = record(
    "start end distances durations lengths "  # `distances` are paid for, `lengths` are limited
    "stays has_day first_break breaks first_depot depots "  # the depots at which it may reload
    "unsure",  # whether the price of a place is only a lower bound
    "pace begin leave_by loading home_from due resting max_day max_driving max_distance max_stops "
    "max_reloads " + " ".join(COSTS),
)
DELIVERY, PICKUP, SHIPPED = range(3)
SERVICE, SETUP = range(2)


class Network(NamedTuple):
    sites: np.ndarray  # [sites] of SITE
    breaks: np.ndarray  # [all] of SITE, whose service is the break's length
    windows: np.ndarray  # [all, 2]
    stays: np.ndarray  # [tables, sites, 2] service and setup
    loads: np.ndarray  # [sites, 3, loads] in customers' worth
    kinds: np.ndarray  # [kinds] of KIND
    capacity: np.ndarray  # [kinds, loads]
    max_loads: np.ndarray  # [breaks, loads]
    depots: np.ndarray  # [all] sites, for reloads
    fits: np.ndarray  # [sites, kinds] bool; for a depot, whether the kind may reload there
    out_of: np.ndarray  # [matrices, sites, sites]
    into: np.ndarray  # each transposed, so that both ends of a detour are read by rows
    nearest: np.ndarray  # [n + 1, k] uint32
    customers: int
    heads: int  # the first node that is a route's head
    closed: float  # the distance of a forbidden arc, and more than that of any other
    short_drive: float  # the time to a near customer
    time_per_distance: float
    timed: bool  # whether routes are timetabled
    several_windows: bool
    setups: bool
    releases: bool
    shipments: bool
    reloads: bool
    profiled: bool  # whether the load must be known at each place


def rows_of_sites(driver: Driver) -> np.ndarray:
    return np.array([0, *driver.instance.customer_rows, *range(driver.instance.depots)])


def network_of(driver: Driver) -> Network:
    """Without `nearest` and the yardsticks, which `laid_out` adds."""
    rules, customers, rows = driver.rules, driver.instance.customers, rows_of_sites(driver)
    kinds = _kinds(driver)
    out_of, closed = _roads(driver, rows, kinds)
    symmetric = all(np.array_equal(matrix, matrix.T) for matrix in out_of)
    stays, breaks = _stays(driver, rows, kinds), [b for kind in rules.fleet for b in kind.breaks]
    timed, windows = _timed([*(rules.windows[row] for row in rows), *(b.windows for b in breaks)])
    for times in timed["ready"], timed["due"], windows:
        times -= driver.opening
    timed["service"] = [*stays[..., SERVICE].min(axis=0), *(each.length for each in breaks)]
    sites = _with_ties(driver, rows, timed[: len(rows)].copy())

    loads = np.stack([rules.delivery, rules.pickup, rules.shipped], axis=1)[rows]
    worth = np.abs(loads).max(axis=1).sum(axis=0) / customers
    worth[worth == 0] = 1
    max_loads = np.reshape([b.max_load or worth * np.inf for b in breaks], (-1, len(worth)))
    fits = rules.fits[rows]
    fits &= fits[np.where(sites["partner"], sites["partner"], np.arange(len(rows)))]
    fits[customers + 1 :] = [
        [row in k.reloads for k in rules.fleet] for row in rows[customers + 1 :]
    ]

    several, setups = bool((sites["windows"] > 1).any()), bool(stays[..., SETUP].any())
    kinds["unsure"] |= (kinds["breaks"] > 0) | stays[kinds["stays"], :, SETUP].any(axis=1)
    kinds["unsure"] |= kinds["has_day"] + several + rules.releases > 1
    reloads = bool(kinds["depots"].any())
    return Network(
        sites=sites,
        breaks=timed[len(rows) :].copy(),
        windows=windows,
        stays=stays,
        loads=loads / worth,
        kinds=kinds,
        capacity=np.array([np.add(kind.capacity, TOLERANCE) / worth for kind in rules.fleet]),
        max_loads=(max_loads + TOLERANCE) / worth,
        depots=customers + 1 + np.array([row for k in rules.fleet for row in k.reloads], np.int64),
        fits=fits,
        out_of=out_of,
        into=out_of if symmetric else out_of.transpose(0, 2, 1).copy(),
        nearest=np.zeros((0, 0), np.uint32),
        customers=customers,
        heads=len(rows) + (customers + 1) * reloads,
        closed=closed,
        short_drive=1.0,
        time_per_distance=1.0,
        timed=bool(
            breaks
            or rules.shipments
            or reloads
            or any(kinds[name].any() for name in ("driving_cost", "has_day"))
            or np.isfinite([*sites["due"], *kinds["due"]]).any()
        ),
        several_windows=several,
        setups=setups,
        releases=rules.releases,
        shipments=bool(rules.shipments),
        reloads=reloads,
        profiled=bool(
            rules.pickup.any() or rules.shipments or reloads or np.isfinite(max_loads).any()
        ),
    )


def with_day_limit(network: Network, day: float) -> Network:
    """For every kind, besides its own."""
    kinds = network.kinds.copy()
    kinds["max_day"], kinds["has_day"] = np.minimum(kinds["max_day"], day + TOLERANCE), True
    kinds["unsure"] |= network.several_windows or network.releases
    return network._replace(kinds=kinds, timed=True)


def _kinds(driver: Driver) -> np.ndarray:
    instance, fleet = driver.instance, driver.rules.fleet
    kinds = np.zeros(len(fleet), KIND)
    for own, kind in zip(kinds, fleet, strict=True):
        day = hours(instance, kind, driver.opening)
        for name, row in ("start", kind.start), ("end", kind.end):
            own[name] = instance.customers + 1 + row if isinstance(row, int) else 0
        own["begin"], own["loading"], own["home_from"] = day.begin, day.loading, day.home_from
        own["leave_by"], own["due"] = day.leave_by, day.end + TOLERANCE
        for name in *LIMITS, "max_stops", "max_reloads":
            own[name] = kind.limit(name) + TOLERANCE
        for name in COSTS:
            own[name] = getattr(kind, name)
        own["has_day"] = kind.max_day is not None or kind.working_cost > 0
        own["resting"] = sum(each.length for each in kind.breaks)
        own["breaks"], own["depots"] = len(kind.breaks), len(kind.reloads)
    for first, count in ("first_break", "breaks"), ("first_depot", "depots"):
        kinds[first] = kinds[count].cumsum() - kinds[count]
    return kinds


def _roads(driver: Driver, rows: np.ndarray, kinds: np.ndarray) -> tuple[np.ndarray, float]:
    """The matrices, of which each kind is told its own. With tolls, its `distances` are costs."""
    places, matrices = dict[object, int](), list[tuple[np.ndarray, np.ndarray]]()

    def place(matrix: np.ndarray, closing: np.ndarray) -> int:
        """A distance is closed also where the duration beside it is."""
        if (key := (id(matrix), id(closing))) not in places:
            places[key] = len(matrices)
            matrices.append((matrix, closing))
        return places[key]

    tolled: dict[object, np.ndarray] = {}
    for own, kind in zip(kinds, driver.rules.fleet, strict=True):
        distance, duration, own["pace"] = roads_of(driver.instance, kind)
        own["distances"] = own["lengths"] = place(distance, duration)
        own["durations"] = place(duration, duration)
        if kind.tolls is not None:
            if (key := (id(kind.tolls), id(distance), kind.distance_cost)) not in tolled:
                with np.errstate(invalid="ignore"):  # 0 times inf; nan is closed as well
                    tolled[key] = kind.tolls + kind.distance_cost * distance
            own["distances"], own["distance_cost"] = place(tolled[key], duration), 1
            own["unsure"] = kind.max_distance is not None

    closed = 2 * max(row[row < np.inf].max() for matrix, _ in matrices for row in matrix) or 1.0
    out_of = np.zeros((len(matrices), len(rows), len(rows)))
    for copy, (matrix, closing) in zip(out_of, matrices, strict=True):
        for site, row in enumerate(rows[1:], 1):
            arcs = np.where(matrix[row] + closing[row] < np.inf, matrix[row], closed)
            copy[site, 1:] = arcs[rows[1:]]
    return out_of, float(closed)


def _stays(driver: Driver, rows: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """The tables, of which each kind is told its own."""
    tables = np.zeros((len(kinds), len(rows), 2))
    for table, kind in zip(tables, driver.rules.fleet, strict=True):
        table[1:, SERVICE] = service_of(driver.instance, kind)[rows[1:]]
        table[1:, SETUP] = 0 if kind.setup is None else kind.setup[rows[1:]]
    first: dict[bytes, int] = {}
    alike = [first.setdefault(table.tobytes(), index) for index, table in enumerate(tables)]
    kept, kinds["stays"] = np.unique(alike, return_inverse=True)
    return tables[kept]


def _timed(own: list[Sequence[Span]]) -> tuple[np.ndarray, np.ndarray]:
    """A SITE for each list of windows, and all the windows."""
    windows, sites = np.concatenate(own) + np.array([0, TOLERANCE]), np.zeros(len(own), SITE)
    sites["windows"] = list(map(len, own))
    sites["first_window"] = np.cumsum(sites["windows"]) - sites["windows"]
    sites["ready"] = windows[sites["first_window"], 0]
    sites["due"] = windows[sites["first_window"] + sites["windows"] - 1, 1]
    return sites, windows


def _with_ties(driver: Driver, rows: np.ndarray, sites: np.ndarray) -> np.ndarray:
    rules, shift = driver.rules, driver.instance.depots - 1
    sites["release"] = rules.release[rows] - driver.opening
    sites["place"], sites["lead"] = [-1, *np.array(rules.places)[rows[1:]]], range(len(rows))
    for row, partner in rules.partners.items():
        site = sites[row - shift]
        site["partner"], site["lead"] = partner - shift, rules.lead[row] - shift
    return sites
