"""OSRM itself, on a grid of streets whose southern one runs only eastwards."""

import itertools
import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import jaxvrp

osrm = pytest.importorskip("osrm")
SIDE = 11  # crossings
STEP = 0.002  # degrees between crossings


def place(east, north):
    return round(52 + north * STEP, 6), round(5 + east * STEP, 6)


def street_grid():
    def street(number, crossings, more=""):
        nodes = "".join(f'<nd ref="{1 + east * SIDE + north}"/>' for east, north in crossings)
        return f'<way id="{number}">{nodes}<tag k="highway" v="residential"/>{more}</way>'

    line = range(SIDE)
    parts = []
    for number, crossing in enumerate(itertools.product(line, line), 1):
        parts.append('<node id="{}" lat="{}" lon="{}"/>'.format(number, *place(*crossing)))
    for at in line:
        one_way = '<tag k="oneway" v="yes"/>' * (at == 0)
        parts.append(street(2 * at + 1, [(east, at) for east in line], one_way))
        parts.append(street(2 * at + 2, [(at, north) for north in line]))
    return f'<?xml version="1.0"?><osm version="0.6">{"".join(parts)}</osm>'


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("osrm")
    site = Path(osrm.__file__).parent.parent
    (folder / "grid.osm").write_text(street_grid())
    car, routed = (next(site.rglob(name)) for name in ("car.lua", "osrm-routed"))
    for step in ["extract", "grid.osm", "-p", car], ["contract", "grid.osrm"]:
        subprocess.run([sys.executable, "-m", "osrm", *step], cwd=folder, check=True, timeout=120)
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    command = [routed, "grid.osrm", "--ip", address[0], "--port", str(address[1])]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as server:
        try:
            for _ in range(300):
                with socket.socket() as probe:
                    if probe.connect_ex(address) == 0:
                        break
                time.sleep(0.1)
            yield "http://{}:{}".format(*address)
        finally:
            server.kill()


@pytest.fixture
def on_the_grid(read, url, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxvrp.formats.osrm.cache_folder", lambda name: tmp_path)

    def instance(crossings):
        rows = ("S{},{},{},{}".format(n, *place(*at), min(n, 1)) for n, at in enumerate(crossings))
        return read("\n".join(["id,lat,lon,demand", *rows]), capacity=200, osrm=url)

    return instance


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
