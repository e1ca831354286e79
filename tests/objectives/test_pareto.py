"""Ranking, selection, clustering and thinning, for two to six objectives with ties and copies."""

import jax
import moocore
import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist

from jaxvrp import InputError, batch
from jaxvrp.algorithms.weights import nearest_weights, simplex_weights
from jaxvrp.device import amosa, pareto, ranking, selection, weight_vectors
from jaxvrp.device.single_linkage import mark_cluster_centres
from jaxvrp.host.objectives.fronts import thinned_rows, undominated_rows
from tests.objectives.oracle import dominates, undominated

SIZE = 40
WORST = np.float32(1e30)


@pytest.fixture(params=[2, 3, *(pytest.param(n, marks=pytest.mark.long) for n in (4, 5, 6))])
def columns(request):
    return request.param


def populations(columns, size=SIZE):
    """Yield points on coarse and fine grids, with copies, negative values and infeasible plans."""
    rng = np.random.default_rng(columns)
    for levels in 1, 2, 3, 5, 10, 1000:
        points = rng.integers(levels, size=(size, columns)) * 0.25 - 0.5
        points[rng.integers(size, size=5)] = points[rng.integers(size, size=5)]
        points[rng.integers(size, size=levels % 3)] = WORST
        yield points.astype(np.float32)
    yield np.tile(np.arange(size, dtype=np.float32)[::-1, None], columns)  # a front for each point


def one_front(columns, size=SIZE, seed=0):
    points = np.random.default_rng(seed).dirichlet(np.ones(columns), size)
    return (points * 10.0 ** np.arange(columns)).astype(np.float32)


def ranks_of(points):
    ranks = moocore.pareto_rank(points)
    return ranks - ranks.min()


def copies_in(points):
    return np.array([(points[:row] == points[row]).all(axis=1).any() for row in range(len(points))])


def dominator_counts(points):
    rows = points.tolist()
    return np.array([sum(dominates(other, point) for other in rows) for point in rows])


def crowding_of(points):
    """Return Deb's crowding distances within one front, whose values must all differ."""
    crowding = np.zeros(len(points))
    for values in points.T.astype(float):
        order = values.argsort()
        crowding[order[[0, -1]]] = np.inf
        crowding[order[1:-1]] += (values[order[2:]] - values[order[:-2]]) / (np.ptp(values) or 1)
    return crowding


def test_ranks_dominators_and_copies(columns):
    gpu_form = jax.jit(pareto._fronts_by_rounds)
    find_duplicates = jax.jit(ranking.find_duplicates)
    for points in populations(columns):
        assert (batch.ranks(points) == ranks_of(points)).all()
        assert (gpu_form(points) == ranks_of(points)).all()
        assert (ranking.dominators(points) == dominator_counts(points)).all()
        assert (find_duplicates(points) == copies_in(points)).all()


@pytest.mark.long
@pytest.mark.parametrize("size", [1, pareto.POINTS_PER_TILE + 45])
def test_one_point_and_more_than_a_tile(size):
    for points in populations(4, size):
        assert (batch.ranks(points) == ranks_of(points)).all()
        assert (ranking.dominators(points) == dominator_counts(points)).all()


def test_ranks_of_infinities_signed_zeros_and_nan(columns):
    levels = np.random.default_rng(0).integers(6, size=(SIZE, columns))
    points = np.float32([-np.inf, -0.0, 0.0, 1, np.inf, np.nan])[levels]
    assert (batch.ranks(points) == ranks_of(np.array([0, 1, 1, 2, 3, 3])[levels])).all()


@pytest.mark.parametrize("shape", [(3,), (3, 1), (0, 3), (2, 2, 2)])
def test_ranks_refuses_other_shapes(shape):
    with pytest.raises(InputError, match=r"shape \[individuals, objectives\]"):
        batch.ranks(np.zeros(shape))


def test_crowding_distance(columns):
    points = np.random.default_rng(0).random((SIZE, columns), np.float32)
    fronts = ranks_of(points).astype(np.int32)
    crowding = np.asarray(jax.jit(ranking.crowding_distance)(points, fronts))
    for front in np.flatnonzero(np.bincount(fronts) > 1):
        members = fronts == front
        assert crowding[members] == pytest.approx(crowding_of(points[members]), rel=1e-4)


@pytest.mark.parametrize("select", [selection.by_front, selection.by_front_then_crowding])
def test_selection_by_front(columns, select):
    for points in populations(columns):
        for demotes in False, True:
            ranks = np.where(copies_in(points) & demotes, SIZE - 1, ranks_of(points))
            survivors, fronts = map(np.asarray, select(points, np.bool_(demotes), count=20))
            assert len(set(survivors)) == 20
            assert fronts.tolist() == ranks[survivors].tolist() == sorted(ranks)[:20]


@pytest.mark.parametrize("select", [selection.by_dominators, selection.by_dominators_and_crowding])
def test_selection_by_dominators(columns, select):
    for points in populations(columns):
        ranks = 1 + dominator_counts(points)
        survivors, found_ranks = map(np.asarray, select(points, count=20))
        assert len(set(survivors)) == 20
        assert found_ranks.tolist() == ranks[survivors].tolist() == sorted(ranks)[:20]


