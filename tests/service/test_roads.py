"""A server with a map gives its roads to every kind of request."""

import io
from csv import DictReader

import openrouteservice
import pytest
from openrouteservice.convert import decode_polyline
from openrouteservice.optimization import Job, Vehicle

from scripts.helpers.service import RunningServer
from tests.street_grid import orders_at, street_grid

pytest.importorskip("osrm")

STOPS = list(DictReader(io.StringIO(orders_at([(2, 0), (7, 3)]))))
KILOMETRES_BY_ROAD = 2 * (5 * 0.137 + 3 * 0.2225)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("roads")
    (folder / "grid.osm").write_text(street_grid())
    options = "--no-warm-up", "--roads", str(folder / "grid.osm")
    with RunningServer(folder / "server", *options) as server:
        yield server


def test_a_job_and_its_exports_follow_the_roads(server):
    body = {"problem": STOPS, "options": {"capacity": 9}}
    job = server.post("/v1/solve?wait=500", body).json()
    [route] = job["plan"]["routes"]
    assert route["distance"] == pytest.approx(KILOMETRES_BY_ROAD, rel=0.01)
    assert route["geometry"]
    assert server.get(f"/v1/jobs/{job['id']}/plans/1").json() == job["plan"]

    body["options"]["speed"] = 30
    job = server.post("/v1/solve?wait=500", body).json()
    [route] = server.get(f"/v1/jobs/{job['id']}/plans/1").json()["routes"]
    assert route["distance"] == pytest.approx(KILOMETRES_BY_ROAD, rel=0.01)
    assert route["driving"] == pytest.approx(60 * route["distance"] / 30)


def test_the_openrouteservice_client_gets_geometry(server, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    depot, stop = ([float(row["lon"]), float(row["lat"])] for row in STOPS)
    answer = openrouteservice.Client(base_url=server.url, timeout=600).optimization(
        jobs=[Job(1, location=stop)], vehicles=[Vehicle(1, start=depot, end=depot)], geometry=True
    )
    [route] = answer["routes"]
    assert route["distance"] == pytest.approx(1000 * KILOMETRES_BY_ROAD, rel=0.01)
    points = decode_polyline(route["geometry"])["coordinates"]
    assert len(points) > 4
    assert points[0] == pytest.approx(depot, abs=1e-4)
