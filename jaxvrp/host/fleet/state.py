"""The working memory of a chain, which is one run of simulated annealing.

Each route owns a span of consecutive entries in `RichChain.stops`, and in the tables that run
parallel to it. The span holds the start depot, the route's visits, and the end depot. A visit is a
customer or a reload. In the other tables, entry i of a span describes leg i, which leads from stop
i to stop i + 1. Each leg is also an insertion position.

- A site is a customer or a depot. Sites 1 to n are the customers, and the depots follow.
- A step is one ruin and recreate.
- A slot is the place of one route in the plan.
- A draft is a new version of a route that is not in the plan.
- A trip is the part of a route between two depots.
- A phase is the part of a route between two breaks.
- The scan prices the insertion of a customer on all legs of a route.
- A block is WIDTH consecutive legs, which are computed at once as vectors.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.blocks import BlockRecord
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.records import KernelRecord
from jaxvrp.host.vectors import WIDTH

# The entries of `RichChain.slot_of` for a customer who is in no route. All are negative.
UNTRACKED = -3  # it belongs to another chain, or is a shipment's delivery, tracked by its pickup
UNASSIGNED = -2  # it is left out of the plan until some step queues it
QUEUED = -1  # it waits in the queue to be inserted in this step

NONE = -1  # no route, slot or vehicle type
NO_DEPOT = 0  # where a depot's site is expected, this says that there is no reload or unloading
SPARE_STOPS = 3  # besides its visits, a span holds both ends and perhaps a depot for unloading
MAX_SCANS = 64  # the insertion costs of at most this many routes are held at one time
SPARE_ROUTES = 4  # at most this many drafts exist at one time
# The search for a route's cheapest timetable keeps labels, each a way to reach a stop. It keeps at
# most this many for each stop and number of breaks taken.
MAX_LABELS = 24
LABEL_BUFFERS = 2  # one holds the labels at a stop, and the other those at the next stop
CACHE_LINE_WORDS = 8  # a cache line holds this many 64-bit numbers


class Route(KernelRecord):
    """One version of a route. Its figures hold once it has been evaluated."""

    id: int  # its index in `RichChain.routes`
    first_entry: int  # the start of its span, a multiple of WIDTH
    size_class: int  # its span has WIDTH * 2**size_class entries
    next_free: int  # while it is unused: the next unused route of its size class, or NONE

    type: int  # its vehicle type
    length: int  # the number of visits
    leg_count: int  # length + 1, and one more if it must unload on its way home
    customer_count: int
    reload_count: int
    first_trip_legs: int  # the number of legs before the first reload
    first_phase: int  # the index of its first phase in `Network.phases`
    phase_count: int

    distance: float
    driving: float  # the total driving time
    service_time: float  # setup and service at customers
    busy_time: float  # the duration without waiting: driving, service, loading and breaks
    forbidden_arcs: int
    misplaced_visits: int  # visits that this vehicle may not make, or not on that trip
    surcharge: float  # the extra cost of the customers who prefer another vehicle type
    excess_load: float  # summed over dimensions and trips
    time_cost: float  # the part of `cost` that is for its duration and for lateness
    lateness_cost: float

    # Under some rules, `cost` and `time_violation` are only lower bounds.
    cost: float
    time_violation: float  # in units of time
    load_violation: float  # in units of an average customer's load
    value: float  # the cost with the penalties for both violations; 0 for an empty route
    # Refining a route means searching for its cheapest timetable. The exact figures are then the
    # bounds above plus the two extras below.
    is_refined: bool
    extra_cost: float
    extra_violation: float


class Leg(BlockRecord):
    """A stop of a route, and the drive from it to the next stop."""

    distance: float
    drive: float  # the driving time
    service: float  # at the stop, setup included
    ready: float  # the stop's window; at a depot, the window for loading
    due: float
    # The next three fields are used only with setup times.
    location: float  # a number that all sites at the stop's address share
    next_location: float
    next_setup: float  # the setup time that the next stop takes now
    # The next two are used only with release times.
    trip_time: float  # from the start of the trip's loading until the vehicle leaves the stop
    latest_loading: float  # the latest start of that loading that keeps the trip on time so far


class Timing(BlockRecord):
    """The times before and after a leg, for a vehicle that drives it in one phase.

    Time warp is the time by which the vehicle would have to jump back to start every service within
    its window. A route is on time if it has none.
    """

    departure: float  # the earliest departure from the leg's stop
    warp_before: float  # up to and including the leg's stop
    latest_arrival: float  # the latest arrival at the next stop that adds no time warp
    warp_after: float  # from the next stop on
    # If a route's duration has a cost or a limit, its waiting time is derived from these two.
    no_wait_departure: float  # the latest departure of a vehicle that has not waited so far
    no_wait_arrival: float  # the earliest arrival at the next stop that avoids all later waiting
    # The remaining fields are used only if lateness has a price.
    earliest_start: float  # the earliest start of service at the leg's stop
    late_cost_before: float  # up to and including the leg's stop
    late_cost_after: float  # at the next stop and beyond, after the earliest arrival
    late_threshold: float  # the latest arrival at the next stop that adds no lateness
    late_slope: float  # the least cost per unit of time by which the arrival is later than that


class LegLoad(BlockRecord):
    """One load dimension on one leg.

    Levels are relative to the load with which the trip starts, so that one pass finds them.
    """

    level: float  # the load on this leg, less that with which the trip starts; it may be negative
    highest_before: float  # the highest level from the trip's start to this leg
    highest_after: float  # the highest level from this leg to the trip's end
    delivered: float  # on this trip so far
    # The remaining fields are the same on every leg of a trip.
    start_load: float  # the load with which the trip starts
    trip_deliveries: float  # the total that the trip delivers
    ceiling: float  # the level that fills the vehicle, or the trip's highest level if that is more
    end_level: float  # the level at the trip's end


class LegRange(KernelRecord):
    """The legs of a route that can be driven in one phase. Only those have timings in it."""

    first: int
    last: int


class RouteLoad(KernelRecord):
    """One load dimension on one route."""

    delivery_room: float  # the largest further delivery that adds no excess load, on the best leg
    pickup_room: float  # the largest further pickup that adds no excess load, on the best leg
    peak: float  # the highest load on any leg


class RouteScan(KernelRecord):
    """The insertion costs of a customer on all legs of one route."""

    route: int  # its id
    slot: int  # NONE for an idle vehicle's empty route
    first_cost: int  # where its costs start in `RichChain.costs`
    reload: int  # +d adds a reload at site d just before the customer, -d just after, and 0 none
    least_cost: float  # among the legs that have not been tried yet


class Label(KernelRecord):
    """One way to reach a stop in the timetable search, for a given start of the route."""

    time: float  # the start of service at the stop
    cost: float  # the cost of lateness so far
    slope: float  # the rise in that cost per unit of time by which the route starts later
    # How much later the route can start before the slope changes or a window is missed.
    slack: float


class Status(KernelRecord):
    """The counters and current settings of a chain."""

    time_penalty: float  # the cost of one unit of time violation
    load_penalty: float  # the cost of one unit of load violation
    barrier: float  # the further cost of any violation at all; it makes the rules hard
    neighbours: int  # the routes of this many nearest customers are scanned first
    # In a careful search every draft is refined at once, every route is scanned, no candidate is
    # skipped, and candidates are tried until the best is certain.
    is_careful: bool
    is_exhaustive: bool  # whether a careful search also does not assume the triangle inequality

    vehicles_used: int
    slots_opened: int  # the number of slots that have ever held a customer; they come first
    touched_count: int  # the number of slots that this step has changed
    queue_length: int
    gap_count: int  # the number of routes that this step has ruined
    cost_increase: float  # the rise in the sum of the routes' values in this step; may be negative

    routes_made: int  # records of `RichChain.routes` that have been given a span
    entries_used: int  # entries of `RichChain.stops` that those spans take

    scan_count: int  # the records of `RichChain.scans` that are in use
    costs_used: int  # the entries of `RichChain.costs` that they take
    best_route: int  # the id of the draft with the cheapest insertion so far, or NONE
    best_slot: int  # the slot for that draft, or NONE if it opens a route
    best_cost: float  # of that insertion; before one is found, the cutoff


class RichChain(NamedTuple):
    """All the memory that a chain writes to."""

    status: Status
    rng: np.ndarray  # [1] the state of the random number generator
    alarm: np.ndarray  # [1] set by another thread when time is up, to make the chain end soon

    # For each vehicle type t, routes[t] is an empty route of that type, which empty slots share.
    routes: np.ndarray  # [versions] of Route
    route_loads: np.ndarray  # [versions, dimensions] of RouteLoad
    phase_legs: np.ndarray  # [versions, phases] of LegRange
    free_routes: np.ndarray  # [size classes] the first unused route of each, or NONE
    stops: np.ndarray  # [entries] sites
    legs: np.ndarray  # [entries] of Leg
    timings: np.ndarray  # [phases, entries] of Timing
    leg_loads: np.ndarray  # [dimensions, entries] of LegLoad

    plan: np.ndarray  # [slots] route ids
    previous_routes: np.ndarray  # [slots] the route id from before this step; NONE if unchanged
    touched_slots: np.ndarray  # [slots] a list of the slots that this step has changed
    slot_of: np.ndarray  # [n + 1] the slot that serves each customer; negative if there is none
    idle_vehicles: np.ndarray  # [types] how many are in no route

    queue: np.ndarray  # [n + 1] customers to insert in this step; of a shipment, the pickup
    was_unassigned: np.ndarray  # [n + 1] whether a queued customer was unassigned before this step
    gaps: np.ndarray  # [slots] parallel to `touched_slots`: the leg where customers were removed

    scans: np.ndarray  # [MAX_SCANS] of RouteScan
    costs: np.ndarray  # [candidates] insertion costs
    # For a shipment, these four run parallel to `costs`.
    pickup_costs: np.ndarray  # of its pickup alone
    delivery_costs: np.ndarray  # of its delivery alone
    later_delivery_costs: np.ndarray  # the least of `delivery_costs` on any later leg
    delivery_legs: np.ndarray  # the best leg for the delivery; NONE until it has been looked for

    labels: np.ndarray  # [buffers, breaks taken, MAX_LABELS] of Label
    label_counts: np.ndarray  # [buffers, breaks taken]


def empty_chain(
    network: Network,
    slot_count: int,
    vehicle_counts: np.ndarray,
    max_visits: int,
    seed: int = 0,
    **status: float,
) -> RichChain:
    """Return an empty chain for plans of up to `slot_count` routes and `max_visits` visits.

    With reloads, `max_visits` must allow one reload per customer. `vehicle_counts` has the number
    of vehicles of each type. `status` gives initial values to fields of `Status`.
    """
    type_count, dimension_count = network.capacity.shape
    phase_count = int(network.types["phase_count_all_breaks"].max())
    # Spans double in size from one class to the next, until one holds all visits.
    size_class_count = ((max_visits + SPARE_STOPS - 1) // WIDTH).bit_length() + 1
    version_count, entry_count = _storage_needed(
        size_class_count, slot_count, max_visits, type_count
    )
    block_count = entry_count // WIDTH
    longest_span = WIDTH << (size_class_count - 1)
    # There is room for the insertion costs of two of the longest routes, and of many short ones.
    cost_count = 2 * longest_span + MAX_SCANS * WIDTH
    shipment_cost_count = cost_count if network.has_shipments else 0
    # The padding keeps the random states of different threads on different cache lines.
    padded_rng = np.full(2 * CACHE_LINE_WORDS, seed, np.uint64)
    return RichChain(
        status=Status.single(**status),
        rng=padded_rng[CACHE_LINE_WORDS : CACHE_LINE_WORDS + 1],
        alarm=np.zeros(1, bool),
        routes=Route.zeros(version_count),
        route_loads=RouteLoad.zeros(version_count, dimension_count),
        phase_legs=LegRange.zeros(version_count, phase_count),
        free_routes=np.full(size_class_count, NONE),
        # The padding lets a whole vector be read, even if it starts at the last entry.
        stops=np.zeros(entry_count + WIDTH, np.int64),
        legs=Leg.zeros(block_count),
        timings=Timing.zeros(phase_count, block_count if network.has_times else 0),
        leg_loads=LegLoad.zeros(dimension_count, block_count if network.has_load_profiles else 0),
        plan=np.zeros(slot_count, np.int64),
        previous_routes=np.full(slot_count, NONE),
        touched_slots=np.zeros(slot_count, np.int64),
        slot_of=np.full(network.customers + 1, UNTRACKED),
        idle_vehicles=vehicle_counts.astype(np.int64),
        queue=np.zeros(network.customers + 1, np.int64),
        was_unassigned=np.zeros(network.customers + 1, bool),
        gaps=np.zeros(slot_count, np.int64),
        scans=RouteScan.zeros(MAX_SCANS),
        costs=np.zeros(cost_count),
        pickup_costs=np.zeros(shipment_cost_count),
        delivery_costs=np.zeros(shipment_cost_count),
        later_delivery_costs=np.zeros(shipment_cost_count),
        delivery_legs=np.zeros(shipment_cost_count, np.int64),
        labels=Label.zeros(LABEL_BUFFERS, phase_count, MAX_LABELS),
        label_counts=np.zeros((LABEL_BUFFERS, phase_count), np.int64),
    )


def _storage_needed(
    size_class_count: int, slot_count: int, max_visits: int, type_count: int
) -> tuple[int, int]:
    """Return upper bounds on the number of route versions, and on the entries of their spans.

    A size class holds at most the routes of two plans, from before and during a step, and a few
    drafts. Memory that is never used is never touched, and so costs next to nothing.
    """
    version_count = type_count  # each vehicle type has a shared empty route
    entry_count = type_count * WIDTH
    for size_class in range(size_class_count):
        span = WIDTH << size_class
        # A span of this class is used only where one of half the size might be too short. That
        # bounds how many routes of one plan can have it.
        fewest_visits = max(span // 2 - 2 * SPARE_STOPS, 1) if size_class else 1
        route_count = 2 * min(slot_count, max_visits // fewest_visits) + SPARE_ROUTES
        version_count += route_count
        entry_count += route_count * span
    return version_count, entry_count
