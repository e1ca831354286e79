"""A map file: its preparation, its cache, and the commands that use it."""

import bz2
import json
import os
import pickle
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from typer.testing import CliRunner

import jaxvrp
from jaxvrp import InputError
from jaxvrp.cli import build_app
from jaxvrp.formats import road_map
from jaxvrp.formats.road_map import cache, prepare_map
from jaxvrp.formats.road_map.map_file import MapFile
from tests.street_grid import orders_at, place, street_grid

pytest.importorskip("osrm")
ORDERS = orders_at([(2, 0), (7, 3), (4, 6)])
# This prepares a map. If a third argument names a program, that stands in for osrm-contract.
PREPARE = """
import sys
from jaxvrp.formats.road_map import preparation, prepare_map
real_path = preparation.program_path
if sys.argv[2:]:
    preparation.program_path = lambda name: sys.argv[2] if name == "contract" else real_path(name)
prepare_map(sys.argv[1], "car")
"""


@pytest.fixture(autouse=True)
def entries(tmp_path, monkeypatch):
    """Return a function that lists the folders in a cache of maps that is empty at first."""
    folder = tmp_path / "cache" / cache.CACHE_FOLDER
    folder.mkdir(parents=True)
    monkeypatch.setattr(cache, "cache_folder", lambda name: folder)
    return lambda: [path for path in folder.iterdir() if path.is_dir()]


@pytest.fixture
def grid(saved):
    return saved(street_grid())


@pytest.fixture
def start_preparing(grid, tmp_path):
    processes = []

    def start(*stand_in):
        environment = os.environ | {"JAXVRP_CACHE": str(tmp_path / "cache")}
        command = [sys.executable, "-c", PREPARE, grid, *stand_in]
        process = subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True)
        processes.append(process)
        return process

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def stuck_process(start_preparing, tmp_path):
    """Return a process whose preparation never ends, and the program that it waits for."""
    program = tmp_path / "endless"
    pid_pipe = tmp_path / "pid"
    os.mkfifo(pid_pipe)
    program.write_text(f"#!/bin/sh\necho $$ > {pid_pipe}\nwhile echo working; do sleep 0.1; done\n")
    program.chmod(0o755)
    process = start_preparing(program)
    return process, psutil.Process(int(pid_pipe.read_text()))


def is_along_streets(path):
    route = json.loads(path.read_text())["features"][1]
    legs = np.abs(np.diff(route["geometry"]["coordinates"], axis=0))
    return legs.min(axis=1).max() < 1e-5


def test_a_map_is_prepared_once_for_its_content_and_profile(grid, saved, entries, capfd):
    prepare_map(grid, "car")
    shown = capfd.readouterr()
    assert shown.out == "" and "Preparing the map" in shown.err
    prepare_map(saved(street_grid()), "car")
    assert capfd.readouterr() == ("", "") and len(entries()) == 1
    prepare_map(grid, "foot")
    prepare_map(saved(bz2.compress(street_grid().encode())), "car")
    assert len(entries()) == 3


def test_a_second_read_neither_hashes_nor_loads_unless_the_map_changed(read, grid, monkeypatch):
    first = read(ORDERS, capacity=9, roads=grid)
    with monkeypatch.context() as patch:
        patch.delattr(MapFile, "digest")
        patch.delattr(road_map, "load_engine")
        assert read(ORDERS, capacity=9, roads=str(grid)).fingerprint() == first.fingerprint()
    grid.write_text(street_grid().replace("residential", "primary"))
    assert read(ORDERS, capacity=9, roads=grid).duration[0, 1] < first.duration[0, 1]


def test_only_a_walker_goes_against_the_one_way_street(read, grid):
    table = orders_at([(5, 0), (4, 0)])
    car, bicycle, foot = (
        read(table, capacity=9, roads=grid, road_profile=profile) for profile in road_map.PROFILES
    )
    assert car.distance[0, 1] > 0.5
    assert foot.distance[0, 1] == pytest.approx(0.137, abs=0.002)
    assert car.duration[1, 0] < bicycle.duration[1, 0] < foot.duration[1, 0]
    assert "from the map (foot)" in foot.legend.summary


def test_an_arc_without_a_road_is_forbidden(read, saved):
    nodes = "".join(
        '<node id="{}" lat="{}" lon="{}"/>'.format(number, *place(number, 0)) for number in (1, 9)
    )
    tags = '<tag k="highway" v="primary"/><tag k="oneway" v="yes"/>'
    way = f'<way id="1"><nd ref="1"/><nd ref="9"/>{tags}</way>'
    one_way = saved(f'<osm version="0.6">{nodes}{way}</osm>')
    instance = read(orders_at([(2, 0), (7, 0)]), capacity=9, roads=one_way)
    assert instance.distance[0, 1] == pytest.approx(5 * 0.137, rel=0.01)
    assert instance.distance[1, 0] == instance.duration[1, 0] == np.inf


@pytest.mark.parametrize("damage", ["zeroed", "missing", "checksums"])
def test_a_damaged_entry_is_prepared_again(read, grid, saved, entries, capfd, damage):
    expected = read(ORDERS, capacity=9, roads=grid).fingerprint()
    (entry,) = entries()
    victim = entry / (cache.CHECKSUMS_NAME if damage == "checksums" else "map.osrm.hsgr")
    size = victim.stat().st_size
    victim.unlink()
    if damage != "missing":
        victim.write_bytes(bytes(size))
    capfd.readouterr()
    assert read(ORDERS, capacity=9, roads=saved(street_grid())).fingerprint() == expected
    assert "Preparing" in capfd.readouterr().err and entries() == [entry]


