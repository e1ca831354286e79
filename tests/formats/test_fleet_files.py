"""Fleets in tables and in VRPLIB files, and what is written of them."""

import csv
import dataclasses
import json
import math
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pandas
import pytest

import jaxvrp
from jaxvrp import InputError, Vehicle
from jaxvrp.formats.plans import read_plans
from jaxvrp.formats.table.vocabulary import FLEET_NAMES
from tests.cli.conftest import run  # noqa: F401
from tests.fleet import judge

WORKBOOK = Path(__file__).parents[2] / "data/fleet.xlsx"
STOPS = "id,x,y,demand\ndepot,0,0,0\nA,10,0,1\nB,11,0,1\n"
TWO_DEPOTS = (
    "id,type,x,y,demand\nA,shop,10,0,1\nNorth,depot,0,0,0\nB,shop,90,0,1\nSouth,depot,99,0,0\n"
)
NODES = "DIMENSION : 3\nNODE_COORD_SECTION\n1 0 0\n2 10 0\n3 {}\nDEMAND_SECTION\n1 0\n2 1\n3 {}\n"


def stops(headings, *rows):
    lines = zip(STOPS.split(), [headings, *rows], strict=True)
    return "".join(f"{usual},{more}\n" for usual, more in lines)


@pytest.mark.parametrize(
    ("text", "options", "front"),
    [
        (stops("pickup", 0, 9, 9), {}, [(2, 42)]),
        (stops("Abholmenge (kg)", 0, 9, 9), {}, [(2, 42)]),
        (stops("type", "", "delivery", "pickup"), {"capacity": 1}, [(1, 22)]),
        (
            stops("volume,capacity,volume_capacity", "0,100,10", "8,,", "8,,"),
            {"capacity": None},
            [(2, 42)],
        ),
        (stops("service,max_route_duration", "0,480", "240,", "240,"), {}, [(2, 42)]),
        (stops("service,Max shift (h)", "0,8", "240,", "240,"), {}, [(2, 42)]),
        (stops("service", 0, 240, 240), {"max_day": "8h"}, [(2, 42)]),
        (stops("service", 0, 240, 240), {"max_day": 502, "max_driving": "0:22"}, [(1, 22)]),
        (stops("max stops", 1, "", ""), {}, [(2, 42)]),
        (STOPS, {"max_stops": 1, "open_routes": True}, [(2, 21)]),
        (
            stops("service,from,until,from 2,until 2", "0,,,,", "30,10,11,90,99", "30,10,11,90,99"),
            {},
            [(1, 22)],
        ),
        (stops("prize", "", "", 1.5), {}, [(1, 21.5)]),
        (
            stops("priority", "", "low", "urgent"),
            {"capacity": 1, "vehicles": 1, "partial": True},
            [(1, 22)],
        ),
        (TWO_DEPOTS, {}, [(1, 178), (2, 38)]),
        ("id,x,y,demand,depot\nN,0,0,0,\nS,99,0,0,\nA,10,0,1,S\nB,90,0,1,N\n", {}, [(2, 358)]),
        ("TYPE : OVRP\n" + NODES.format("-10 0", 1), {}, [(1, 30), (2, 20)]),
        ("DISTANCE : 25\n" + NODES.format("0 10", 1), {}, [(2, 40)]),
        ("DISTANCE : 25\nSERVICE_TIME : 3\n" + NODES.format("10 0", 1), {}, [(2, 40)]),
        (NODES.format("20 0", 0) + "BACKHAUL_SECTION\n1 0\n2 0\n3 9\nTYPE : VRPB\n", {}, [(1, 40)]),
        (NODES.format("20 0", 1) + "PRIZE_SECTION\n1 0\n2 0\n3 5\n", {}, [(1, 25)]),
    ],
)
def test_a_rule_in_a_file_or_an_option_is_kept(read, text, options, front):
    assert jaxvrp.solve(read(text, **{"capacity": 10} | options)).points == front


