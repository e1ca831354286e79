"""The Tenerife benchmark, whose instances are a Specs file and two matrices."""

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError
from jaxvrp.formats import tenerife
from jaxvrp.report.wording import Wording
from jaxvrp.study.inputs import as_source_list, load_instances

SPECS = """small.d0

VEHICLE
NUMBER     CAPACITY
3\t60

CUSTOMER
CUST NO.\tXCOORD.\tYCOORD.\tDEMAND\tREADY TIME\tDUE DATE\tSERVICE   TIME

0\t28.1000\t-16.6000\t0\t0\t9000\t0
907\t28.2000\t-16.7000\t10\t0\t1200\t600
2\t28.4000\t-16.3000\t20\t0\t1500\t1200
41\t28.3000\t-16.5000\t30\t3600\t7200\t1200
"""
KILOMETRES = [[0, 15.5, 44, 25], [16, 0, 46.5, 23], [45, 47, 0, 22.1], [26, 24, 21.9, 0]]
SECONDS = [[0, 900, 1500, 3000], [960, 0, 1800, 1020], [1560, 1860, 0, 840], [1200, 1080, 780, 0]]


def write_instance(folder, prefix="small.d0", specs=SPECS):
    for name, rows in ("Distance", KILOMETRES), ("Time", SECONDS):
        lines = ["".join(f"{value}\t" for value in row) + "\n" for row in rows]
        (folder / f"{prefix}{name}Matrix.dat").write_text("".join(lines))
    path = folder / f"{prefix}Specs.dat"
    path.write_text(specs)
    return path


@pytest.fixture
def specs(tmp_path):
    return write_instance(tmp_path)


def beside(specs, ending):
    return specs.with_name(specs.name.replace("Specs", ending))


def test_an_instance_is_read_with_its_matrices(specs):
    instance = jaxvrp.read(specs)
    assert (instance.name, instance.vehicles, instance.capacity) == ("small.d0", 3, 60)
    assert list(instance.ids) == [0, 907, 2, 41]
    assert instance.distance.tolist() == KILOMETRES
    assert instance.duration.tolist() == SECONDS
    assert instance.due.tolist() == [9000, 1200, 1500, 7200]
    assert instance.coordinates[1].tolist() == [-16.7, 28.2]
    assert instance.legend.geographic and instance.legend.distance_unit == "km"
    assert instance.model.lateness is None
    assert Wording(instance).duration(27_000) == "7 h 30 min"


def test_without_a_first_line_the_name_is_the_prefix(tmp_path):
    path = write_instance(tmp_path, "other", SPECS.removeprefix("small.d0"))
    assert jaxvrp.read(path).name == "other"


def test_a_renamed_file_is_never_read_with_straight_lines(specs, tmp_path):
    renamed = specs.rename(tmp_path / "copy.txt")
    assert jaxvrp.read(renamed).distance.tolist() == KILOMETRES
    (tmp_path / "alone").mkdir()
    alone = renamed.rename(tmp_path / "alone" / "copy.txt")
    with pytest.raises(InputError, match=r"put small.d0DistanceMatrix.dat and small.d0TimeMatrix"):
        jaxvrp.read(alone)
    alone.write_text("../" + SPECS)
    with pytest.raises(InputError, match="beside it"):
        jaxvrp.read(alone)


def test_another_region_is_recognised_by_its_files(tmp_path):
    path = write_instance(tmp_path, specs=SPECS.replace("\t28.", "\t52."))
    assert jaxvrp.read(path).coordinates[0].tolist() == [-16.6, 52.1]
    assert jaxvrp.read(path.rename(tmp_path / "copy")).duration.tolist() == SECONDS


def test_a_solomon_file_may_be_called_specs(tmp_path):
    path = tmp_path / "mySpecs.dat"
    path.write_text("2 9\n0 0 0 0 0 99 0\n1 3 4 1 0 99 0\n")
    assert jaxvrp.read(path).distance[0, 1] == 5


@pytest.mark.parametrize("max_late", [1800, "1800", "30min", "0:30"])
def test_max_late_softens_the_customers_windows(specs, max_late):
    # The route reaches its second stop at 900 + 600 + 1800 s, which is 1,800 s late.
    routes = [[1, 2, 3]]
    assert not jaxvrp.check(jaxvrp.read(specs), routes).feasible
    assert not jaxvrp.check(jaxvrp.read(specs, max_late=1799), routes).feasible
    instance = jaxvrp.read(specs, max_late=max_late)
    assert instance.model.lateness.most == (0, 1800, 1800, 1800)
    assert jaxvrp.check(instance, routes).feasible
    specs.write_text(SPECS.replace("9000", "7739"))  # the route returns at 7,740 s
    assert not jaxvrp.check(jaxvrp.read(specs, max_late=max_late), routes).feasible


@pytest.mark.parametrize("max_late", [30, "30min"])
@pytest.mark.parametrize(
    "text",
    [
        "2 9\n0 0 0 0 0 99 0\n1 24 32 1 0 10 0\n",
        "DIMENSION : 2\nCAPACITY : 9\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n"
        "2 24 32\nDEMAND_SECTION\n1 0\n2 1\nTIME_WINDOW_SECTION\n1 0 99\n2 0 10\nEOF\n",
    ],
)
def test_max_late_applies_to_solomon_and_vrplib(read, text, max_late):
    instance = read(text, max_late=max_late)
    assert instance.model.lateness.most == (0, 30)
    assert jaxvrp.check(instance, [[1]]).feasible
    assert not jaxvrp.check(read(text, max_late=29), [[1]]).feasible


