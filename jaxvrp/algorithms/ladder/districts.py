"""Districts: the customers nearest to a chosen one, cut out of a plan as a small instance.

Each segment of a route outside the district is contracted to one fixed customer. So every route
that passes through can take part, however long it is, and a step takes the same time in an instance
of any size. This works only without time windows.

A row is a stop's index in the whole instance, and a node is an index in the small one. Both are 0
for the depot. A giant tour lists all routes in one array, with a zero before each route.
"""

from typing import NamedTuple

import numpy as np

from jaxvrp.algorithms.ladder.pool import gather_segments
from jaxvrp.problem.numeric import NumericInstance


class District(NamedTuple):
    """A small instance, and what is needed to put its routes back into the whole plan.

    Its nodes are the depot, then the movable customers inside the district, and then the fixed
    segments outside it.
    """

    numeric: NumericInstance  # the small instance
    tour: np.ndarray  # the routes that pass through, as a giant tour of nodes
    stops: np.ndarray  # the same routes, as a giant tour of rows
    starts: np.ndarray  # [nodes] the index in `stops` at which each node begins
    sizes: np.ndarray  # [nodes] the number of stops that each node stands for
    outside_routes: np.ndarray  # the routes that do not pass through, as a giant tour of rows
    movable_count: int  # the number of customers inside the district

    @property
    def rows(self) -> np.ndarray:
        """The row in the whole instance of each node's first stop."""
        return self.stops[self.starts]

    @property
    def movable_rows(self) -> np.ndarray:
        """The rows in the whole instance of the customers inside the district."""
        return self.rows[1 : self.movable_count + 1]  # node 0 is the depot

    def expand(self, tour: np.ndarray) -> np.ndarray:
        """Return the whole plan, with this tour of nodes in place of the district's own."""
        # Only a zero that begins a route is kept, so the last entry, a zero, is dropped too.
        is_padding = (tour[:-1] == 0) & (tour[1:] == 0)
        nodes = tour[:-1][~is_padding]
        stops = gather_segments(self.stops, self.starts[nodes], self.sizes[nodes])
        return np.concatenate([stops, self.outside_routes])


def district_around(numeric: NumericInstance, plan: np.ndarray, centre: int, size: int) -> District:
    """Return the district of the `size` customers of a plan that are nearest to the centre.

    `plan` is a giant tour without padding, and has more than `size` customers. `centre` is a row.
    """
    # Select the nearest customers, and keep only the routes that serve any of them.
    distances = np.where(plan, numeric.distance[centre].take(plan), np.inf)  # inf at the depot
    is_nearest = np.zeros(len(plan), bool)
    is_nearest[np.argpartition(distances, size)[:size]] = True
    route_of = np.cumsum(plan == 0)  # for each entry of the plan
    route_passes_through = np.bincount(route_of, weights=is_nearest) > 0
    is_on_passing_route = route_passes_through[route_of]
    stops = plan[is_on_passing_route]
    is_inside = is_nearest[is_on_passing_route]

    # Cut the routes into pieces: a depot visit, a customer inside, or a whole segment outside.
    is_single = is_inside | (stops == 0)  # whether the stop is a piece by itself
    follows_single = np.append(True, is_single[:-1])
    piece_starts = np.flatnonzero(is_single | follows_single)
    piece_sizes = np.append(piece_starts[1:], len(stops)) - piece_starts
    piece_demands = np.add.reduceat(numeric.demand[stops], piece_starts)

    # Number the pieces as nodes. All depot visits become node 0.
    customer_pieces = np.flatnonzero(is_inside[piece_starts])
    segment_pieces = np.flatnonzero(~is_single[piece_starts])
    depot_piece = 0  # the routes begin with a depot visit
    piece_of_node = np.concatenate([[depot_piece], customer_pieces, segment_pieces])
    tour = np.zeros(len(piece_starts) + 1, np.int64)  # the extra zero ends the last route
    tour[piece_of_node] = np.arange(len(piece_of_node))

    starts = piece_starts[piece_of_node]
    sizes = piece_sizes[piece_of_node]
    first_rows = stops[starts]
    last_rows = stops[starts + sizes - 1]
    contracted = _contract(numeric, first_rows, last_rows, piece_demands[piece_of_node])
    outside_routes = plan[~is_on_passing_route]
    return District(contracted, tour, stops, starts, sizes, outside_routes, movable_count=size)


def _contract(
    numeric: NumericInstance, first_rows: np.ndarray, last_rows: np.ndarray, demand: np.ndarray
) -> NumericInstance:
    """Return the instance in which each node is entered at its first row and left at its last."""
    # This is `distance[last_rows[:, None], first_rows]`, as indices into the flattened matrix.
    flat_indices = last_rows[:, None] * np.int64(len(numeric.distance)) + first_rows
    distance = numeric.distance.take(flat_indices)
    no_time = np.zeros(len(demand))
    return numeric._replace(
        distance=distance,
        duration=distance,
        demand=demand,
        ready=no_time,
        due=np.full(len(demand), np.inf),
        service=no_time,
        shortcuts=numeric.shortcuts[:, first_rows],
    )
