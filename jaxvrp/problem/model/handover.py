"""What the rest of a day inherits from the plan that has been driven so far."""

from typing import NamedTuple

ANY_TRIP, ABOARD, TO_BE_LOADED = range(3)


class Handover(NamedTuple):
    """A kind that is under way is one vehicle, whose first trip has been loaded already."""

    on_board: tuple[tuple[float, ...] | None, ...]  # by kind, for no stop; None if it has not left
    has_begun: tuple[bool, ...]  # by kind; one that waits to reload has begun, but has not left
    trips: tuple[int, ...]  # by row; what is ABOARD is delivered on the first trip
    usual: tuple[int, ...]  # by row, the kind that was to serve it, or -1
    move_cost: float  # if another does

    def is_misplaced(self, kind: int, row: int, on_first_trip: bool) -> bool:
        if self.trips[row] == ABOARD:
            return not on_first_trip
        is_under_way = self.on_board[kind] is not None
        return self.trips[row] == TO_BE_LOADED and is_under_way and on_first_trip