def test_without_a_cache_the_map_is_prepared_for_this_process(read, grid, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda name: None)
    with pytest.warns(UserWarning, match="the cache cannot be written"):
        instance = read(ORDERS, capacity=9, roads=grid)
    assert instance.distance[0, 1] == pytest.approx(5 * 0.137 + 3 * 0.2225, rel=0.01)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "holds no OpenStreetMap data"),
        ("<html>Not found</html>", "holds no OpenStreetMap data"),
        (b"\0\0\0\x0e\n\tOSMHeader\x18", r"cannot prepare .*PBF error.*download the map again"),
        (street_grid()[:5000], "cannot prepare .*download the map again"),
        (street_grid().replace("highway", "waterway"), "has no roads for the profile car"),
    ],
    ids=["empty", "page", "cut PBF", "cut XML", "canals"],
)
def test_a_file_that_is_no_road_map(saved, entries, capfd, content, words):
    with pytest.raises(InputError, match=words):
        prepare_map(saved(content), "car")
    assert not entries() and not capfd.readouterr().out


def test_a_path_that_is_no_file(tmp_path):
    with pytest.raises(InputError, match=r"cannot read the map 'gone\.osm\.pbf': No such file"):
        prepare_map(tmp_path / "gone.osm.pbf", "car")
    with pytest.raises(InputError, match="is not a file"):
        prepare_map(tmp_path, "car")


def test_a_vroom_problem_without_matrices_takes_them_from_the_map(read, grid):
    start, job = (place(*crossing)[::-1] for crossing in [(2, 0), (7, 3)])
    problem = {"vehicles": [{"id": 1, "start": start}], "jobs": [{"id": 2, "location": job}]}
    instance = read(json.dumps(problem), roads=grid)
    in_minutes = read(ORDERS, capacity=9, roads=grid)
    assert instance.distance[0, 1] == in_minutes.distance[0, 1]
    assert instance.duration[0, 1] == pytest.approx(60 * in_minutes.duration[0, 1])


def test_ctrl_c_ends_osrm_and_leaves_nothing(stuck_process, entries):
    process, program = stuck_process
    process.send_signal(signal.SIGINT)
    process.wait(30)
    assert not program.is_running() and not entries()


def test_a_second_process_waits_and_takes_over_after_a_kill(
    stuck_process, start_preparing, entries
):
    first, _ = stuck_process
    (remains,) = entries()
    second = start_preparing()
    assert second.stderr.readline().startswith("Waiting for another process")
    first.kill()
    assert second.wait(60) == 0
    (entry,) = entries()
    assert entry != remains


def test_of_two_processes_only_one_prepares(start_preparing, entries):
    processes = start_preparing(), start_preparing()
    shown = "".join(process.stderr.read() for process in processes)
    assert [process.wait(60) for process in processes] == [0, 0]
    assert shown.count("Preparing the map") == len(entries()) == 1


def test_a_saved_result_names_no_map_so_its_export_does(read, grid, saved, tmp_path):
    instance = pickle.loads(pickle.dumps(read(ORDERS, capacity=9, roads=grid)))  # as for a worker
    stored = tmp_path / "front.json"
    jaxvrp.solve(instance).save(stored)
    assert grid.name not in stored.read_text()
    lines = tmp_path / "routes.geojson"
    jaxvrp.export(stored, lines)
    assert not is_along_streets(lines)
    jaxvrp.export(stored, lines, roads=grid, road_profile="bicycle")
    assert is_along_streets(lines)

    with pytest.raises(InputError, match="holds no OpenStreetMap data"):
        jaxvrp.export(stored, lines, roads=stored)
    elsewhere = saved(street_grid().replace('lat="52', 'lat="53'))
    with pytest.warns(UserWarning, match=r"straight lines, since 'S0' is 11\d\.\d km from"):
        jaxvrp.export(stored, lines, roads=elsewhere)

    tampered = json.loads(stored.read_text())
    tampered["stops"]["legend"]["road_map"] = [str(grid), "car"]
    with pytest.raises(InputError, match="road_map"):
        jaxvrp.Result.load(saved(json.dumps(tampered)))


@pytest.mark.long
def test_every_command_takes_a_map(grid, tmp_path, monkeypatch):
    def run(command):
        outcome = CliRunner().invoke(build_app(), [*command.split(), "--roads", str(grid)])
        assert outcome.exit_code == 0, outcome.output
        return outcome.output

    monkeypatch.chdir(tmp_path)
    (tmp_path / "day.csv").write_text(ORDERS)
    day = "day.csv --capacity 9"
    assert grid.name in run(f"inspect {day}")
    run(f"solve {day} --out front.json --report report.html --export solve.geojson")
    run(f"check {day} front.json --export check.geojson")
    run(f"replan {day} front.json --now 0 --max-evaluations 200 --export replan.geojson")
    run("export front.json export.geojson")
    for command in "solve", "check", "replan", "export":
        assert is_along_streets(tmp_path / f"{command}.geojson")
    assert str(grid) not in (tmp_path / "report.html").read_text()
    run(f"solve-many {day} --threads 1")
