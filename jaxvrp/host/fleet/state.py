"""The working memory of a chain: its routes, its plan, and scratch space.

A route owns a span of `Chain.stops` and of the tables that run parallel to it. The span holds the
start depot, the route's visits, and the end depot. A visit is a customer or a reload. Entry i of a
span in the other tables describes leg i, which leads from stop i to stop i + 1. Each leg is also an
insertion position.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.blocks import BlockRecord
from jaxvrp.host.fleet.network import Network
from jaxvrp.host.records import KernelRecord
from jaxvrp.host.vectors import WIDTH

# The entries of `Chain.slot_of` for a customer who is in no route.
OUTSIDE = -3  # another chain serves it, or it is a delivery whose pickup holds the state of both
UNASSIGNED = -2
REMOVED = -1  # it waits in the queue to be inserted in this step

NONE = -1  # no route, slot or vehicle type
SPARE_STOPS = 3  # that a span needs beside the visits: both ends, and a depot at which to unload
MOST_LABELS = 24  # that the timetable search keeps for one stop and one number of breaks taken
MOST_SCANS = 64  # of routes, whose insertion costs are held at one time
SPARE_ROUTES = 4  # drafts that can exist at one time


class Route(KernelRecord):
    """One version of a route. Its figures hold once it has been evaluated."""

    id: int  # its index in `Chain.routes`
    first: int  # the start of its span, a multiple of WIDTH
    size_class: int  # its span has WIDTH * 2**size_class entries
    next_free: int  # while it is unused: the next unused route of its size class, or NONE

    type: int  # of its vehicle
    length: int  # the number of visits
    legs: int  # length + 1, and one more if it must unload on its way home
    customers: int
    reloads: int
    first_trip_legs: int  # the number of legs before the first reload
    first_phase: int  # in `Network.phases`
    phase_count: int

    distance: float
    driving: float
    serving: float  # setup and service at customers
    busy: float  # the duration without waiting: driving, serving, loading and breaks
    forbidden_arcs: int
    misplaced: int  # visits that this vehicle may not make, or not on that trip
    surcharge: float  # for the customers whose usual vehicle is another
    excess_load: float  # summed over dimensions and trips
    time_cost: float  # the part of `cost` that is for its duration and for lateness
    lateness_cost: float

    # The cost and the time violation are lower bounds under some rules.
    cost: float
    time_violation: float  # in units of time
    load_violation: float  # in units of an average customer's load
    value: float  # the cost with the penalties for both violations; 0 for an empty route
    # Settling a route means searching for its cheapest timetable. The exact figures are then the
    # bounds above plus these extras.
    is_settled: bool
    extra_cost: float
    extra_violation: float


class Leg(BlockRecord):
    """A stop of a route, and the drive from it to the next stop."""

    distance: float
    drive: float
    service: float  # at the stop, setup included
    ready: float  # the stop's window; at a depot, the window for loading
    due: float
    # With setup times.
    location: float
    next_location: float
    next_setup: float  # the setup time that the next stop takes now
    # With release times.
    trip_time: float  # from the start of the trip's loading until the vehicle leaves the stop
    load_by: float  # the latest start of that loading that keeps the trip on time up to the stop


class Timing(BlockRecord):
    """The times before and after a leg, for a vehicle that drives it in one phase.

    Time warp is the time by which the vehicle would have to jump back to start every service within
    its window. A route is on time if it has none.
    """

    leave: float  # the earliest departure from the leg's stop
    warp_before: float  # up to and including the leg's stop
    latest: float  # the latest arrival at the next stop that adds no time warp
    warp_after: float  # from the next stop on
    # With durations.
    leave_until: float  # the latest departure of a vehicle that has not waited so far
    arrive_from: float  # the earliest arrival at the next stop after which it need not wait
    # With priced lateness.
    start: float  # the earliest start of service at the leg's stop
    late_cost_before: float
    late_cost_after: float  # at the next stop and beyond, after the earliest arrival
    free_until: float  # the latest arrival at the next stop that adds no lateness
    late_rate: float  # the least cost of each unit of time beyond that


class LegLoad(BlockRecord):
    """One load dimension on one leg.

    Levels are relative to the load with which the trip starts, so that one pass finds them.
    """

    level: float  # the load on this leg, less that with which the trip starts; it may be negative
    highest_before: float  # the highest level from the trip's start to this leg
    highest_after: float  # the highest level from this leg to the trip's end
    delivered: float  # on this trip so far
    # The same on every leg of a trip.
    initial: float  # the load with which the trip starts
    deliveries: float  # all of the trip's
    ceiling: float  # the level at the capacity, or the trip's highest if that is higher
    final: float  # the level at the trip's end


class LegRange(KernelRecord):
    """The legs of a route that can be driven in one phase. Only those have timings in it."""

    first: int
    last: int


class RouteLoad(KernelRecord):
    """One load dimension on one route."""

    delivery_room: float  # the most on any leg
    pickup_room: float
    peak: float


class RouteScan(KernelRecord):
    """The insertion costs of a customer on all legs of one route."""

    route: int  # its id
    slot: int  # NONE for an idle vehicle's empty route
    first: int  # where its costs start in `Chain.costs`
    reload: int  # +d adds a reload at site d just before the customer, -d just after, and 0 none
    least: float  # the least of its costs that has not been tried


class Label(KernelRecord):
    """One way to reach a stop in the timetable search, for a given start of the route."""

    time: float
    cost: float  # of lateness so far
    slope: float  # what that cost gains for each unit of time by which the route starts later
    slack: float  # how much later it can start before the slope changes or a window is missed


class Status(KernelRecord):
    """The counters and current settings of a chain."""

    time_penalty: float  # the cost of one unit of time violation
    load_penalty: float
    barrier: float  # the further cost of any violation at all; it makes the rules hard
    neighbours: int  # the routes of so many nearest customers are scanned first
    # In a careful search every draft is settled at once, every route is scanned, no candidate is
    # overlooked, and candidates are tried until the best is certain.
    is_careful: bool
    is_exhaustive: bool  # whether it also allows for detours that are shortcuts

    vehicles_used: int
    slots_opened: int  # no later slot has ever held a customer
    touched_count: int  # slots that this step has changed
    queue_length: int
    gap_count: int
    change: float  # in the plan's value since the step began

    routes_made: int  # records of `Chain.routes` that have been given a span
    stops_used: int  # entries of `Chain.stops` that those spans take

    scan_count: int
    costs_used: int
    best_route: int  # the id of the draft with the cheapest insertion so far, or NONE
    best_slot: int
    best_cost: float  # of that insertion; before one is found, the cutoff


class RichChain(NamedTuple):
    """All that a chain writes to. A slot is the place of one vehicle's route in the plan."""

    status: Status
    rng: np.ndarray  # [1] the state of the random number generator
    alarm: np.ndarray  # [1] another thread sets it when time is up, and the chain then hurries

    # The first routes are empty, one for each vehicle type, and are shared by all empty slots.
    routes: np.ndarray  # [versions] of Route
    route_loads: np.ndarray  # [versions, loads] of RouteLoad
    phase_legs: np.ndarray  # [versions, phases] of LegRange
    free_routes: np.ndarray  # [size classes] the first unused route of each, or NONE
    stops: np.ndarray  # [entries] sites
    legs: np.ndarray  # [entries] of Leg
    timings: np.ndarray  # [phases, entries] of Timing
    leg_loads: np.ndarray  # [loads, entries] of LegLoad

    plan: np.ndarray  # [slots] route ids
    previous: np.ndarray  # [slots] the route from before this step; NONE if it is untouched
    touched: np.ndarray  # [slots] those that this step has changed
    slot_of: np.ndarray  # [n + 1] the slot that serves each customer
    stock: np.ndarray  # [types] idle vehicles

    queue: np.ndarray  # [n + 1] customers to insert in this step; of a shipment, the pickup
    was_unassigned: np.ndarray  # [n + 1] for a queued customer, whether it was before this step
    gaps: np.ndarray  # [slots] for each ruined route, in the order of `touched`: the leg at the gap

    scans: np.ndarray  # [MOST_SCANS] of RouteScan
    costs: np.ndarray  # [candidates] insertion costs
    # For a shipment, parallel to `costs`.
    pickup_costs: np.ndarray  # of its pickup alone
    delivery_costs: np.ndarray  # of its delivery alone
    later_costs: np.ndarray  # the least of `delivery_costs` on any later leg of the route
    delivery_legs: np.ndarray  # the best leg for the delivery; NONE until it has been looked for

    labels: np.ndarray  # [2, phases, MOST_LABELS] of Label: at one stop, and at the next
    label_counts: np.ndarray  # [2, phases]


