"""An input that is too large is refused before much is allocated, with the limit that it passed."""

import json
import tracemalloc

import pytest

from jaxvrp import InputError

STOPS = "id,x,y,demand\nD,0,0,0\nA,1,1,1\nB,2,2,1\n"
PAIR = [[0, 1], [1, 0]]


def vroom(vehicles, **more):
    jobs = [{"id": n, "location_index": 1} for n in range(10_000)]
    return json.dumps({"vehicles": vehicles, "jobs": jobs} | more)


def vrplib(nodes, depots, more=""):
    rows = range(1, nodes + 1)
    text = "CAPACITY : 9\nEDGE_WEIGHT_TYPE : CEIL_2D\nNODE_COORD_SECTION\n"
    text += "".join(f"{n} {n} 0\n" for n in rows)
    text += "DEMAND_SECTION\n" + "".join(f"{n} {int(n > depots)}\n" for n in rows)
    return f"{text}{more}DEPOT_SECTION\n" + "".join(f"{n}\n" for n in rows[:depots])


FILES = {
    "50,000 kinds of load are more than the 32": lambda: vroom(
        [{"id": 1, "start_index": 0, "capacity": [1] * 50_000}], matrix=PAIR
    ),
    "20 matrices of 10,001 stops take 14.9 GiB, more than the 4 GiB": lambda: vroom(
        [{"id": n, "start_index": 0, "profile": f"p{n}"} for n in range(20)],
        matrices={f"p{n}": {"durations": PAIR} for n in range(20)},
    ),
    "29,000 depots are more than the 500": lambda: vrplib(30_000, 29_000),
    "vehicle types are more than the 500": lambda: vrplib(
        9, 1, "CAPACITY_SECTION\n" + "".join(f"{n} {n}\n" for n in range(1, 20_000))
    ),
    "customers are more than the 10,000": lambda: (
        "NUMBER CAPACITY\n9 9\n" + "1 2 3 4 5 6 7\n" * 10**6
    ),
    "3,000,001 cells in one row are more than the 100,000": lambda: STOPS + "1," * 3_000_000,
}


@pytest.mark.parametrize("words", FILES)
def test_a_file_is_counted_first(read, words):
    content = FILES[words]().encode()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=words):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 100 * 2**20
    finally:
        tracemalloc.stop()


def test_a_matrix_of_empty_rows_is_not_read_to_its_end(read, saved):
    with pytest.raises(InputError, match="empty rows are more than the 1,000,000"):
        read(STOPS, capacity=9, distance_matrix=saved("\n" * 2_000_000))