@pytest.mark.parametrize(
    ("fleet", "expected"),
    [
        ("name,count,capacity\nvan,2,9\n", Vehicle("van", count=2, capacity=9)),
        (
            "Our vans\n\nTipo;Cantidad;Capacidad;Coste fijo\nvan;any;9,5;€ 80\n",
            Vehicle("van", capacity=9.5, fixed_cost=80),
        ),
        (
            "vehicle,capacity,start,end,plate\nvan,9,8:00,4 pm,12345\n",
            Vehicle("van", count=1, capacity=9, ready=480, due=960),
        ),
        (
            "type,payload,shift,returns\nvan,9,22:00-06:00,no\n",
            Vehicle("van", count=1, capacity=9, ready=1320, due=1800, end=None),
        ),
        (
            "name,capacity,max hours,max driving (min),max stops\nvan,9,8,300,20\n",
            Vehicle("van", count=1, capacity=9, max_day=480, max_driving=300, max_stops=20),
        ),
        (
            "name,capacity,cost per hour,tail lift,skills\nvan,9,30,yes,Cold; ADR\n",
            Vehicle(
                "van",
                count=1,
                capacity=9,
                working_cost=0.5,
                distance_cost=0,
                skills=["adr", "cold", "tail lift"],
            ),
        ),
    ],
)
def test_a_table_of_vehicles_is_read_as_people_write_it(read, saved, fleet, expected):
    kind = read(STOPS, fleet=saved(fleet), partial=True).rules.fleet[0]
    assert kind == dataclasses.replace(expected, end=expected.end and 0)


def test_loads_meet_their_capacities_in_any_order_and_unit(read):
    text = "id,x,y,Pallets,Weight (kg),Returns (kg)\ndepot,0,0,0,0,0\nA,1,0,2,700,50\n"
    fleet = pandas.DataFrame({"Name": ["van"], "Max weight (t)": [1.5], "Pallet capacity": [4]})
    instance = read(text, fleet=fleet)
    assert instance.rules.fleet[0].capacity == (4, 1500)
    assert (instance.rules.delivery[1].tolist(), instance.rules.pickup[1].tolist()) == (
        [2, 700],
        [0, 50],
    )


def test_miles_and_speeds_are_converted(read, saved):
    fleet = saved("name,capacity,max distance (mi),cost per mile,speed\nbike,9,10,1.609344,15\n")
    (kind,) = read(
        "id,lat,lon,demand\ndepot,52,5,0\nA,52,5.1,1\n", fleet=fleet, speed=30
    ).rules.fleet
    assert (kind.max_distance, kind.distance_cost, kind.speed_factor) == pytest.approx(
        (16.09344, 1, 0.5)
    )


@pytest.mark.parametrize(
    "column",
    [
        ("required_vehicle", "", "Fridge van", "flatbed"),
        ("skills", "", "cold", "tail-lift"),
        ("needs tail lift,vehicle", ",", "no,fridge van", "yes,"),
    ],
)
def test_stops_ask_for_skills_or_for_kinds(read, saved, column):
    with pytest.raises(InputError, match="vehicle types; set --fleet"):
        read(stops(*column), capacity=9)
    fleet = saved("name,capacity,skills\nfridge van,9,cold\nflatbed,9,tail lift\n")
    (plan,) = jaxvrp.solve(read(stops(*column), fleet=fleet)).front
    served = {duty.vehicle: route for duty, route in zip(plan.duties, plan.routes, strict=True)}
    assert (served, plan.cost) == ({"fridge van": [1], "flatbed": [2]}, 42)


