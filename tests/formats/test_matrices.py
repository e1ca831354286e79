"""Matrices as routing services and spreadsheets give them."""

import json
import tracemalloc

import numpy as np
import pandas
import pytest

import jaxvrp
from jaxvrp import InfeasibleError, InputError
from jaxvrp.problem.numeric import numeric_instance

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
STOPS = (
    "id,name,lat,lon,demand,from,until\n"
    "A,Deli,50.2,8,1,08:00,08:45\ndepot,Bakery,50,8,0,08:00,18:00\nB,Kiosk,49.8,8,1,08:00,08:45\n"
)
PLACES = [[8, 50.2], [8, 50], [8, 49.8]]
KM = np.array([[0, 25, 50], [26, 0, 27], [51, 28, 0]])  # in the file's order
METRES = KM * 1000
SECONDS = KM * 60
WANTED = KM[np.ix_([1, 0, 2], [1, 0, 2])].tolist()


def osrm(down=(0, 1, 2), across=None, snapped=4.0, **more):
    arcs = np.ix_(down, across or down)
    points = (
        [{"location": PLACES[at], "distance": snapped} for at in edge]
        for edge in (down, across or down)
    )
    tables = {"distances": METRES[arcs].tolist(), "durations": SECONDS[arcs].tolist()}
    return {
        "code": "Ok",
        **tables,
        **dict(zip(["sources", "destinations"], points, strict=True)),
        **more,
    }


def by_arc(cell):
    return [[cell(int(km), i, j) for j, km in enumerate(row)] for i, row in enumerate(KM)]


def listed(heading, cell):
    rows = by_arc(lambda km, i, j: f"{cell(i)},{cell(j)},{km},{km}\n" if i != j else "")
    return heading + "\n" + "".join(line for row in rows for line in row)


@pytest.fixture
def with_matrix(read, saved):
    def with_matrix(matrix, kind="distance", **options):
        path = saved(matrix if isinstance(matrix, str) else json.dumps(matrix))
        return read(STOPS, capacity=9, **{f"{kind}_matrix": path}, **options)

    return with_matrix


@pytest.mark.parametrize(
    "matrix",
    [
        osrm(),
        {
            "distances": KM.tolist(),
            "durations": SECONDS.tolist(),
            "metadata": {"query": {"units": "km"}},
        },
        {"distances": METRES.tolist(), "times": SECONDS.tolist()},
        {"sources_to_targets": by_arc(lambda km, *_: {"distance": km, "time": km * 60})},
        {
            "sources_to_targets": {
                "distances": (KM / 1.609344).tolist(),
                "durations": SECONDS.tolist(),
            },
            "units": "miles",
        },
        {
            "rows": [
                {"elements": row}
                for row in by_arc(
                    lambda km, *_: {
                        "distance": {"value": km * 1000},
                        "duration": {"value": km * 60},
                    }
                )
            ]
        },
        [
            cell
            for row in by_arc(
                lambda km, i, j: {
                    "originIndex": i,
                    "destinationIndex": j,
                    "distanceMeters": km * 1000,
                    "duration": f"{km * 60}s",
                }
            )[::-1]
            for cell in row
        ],
        listed("from,to,km,minutes", ["A", "depot", "B"].__getitem__),
        listed(
            "Origin,Destination,Distance,Travel time (min)", ["deli", "bakery", "kiosk"].__getitem__
        ),
        listed("from_lon,from_lat,to_lon,to_lat,km,min", lambda at: "{},{}".format(*PLACES[at])),
    ],
    ids=range(10),
)
def test_one_answer_gives_kilometres_and_minutes(with_matrix, matrix):
    instance = with_matrix(matrix)
    assert np.allclose(instance.distance, WANTED) and np.allclose(instance.duration, WANTED)


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        (osrm((2, 0, 1)), "matched by location"),
        (osrm(across=(0, 2, 1)), "matched by location"),
        (osrm(fallback_speed_cells=[[0, 1], [1, 0]]), "2 of its arcs are straight lines"),
        (osrm(snapped=2500.0), "2.5 km from the road"),
    ],
)
def test_osrm_s_doubtful_answers_are_read_with_a_warning(with_matrix, matrix, words):
    with pytest.warns(UserWarning, match=words):
        assert with_matrix(matrix).distance.tolist() == WANTED


