"""Benchmarks by name: found in the data folder, or downloaded once."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import jaxvrp
from jaxvrp.formats import benchmarks

TEXT = b"2 9\n0 0 0 0 0 99 0\n1 3 4 1 0 50 1\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serve R201 and C1_2_1 on loopback, in place of the real source."""
    for path in "solomon/R201.txt", "homberger_200/c1_2_1.txt":
        (tmp_path / path).parent.mkdir()
        (tmp_path / path).write_bytes(TEXT)
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setattr(benchmarks, "SOURCE", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setenv("JAXVRP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("JAXVRP_DATA", raising=False)
    yield server
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("name", ["r201", "C1_2_1"])
def test_a_benchmark_is_downloaded_once(server, monkeypatch, name):
    monkeypatch.setattr(
        benchmarks, "checksums", lambda: {name.upper(): hashlib.sha256(TEXT).hexdigest()}
    )
    assert jaxvrp.read(name).capacity == 9
    server.shutdown()
    server.server_close()
    assert jaxvrp.read(name).capacity == 9


def test_a_wrong_checksum_is_refused_and_not_kept(server, tmp_path):
    with pytest.raises(jaxvrp.InputError, match="does not match its checksum"):
        jaxvrp.read("R201")
    assert not list((tmp_path / "cache/benchmarks").iterdir())


def test_offline_it_says_what_to_fetch_and_where_to_put_it(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(jaxvrp.InputError, match=r"Fetch http.*/solomon/R201.txt.*JAXVRP_DATA"):
        jaxvrp.read("R201")


def test_any_subfolder_of_the_data_folder_comes_first(server, tmp_path, monkeypatch):
    monkeypatch.setenv("JAXVRP_DATA", str(tmp_path))
    assert benchmarks.locate("C1_2_1") == tmp_path / "homberger_200/c1_2_1.txt"
    with pytest.raises(jaxvrp.InputError, match="no file R999"):
        jaxvrp.read("R999")


def test_the_tables_cover_the_benchmarks():
    fronts = list(map(benchmarks.best_known, benchmarks.solomon_names()))
    assert (len(benchmarks.checksums()), len(fronts), sum(map(len, fronts))) == (356, 56, 134)
    assert sum(front[0][0] for front in fronts) == 405


def test_a_classic_name_means_the_classic_file_beside_a_variant_of_it(tmp_path, monkeypatch):
    for path in "a-prizes/R1_10_1.vrp", "homberger/R1_10_1.txt":
        (tmp_path / path).parent.mkdir()
        (tmp_path / path).write_bytes(TEXT)
    monkeypatch.setenv("JAXVRP_DATA", str(tmp_path))
    assert benchmarks.locate("R1_10_1") == tmp_path / "homberger/R1_10_1.txt"
    assert benchmarks.locate("R1_10_1.vrp") == tmp_path / "a-prizes/R1_10_1.vrp"