@pytest.mark.parametrize(
    ("text", "fleet", "words"),
    [
        (STOPS, "name,capacity,break window\nvan,9,10-20\n", "has no length beside it"),
        (STOPS, "name,count,capacity\nvan,,9\ntruck,1,9\n", "line 2, column 'count'.*is empty"),
        (STOPS, "name,capacity\nvan,lots\n", "line 2, column 'capacity': 'lots' is not a number"),
        (STOPS, "name,capacity\nvan,9,5\n", "line 2 has 3 cells"),
        (STOPS, "name,capacity\nvan,9\nTotal,9\n", "line 3 is a row of totals"),
        (STOPS, "name,count\nvan,2\n", "set --capacity"),
        (TWO_DEPOTS.replace("North", ""), "name,capacity,start\nvan,9,North\n", "an id"),
        (STOPS, "name,capacity,speed\nvan,9,50\n", "needs --speed"),
        (
            stops("due", 99, 50, 50),
            "name,capacity,shift end\nvan,9,16:00\n",
            "not like the stops' times",
        ),
        (TWO_DEPOTS, "name,capacity\nvan,9\n", "2 depots; add a column start"),
        (
            TWO_DEPOTS,
            "name,capacity,depot\nvan,9,Nord\n",
            "'Nord' names no depot; write one of 'North', 'South'",
        ),
        (
            "id,x,y,kg,litres\ndepot,0,0,0,0\nA,1,0,2,3\n",
            "name,capacity\nvan,9\n",
            "which load does 'capacity' limit",
        ),
        (
            stops("pickup time", "", 30, 40),
            "name,capacity\nvan,9\n",
            "'pickup time' seems to state pickups",
        ),
        (
            stops("type,pair", ",", "pickup,1", "delivery,1").replace("11,0,1", "11,0,2"),
            "name,capacity\nvan,9\n",
            "picks up 1 but delivers 2",
        ),
    ],
)
def test_what_is_unclear_is_asked(read, saved, text, fleet, words):
    with pytest.raises(InputError, match=words):
        read(text, fleet=saved(fleet))


CELLS = [
    "",
    "0",
    "1",
    "-1",
    "2.5",
    "1e400",
    "any",
    "none",
    "yes",
    "8:00",
    "8-16",
    "depot",
    "€",
    "x",
]


def test_any_table_of_vehicles_gives_an_instance_or_a_clear_error(read, saved):
    random, read_well = np.random.default_rng(0), 0
    names = [
        "capacity",
        "volume",
        *(sorted(each)[0] for each in FLEET_NAMES.values()),
        *FLEET_NAMES,
    ]
    for _ in range(400):
        rows = [random.choice(names, 3), *random.choice(CELLS, (random.integers(1, 3), 3))]
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            fleet = saved("\n".join(map(",".join, rows)))
            read_well += read(STOPS, fleet=fleet, capacity=9).customers == 2
    assert 10 < read_well < 390


def test_a_second_sheet_is_the_fleet_unless_a_capacity_is_given():
    instance = jaxvrp.read(WORKBOOK, speed=30)
    assert (instance.depots, len(instance.rules.fleet), instance.legend.loads) == (
        2,
        3,
        ["Crates", "Weight (kg)"],
    )
    with pytest.warns(UserWarning) as said:
        assert not jaxvrp.read(
            WORKBOOK, speed=30, capacity=99, ignore="Skills", columns={"demand": "Crates"}
        ).rules.fleet[1:]
    assert "seems to list vehicles" in str([each.message for each in said])
    assert jaxvrp.read(WORKBOOK, speed=30, fleet="Vehicles").fingerprint() == instance.fingerprint()


def test_route_k_of_a_solution_file_is_vehicle_k(run):  # noqa: F811
    sections = "CAPACITY_SECTION\n1 1\n2 9\n3 1\nVEHICLES_FIXED_COST_SECTION\n1 5\n2 100\n3 5\n"
    Path("mixed.vrp").write_text(NODES.format("20 0", 1) + sections)
    status, out, _ = run(
        "solve", "mixed.vrp", "--plan", "cheapest", "--export", "plan.sol", "--out", "r.json"
    )
    assert status == 0 and all(words in out for words in ("Cost", "140.00", "2 \u00d7 type 1"))
    assert Path("plan.sol").read_text().splitlines()[1::2] == ["Route #2:", "Cost 70.0"]
    assert (
        "feasible, 2 vehicles, distance 60.00, cost 70.00"
        in run("check", "mixed.vrp", "plan.sol")[1]
    )
    assert (
        run("check", "mixed.vrp", "r.json")[0]
        == run("solve", "mixed.vrp", "--initial", "plan.sol")[0]
        == 0
    )
    Path("plan.sol").write_text("Route #1: 1 2\n")
    assert "vehicle 'type 1' holds 1" in run("check", "mixed.vrp", "plan.sol")[1]
    Path("plan.sol").write_text("Route #4: 1 2\n")
    assert "from 1 to 3" in run("check", "mixed.vrp", "plan.sol")[2]