def empty_chain(
    network: Network, slots: int, stock: np.ndarray, visits: int, seed: int = 0, **status: float
) -> RichChain:
    """Return a chain without routes, for plans with at most so many routes and visits.

    With reloads, `visits` must allow one for each customer. `stock` has the vehicles of each type,
    and `status` the first values of fields of `Status`.
    """
    types, loads = network.capacity.shape
    phases = int(network.types["full_phase_count"].max())
    size_classes = ((visits + SPARE_STOPS - 1) // WIDTH).bit_length() + 1
    versions, entries = _storage_needed(size_classes, slots, visits, types)
    blocks = entries // WIDTH
    longest_span = WIDTH << size_classes - 1
    candidates = 2 * longest_span + MOST_SCANS * WIDTH
    pair_candidates = candidates if network.has_shipments else 0
    return RichChain(
        status=Status.single(**status),
        # The padding keeps the states of different threads on different cache lines.
        rng=np.full(16, seed, np.uint64)[8:9],
        alarm=np.zeros(1, bool),
        routes=Route.zeros(versions),
        route_loads=RouteLoad.zeros(versions, loads),
        phase_legs=LegRange.zeros(versions, phases),
        free_routes=np.full(size_classes, NONE),
        stops=np.zeros(entries + WIDTH, np.int64),  # a vector may be read from the last entry on
        legs=Leg.zeros(blocks),
        timings=Timing.zeros(phases, blocks if network.has_times else 0),
        leg_loads=LegLoad.zeros(loads, blocks if network.has_load_profiles else 0),
        plan=np.zeros(slots, np.int64),
        previous=np.full(slots, NONE),
        touched=np.zeros(slots, np.int64),
        slot_of=np.full(network.customers + 1, OUTSIDE),
        stock=stock.astype(np.int64),
        queue=np.zeros(network.customers + 1, np.int64),
        was_unassigned=np.zeros(network.customers + 1, bool),
        gaps=np.zeros(slots, np.int64),
        scans=RouteScan.zeros(MOST_SCANS),
        costs=np.zeros(candidates),
        pickup_costs=np.zeros(pair_candidates),
        delivery_costs=np.zeros(pair_candidates),
        later_costs=np.zeros(pair_candidates),
        delivery_legs=np.zeros(pair_candidates, np.int64),
        labels=Label.zeros(2, phases, MOST_LABELS),
        label_counts=np.zeros((2, phases), np.int64),
    )


def _storage_needed(size_classes: int, slots: int, visits: int, types: int) -> tuple[int, int]:
    """Return upper bounds on the number of route versions, and on the entries of their spans.

    A size class holds at most the routes of two plans, from before and during a step, and a few
    drafts. Memory that is never used is never touched, and so costs next to nothing.
    """
    versions = types
    entries = types * WIDTH
    for size_class in range(size_classes):
        span = WIDTH << size_class
        # No draft is sized for more than a few visits beyond its customers' share of `visits`.
        fewest_visits = max(span // 2 - 2 * SPARE_STOPS, 1) if size_class else 1
        routes = 2 * min(slots, visits // fewest_visits) + SPARE_ROUTES
        versions += routes
        entries += routes * span
    return versions, entries
