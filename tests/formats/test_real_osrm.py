"""OSRM itself, on a grid of streets whose southern one runs only eastwards."""

import itertools
import json

import numpy as np
import pytest

import jaxvrp
from jaxvrp.formats.road_map import RoadMap
from scripts.helpers.osrm_server import osrm_server
from tests.street_grid import SIDE, STEP, orders_at, street_grid

pytest.importorskip("osrm")


@pytest.fixture(scope="module")
def grid_map(tmp_path_factory):
    path = tmp_path_factory.mktemp("osrm") / "grid.osm"
    path.write_text(street_grid())
    return path


@pytest.fixture(scope="module")
def url(grid_map):
    with osrm_server(grid_map, "car") as url:
        yield url


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    for module in "osrm", "road_map.cache":
        monkeypatch.setattr(f"jaxvrp.formats.{module}.cache_folder", lambda name: tmp_path)


@pytest.fixture(params=["osrm", "roads"])
def on_the_grid(request, read, url, grid_map):
    source = {request.param: url if request.param == "osrm" else grid_map}
    return lambda crossings: read(orders_at(crossings), capacity=200, **source)


@pytest.mark.filterwarnings("ignore:.*just below zero")
@pytest.mark.parametrize("profile", ["car", "bicycle", "foot"])
@pytest.mark.parametrize("block_size", [1000, 60])
def test_a_map_gives_the_matrices_of_a_server(read, tmp_path, monkeypatch, profile, block_size):
    monkeypatch.setattr(RoadMap, "block_size", block_size)
    # On uneven streets no two paths tie, so two preparations must choose the same ones.
    path = tmp_path / "uneven.osm"
    path.write_text(street_grid(unevenness=0.3))
    table = orders_at(np.random.default_rng(0).uniform(0, SIDE - 1, (121, 2)).tolist())
    with osrm_server(path, profile) as url:
        served = read(table, capacity=9, osrm=url)
    local = read(table, capacity=9, roads=path, road_profile=profile)
    np.testing.assert_array_equal(local.duration, served.duration)
    np.testing.assert_array_equal(local.distance, served.distance)


def test_more_than_a_hundred_stops_and_the_one_way_street(on_the_grid):
    crossings = list(itertools.product(range(SIDE), repeat=2))
    instance = on_the_grid(crossings)
    west, east = map(crossings.index, [(4, 0), (5, 0)])
    assert instance.distance[west, east] == pytest.approx(0.137, abs=0.002)
    assert instance.distance[east, west] == pytest.approx(0.137 + 2 * 0.2225, abs=0.005)
    assert instance.distance[0, -1] == pytest.approx(10 * (0.137 + 0.2225), rel=0.01)
    assert 2 < instance.duration[-1, 0] < 30 and np.isfinite(instance.duration).all()


def test_a_route_follows_the_streets(on_the_grid, tmp_path):
    jaxvrp.export(jaxvrp.solve(on_the_grid([(2, 0), (7, 3)])), tmp_path / "map.geojson")
    route = json.loads((tmp_path / "map.geojson").read_text())["features"][1]
    legs = np.abs(np.diff(route["geometry"]["coordinates"], axis=0))
    assert legs.min(axis=1).max() < 1e-5
    assert legs.sum() == pytest.approx(2 * (5 + 3) * STEP, rel=0.01)


def test_a_stop_off_the_map_is_named(on_the_grid):
    with pytest.raises(jaxvrp.InputError, match=r"'S1' is [\d,.]+ km from the road"):
        on_the_grid([(0, 0), (23_500, -23_500)])