def test_copies_do_not_change_which_plans_crowding_keeps(columns):
    front = one_front(columns, 25)
    expected = np.argsort(-crowding_of(front), kind="stable")[:20].tolist()
    ends = [*front.argmin(axis=0), *front.argmax(axis=0)]
    points = np.concatenate([front, front[np.resize([*ends, 3, 4, 5], SIZE - 25)]])
    assert selection.by_dominators_and_crowding(points, count=20)[0].tolist() == expected
    assert selection.by_front_and_crowding(points, np.True_, count=20).tolist() == expected


def subproblem_values(pool, weights, demotes):
    """Return [subproblems, plans] values, with unusable plans behind copies behind the rest."""
    is_usable = pool[:, 0] < 1e25
    usable = pool[is_usable].astype(float)
    ranges = np.ptp(usable, axis=0)
    scaled = (pool - usable.min(axis=0)) / np.where(ranges > 0, ranges, 1)
    values = (weights[:, None] * scaled).max(axis=2) + 1e-3 * scaled.mean(axis=1)
    values = np.where(is_usable, values, 100 * np.log(np.maximum(pool[:, 0], 1)))
    return values + 2 * (copies_in(pool) & demotes)


def pools(columns):
    for pool in populations(columns):
        pool[[3, 25]] = np.float32([[2.5e25], [1.5e25]])  # these exceed the fleet limit
        yield pool
    mostly_unusable = np.full((SIZE, columns), WORST)
    mostly_unusable[::3] = pool[::3]
    yield mostly_unusable


