"""The indicators for any number of objectives, against plain Python and values found by hand."""

import itertools
import math
import statistics

import moocore
import numpy as np
import pytest

from jaxvrp import InputError, indicators

PAIRS = [(1, 60), (2, 40)]
TRIPLES = [(1, 60, 8), (2, 40, 9)]


def inclusion_exclusion(points, reference):
    """Return the volume of the union of the boxes between each point and the reference point."""
    volume = 0
    for size in range(1, len(points) + 1):
        for subset in itertools.combinations(points, size):
            corner = map(max, zip(*subset, strict=True))
            sides = [max(high - low, 0) for low, high in zip(corner, reference, strict=True)]
            volume += (-1) ** (size + 1) * math.prod(sides)
    return volume


@pytest.mark.parametrize("objectives", range(2, 7))
@pytest.mark.parametrize("seed", range(3))
def test_hypervolume_matches_moocore_and_inclusion_exclusion(objectives, seed):
    front = np.random.default_rng(seed).integers(-3, 12, (9, objectives)).tolist()
    reference = list(range(10, 10 + objectives))  # some points lie beyond it
    volume = indicators.hypervolume(front, reference)
    assert volume == inclusion_exclusion(front, reference) > 0
    assert volume == moocore.hypervolume(np.array(front, float), ref=reference)


@pytest.mark.parametrize("objectives", range(2, 7))
def test_both_scales_match_plain_python(objectives):
    fronts = np.random.default_rng(objectives).uniform(1, 90, (3, 5, objectives)).tolist()
    columns = list(zip(*itertools.chain(*fronts), strict=True))
    by_largest = []
    by_range = []
    for front in fronts:
        rows = [list(zip(point, columns, strict=True)) for point in front]
        shares = [[value / max(column) for value, column in row] for row in rows]
        by_largest.append(inclusion_exclusion(shares, [1.5] * objectives))
        shares = [
            [(value - min(column)) / (max(column) - min(column)) for value, column in row]
            for row in rows
        ]
        by_range.append(inclusion_exclusion(shares, [1.1] * objectives) / 1.1**objectives)
    fronts.append([])
    assert indicators.normalised_hypervolumes(fronts) == pytest.approx([*by_largest, 0])
    volumes = indicators.normalised_hypervolumes(fronts, scale="range")
    assert volumes == pytest.approx([*by_range, 0])


@pytest.mark.parametrize("constants", [(0, 0), (-7, -7), (0.3, 0.1 + 0.2)])
def test_a_constant_objective_leaves_the_volume_by_range_unchanged(constants):
    fronts = [[(*pair, constant)] for pair, constant in zip(PAIRS, constants, strict=True)]
    volumes = indicators.normalised_hypervolumes(fronts, scale="range")
    assert volumes == pytest.approx([1 / 11, 1 / 11])


def test_each_instance_has_its_own_scale():
    runs = [("a", [(1, -5, 2)]), ("b", [(70, 80, 90)]), ("a", [(2, -4, 3)]), ("c", [])]
    volumes = indicators.hypervolumes_by_instance(runs, scale="range")
    assert volumes == pytest.approx([1, 1, 1 / 11**3, 0])
    with pytest.raises(InputError, match=r"'a': objective 2 of 3 .* -5, .*scale=\"range\""):
        indicators.hypervolumes_by_instance(runs)


@pytest.mark.parametrize("objectives", range(2, 7))
def test_the_other_indicators_match_plain_python(objectives):
    front, other = np.random.default_rng(objectives).integers(0, 4, (2, 8, objectives)).tolist()
    excesses = [[np.subtract(point, target).clip(0) for point in front] for target in other]
    shortfalls = [min(math.hypot(*excess) for excess in row) for row in excesses]
    assert indicators.igd_plus(front, other) == pytest.approx(statistics.mean(shortfalls))
    assert indicators.set_coverage(front, other) == shortfalls.count(0) / len(other)
    nearest = [
        min(sum(map(abs, np.subtract(point, rest))) for rest in front if rest is not point)
        for point in front
    ]
    assert indicators.spacing(front) == pytest.approx(statistics.pstdev(map(int, nearest)))


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_scatter_coverage_matches_a_histogram(objectives):
    points = np.random.default_rng(0).integers(-1, 12, (60, objectives))  # on edges, and outside
    counts, _ = np.histogramdd(points, bins=5, range=[(0, 10)] * objectives)
    coverage = indicators.scatter_coverage(points, [0] * objectives, [10] * objectives, cells=5)
    assert coverage == 100 * (counts > 0).mean()


def test_scatter_coverage_does_not_build_its_grid():
    coverage = indicators.scatter_coverage(np.eye(6), [0] * 6, [1] * 6, cells=10_000)
    assert coverage == pytest.approx(600 / 1e24, abs=0, rel=1e-9)


@pytest.mark.parametrize("empty", [[], np.empty((0, 2)), np.empty((0, 3))])
def test_empty_fronts(empty):
    assert indicators.hypervolume(empty, (9, 9, 9)) == 0
    assert indicators.normalised_hypervolumes([empty, empty], scale="range") == [0, 0]
    assert indicators.igd_plus(empty, TRIPLES) == math.inf
    assert indicators.set_coverage(empty, TRIPLES) == 0
    assert indicators.set_coverage(TRIPLES, empty) == 1
    assert indicators.spacing(empty) == 0
    assert indicators.scatter_coverage(empty, (0, 0, 0), (1, 1, 1)) == 0
    assert indicators.shortest_within(empty, 3) == math.inf


def test_one_number_is_the_reference_in_every_objective():
    assert indicators.hypervolume([(1, 2, 3)], 4) == 6


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        ("hypervolume", (TRIPLES, (9, 99)), "3 objectives, but the reference point has 2"),
        ("hypervolume", (PAIRS, (9, math.nan)), "reference must be a point"),
        ("hypervolume", (np.ones((2, 32)), 2), "at most 31 objectives, not 32"),
        (
            "normalised_hypervolumes",
            ([PAIRS, [], TRIPLES],),
            r"2 objectives, but fronts\[2\] has 3",
        ),
        ("igd_plus", (PAIRS, TRIPLES), "2 objectives, but the reference front has 3"),
        ("set_coverage", (TRIPLES, PAIRS), "3 objectives, but the other front has 2"),
        ("scatter_coverage", (TRIPLES, (0, 0), (9, 9)), "3 objectives, but the corner low has 2"),
        ("scatter_coverage", (PAIRS, (0, 0), (9, 9, 9)), "2 objectives, but high has 3"),
        ("scatter_coverage", (PAIRS, (0, 0), (9, math.inf)), "must be finite"),
        ("front_gap", (TRIPLES, PAIRS), "not 3 objectives.*igd_plus"),
        ("front_gap", ([], TRIPLES), "not 3 objectives.*igd_plus"),
        ("shortest_within", (TRIPLES, 2), "not 3 objectives.*igd_plus"),
        ("spacing", ([(1,), (2,)],), "two or more finite values"),
        ("spacing", ([(1, 2), (1, 2, 3)],), "two or more finite values"),
    ],
)
def test_bad_input_is_refused(function, arguments, words):
    with pytest.raises(InputError, match=words):
        getattr(indicators, function)(*arguments)


@pytest.mark.parametrize(
    "function", [indicators.normalised_hypervolumes, indicators.hypervolumes_by_instance]
)
def test_an_unknown_scale_is_refused(function):
    with pytest.raises(InputError, match="did you mean 'range'"):
        function([], scale="ranges")
