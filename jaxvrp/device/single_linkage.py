"""Single-linkage clustering of a Pareto front with any number of objectives, as AMOSA needs it."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxvrp.device.pareto import order_by, restore_order


def mark_cluster_centres(points: Array, is_member: Array, cluster_count: Array) -> Array:
    """Cluster some points by single linkage, and mark one point of each cluster.

    The marked point is the one with the least total distance to the others of its cluster.
    Distances are Euclidean, after each objective has been divided by its range over the members.

    Args:
        points: [rows, objectives]. Row 0 must be a member.
        is_member: [rows] which points to cluster.
        cluster_count: [] how many clusters to form.

    Returns:
        [rows] whether each point represents a cluster.
    """
    distances = _scaled_distances(points, is_member)
    order, link_lengths = _grow_spanning_tree(distances, is_member)

    # Cutting the longest links of the tree gives the clusters. Prim's algorithm finishes one
    # cluster before it takes such a link, so each cluster is a run of consecutive points.
    link_ranks = order_by(order_by(-link_lengths))  # sorting twice gives ranks, the longest first
    starts_cluster = link_ranks < cluster_count
    cluster = restore_order(order, jnp.cumsum(starts_cluster, dtype=jnp.int32) - 1)

    is_fellow = (cluster[:, None] == cluster[None]) & is_member[None]
    total_distance = jnp.where(is_member, jnp.where(is_fellow, distances, 0).sum(axis=1), jnp.inf)
    row_count = len(points)
    least_distance = jax.ops.segment_min(total_distance, cluster, num_segments=row_count)
    rows = jnp.arange(row_count, dtype=jnp.int32)
    central_rows = jnp.where(total_distance == least_distance[cluster], rows, row_count)
    first_central_row = jax.ops.segment_min(central_rows, cluster, num_segments=row_count)
    return is_member & (rows == first_central_row[cluster])


def _scaled_distances(points: Array, is_member: Array) -> Array:
    """Return the distances between all points as [rows, rows]. Only the members' are meaningful."""
    members = jnp.where(is_member[:, None], points, points[:1])
    ranges = jnp.ptp(members, axis=0, keepdims=True)
    # Large values with a small range would lose their differences if they were divided first.
    scaled = (members - members[:1]) / jnp.where(ranges > 0, ranges, 1)
    squares = [(column[:, None] - column[None]) ** 2 for column in scaled.T]
    return jnp.sqrt(jnp.stack(squares).sum(axis=0))


def _grow_spanning_tree(distances: Array, is_member: Array) -> tuple[Array, Array]:
    """Run Prim's algorithm from row 0.

    Returns:
        The rows in the order in which they join the tree, and the length of the link by which each
        of them joins. The first link is infinite. Non-members come last, with length -1.
    """
    largest_float = jnp.finfo(jnp.float32).max

    def add_nearest(state: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], tuple]:
        distance_to_tree, is_in_tree = state
        priority = jnp.where(is_member, distance_to_tree, largest_float)
        row = lax.argmin(jnp.where(is_in_tree, jnp.inf, priority), axis=0, index_dtype=jnp.int32)
        link_length = jnp.where(is_member[row], distance_to_tree[row], -1)
        state = jnp.minimum(distance_to_tree, distances[row]), is_in_tree.at[row].set(True)
        return state, (row, link_length)

    row_count = len(distances)
    start = jnp.zeros(row_count, jnp.float32).at[1:].set(jnp.inf), jnp.zeros(row_count, bool)
    _, (order, link_lengths) = lax.scan(add_nearest, start, length=row_count)
    return order, link_lengths.at[0].set(jnp.inf)