def test_subproblems_take_turns(columns):
    weights = simplex_weights(SIZE // 2, columns)
    turns = np.random.default_rng(0).permutation(SIZE // 2).astype(np.int32)
    for pool in pools(columns):
        for demotes in False, True:
            values = subproblem_values(pool, weights, demotes)
            taken = weight_vectors.take_turns(pool, weights, turns, np.bool_(demotes)).tolist()
            remaining = list(range(SIZE))
            for turn in turns:
                assert values[turn, taken[turn]] <= values[turn, remaining].min() + 1e-6
                remaining.remove(taken[turn])


def test_children_replace_parents_and_neighbours(columns):
    count = SIZE // 2
    weights = simplex_weights(count, columns)
    neighbours = nearest_weights(count, columns, 4)
    for pool in pools(columns):
        values = subproblem_values(pool, weights, demotes=False)
        gains = values.diagonal() - values.diagonal(count)
        is_better = np.asarray(weight_vectors.child_is_better(pool, weights))
        assert is_better[gains > 1e-6].all() and not is_better[gains < -1e-6].any()
        for demotes in False, True:
            kept = weight_vectors.offer_to_neighbours(pool, weights, neighbours, np.bool_(demotes))
            is_offered = ~(copies_in(pool) & demotes)
            for subproblem, row in enumerate(kept.tolist()):
                children = count + np.flatnonzero((neighbours == subproblem).any(axis=1))
                choices = [subproblem, *children[is_offered[children]]]
                assert row in choices
                assert values[subproblem, row] <= values[subproblem, choices].min() + 1e-6


def test_tchebycheff(columns):
    rng = np.random.default_rng(0)
    points = rng.uniform(2, 9, (7, columns))
    weights = rng.dirichlet(np.ones(columns), (3, 1))
    ideal = points.min(axis=0)
    nadir = np.append(points.max(axis=0)[:-1], ideal[-1])  # the last objective has no range
    expected = (weights * (points - ideal) / np.append((nadir - ideal)[:-1], 1)).max(axis=2)
    given = weights[..., 0] if columns == 2 else weights
    found = jax.jit(batch.tchebycheff)(points, given, ideal, nadir)
    assert np.asarray(found) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("points", "weight", "ideal", "words"),
    [
        ((5, 3), (), (), "3 objectives"),
        ((5, 3), (2,), (), "3 objectives"),
        ((5, 3), (4, 3), (), r"weight has the shape \[4, 3\]"),
        ((5, 2), (2,), (), "only the first one's weight"),
        ((5, 3), (3,), (2,), r"ideal .* \[2\]"),
    ],
)
def test_tchebycheff_refuses_shapes_that_do_not_fit(points, weight, ideal, words):
    with pytest.raises(InputError, match=words):
        batch.tchebycheff(np.ones(points), np.ones(weight), np.zeros(ideal), 1)


@pytest.mark.parametrize("objective_count", range(2, 7))
@pytest.mark.parametrize("count", [2, 6, 21, 100, 257])
def test_weights_are_distinct_spread_and_have_their_neighbours(count, objective_count):
    weights = simplex_weights(count, objective_count)
    assert weights.shape == (count, objective_count) and weights.min() >= 0
    assert weights.sum(axis=1) == pytest.approx(1)
    assert not copies_in(weights).any()
    assert (weights == 1).sum() == min(count, objective_count)
    if count >= 100:
        assert weights.mean(axis=0) == pytest.approx(1 / objective_count, abs=0.04)
    neighbours = nearest_weights(count, objective_count, min(count, 5))
    distances = cdist(weights, weights)
    assert neighbours[:, 0].tolist() == list(range(count))
    assert np.take_along_axis(distances, neighbours, 1) == pytest.approx(np.sort(distances)[:, :5])


def assert_one_centre_of_each_cluster(points, kept_rows, cluster_count):
    scaled = points.astype(float) / np.ptp(points, axis=0)
    clusters = fcluster(linkage(scaled, "single"), cluster_count, "maxclust")
    assert sorted(clusters[kept_rows]) == list(range(1, cluster_count + 1))
    if points.shape[1] > 2:  # with two objectives, AMOSA keeps the middle point instead
        for row in kept_rows:
            fellows = scaled[clusters == clusters[row]]
            least_total = cdist(fellows, fellows).sum(axis=1).min()
            assert cdist(scaled[[row]], fellows).sum() <= least_total + 1e-4


@pytest.mark.parametrize("offset", [0, 2e5])
def test_single_linkage_agrees_with_scipy(columns, offset):
    mark = jax.jit(mark_cluster_centres)
    for seed, cluster_count in enumerate([1, 2, 7, 12, 20]):
        points = one_front(columns, seed=seed) + np.float32(offset * (columns > 2))
        is_member = np.arange(SIZE) % 4 != 3
        points[~is_member] = WORST
        is_marked = np.asarray(mark(points, is_member, np.int32(cluster_count)))
        assert not is_marked[~is_member].any()
        kept_rows = np.flatnonzero(is_marked[is_member])
        assert_one_centre_of_each_cluster(points[is_member], kept_rows, cluster_count)


def merged(points, hard_limit=8):
    """Merge the first 16 points, as an archive, with the others. Return the rows that are kept."""
    plans = amosa.Plans(np.arange(SIZE, dtype=np.int32)[:, None], points)
    archive = jax.tree.map(lambda array: array[:16], plans)
    entrants = jax.tree.map(lambda array: array[16:], plans)
    tours, objectives = map(np.asarray, amosa.merge_archives(archive, entrants, hard_limit))
    count = (objectives != WORST).any(axis=1).sum()
    assert len(objectives) == 16 and (objectives[count:] == WORST).all()
    assert np.array_equal(objectives[:count], points[tours[:count, 0]], equal_nan=True)
    return tours[:count, 0]


def test_amosa_keeps_the_front_or_clusters_it(columns):
    for points in populations(columns):
        front = undominated(points.tolist())
        kept = sorted(map(tuple, points[merged(points)].tolist()))
        if len(front) <= 16:
            assert kept == front
        else:
            assert len(set(kept)) == 8 and set(kept) <= set(front)
    points = one_front(columns)
    assert_one_centre_of_each_cluster(points, merged(points), 8)
    assert not len(merged(np.full((SIZE, columns), WORST)))


@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize("columns", [2, 3])
def test_amosa_keeps_a_nan_for_the_host_to_report(columns, column):
    points = np.full((SIZE, columns), WORST)
    points[:10] = one_front(columns, 10)
    points[20] = np.median(points[:10], axis=0)
    points[20, column] = np.nan
    assert 20 in merged(points)


def test_the_host_loses_no_undominated_point(columns):
    for points in populations(columns):
        rows = undominated_rows(points)
        assert sorted(map(tuple, points[rows].tolist())) == undominated(points.tolist())
        assert not copies_in(points)[rows].any()
        known = points[undominated_rows(points[:20])]
        together = np.concatenate([known, points[20:]])
        kept = together[undominated_rows(together, len(known))]
        assert sorted(kept.tolist()) == sorted(points[rows].tolist())


def test_the_host_treats_rounding_errors_as_ties():
    assert undominated_rows(np.array([[0.1 + 0.2, 1], [0.3, 2]])).tolist() == [0]
    assert undominated_rows(np.array([[0.300001, 1], [0.3, 2]])).tolist() == [0, 1]


def test_thinning_keeps_the_best_in_each_objective(columns):
    points = np.array(sorted(one_front(columns, 120).tolist()))
    assert thinned_rows(points, 120).tolist() == list(range(120))
    for limit in columns, 119, 30:
        kept = points[thinned_rows(points, limit)]
        assert len(kept) == limit and (kept.min(axis=0) == points.min(axis=0)).all()


@pytest.mark.parametrize("columns", [2, 3, 5])
def test_thinning_keeps_more_of_a_convex_front_than_chance_does(columns):
    rng = np.random.default_rng(0)
    points = np.array(sorted((1 - np.sqrt(rng.dirichlet(np.ones(columns), 120))).tolist()))
    reference = points.max(axis=0) + 0.1 * np.ptp(points, axis=0)
    samples = [rng.choice(points, 30, replace=False) for _ in range(20)]
    by_chance = np.mean([moocore.hypervolume(sample, ref=reference) for sample in samples])
    assert moocore.hypervolume(points[thinned_rows(points, 30)], ref=reference) > by_chance
