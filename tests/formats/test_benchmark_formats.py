"""Solomon and VRPLIB files, and the solutions that go with them."""

import numpy as np
import pytest
import vrplib

import jaxvrp
from jaxvrp import InputError
from jaxvrp.formats import solomon
from jaxvrp.formats.plans import read_plans

ROWS = "0 10 10 0 0 500 0\n1 13 14 4 20 90 5\n2 7.5 6 2 0 300 5\n"
HEADING = "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME"
SOLOMON = f"tiny\n\nVEHICLE\nNUMBER CAPACITY\n2 9\n\nCUSTOMER\n{HEADING}\n{ROWS}"
VRPLIB = """NAME : tiny
DIMENSION : 3
CAPACITY : 9
SERVICE_TIME : 5
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
11 13 14
30 10 10
12 7.5 6
DEMAND_SECTION
30 0
12 2
11 4
TIME_WINDOW_SECTION
12 0 300
11 20 90
30 0 500
DEPOT_SECTION
30
-1
EOF
"""
TINY = jaxvrp.Instance(
    coordinates=[[10, 10], [13, 14], [7.5, 6]],
    demand=[0, 4, 2],
    capacity=9,
    ready=[0, 20, 0],
    due=[500, 90, 300],
    service=[0, 5, 5],
    vehicles=2,
)


@pytest.mark.parametrize(
    "text",
    [
        SOLOMON,
        SOLOMON.replace(" ", "\t").replace("\n", "\r\n"),
        SOLOMON.replace(" 10 10 ", " 10.00 10,0 "),
        SOLOMON.replace("\n1 13", "\nshop 13"),
        f"2 9\n{ROWS}",
        f"9\n2\n{ROWS}",
        f"VEHICLE NUMBER 2\nCAPACITY 9\n{ROWS}",
        VRPLIB,
    ],
)
def test_the_same_instance_in_many_forms(read, text):
    assert read(text, vehicles=2).fingerprint() == TINY.fingerprint()


def test_ids_are_honoured_and_the_depot_comes_first(read):
    assert read(VRPLIB).ids == (30, 11, 12)


def test_what_is_written_reads_back(read):
    assert read(solomon.write(TINY)).fingerprint() == TINY.fingerprint()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SOLOMON.replace("20 90", "2o 90"), "line 10: the ready time is '2o'"),
        (SOLOMON.replace("0 500 0", "0 5oo 0"), "line 9: the due date is '5oo'"),
        (SOLOMON.replace("20 90 5", "20 90"), "line 10 has 6 values"),
        (SOLOMON.replace("2 9", "2 lots"), "line 5: the capacity is 'lots'"),
        (SOLOMON.replace("READY TIME DUE DATE", "DUE DATE READY TIME"), "line 8: .* order"),
        (SOLOMON.replace(ROWS, ""), "no stops"),
        (f"9\n5\n{ROWS}", "announces 5 customers, but 2 follow"),
        (ROWS, "set --capacity"),
        (VRPLIB.replace("12 2\n", ""), "DEMAND_SECTION has 2 lines, but there are 3"),
        (VRPLIB.replace("12 2\n", "13 2\n"), "DEMAND_SECTION has no line for node 12"),
        (VRPLIB.replace("TIME_WINDOW", "TIME_WINDOWS"), "line 14: .*did you mean 'time_window'"),
        (VRPLIB.replace("SERVICE_TIME", "BATTERY"), "line 4: unknown keyword 'BATTERY'"),
        (VRPLIB.replace("30\n-1", "30\n11\n-1"), "depot 11 has demand"),
        (VRPLIB.replace("EUC_2D", "XRAY1"), "EDGE_WEIGHT_TYPE 'XRAY1'"),
        (VRPLIB.replace("DIMENSION : 3", "DIMENSION : 99999999"), "more than the 10,000"),
        ("4 2 2 1\n0 9\n0 1 1 0 0 0 0 0 99\n1 2 2 5 3 1 1 1 0 50\n", "Cordeau's format"),
        ('{"vehicles": [{"id": 1}], "jobs": []}', "neither a start nor an end"),
        ("  \n", "an empty file"),
    ],
)
def test_malformed_files(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("layout", "values"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0 4 5\n2 4 0 6 3 5 6 0"),
        ("LOWER_ROW", "1\n2 4\n3 5 6"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
    ],
)
def test_matrix_layouts_with_the_depot_third(read, layout, values):
    instance = read(
        f"DIMENSION: 4\nCAPACITY: 5\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{values}\n"
        "DEMAND_SECTION\n4 1\n3 0\n2 1\n1 1\nDEPOT_SECTION\n3\n-1\n"
    )
    assert instance.ids == (3, 1, 2, 4)
    assert instance.distance.tolist() == [[0, 2, 4, 6], [2, 0, 1, 3], [4, 1, 0, 5], [6, 3, 5, 0]]
    assert np.isinf(instance.due).all()


def test_files_written_by_the_vrplib_package(tmp_path):
    distance = np.random.default_rng(0).integers(1, 99, (3, 3)) * (1 - np.eye(3, dtype=int))
    keys = {"CAPACITY": 9, "EDGE_WEIGHT_TYPE": "EXPLICIT", "EDGE_WEIGHT_FORMAT": "FULL_MATRIX"}
    vrplib.write_instance(
        tmp_path / "a.vrp", keys | {"EDGE_WEIGHT_SECTION": distance, "DEMAND_SECTION": [0, 1, 2]}
    )
    vrplib.write_solution(tmp_path / "a.sol", [[2], [1]], {"Cost": 7})
    instance = jaxvrp.read(tmp_path / "a.vrp")
    np.testing.assert_array_equal(instance.distance, distance)
    assert read_plans(tmp_path / "a.sol", instance)[0].routes == [[2], [1]]


@pytest.mark.parametrize(
    "text",
    [
        "Instance name : tiny\nDate : 2018-jun-12\nSolution\nRoute 1 : 002 001\n",
        "Route #1: 0 2 1 0\nCost 12\n",
        "Route #1: 12 11\n",
        '{"format": 1, "front": [{"routes": [[2, 1]]}]}',
        '{"front": [{"routes": [[1, 2]]}], "stops": {"ids": [30, 12, 11]}}',
        "[[2, 1]]",
    ],
)
def test_solution_files(read, saved, text):
    assert read_plans(saved(text), read(VRPLIB))[0].routes == [[2, 1]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Route #1: 1 two\n", "line 1: 'two'"),
        ("Route #1: 1\nRoute two 2\n", "line 2"),
        ('{"format": 99, "front": []}', "format version 99"),
        ('{"front": [{"routes": [[1.5]]}]}', "is no route"),
        ("hello", "no routes"),
    ],
)
def test_malformed_solution_files(saved, text, words):
    with pytest.raises(InputError, match=words):
        read_plans(saved(text), TINY)


def test_the_real_road_instances(benchmarks):
    ortec_paths = list(benchmarks.rglob("ORTEC*.vrp"))
    tenerife_paths = list(benchmarks.rglob("*Specs.dat"))
    assert ortec_paths and tenerife_paths
    for path in ortec_paths:
        np.testing.assert_array_equal(
            jaxvrp.read(path).distance, vrplib.read_instance(path)["edge_weight"]
        )
    for path in map(str, tenerife_paths):
        matrices = [path.replace("Specs", name) for name in ("DistanceMatrix", "TimeMatrix")]
        instance = jaxvrp.read(path, distance_matrix=matrices[0], duration_matrix=matrices[1])
        np.testing.assert_array_equal(instance.duration, np.loadtxt(matrices[1]))
    assert jaxvrp.read("r201").capacity == 1000
