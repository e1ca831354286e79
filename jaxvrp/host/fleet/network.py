"""A fleet's instance as the chain takes it: no name, finite arcs, and limits with their tolerance.

Sites 1..n are the customers and those after them the depots. Site 0 is nowhere, at no distance from
any other: an open route begins or ends there.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured

from jaxvrp.problem.judge.route import RouteEvaluator, roads_of, service_of
from jaxvrp.problem.model.arrays import TOLERANCE
from jaxvrp.problem.model.hours import hours, ways_to_work
from jaxvrp.problem.model.spans import Span
from jaxvrp.problem.model.vehicle import COSTS, LIMITS, Vehicle


def record(whole: str, real: str) -> np.dtype:
    fields = [(name, "f8") for name in real.split()] + [(name, "i4") for name in whole.split()]
    return np.dtype(fields, align=True)


SITE = record(
    "first_window windows place partner lead "  # `lead` is itself, or the pickup of its shipment
    "trip usual",  # as in `Handover`
    "ready due service release "  # the hull of its windows, and the least service of any kind
    "soft_due late_cost",
)
KIND = record(
    "start end distances durations lengths "  # `distances` are paid for, `lengths` are limited
    "service_times has_day first_break breaks "
    "first_depot depots "  # those at which it may reload
    "first_way ways unloads under_way "  # to work, with and without its optional breaks
    "unsure",  # whether the price of a place is only a lower bound
    " ".join(["pace begin leave_by loading home_from due resting overtime_from", *LIMITS, *COSTS]),
)
LOAD = record("", "delivery pickup shipped")
SERVICE, SETUP = range(2)


class Network(NamedTuple):
    sites: np.ndarray  # [sites] of SITE
    breaks: np.ndarray  # [all] of SITE, whose service is the break's length
    windows: np.ndarray  # [all, 2]
    service_times: np.ndarray  # [tables, sites, 2] service and setup
    loads: np.ndarray  # [sites, loads] of LOAD, in customers' worth
    kinds: np.ndarray  # [kinds] of KIND
    ways: np.ndarray  # [all] of KIND, which differ in their shifts and breaks
    on_board: np.ndarray  # [kinds, loads] as its first trip begins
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
    move_cost: float
    least_late_cost: float  # of the stops that may be late
    soft_windows: bool
    handover: bool  # whether it matters on which trip a stop is
    timed: bool  # whether routes are timetabled
    several_windows: bool
    setups: bool
    releases: bool
    shipments: bool
    reloads: bool
    profiled: bool  # whether the load must be known at each place


def rows_of_sites(evaluator: RouteEvaluator) -> np.ndarray:
    return np.array([0, *evaluator.instance.customer_rows, *range(evaluator.instance.depots)])


def network_of(evaluator: RouteEvaluator) -> Network:
    """Without `nearest` and the yardsticks, which `laid_out` adds."""
    model, customers, rows = evaluator.model, evaluator.instance.customers, rows_of_sites(evaluator)
    kinds = _kinds(evaluator)
    out_of, closed = _roads(evaluator, rows, kinds)
    symmetric = all(np.array_equal(matrix, matrix.T) for matrix in out_of)
    service_times = _service_times(evaluator, rows, kinds)
    ways = [ways_to_work(evaluator.instance, index) for index in range(len(kinds))]
    breaks = [each for own in ways for way in own for each in way.breaks]
    timed, windows = _timed(
        [*(model.hard_windows[row] for row in rows), *(b.windows for b in breaks)]
    )
    for times in timed["ready"], timed["due"], windows:
        times -= evaluator.opening
    timed["service"] = [*service_times[..., SERVICE].min(axis=0), *(each.length for each in breaks)]
    sites = _with_ties(evaluator, rows, timed[: len(rows)].copy())

    loads = np.stack([model.delivery, model.pickup, model.shipped], axis=1)[rows]
    worth = np.abs(loads).max(axis=1).sum(axis=0) / customers
    worth[worth == 0] = 1
    max_loads = np.reshape([b.max_load or worth * np.inf for b in breaks], (-1, len(worth)))
    fits = model.fits[rows]
    fits &= fits[np.where(sites["partner"], sites["partner"], np.arange(len(rows)))]
    fits[customers + 1 :] = [
        [row in k.reloads for k in model.fleet] for row in rows[customers + 1 :]
    ]

    several, setups = bool((sites["windows"] > 1).any()), bool(service_times[..., SETUP].any())
    kinds["unsure"] |= (kinds["breaks"] > 0) | service_times[kinds["service_times"], :, SETUP].any(
        axis=1
    )
    kinds["unsure"] |= kinds["has_day"] + several + model.releases > 1
    reloads = bool(kinds["depots"].any())
    if model.lateness:
        kinds["unsure"] |= kinds["has_day"] | model.releases
    kinds["unsure"] |= kinds["unloads"]
    on_board = model.handover.on_board if model.handover else [None] * len(kinds)
    return Network(
        sites=sites,
        breaks=timed[len(rows) :].copy(),
        windows=windows,
        service_times=service_times,
        loads=unstructured_to_structured((loads / worth).transpose(0, 2, 1).copy(), LOAD),
        kinds=kinds,
        ways=_ways(evaluator, kinds, ways),
        on_board=np.array([own or 0 * worth for own in on_board]) / worth,
        capacity=np.array([np.add(kind.capacity, TOLERANCE) / worth for kind in model.fleet]),
        max_loads=(max_loads + TOLERANCE) / worth,
        depots=customers + 1 + np.array([row for k in model.fleet for row in k.reloads], np.int64),
        fits=fits,
        out_of=out_of,
        into=out_of if symmetric else out_of.transpose(0, 2, 1).copy(),
        nearest=np.zeros((0, 0), np.uint32),
        customers=customers,
        heads=len(rows) + (customers + 1) * reloads,
        closed=closed,
        short_drive=1.0,
        time_per_distance=1.0,
        move_cost=model.handover.move_cost if model.handover else 0.0,
        least_late_cost=float(sites["late_cost"].min(where=sites["late_cost"] > 0, initial=np.inf)),
        soft_windows=bool(sites["late_cost"].any()),
        handover=reloads and bool(kinds["under_way"].any()),
        timed=bool(
            breaks
            or model.lateness
            or model.shipments
            or reloads
            or any(kinds[name].any() for name in ("driving_cost", "has_day"))
            or np.isfinite([*sites["due"], *kinds["due"]]).any()
        ),
        several_windows=several,
        setups=setups,
        releases=model.releases,
        shipments=bool(model.shipments),
        reloads=reloads,
        profiled=bool(
            model.pickup.any() or model.shipments or reloads or np.isfinite(max_loads).any()
        ),
    )


def with_day_limit(network: Network, day: float) -> Network:
    """For every kind, besides its own."""
    kinds, ways = network.kinds.copy(), network.ways.copy()
    for own in kinds, ways:
        own["max_day"], own["has_day"] = np.minimum(own["max_day"], day + TOLERANCE), True
    kinds["unsure"] |= network.several_windows or network.releases or network.soft_windows
    return network._replace(kinds=kinds, ways=ways, timed=True)


def with_margins(network: Network, margins: np.ndarray) -> Network:
    """Each customer must be reached so long before its windows close, as far as any vehicle can."""
    sites, windows = network.sites.copy(), network.windows.copy()
    own, kinds = sites[: len(margins)], network.kinds
    drives = (
        network.out_of[kinds["durations"], kinds["start"], : len(margins)] * kinds["pace"][:, None]
    )
    soonest = ((kinds["begin"] + kinds["loading"])[:, None] + drives).min(axis=0)
    room = np.minimum(own["due"], own["soft_due"]) - soonest
    margins = np.minimum(margins, np.maximum(room - 2 * TOLERANCE, 0))
    owners = np.repeat(np.arange(len(own)), own["windows"])
    closes = windows[: len(owners), 1] - margins[owners]
    windows[: len(owners), 1] = np.maximum(closes, windows[: len(owners), 0])
    own["soft_due"] -= margins
    is_single = own["windows"] == 1
    own["due"] = np.where(
        is_single, own["due"] - margins, windows[own["first_window"] + own["windows"] - 1, 1]
    )
    # A stop that is due before it opens is served for longer, which comes to the same.
    early = np.maximum(own["ready"] - own["due"], 0)
    own["ready"] -= early
    own["service"] += early
    service_times = network.service_times.copy()
    service_times[:, : len(margins), SERVICE] += early
    return network._replace(sites=sites, windows=windows, service_times=service_times)


def with_longer_drives(network: Network, factor: float) -> Network:
    """At the same costs."""
    kinds, ways = network.kinds.copy(), network.ways.copy()
    for own in kinds, ways:
        own["pace"] *= factor
        own["driving_cost"] /= factor
        own["max_driving"] *= factor
    return network._replace(kinds=kinds, ways=ways)


def _kinds(evaluator: RouteEvaluator) -> np.ndarray:
    instance, fleet = evaluator.instance, evaluator.model.fleet
    kinds = np.zeros(len(fleet), KIND)
    for own, kind in zip(kinds, fleet, strict=True):
        day = hours(instance, kind, evaluator.opening)
        for name, row in ("start", kind.start), ("end", kind.end):
            own[name] = instance.customers + 1 + row if isinstance(row, int) else 0
        own["begin"], own["loading"], own["home_from"] = day.begin, day.loading, day.home_from
        own["leave_by"], own["due"] = day.leave_by, day.end + TOLERANCE
        for name, limit in LIMITS.items():
            own[name] = kind.most(limit.total) + TOLERANCE
        own["overtime_from"] = kind.limit("max_day") if kind.overtime_cost else np.inf
        for name in COSTS:
            own[name] = getattr(kind, name)
        own["has_day"] = kind.max_day is not None or kind.working_cost > 0
        own["resting"], own["unloads"] = kind.resting, kind.unloads
        own["breaks"], own["depots"] = len(kind.breaks), len(kind.reloads)
    kinds["first_depot"] = kinds["depots"].cumsum() - kinds["depots"]
    kinds["under_way"] = list(map(evaluator.model.is_under_way, range(len(fleet))))
    return kinds


def _ways(
    evaluator: RouteEvaluator, kinds: np.ndarray, vehicles: list[list[Vehicle]]
) -> np.ndarray:
    """Each kind is told its own."""
    kinds["ways"] = list(map(len, vehicles))
    kinds["first_way"] = kinds["ways"].cumsum() - kinds["ways"]
    ways = kinds.repeat(kinds["ways"])
    for own, vehicle in zip(ways, chain(*vehicles), strict=True):
        day = hours(evaluator.instance, vehicle, evaluator.opening)
        own["begin"], own["due"] = day.begin, day.end + TOLERANCE
        own["breaks"], own["resting"] = len(vehicle.breaks), sum(b.length for b in vehicle.breaks)
    ways["first_break"] = ways["breaks"].cumsum() - ways["breaks"]
    return ways


def _roads(
    evaluator: RouteEvaluator, rows: np.ndarray, kinds: np.ndarray
) -> tuple[np.ndarray, float]:
    """The matrices, of which each kind is told its own. With tolls, its `distances` are costs."""
    places, matrices = dict[object, int](), list[tuple[np.ndarray, np.ndarray]]()

    def place(matrix: np.ndarray, closing: np.ndarray) -> int:
        """A distance is closed also where the duration beside it is."""
        if (key := (id(matrix), id(closing))) not in places:
            places[key] = len(matrices)
            matrices.append((matrix, closing))
        return places[key]

    tolled: dict[object, np.ndarray] = {}
    for own, kind in zip(kinds, evaluator.model.fleet, strict=True):
        distance, duration, own["pace"] = roads_of(evaluator.instance, kind)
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


def _service_times(evaluator: RouteEvaluator, rows: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """The tables, of which each kind is told its own."""
    tables = np.zeros((len(kinds), len(rows), 2))
    for table, kind in zip(tables, evaluator.model.fleet, strict=True):
        table[1:, SERVICE] = service_of(evaluator.instance, kind)[rows[1:]]
        table[1:, SETUP] = 0 if kind.setup is None else kind.setup[rows[1:]]
    first: dict[bytes, int] = {}
    alike = [first.setdefault(table.tobytes(), index) for index, table in enumerate(tables)]
    kept, kinds["service_times"] = np.unique(alike, return_inverse=True)
    return tables[kept]


def _timed(own: list[Sequence[Span]]) -> tuple[np.ndarray, np.ndarray]:
    """A SITE for each list of windows, and all the windows."""
    windows, sites = np.concatenate(own) + np.array([0, TOLERANCE]), np.zeros(len(own), SITE)
    sites["windows"] = list(map(len, own))
    sites["first_window"] = np.cumsum(sites["windows"]) - sites["windows"]
    sites["ready"] = windows[sites["first_window"], 0]
    sites["due"] = windows[sites["first_window"] + sites["windows"] - 1, 1]
    return sites, windows


def _with_ties(evaluator: RouteEvaluator, rows: np.ndarray, sites: np.ndarray) -> np.ndarray:
    model, shift = evaluator.model, evaluator.instance.depots - 1
    sites["release"] = model.release[rows] - evaluator.opening
    sites["place"], sites["lead"] = [-1, *np.array(model.places)[rows[1:]]], range(len(rows))
    sites["soft_due"], sites["usual"] = np.inf, -1
    if model.lateness:
        sites["late_cost"] = np.array(model.lateness.cost)[rows]
        dues = evaluator.instance.due[rows] - evaluator.opening
        sites["soft_due"] = np.where(sites["late_cost"] > 0, dues, np.inf)
    if model.handover:
        sites["trip"], sites["usual"] = np.array([model.handover.trips, model.handover.usual])[
            :, rows
        ]
    for row, partner in model.partners.items():
        site = sites[row - shift]
        site["partner"], site["lead"] = partner - shift, model.lead[row] - shift
    return sites
