"""What the rest of a day inherits from the plan that has been driven so far.

A trip is the part of a route between two depots. A row is a location's index in the instance.
"""

from typing import NamedTuple

# The trips on which a stop may be served.
ANY_TRIP = 0
ABOARD = 1  # its goods are already on a vehicle, so it must be on that vehicle's first trip
TO_BE_LOADED = 2  # its goods are at a depot, so it cannot be on a trip that has already left


class Handover(NamedTuple):
    """The state of the vehicles and the goods at the time of a re-plan.

    Every vehicle of the old plan is a vehicle type of its own here. Its first trip is the first one
    that it has not finished, and it is under way if it has already loaded that trip.

    Attributes:
        on_board: By vehicle type, the load on board that no remaining stop will receive. It is None
            if the vehicle is not under way.
        has_begun: By vehicle type, whether its working day has begun. A vehicle that is waiting to
            reload has begun its day, but is not under way.
        trips: By row, which trips may serve the stop: `ANY_TRIP`, `ABOARD` or `TO_BE_LOADED`.
        usual: By row, the vehicle type that served the stop in the old plan, or -1 for none.
        move_cost: The cost of serving a stop with another vehicle type than its usual one.
    """

    on_board: tuple[tuple[float, ...] | None, ...]
    has_begun: tuple[bool, ...]
    trips: tuple[int, ...]
    usual: tuple[int, ...]
    move_cost: float

    def is_misplaced(self, vehicle_type: int, row: int, on_first_trip: bool) -> bool:
        """Return whether the stop is on a trip that cannot have its goods."""
        if self.trips[row] == ABOARD:
            return not on_first_trip
        is_under_way = self.on_board[vehicle_type] is not None
        return self.trips[row] == TO_BE_LOADED and is_under_way and on_first_trip
