"""The options for roads that need no OSRM: --detour, the conflicts, and a missing extra."""

import json
import sys

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError
from jaxvrp.formats.road_map import prepare_map

ON_EARTH = "id,lat,lon,demand\nD,52,5,0\nA,52.1,5,1\nB,52,5.2,1"
ON_A_PLANE = "id,x,y,demand\nD,0,0,0\nA,3,4,1\nB,6,0,1"


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (ON_EARTH, {"speed": 30}),
        (ON_EARTH, {"speed": 30, "distance_unit": "mi"}),
        (ON_A_PLANE, {}),
        (ON_A_PLANE, {"speed": 30, "distance_unit": "m"}),
    ],
)
def test_a_detour_lengthens_distances_and_times(read, table, options):
    straight = read(table, capacity=9, **options)
    longer = read(table, capacity=9, detour=1.3, **options)
    np.testing.assert_allclose(longer.distance, 1.3 * straight.distance)
    np.testing.assert_allclose(longer.duration, 1.3 * straight.duration)
    assert "times 1.3 for detours" in longer.legend.summary
    assert "matrix" not in longer.legend.summary
    assert read(table, capacity=9, detour=1, **options).fingerprint() == straight.fingerprint()


def test_a_detour_applies_to_a_vroom_problem_unless_it_has_matrices(read):
    vehicle = {"id": 1, "start": [5, 52], "start_index": 0}
    job = {"id": 2, "location": [5, 52.1], "location_index": 1}
    matrices = {"car": {"durations": [[0, 9], [9, 0]]}}
    with pytest.raises(InputError, match=r"its own matrix.*drop --detour"):
        read(json.dumps({"vehicles": [vehicle], "jobs": [job], "matrices": matrices}), detour=2)
    del vehicle["start_index"], job["location_index"]
    instance = read(json.dumps({"vehicles": [vehicle], "jobs": [job]}), speed=36, detour=2)
    assert instance.distance[0, 1] == pytest.approx(22.24, abs=0.01)
    assert instance.duration[0, 1] == pytest.approx(2224, abs=1)
    assert "matrix" not in instance.legend.summary


@pytest.mark.long
@pytest.mark.parametrize(("scale", "units"), [(1, {}), (1000, {"distance_unit": "m", "speed": 60})])
def test_a_van_that_turns_between_stops_also_makes_the_detour(read, scale, units):
    def day(*rows):
        table = "\n".join(["id,x,y,demand,due", "D,0,0,0,999", *rows])
        return read(table, capacity=9, detour=2, **units)

    cancelled = f"A,{30 * scale},0,1,60"
    kept = f"B,{9 * scale},{12 * scale},1,999"
    morning = jaxvrp.solve(day(cancelled, kept), max_evaluations=200)
    # After 18 minutes the van is at (9, 0), which is 12 from B. B is 15 from the depot.
    plan = jaxvrp.replan(day(kept), morning, 18, max_evaluations=200).plan()
    assert plan.distance == pytest.approx(2 * (9 + 12 + 15))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"roads": "a.osm.pbf", "osrm": "http://osrm.invalid"}, "--roads and --osrm both"),
        ({"road_profile": "foot"}, "set --roads too"),
        ({"roads": "a.osm.pbf", "road_profile": "lorry"}, "car, bicycle, foot"),
        ({"roads": 3}, "--roads is 3"),
        ({"roads": ""}, "--roads is ''"),
        ({"detour": 1.3, "roads": "a.osm.pbf"}, "but --roads replaces"),
        ({"detour": 1.3, "osrm": "http://osrm.invalid"}, "but --osrm replaces"),
        ({"detour": 1.3, "duration_matrix": np.zeros((3, 3))}, "but --duration-matrix replaces"),
        ({"detour": 0.3}, "from 1 to 5, not 0.3; write 1.3"),
        ({"detour": 30}, "from 1 to 5"),
        ({"detour": float("nan")}, "from 1 to 5"),
    ],
)
def test_options_that_cannot_be_meant(read, options, words):
    with pytest.raises(InputError, match=words):
        read(ON_EARTH, capacity=9, **options)


def test_without_the_extra_the_error_says_what_is_needed(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "osrm", None)
    if sys.version_info < (3, 12):
        words = r"needs Python 3\.12 or later, and this is Python 3\.11; run pip install"
    else:
        words = r"osrm-bindings, which is not installed; run pip install 'jaxvrp\[roads\]'"
    with pytest.raises(InputError, match=words):
        read(ON_EARTH, capacity=9, roads="a.osm.pbf")
    with pytest.raises(InputError, match=words):
        prepare_map("a.osm.pbf", "car")