def test_options_are_in_seconds(specs, saved):
    fleet = saved("name,count,capacity,max day\nvan,2,70,2 h\n")
    assert jaxvrp.read(specs, fleet=fleet).model.fleet[0].max_day == 7200
    instance = jaxvrp.read(specs, max_day="90min", capacity=35, rounding="nearest")
    assert (instance.model.fleet[0].max_day, instance.capacity) == (5400, 35)
    assert instance.distance[2, 3] == 22
    restated = jaxvrp.read(specs, time_unit="s", duration_unit="seconds", distance_unit="km")
    assert restated.fingerprint() == jaxvrp.read(specs).fingerprint()


def test_options_replace_the_matrices(specs):
    beside(specs, "TimeMatrix").unlink()
    assert jaxvrp.read(specs, speed=60).durations(0).tolist() == [0, 930, 2640, 1500]
    minutes = np.divide(SECONDS, 60)
    instance = jaxvrp.read(specs, duration_matrix=minutes, duration_unit="minutes")
    np.testing.assert_allclose(instance.duration, SECONDS)
    assert instance.distance.tolist() == KILOMETRES


@pytest.mark.parametrize(
    "option",
    [
        {"degrees": True},
        {"time_unit": "minutes"},
        {"duration_unit": "minutes"},
        {"distance_unit": "mi"},
        {"depot": 907},
        {"ignore": ["demand"]},
    ],
)
def test_conflicting_options_are_refused(specs, option):
    (keyword,) = option
    with pytest.raises(InputError, match=f"--{keyword.replace('_', '-')}"):
        jaxvrp.read(specs, **option)


@pytest.mark.parametrize("matrix", ["DistanceMatrix", "TimeMatrix"])
def test_a_matrix_that_is_named_wrong_or_missing_is_refused(specs, matrix):
    path = beside(specs, matrix)
    with pytest.raises(InputError, match=r"name the instance's file small\.d0Specs\.dat"):
        jaxvrp.read(path)
    for size in 3, 5:
        np.savetxt(path, 1 - np.eye(size), delimiter="\t")
        with pytest.raises(InputError, match=f"{path.name}: it has {size} rows .* 4 stops"):
            jaxvrp.read(specs)
    path.unlink()
    with pytest.raises(InputError, match=f"put {path.name} beside it"):
        jaxvrp.read(specs)


@pytest.mark.parametrize("file", ["Specs", "DistanceMatrix", "TimeMatrix"])
def test_a_file_cut_at_any_point_is_refused_or_loses_nothing(specs, file):
    fingerprint = jaxvrp.read(specs).fingerprint()
    path = beside(specs, file)
    text = path.read_text()
    for length in range(len(text)):
        path.write_text(text[:length])
        try:
            instance = jaxvrp.read(specs)
        except InputError:
            continue
        assert instance.fingerprint() == fingerprint, text[:length]


def test_a_specs_file_saved_as_a_table_is_refused(specs):
    specs.write_text("id,x,y,demand,capacity\n0,28.1,-16.6,0,9\n1,28.2,-16.7,1,\n")
    with pytest.raises(InputError, match="restore the original"):
        jaxvrp.read(specs)


def test_a_set_has_each_instance_once(specs, tmp_path):
    other = write_instance(tmp_path, "other")
    every_file = sorted(map(str, tmp_path.iterdir()))
    (tmp_path / "._otherSpecs.dat").write_bytes(b"\0\5")
    for sources in [tmp_path], every_file, [other, specs]:
        assert list(load_instances(sources)) == ["other", "small.d0"]
    assert as_source_list(tmp_path) == [other, specs]
    lone_matrix = beside(specs, "TimeMatrix")
    assert as_source_list([other, lone_matrix, "R201", 5]) == [other, lone_matrix, "R201", 5]


def test_the_files_that_an_input_implies(specs, tmp_path):
    matrices = {beside(specs, "DistanceMatrix"), beside(specs, "TimeMatrix")}
    assert set(tenerife.implied_files([specs])) == matrices
    assert set(tenerife.implied_files([tmp_path])) == {specs, *matrices}


def test_the_real_instances(benchmarks):
    paths = sorted(benchmarks.rglob("*Specs.dat")) or pytest.skip("there is no Specs file")
    for path in paths:
        instance = jaxvrp.read(path)
        rows = np.loadtxt(path, skiprows=9)
        assert f"{instance.name}Specs.dat" == path.name
        assert list(instance.ids) == rows[:, 0].tolist()
        np.testing.assert_array_equal(instance.coordinates, rows[:, [2, 1]])
        np.testing.assert_array_equal(instance.service, rows[:, 6])
        np.testing.assert_array_equal(instance.distance, np.loadtxt(beside(path, "DistanceMatrix")))
        np.testing.assert_array_equal(instance.duration, np.loadtxt(beside(path, "TimeMatrix")))