def test_small_negatives_are_zero(with_matrix):
    with pytest.warns(UserWarning, match="just below zero"):
        instance = with_matrix(osrm(distances=[[0, 1, -6.2], [1, 0, 1], [1, 1, 0]]))
    assert instance.distance[1, 2] == 0


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        (osrm(snapped=912_345.0), "912.3 km from the road"),
        (osrm((0, 1)), "no place within 22.2 km of 'B'"),
        ({"code": "TooBig", "message": "Too many table coordinates"}, "TooBig: Too many"),
        ({"error": {"code": 6004, "message": "Too far"}}, "6004: Too far"),
        ("from,to,km\ndepot,A,1\nA,depot,1\ndepot,B,1\n", "lacks the way from 'A' to 'B'"),
        ("from,to,km\ndepot,A,1\ndepot,A,2\n", "two distances from 'depot' to 'a'"),
        (",depot,A,C\ndepot,0,1,1\nA,1,0,1\nC,1,1,0\n", "it lacks 'B'"),
        ("1," * 2999 + "1\nnever,read,as,numbers\n", "3000 columns, but there are 3 stops"),
        (",depot,A,B\ndepot,0,1,1\nA,1,0,1\nB,1,1,0\nTotal,2,2,2\n", "5 rows and 4 columns"),
    ],
    ids=range(9),
)
def test_wrong_matrices(with_matrix, matrix, words):
    with pytest.raises(InputError, match=words):
        with_matrix(matrix, speed=50)


@pytest.mark.parametrize(
    "matrix",
    [
        ",depot,A,B\ndepot,0,0,0\nA,25,0,0\nB,27,50,0\n",
        ",depot,A,B\ndepot,0,,\nA,25,0,\nB,27,50,0\n",
        ",depot,A,B\ndepot,-,25,27\nA,,-,50\nB,,,-\n",
        "0\n25,0\n50,27,0\n",
        "25 50\n27\n",
        "from,to,km\ndepot,A,25\nB,depot,27\nA,B,50\n",
    ],
)
def test_a_half_is_mirrored(with_matrix, matrix):
    with pytest.warns(UserWarning, match="mirrored"):
        instance = with_matrix(matrix, speed=50)
    assert instance.distance.tolist() == [[0, 25, 27], [25, 0, 50], [27, 50, 0]]


@pytest.mark.parametrize("labels", ["A depot B Z", "deli Bakery KIOSK Inn"])
def test_today_s_stops_are_picked_from_a_standing_matrix(with_matrix, labels):
    rows = zip(labels.split(), np.pad(KM, (0, 1), constant_values=9), strict=True)
    body = [f"{label},{','.join(map(str, row))}\n" for label, row in rows]
    matrix = f",{labels.replace(' ', ',')}\n" + "".join(body[::-1])
    assert with_matrix(matrix, speed=50).distance.tolist() == WANTED


@pytest.mark.parametrize(
    ("kind", "values", "speed", "answer"),
    [
        ("distance", METRES, 60, {"distance_unit": "m"}),
        ("duration", SECONDS, None, {"duration_unit": "seconds"}),
    ],
)
def test_a_matrix_in_another_unit_is_told_so(with_matrix, kind, values, speed, answer):
    text = "\n".join(",".join(map(str, row)) for row in values)
    option = f"--{kind}-unit"
    with pytest.warns(UserWarning, match=option):
        instance = with_matrix(text, kind, speed=speed)
    with pytest.raises(InfeasibleError, match=option) as refusal:
        jaxvrp.solve(instance)
    assert "widen" not in str(refusal.value)
    assert np.allclose(with_matrix(text, kind, speed=speed, **answer).duration, WANTED)


def test_windows_in_hours_are_told_so(read):
    text = "id,lat,lon,demand,from,until\nd,52,5,0,6,18\nA,52.05,5,1,8,12\nB,52.06,5,1,9,17\n"
    with pytest.warns(UserWarning, match="look like hours of the day"):
        instance = read(text, capacity=9, speed=30)
    with pytest.raises(InfeasibleError, match="--time-unit hours"):
        jaxvrp.solve(instance)


def matrices_at_the_peak(work, rows):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / (8 * rows**2)
    finally:
        tracemalloc.stop()


def test_a_large_matrix_is_never_held_as_text(read, saved):
    stops = "demand,id\n" + "".join(f"{n > 0:d},{n}\n" for n in range(900))
    matrix = "12.345," * 899
    path = saved(f"{matrix}1\n" * 900)
    assert matrices_at_the_peak(lambda: read(stops, capacity=9, distance_matrix=path), 900) < 3


def test_latitude_and_longitude_need_one_matrix(read):
    stops = "lat,lon,demand\n" + "".join(f"{50 + n / 1e4},8,{n > 0:d}\n" for n in range(1200))
    assert (
        matrices_at_the_peak(lambda: numeric_instance(read(stops, capacity=9, speed=30)), 1200)
        < 1.6
    )


def test_an_unknown_encoding_is_refused_for_a_large_matrix_too(saved):
    frame = pandas.DataFrame({"id": [0, 1], "demand": [0, 1]})
    with pytest.raises(InputError, match="unknown encoding 'klingon'"):
        jaxvrp.read(frame, capacity=9, distance_matrix=saved("0,1\n" * 2**19), encoding="klingon")