def test_the_command_line_lists_who_is_left_out(run):  # noqa: F811
    Path("day.csv").write_text(stops("due", 99, 50, 5))
    assert "--partial" in run("solve", "day.csv", "--capacity", 9)[2]
    status, out, _ = run("solve", "day.csv", "--capacity", 9, "--partial", "--out", "r.json")
    assert status == 0 and "1: B" in out and "no vehicle can reach it in time" in out
    assert (
        "feasible, 1 vehicles, distance 20.00, 1 unserved"
        in run("check", "day.csv", "r.json", "--capacity", 9)[1]
    )
    status, out, _ = run("inspect", WORKBOOK, "--speed", 30)
    assert status == 0 and "max_day" in out


@pytest.mark.parametrize("seed", range(6))
def test_a_result_is_stored_whole(seed, tmp_path):
    result = jaxvrp.solve(
        judge.random_day(seed, judge.RULES[seed % 2 :: 1 + seed // 3], 4).instance, partial=True
    )
    result.save(tmp_path / "r.json")
    loaded = jaxvrp.Result.load(tmp_path / "r.json")
    assert loaded == result and loaded.stops.rules.as_json() == result.stops.rules.as_json()
    assert [plan.duties for plan in loaded.front] == [plan.duties for plan in result.front]
    for suffix in "csv", "xlsx", "sol", "html":
        jaxvrp.export(loaded, tmp_path / f"plan.{suffix}")
    assert read_plans(tmp_path / "plan.sol", loaded.stops)[0].cost == result.plan().cost


def test_exports_tell_the_vehicle_and_the_unserved(read, saved, tmp_path):
    text = "id,lat,lon,kg,pickup,skills,note\ndepot,52,5,0,0,,\n"
    text += "A,52,5.1,1,4,,\nB,52,5.2,1,0,crane,=1+1\n"
    fleet = saved("name,capacity,end,fixed cost\n=van,9,none,50\n")
    result = jaxvrp.solve(read(text, fleet=fleet, speed=30), partial=True)
    for suffix in "csv", "xlsx", "geojson":
        jaxvrp.export(result, tmp_path / f"plan.{suffix}")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert [(r["id"], r["vehicle"], r["load"], r["note"], r["unserved"][:10]) for r in rows] == [
        ("depot", "'=van", "1", "", ""),
        ("A", "'=van", "4", "", ""),
        ("B", "", "", "'=1+1", "no vehicle"),
    ]
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert (
        book["Routes"]["B2"].value,
        book["Routes"]["B2"].data_type,
        book["Unserved"]["A2"].value,
    ) == ("=van", "s", "B")
    _, route, _, left = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert (
        route["geometry"]["coordinates"] == [[5, 52], [5.1, 52]]
        and route["properties"]["cost"] > 50
    )
    assert left["properties"]["id"] == "B"
    assert len(jaxvrp.plot.routes(result).lines) == 4 and jaxvrp.plot.schedule(result).collections
    with pytest.raises(InputError, match="states its own costs"):
        jaxvrp.export(result, tmp_path / "plan.csv", vehicle_cost=5)


@pytest.mark.parametrize(
    ("folder", "rounding", "scale"),
    [
        ("MDVRPTW", "thousandths", 1000),
        ("SDVRPTW", "thousandths", 1000),
        ("HFVRP", "thousandths", 0.01),
        ("PCVRPTW", "dimacs", 10),
        ("VRPB", "nearest", 1),
    ],
)
def test_every_best_known_plan_passes_at_its_stated_cost(benchmarks, folder, rounding, scale):
    paths = list(benchmarks.glob(f"**/{folder}/*.vrp")) or pytest.skip(f"there is no {folder}")
    for path in paths:
        instance = jaxvrp.read(path, rounding=rounding)
        (claim,) = read_plans(path.with_suffix(".sol"), instance)
        verdict = jaxvrp.check(instance, claim.routes, kinds=claim.vehicle_types)
        assert verdict.feasible and math.isclose(verdict.cost * scale, claim.cost, abs_tol=0.02)
