"""The OSRM client, against a server on loopback that misbehaves on request."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler
from typing import ClassVar
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError
from jaxvrp.formats import osrm
from tests.loopback import serving


def table_of(customers):
    rows = [f"S{n},{52 + n / 1000},5,{min(n, 1)}" for n in range(customers + 1)]
    return "\n".join(["id,lat,lon,demand", *rows])


def answer_to(path, most):
    """Northwards a thousandth of a degree is 100 m and a minute; southwards it is twice that."""
    url = urlsplit(path)
    points = np.array([each.split(",") for each in url.path.split("/")[-1].split(";")], float)
    if url.path.startswith("/route"):
        line = np.insert(points, 1, [5.5, 52], axis=0).tolist()
        return {"code": "Ok", "routes": [{"geometry": {"coordinates": line}}]}
    query = parse_qs(url.query)
    down, across = (
        points[list(map(int, query[name][0].split(";"))), 1] if name in query else points[:, 1]
        for name in ("sources", "destinations")
    )
    if len(down) * len(across) > most**2:
        return {"code": "TooBig", "message": "Too many table coordinates"}
    steps = np.round(1000 * (across - down[:, None]))
    steps = np.maximum(steps, -2 * steps)
    tables = {"distances": (100 * steps).tolist(), "durations": (60 * steps).tolist()}
    return {"code": "Ok", "sources": [{"distance": 3.0} for _ in down], **tables}


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXVRP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(osrm, "BACKOFF", 0)

    class Handler(BaseHTTPRequestHandler):
        most = 100
        spoil = None
        asked: ClassVar[list] = []

        def do_GET(self):
            self.asked.append(self.path)
            answer = answer_to(self.path, self.most)
            spoilt = Handler.spoil and Handler.spoil(answer)
            status, body = spoilt or (200 if answer["code"] == "Ok" else 400, json.dumps(answer))
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(body.encode())

    with serving(Handler) as Handler.url:
        yield Handler


@pytest.mark.parametrize(("customers", "most", "requests"), [(200, 100, 9), (60, 30, 2 + 9)])
def test_matrices_come_in_blocks_and_only_once(server, read, customers, most, requests):
    server.most = most
    instance = read(table_of(customers), capacity=9, osrm=server.url)
    steps = np.arange(customers + 1) - np.arange(customers + 1)[:, None]
    assert instance.duration == pytest.approx(np.maximum(steps, -2 * steps))
    assert instance.distance == pytest.approx(instance.duration / 10)
    assert len(server.asked) == requests and "from OSRM" in instance.legend.summary
    assert (
        read(table_of(customers), capacity=9, osrm=server.url).fingerprint()
        == instance.fingerprint()
    )
    assert len(server.asked) == requests


def test_a_damaged_cache_is_asked_again(server, read, tmp_path):
    read(table_of(2), capacity=9, osrm=server.url)
    (kept,) = (tmp_path / "cache/osrm/1").iterdir()
    kept.write_text('{"code": "Ok"}')
    assert read(table_of(2), capacity=9, osrm=server.url).duration[0, 2] == 2


def test_null_forbids_an_arc_and_a_small_negative_is_zero(server, read):
    def spoil(answer):
        answer["durations"][0][1] = None
        answer["distances"][1][2] = -0.4

    server.spoil = spoil
    with pytest.warns(UserWarning, match="1 of its distances are just below zero"):
        instance = read(table_of(2), capacity=9, osrm=server.url)
    assert (instance.duration[0, 1], instance.distance[1, 2]) == (np.inf, 0)


@pytest.mark.parametrize(
    ("spoil", "words", "requests"),
    [
        (lambda a: a["sources"][2].update(distance=7e6), "'S2' is 7,000.0 km from the road", 1),
        (lambda a: (200, "<html>Welcome</html>"), "status 200, and not as OSRM does", 1),
        (lambda a: (302, ""), "a redirect, which jaxvrp does not follow", 1),
        (lambda a: (503, "busy"), "status 503", 4),
        (lambda a: (200, '{"code": "Ok"}'), "it lacks 'distances'", 1),
        (lambda a: a["sources"].clear(), "its table is not 3 by 3", 1),
        (lambda a: a.update(code="NoSegment", message="\x1b[2J"), r"refused \(NoSegment: \\x1b", 1),
        (lambda a: a["durations"][0].__setitem__(1, -999), "from depot S0 to customer S1", 1),
    ],
)
def test_a_server_that_misbehaves(server, read, spoil, words, requests):
    server.spoil = spoil
    with pytest.raises(InputError, match=words):
        read(table_of(2), capacity=9, osrm=server.url)
    assert len(server.asked) == requests


def test_a_server_that_is_busy_slow_or_down(server, read, monkeypatch):
    server.spoil = lambda answer: (503, "") if len(server.asked) < 3 else None
    assert read(table_of(2), capacity=9, osrm=server.url).duration[0, 1] == 1
    monkeypatch.setattr(osrm, "ANSWER_SECONDS", 0.05)
    over = threading.Event()
    server.spoil = lambda answer: over.wait(10) and None
    with pytest.raises(InputError, match="did not answer in time, in 4 tries"):
        read(table_of(3), capacity=9, osrm=server.url)
    over.set()
    with socket.socket() as unused, pytest.raises(InputError, match="cannot be reached") as error:
        unused.bind(("127.0.0.1", 0))
        read(table_of(3), capacity=9, osrm=f"http://me:secret@127.0.0.1:{unused.getsockname()[1]}")
    assert "secret" not in str(error.value)


def test_what_cannot_be_asked(server, read):
    with pytest.raises(InputError, match="give a URL such as"):
        read(table_of(2), capacity=9, osrm="localhost:5000")
    with pytest.raises(InputError, match="needs latitude and longitude"):
        read("id,x,y,demand\nD,0,0,0\nA,1,1,1", capacity=9, osrm=server.url)
    assert not server.asked


def test_maps_follow_the_roads_but_a_saved_result_names_no_server(server, read, tmp_path):
    def line(result, **options):
        jaxvrp.export(result, tmp_path / "map.geojson", **options)
        features = json.loads((tmp_path / "map.geojson").read_text())["features"]
        return features[1]["geometry"]["coordinates"]

    result = jaxvrp.solve(read(table_of(1), capacity=9, osrm=server.url))
    result.save(saved := tmp_path / "front.json")
    assert "127.0.0.1" not in saved.read_text() and len(line(saved)) == 3
    server.spoil = lambda answer: (500, "")
    with pytest.warns(UserWarning, match="drawn as straight lines"):
        assert len(line(result)) == 3
    server.spoil = None
    assert (
        line(result) == line(saved, osrm=server.url) == [[5, 52], [5.5, 52], [5, 52.001], [5, 52]]
    )


def test_a_stop_that_is_snapped_far_only_beside_others_is_found(server, read):
    def spoil(answer):
        if np.shape(answer["durations"]) == (1, 100):  # the island's stop, against the mainland
            answer["sources"][0]["distance"] = 20_000

    server.spoil = spoil
    with pytest.raises(InputError, match=r"'S100' is 20\.0 km from the road"):
        read(table_of(100), capacity=9, osrm=server.url)


def test_a_stop_without_a_road_is_named(server, read):
    def spoil(answer):
        if len(answer["sources"]) == 21:
            message = "Could not find a matching segment for coordinate 10"
            answer.update(code="NoSegment", message=message)

    server.spoil = spoil
    with pytest.raises(InputError, match="finds no road near 'S110'"):
        read(table_of(120), capacity=9, osrm=server.url)


def test_only_a_server_elsewhere_is_asked_through_the_proxy(server, read, monkeypatch):
    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            proxied.append(self.path)
            self.send_error(403)

    proxied = []
    for name in "no_proxy", "NO_PROXY", "HTTP_PROXY":
        monkeypatch.delenv(name, raising=False)
    with serving(Proxy) as proxy:
        monkeypatch.setenv("http_proxy", proxy.replace("//", "//me:secret@"))
        for url in server.url, server.url.replace("127.0.0.1", "localhost"):
            assert read(table_of(2), capacity=9, osrm=url).duration[0, 1] == 1
        assert not proxied
        with pytest.raises(
            InputError, match=f"through the proxy at {proxy[7:]}, answered"
        ) as error:
            read(table_of(2), capacity=9, osrm="http://osrm.invalid")
    assert len(proxied) == 1 and "secret" not in str(error.value)
    with socket.socket() as unused, pytest.raises(InputError, match=r"the proxy at .* cannot be"):
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{unused.getsockname()[1]}")
        read(table_of(2), capacity=9, osrm="http://osrm.invalid")


def test_a_refused_address_does_not_show_its_password(read):
    with pytest.raises(InputError, match="--osrm is 'localhost:5000'") as refusal:
        read(
            "id,lat,lon,demand\ndepot,52,5,0\na,52.1,5,1\n", capacity=1, osrm="me:pw@localhost:5000"
        )
    assert "pw" not in str(refusal.value).rpartition("--osrm")[2]
