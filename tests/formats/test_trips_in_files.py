"""Shipments, reloads, releases and breaks in tables and in benchmark files."""

import math
from contextlib import suppress

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Break, InputError
from jaxvrp.formats.plans import read_plans
from tests.formats.test_fleet_files import STOPS, stops

LI_AND_LIM = "2 10 1\n0 0 0 0 0 99 0 0 0\n1 20 0 4 0 99 1 0 2\n2 10 0 -4 0 99 1 1 0\n"
SARTORI = "NAME: x\nSIZE: 3\nROUTE-TIME: 99\nCAPACITY: 9\nNODES\n0 41 2 0 0 99 0 0 0\n"
SARTORI += "1 41.1 2 4 0 99 1 0 2\n2 41.2 2 -4 0 99 1 1 0\nEDGES\n0 1 2\n3 0 4\n5 6 0\nEOF\n"
TRIPS = """TYPE: MTVRPTWR\nEDGE_WEIGHT_TYPE: EUC_2D\nDIMENSION: 3\nVEHICLES: 1\nCAPACITY: 1
NODE_COORD_SECTION\n1 0 0\n2 10 0\n3 11 0\nDEMAND_SECTION\n1 0\n2 1\n3 1
RELEASE_TIME_SECTION\n1 0\n2 50\n3 0\nVEHICLES_RELOAD_DEPOT_SECTION\n1 1\nDEPOT_SECTION\n1\nEOF\n"""
CLOCKED = stops("from,until", "08:00,18:00", ",", ",")


@pytest.mark.parametrize(
    "text",
    [
        stops("type,pair", ",", "delivery,7", "pickup,7"),
        stops("type,shipment", ",", "Delivery,B", "Pickup,A"),
        stops("pair", "", "x", "x").replace("10,0,1", "10,0,-1"),
    ],
)
def test_pairs_in_a_table(read, text):
    result = jaxvrp.solve(read(text, capacity=1))
    assert (result.stops.rules.shipments, result.plan().routes) == (((2, 1, (1,)),), [[2, 1]])


@pytest.mark.parametrize(
    ("fleet", "stated"),
    [
        ("trips\n2", {"reloads": (0,), "max_reloads": 1}),
        ("reloads\nyes", {"reloads": (0,), "max_reloads": None}),
        ("break\n12:00-12:30", {"breaks": (Break(30, (720, 720)),)}),
        ("break (min),break window\n45,11:00-13:00", {"breaks": (Break(45, (660, 780)),)}),
        ("breaks\n15 min @ 15:00-16:00; 30 min", {"breaks": (Break(30), Break(15, (900, 960)))}),
    ],
)
def test_a_table_of_vehicles(read, saved, fleet, stated):
    (kind,) = read(
        CLOCKED, fleet=saved("name,capacity," + fleet.replace("\n", "\nvan,9,"))
    ).rules.fleet
    assert {name: getattr(kind, name) for name in stated} == stated


def test_a_reload_saves_a_van_and_a_release_holds_its_trip_back(read):
    text = stops("from,until,release", "08:00,18:00,", ",,10:00", ",09:00,")
    for instance in read(text, capacity=1, reloads=1), read(TRIPS):
        plan = jaxvrp.solve(instance).plan()
        assert (plan.vehicles, plan.distance, plan.routes[0][1]) == (1, 42, 0)
        (served,) = (visit.start for visit in plan.schedule[0] if visit.stop == 1)
        assert served >= instance.rules.release[1] + 10
    assert jaxvrp.solve(read(text, capacity=1)).points == [(2, 42)]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (LI_AND_LIM.replace("-4", "-3"), {}, "a delivery must take off what one pickup put on"),
        (LI_AND_LIM.rsplit("2 10 0", 1)[0], {}, "does not name it in turn"),
        (SARTORI.replace("5 6 0\n", ""), {}, "is the file cut short"),
        (
            stops("type,pair", ",", "pickup,1", "delivery,1") + "C,1,1,1,delivery,1",
            {},
            "one pickup and one",
        ),
        (CLOCKED, {"breaks": ["30min@19:00-20:00"]}, "cannot take its break"),
        (CLOCKED, {"breaks": ["soon"]}, "A break is 30min@11:30-13:30"),
        (STOPS, {"reloads": "some"}, "reloads, if not 'any',"),
    ],
)
def test_what_is_wrong_is_named(read, text, options, words):
    with pytest.raises(InputError, match=words):
        read(text, capacity=9, **options)


@pytest.mark.parametrize(("text", "distance"), [(LI_AND_LIM, 40), (SARTORI, 10)])
def test_pickup_and_delivery_files(read, text, distance):
    instance = read(text)
    assert jaxvrp.solve(instance).points == [(1, distance)]
    assert "has not picked up" in " ".join(jaxvrp.check(instance, [[2, 1]]).violations)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("text", [LI_AND_LIM, SARTORI, TRIPS])
def test_any_damage_gives_an_instance_or_a_clear_error(read, text):
    random, read_well = np.random.default_rng(0), 0
    for _ in range(200):
        words = text.replace("\n", " \n ").split(" ")
        for at in random.integers(len(words), size=random.integers(1, 3)):
            words[at] = random.choice(
                ["", "0", "2", "-1", "1.5", "1e400", "nan", "x", "9" * 30, "\n"]
            )
        with suppress(InputError):
            read_well += bool(read(" ".join(words)))
    assert 0 < read_well < 200


def test_published_plans_are_feasible_at_their_stated_cost(benchmarks):
    paths = [*benchmarks.glob("**/SartoriBuriol/*.txt"), *benchmarks.glob("**/MTVRPTWR/*.vrp")]
    assert paths
    for path in paths + list(benchmarks.glob("**/LiLim100/lc101.txt")):
        instance = jaxvrp.read(path, rounding="dimacs" if path.suffix == ".vrp" else None)
        (plan,) = read_plans(solution := next(path.parent.glob(f"{path.stem}.*sol")), instance)
        named = solution.stem.partition("_")[2] or 828.94
        stated, verdict = (
            plan.cost / 10 if plan.cost else float(named),
            jaxvrp.check(instance, plan.routes),
        )
        assert verdict.feasible and math.isclose(verdict.cost, stated, abs_tol=0.005)
