"""A rich VRP instance as compiled kernels take it: tables of numbers, with finite arcs.

Sites 1 to n are the customers, and the depots follow. Site 0 is at distance 0 from every other
site: an open route begins or ends there. Time counts from the first depot's opening. Loads are
scaled so that an average customer has about 1. Every limit includes the checker's tolerance.

A pair of fields such as `first_window` and `window_count` gives a range of rows in a table of
`Network`. The scan prices the insertion of a customer on all legs of a route. A trip is the part of
a route between two depots. A setup is a time that is spent once for all the stops at one address.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.host.records import KernelRecord

# How the insertion cost of the vectorised scan relates to the true change in a route's penalised
# cost. A higher number is less accurate.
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
    late_cost: float  # per unit of time
    release: float  # the earliest time at which its trip may be loaded; -inf for any
    location: float  # a number that sites at one address share
    first_window: int  # in `Network.windows`
    window_count: int
    partner: int  # the other end of its shipment; 0 if it is in none
    lead: int  # the pickup of its shipment, or else the site itself
    required_trip: int  # in a re-plan, where its goods are: ABOARD, TO_BE_LOADED, or else ANY_TRIP
    has_pickup: bool  # whether it has goods to take to a depot


class Demand(KernelRecord):
    """The amounts of one load dimension at one site."""

    delivery: float  # brought from the depot at which the trip starts
    pickup: float  # taken to the depot at which the trip ends
    net: float  # the change in the load on board: pickup less delivery, or a shipment's amount


class ShiftBreak(KernelRecord):
    """A driver's break in one shift."""

    length: float
    earlier_break_time: float  # the total length of the shift's earlier breaks
    first_window: int  # in `Network.windows`
    window_count: int


class Shift(KernelRecord):
    """A vehicle type's full shift, or a shorter one that lets it skip optional breaks."""

    earliest_begin: float  # the earliest start of the working day
    end: float  # the latest end
    break_time: float  # the total length of its breaks
    first_break: int  # in `Network.breaks`
    break_count: int


class Phase(KernelRecord):
    """The part of a route between two breaks. One lunch break makes a morning and an afternoon."""

    opens: float  # no service starts earlier, since the previous break cannot be over
    closes: float  # no service ends later, since the next break must start
    next_break_length: float  # the length of the break that ends the phase; 0 for the last phase


class VehicleType(KernelRecord):
    """A type of vehicle. A limit is inf if the type has none, or if no route can reach it."""

    start: int  # the site at which its routes begin
    end: int  # the site at which its routes end
    earliest_begin: float  # the earliest start of loading
    latest_begin: float  # the latest start of loading
    loading_time: float  # the start depot's service time
    earliest_return: float  # the end depot's opening
    due: float  # the latest return

    # These three are indices of matrices in `Network.arcs_from` and `Network.arcs_to`.
    distance_matrix: int  # the one that `distance_cost` applies to; with tolls it holds costs
    duration_matrix: int  # the one for driving times
    length_matrix: int  # the one that `max_distance` applies to
    drive_factor: float  # converts an entry of the duration matrix to driving time
    service_table: int  # the row in `Network.service` and `Network.setup`

    fixed_cost: float
    distance_cost: float
    driving_cost: float  # per unit of driving time
    working_cost: float  # per unit of route duration
    service_cost: float  # per unit of service time
    overtime_cost: float  # per unit of overtime, on top of `working_cost`
    overtime_from: float  # the route duration at which overtime begins
    # The route duration beyond which a unit of time costs more than the cheapest unit of lateness.
    lateness_pays_from: float

    max_day: float  # the longest route duration, overtime included
    max_driving: float
    max_distance: float
    max_stops: float
    max_reloads: float

    first_depot: int  # in `Network.reload_depots`
    depot_count: int  # the number of depots at which it may reload
    must_unload: bool  # whether it must leave its pickups at a reload depot before it ends
    is_under_way: bool  # when re-planning: whether its first trip has been loaded already

    first_shift: int  # in `Network.shifts`; the first shift has all breaks
    shift_count: int  # more than 1 only if it can skip optional breaks
    # There are two ranges in `Network.phases`: the phases between the breaks that cannot be
    # skipped, and the phases between all breaks. Without optional breaks the phases are the same.
    first_phase_required_breaks: int
    phase_count_required_breaks: int
    first_phase_all_breaks: int
    phase_count_all_breaks: int
    min_begin_to_skip: float  # a route that begins this late or later can skip an optional break
    max_end_to_skip: float  # so can a route that ends this early or earlier
    # Whether a break has several windows or a load limit, or the breaks clash.
    has_irregular_breaks: bool
    # Whether the quick evaluation of a route often misses a broken time limit, so that only a
    # search for its exact timetable can tell.
    has_weak_bounds: bool

    first_equivalent_type: int  # the first that is the same but for its count; perhaps this one
    accuracy: int  # what the scan's costs are for this type: EXACT, LOWER_BOUND or ESTIMATE


class Network(NamedTuple):
    """The tables of an instance, and a flag for each family of rules that it may have.

    A flag that is False or None says that the instance lacks those rules. With None, their code is
    not even compiled into the kernels.
    """

    sites: np.ndarray  # [sites] of Site
    windows: np.ndarray  # [windows] of Window: those of the sites in order, then those of breaks
    demands: np.ndarray  # [dimensions, sites] of Demand
    service: np.ndarray  # [tables, sites] service times
    setup: np.ndarray  # [tables, sites] setup times
    arcs_from: np.ndarray  # [matrices, origin, destination] distances, durations or costs
    arcs_to: np.ndarray  # the same matrices transposed, so that a detour is read by rows
    nearest: np.ndarray  # [n + 1, k] each customer itself, and then the others by distance
    lone_route_bound: np.ndarray  # [n + 1] a lower bound on the cost of serving just this customer

    types: np.ndarray  # [types] of VehicleType
    capacity: np.ndarray  # [types, dimensions]
    on_board: np.ndarray  # [types, dimensions] in a re-plan, the load that no site will receive
    may_visit: np.ndarray  # [types, sites] whether the type may serve the customer, or reload there
    surcharges: np.ndarray  # [types, sites] the cost of not being the usual vehicle; may be empty
    reload_depots: np.ndarray  # [depots of all types] the sites at which each type may reload
    shifts: np.ndarray  # [shifts of all types] of Shift
    phases: np.ndarray  # [phases of all types] of Phase
    breaks: np.ndarray  # [breaks of all shifts] of ShiftBreak
    max_loads: np.ndarray  # [breaks of all shifts, dimensions] the most on board during the break

    customers: int  # the number of customers, n
    tightest_dimension: int  # the load dimension that fills the most vehicles
    forbidden_distance: float  # a forbidden arc's distance in the matrices; all others are shorter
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
    has_usual_vehicles: bool | None = False  # preferred ones, or those of a re-plan's old plan
    has_timetables: bool | None = False  # whether a route's exact timetable may need a search
