"""A rich VRP instance as kernels take it: without a name, and with finite arcs.

Sites 1 to n are the customers, and the depots follow. Site 0 is at no distance from any other: an
open route begins or ends there. Time counts from the first depot's opening. Loads are scaled so
that an average customer has about 1. Every limit includes the checker's tolerance.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.records import KernelRecord

# How the insertion cost of the vectorised scan relates to the true change in a route's value.
EXACT, LOWER_BOUND, ESTIMATE = range(3)


class Window(KernelRecord):
    """An interval in which a service or a break may start."""

    ready: float
    due: float


class Site(KernelRecord):
    """A customer or a depot."""

    ready: float  # the opening of its first window
    due: float  # the closing of its last window, allowed lateness included
    soft_due: float  # service that starts later costs `late_cost`; inf if lateness has no price
    late_cost: float  # for each unit of time
    release: float  # the earliest time at which its trip may be loaded; -inf for any
    location: float  # a number that sites at one address share; a setup is needed only once there
    first_window: int  # in `Network.windows`
    window_count: int
    partner: int  # the other end of its shipment; 0 if it is in none
    lead: int  # the pickup of its shipment, or else the site itself
    trip: int  # when re-planning: ANY_TRIP, ABOARD or TO_BE_LOADED
    has_pickup: bool


class Demand(KernelRecord):
    """The amounts of one load dimension at one site."""

    delivery: float  # brought from the last depot
    pickup: float  # taken to the next depot
    net: float  # the change in the load on board, by those two or by a shipment


class ShiftBreak(KernelRecord):
    """A driver's break in one shift."""

    length: float
    rest_before: float  # the total length of the shift's earlier breaks
    first_window: int  # in `Network.windows`
    window_count: int


class Shift(KernelRecord):
    """A vehicle type's full shift, or a shorter one that lets it skip optional breaks."""

    begin: float  # the earliest start of the day
    end: float  # the latest end
    rest: float  # the total length of its breaks
    first_break: int  # in `Network.breaks`
    break_count: int


class Phase(KernelRecord):
    """The part of a route between two breaks. One lunch break makes a morning and an afternoon."""

    opens: float  # no service starts earlier, since the previous break cannot be over
    closes: float  # no service ends later, since the next break must start
    next_break: float  # the length of the break that ends the phase; 0 for the last phase


class VehicleType(KernelRecord):
    """A type of vehicle. A limit that it lacks, or that cannot bind, is inf."""

    start: int  # the site at which its routes begin
    end: int
    begin: float  # the earliest start of loading
    latest_begin: float  # the latest start of loading
    loading: float  # the start depot's service time
    home_from: float  # the end depot's opening
    due: float  # the latest return

    # These three index `Network.out_of` and `Network.into`.
    distances: int  # the matrix that `distance_cost` applies to; with tolls it holds costs
    durations: int
    lengths: int  # the matrix that `max_distance` applies to
    pace: float  # the driving time for each unit of the duration matrix
    service_table: int  # in `Network.service` and `Network.setup`

    fixed_cost: float
    distance_cost: float
    driving_cost: float
    working_cost: float
    service_cost: float
    overtime_cost: float
    overtime_from: float  # the route duration at which overtime begins
    # The duration beyond which waiting costs more than the cheapest lateness.
    lateness_pays_from: float

    max_day: float  # the longest route duration, overtime included
    max_driving: float
    max_distance: float
    max_stops: float
    max_reloads: float

    first_depot: int  # in `Network.reload_depots`
    depot_count: int
    unloads: bool  # whether it must leave its pickups at a reload depot before it ends
    is_under_way: bool  # when re-planning: whether its first trip has been loaded already

    first_shift: int  # in `Network.shifts`; the first shift has all breaks
    shift_count: int
    first_phase: int  # in `Network.phases`, for the breaks that it cannot skip
    phase_count: int
    first_full_phase: int  # the same for all its breaks
    full_phase_count: int
    skips_from: float  # a route that begins this late can skip an optional break
    skips_until: float  # and so can one that ends this early
    has_irregular_breaks: bool  # whether a break has several windows or a load limit
    has_weak_bounds: bool  # whether `evaluate` often misses that a route breaks a time limit

    twin: int  # the first type that differs from it in nothing but its count
    accuracy: int  # EXACT, LOWER_BOUND or ESTIMATE: the weakest among the rules that it has


class Network(NamedTuple):
    """The tables of an instance, and the rule families that it has.

    A family whose flag is None is absent, and is not even compiled into the kernels.
    """

    sites: np.ndarray  # [sites] of Site
    windows: np.ndarray  # [windows] of Window: those of the sites in order, then those of breaks
    demands: np.ndarray  # [loads, sites] of Demand
    service: np.ndarray  # [tables, sites] service times
    setup: np.ndarray  # [tables, sites] setup times
    out_of: np.ndarray  # [matrices, sites, sites]
    into: np.ndarray  # the transposed matrices, so that both arcs of a detour are read by rows
    nearest: np.ndarray  # [n + 1, k] each customer itself, and then the others by distance
    cheapest_route: np.ndarray  # [n + 1] a lower bound on the cost of a route for it alone

    types: np.ndarray  # [types] of VehicleType
    capacity: np.ndarray  # [types, loads]
    on_board: np.ndarray  # [types, loads] carried on the first trip, for no stop of the instance
    fits: np.ndarray  # [types, sites] whether the type may serve the customer, or reload there
    surcharges: np.ndarray  # [types, sites] for not being the usual vehicle; empty if all are 0
    reload_depots: np.ndarray  # [depots of all types] sites
    shifts: np.ndarray  # [shifts of all types] of Shift
    phases: np.ndarray  # [phases of all types] of Phase
    breaks: np.ndarray  # [breaks of all shifts] of ShiftBreak
    max_loads: np.ndarray  # [breaks of all shifts, loads] the most on board during the break

    customers: int
    tightest_load: int  # the dimension that fills the most vehicles
    forbidden: float  # the distance of a forbidden arc, which is more than that of any other
    short_drive: float  # the typical driving time to a near customer
    time_per_distance: float  # converts excess distance to the units of time violations
    least_late_cost: float  # the lowest price of lateness at any site

    is_symmetric: bool = False
    has_forbidden_arcs: bool = False
    has_travel_limits: bool = False  # on driving time or distance
    has_restrictions: bool = False  # whether any type may not visit some site
    has_times: bool = False  # whether routes must be timetabled at all
    has_durations: bool = False  # whether a route's duration has a limit or a price
    has_load_profiles: bool = False  # whether the room for a load differs along a route
    has_several_windows: bool | None = False
    has_lateness: bool | None = False
    has_setups: bool | None = False
    has_releases: bool | None = False
    has_reloads: bool | None = False
    has_shipments: bool | None = False
    has_ties: bool | None = False  # whether stops have usual vehicles, or goods on a certain trip
    has_timetables: bool | None = False  # whether any route may need the search in `timetable`
