"""A dispatcher's day on the command line: cancellations, edited sheets and sheets saved again."""

import csv
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import jaxvrp
from jaxvrp import InputError
from jaxvrp.formats.plans import read_plans
from jaxvrp.problem.checker.given_plan import as_solution

QUICKLY = "--max-evaluations", 500
ORDERS = """id,name,x,y,crates,window,service,status
depot,,0,0,0,06:00-18:00,0,
A,Acorn Deli,4,0,1,07:00-08:00,10,open
B,Bay Cafe,7,0,1,08:00-09:00,10,open
C,Cross Keys,12,0,1,13:00-14:00,10,open
D,Dale School,18,0,1,14:00-15:00,10,{}
"""
FOUR_STOPS = "id,x,y,crates\ndepot,0,0,0\nA,5,5,4\nB,6,6,4\nC,-5,-5,4\nD,-6,-6,4\n"


def write(name, text):
    Path(name).write_text(text)
    return name


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def saved_as(path, rows, keeps_record=True):
    headings = [heading for heading in rows[0] if keeps_record or heading != "record"]
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, headings, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
    return path


def row_with(rows, stop):
    return next(row for row in rows if row["id"] == stop)


def test_a_cancelled_status_is_no_progress_mark(run):
    reading = "--capacity", 10, "--partial", *QUICKLY
    run("solve", write("morning.csv", ORDERS.format("open")), *reading, "--out", "a.json")
    write("status.csv", ORDERS.format("cancelled"))
    write("deleted.csv", ORDERS[: ORDERS.index("D,Dale")])
    outputs = [
        run("replan", name, "a.json", *reading, "--now", "11:30")[1]
        for name in ("status.csv", "deleted.csv")
    ]
    assert outputs[0] == outputs[1] and "Unserved with" not in outputs[0]
    assert "Route 1 drops D Dale School (cancelled)." in outputs[0]


def test_an_unserved_stop_is_named_with_its_customer(run):
    day = write("day.csv", ORDERS.format("open"))
    run("solve", day, "--capacity", 10, *QUICKLY, "--out", "a.json")
    write("noon.csv", ORDERS.format("open") + "N,Nook Bar,9,0,1,07:00-08:00,10,open\n")
    _, out, _ = run("replan", "noon.csv", "a.json", "--capacity", 10, "--now", "11:30", *QUICKLY)
    assert "Nook Bar" in out


def test_a_column_such_as_bin_id_holds_the_ids(run):
    bins = ["bin_id,x,y,demand", "P1,10,0,1", "P2,0,20,1", "P3,-30,0,1"]
    reading = "--depot", "0,0", "--capacity", 1, *QUICKLY
    run("solve", write("bins.csv", "\n".join(bins)), *reading, "--out", "a.json")
    _, out, _ = run("replan", write("noon.csv", "\n".join(bins[:1] + bins[2:])), "a.json", *reading)
    assert "drops P1 (cancelled)" in out and out.count("drops") == 1


def test_a_stop_that_is_too_late_has_one_account_of_it(run):
    reading = "--capacity", 10, "--late-cost", 0.5, "--max-late", "20min"
    run("solve", write("day.csv", ORDERS.format("open")), *reading, *QUICKLY, "--export", "a.csv")
    rows = [
        row | {"actual": {"A": "08:47", "B": "09:00"}.get(row["id"])} for row in rows_of("a.csv")
    ]
    plan = saved_as("actual.csv", rows)
    _, out, _ = run("replan", "day.csv", plan, *reading, *QUICKLY, "--now", "11:30")
    assert "reaches A at 08:47, 47 min after 08:00, which is 27 min more than allowed" in " ".join(
        out.split()
    )


def test_vrooms_output_lists_the_violations(run):
    jobs = [{"id": number, "location_index": number, "delivery": [4]} for number in (1, 2)]
    jobs[0]["time_windows"] = [[0, 5]]
    vehicle = {"id": 1, "start_index": 0, "end_index": 0, "capacity": [5], "max_tasks": 1}
    durations = (10 - 10 * np.eye(3, dtype=int)).tolist()
    problem = {"vehicles": [vehicle], "jobs": jobs, "matrices": {"car": {"durations": durations}}}
    files = write("day.json", json.dumps(problem)), write("plan.sol", "Route #1: 1 2\n")
    assert run("check", *files, "--export", "out.vroom.json")[0] == 1
    output = json.loads(Path("out.vroom.json").read_text())
    delay, load, tasks = (
        {"cause": "delay", "duration": 5},
        {"cause": "load"},
        {"cause": "max_tasks"},
    )
    (route,) = output["routes"]
    assert output["summary"]["violations"] == route["violations"] == [delay, load, tasks]
    assert [step["violations"] for step in route["steps"]] == [[load], [delay], [tasks], []]


@pytest.fixture
def two_routes(run):
    """Ford serves A and B, Iveco serves C and D, and the Fiat is idle."""
    write("day.csv", FOUR_STOPS)
    write("fleet.csv", "name,driver,capacity\nFord,Ann,9\nIveco,Bob,10\nFiat,Cy,9\n")
    write("plan.sol", "Route #1: 1 2\nRoute #2: 3 4\n")
    run("check", "day.csv", "plan.sol", "--fleet", "fleet.csv", "--export", "plan.csv")
    return rows_of("plan.csv")


def routes_by_vehicle(path, day):
    (claim,) = read_plans(path, day)
    plan = as_solution(day, claim.routes, claim.vehicle_types)
    routes = zip(plan.duties, plan.routes, strict=True)
    return {duty.vehicle: "".join(day.ids[row] for row in route) for duty, route in routes}


@pytest.mark.parametrize("keeps_record", [True, False])
@pytest.mark.parametrize(
    ("cells", "routes"),
    [
        ({"route": "1"}, {"Ford": "CAB", "Iveco": "D"}),
        ({"route": "1", "stop": "2"}, {"Ford": "ACB", "Iveco": "D"}),
        ({"vehicle": "Ford"}, {"Ford": "CAB", "Iveco": "D"}),
        ({"driver": "Ann"}, {"Ford": "CAB", "Iveco": "D"}),
        ({"route": "7"}, {"Ford": "AB", "Iveco": "D", "Fiat": "C"}),
        ({"driver": "Cy"}, {"Ford": "AB", "Iveco": "D", "Fiat": "C"}),
        ({"route": "7", "vehicle": "Fiat"}, {"Ford": "AB", "Iveco": "D", "Fiat": "C"}),
        ({"stop": "2"}, {"Ford": "AB", "Iveco": "DC"}),
    ],
)
def test_the_cell_that_was_changed_wins(cells, routes, keeps_record, two_routes):
    row_with(two_routes, "C").update(cells)
    path = saved_as("edited.csv", two_routes, keeps_record)
    assert routes_by_vehicle(path, jaxvrp.read("day.csv", fleet="fleet.csv")) == routes


def test_a_typed_route_that_overloads_its_van_is_infeasible(two_routes, run):
    row_with(two_routes, "C")["route"] = "1"
    status, out, _ = run(
        "check", "day.csv", saved_as("edited.csv", two_routes), "--fleet", "fleet.csv"
    )
    assert status == 1 and "Ford (Ann) is overloaded by 3 crates; it holds 9 crates" in out


@pytest.mark.parametrize("keeps_record", [True, False])
@pytest.mark.parametrize("line", [4, 7])
def test_a_vehicle_may_be_typed_on_either_depots_row(line, keeps_record, two_routes):
    two_routes[line]["vehicle"] = "Fiat"
    path = saved_as("edited.csv", two_routes, keeps_record)
    assert routes_by_vehicle(path, jaxvrp.read("day.csv", fleet="fleet.csv")) == {
        "Ford": "AB",
        "Fiat": "CD",
    }


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (
            {"route": "1", "vehicle": "Fiat"},
            "line 7: C has route 1 entered but has 'Fiat' entered",
        ),
        ({"vehicle": "Frod"}, "line 7: unknown vehicle 'Frod'"),
        ({"record": '{"line":3}'}, "the plan's record is damaged"),
    ],
)
def test_edits_that_cannot_be_told_are_asked_about(cells, words, two_routes):
    row_with(two_routes, "C").update(cells)
    with pytest.raises(InputError, match=words):
        read_plans(saved_as("edited.csv", two_routes), jaxvrp.read("day.csv", fleet="fleet.csv"))


@pytest.mark.parametrize("cells", [{"demand": "1"}, {"planned start": "500"}, {"route": ""}])
def test_an_edit_without_an_effect_is_reported(cells, two_routes, run):
    row_with(two_routes, "C").update(cells)
    status, _, err = run(
        "check", "day.csv", saved_as("edited.csv", two_routes), "--fleet", "fleet.csv"
    )
    assert status == 0 and "note: line 7: " in err


REWRITTEN = {
    "007": "7",
    "1E5": "1.00E+05",
    "3.10": "3.1",
    "12345678901234567890": "1.23456789012346E+019",
}


@pytest.mark.parametrize("keeps_record", [True, False])
def test_ids_that_a_spreadsheet_rewrote_are_matched(keeps_record, run):
    stops = "".join(f"{stop},{x},1,1\n" for x, stop in enumerate(REWRITTEN))
    write("day.csv", f"id,x,y,demand\ndepot,0,0,0\n{stops}")
    run("solve", "day.csv", "--capacity", 9, *QUICKLY, "--export", "plan.csv")
    rows = [row | {"id": REWRITTEN.get(row["id"], row["id"])} for row in rows_of("plan.csv")]
    assert (
        run("check", "day.csv", saved_as("saved.csv", rows, keeps_record), "--capacity", 9)[0] == 0
    )


def test_rewritten_ids_that_have_become_alike_need_the_record(run):
    write("day.csv", "id,x,y,demand\ndepot,0,0,0\n3.10,1,1,1\n3.100,2,2,1\n")
    run("solve", "day.csv", "--capacity", 9, *QUICKLY, "--export", "plan.csv")
    rows = [row | {"id": row["id"].rstrip("0")} for row in rows_of("plan.csv")]
    assert run("check", "day.csv", saved_as("saved.csv", rows), "--capacity", 9)[0] == 0
    status, _, err = run("check", "day.csv", saved_as("saved.csv", rows, False), "--capacity", 9)
    assert status == 2 and "edit the workbook" in " ".join(err.split())


def test_a_vehicles_name_may_hold_a_control_character(run):
    reading = (
        write("day.csv", FOUR_STOPS),
        "--fleet",
        write("fleet.csv", "name,capacity\nV\x01n,9\nW,9\n"),
    )
    run("solve", *reading, *QUICKLY, "--export", "plan.xlsx")
    assert run("check", reading[0], "plan.xlsx", *reading[1:])[0] == 0


@pytest.mark.parametrize("suffix", ["json", "xlsx", "csv"])
def test_check_replays_a_replanned_day(suffix, run):
    reading = "--capacity", 10
    run("solve", write("day.csv", ORDERS.format("open")), *reading, *QUICKLY, "--out", "a.json")
    lines = ORDERS.format("open").splitlines()
    write("noon.csv", "\n".join(lines[:2] + lines[4:]))
    output = "--out" if suffix == "json" else "--export"
    run("replan", "noon.csv", "a.json", *reading, *QUICKLY, "--now", "11:30", output, f"b.{suffix}")
    status, out, _ = run("check", "noon.csv", f"b.{suffix}", *reading)
    assert status == 0 and "feasible, 1 vehicles, distance 36.00" in out


def test_goods_on_board_cannot_be_typed_onto_another_van(two_routes, run):
    fleet = "--fleet", "fleet.csv"
    run("replan", "day.csv", "plan.csv", *fleet, *QUICKLY, "--now", 1, "--export", "noon.xlsx")
    book = openpyxl.load_workbook("noon.xlsx")
    next(row for row in book.worksheets[0].iter_rows() if row[2].value == "D")[0].value = 1
    book.save("noon.xlsx")
    status, out, _ = run("check", "day.csv", "noon.xlsx", *fleet)
    assert status == 1 and "Ford (Ann) serves customer D, but has not loaded its goods" in out


def random_edit(random, rows, routes, vehicles):
    """Edit a stop's row in one of four ways, and make the same change to `routes`."""
    stops = [row for row in rows if row["id"] != "depot" and not row.get("was edited")]
    row = stops[random.integers(len(stops))]
    row["was edited"] = True
    source = next(route for route in routes if row["id"] in routes[route])
    way = random.choice(["move", "route", "vehicle", "number"])
    target = (
        source
        if way == "number"
        else str(random.choice([r for r in routes if r != source or way == "move"]))
    )
    routes[source].remove(row["id"])
    place = int(random.integers(len(routes[target]) + 1))
    if way == "move":
        rows.remove(row)
        anchor = routes[target][place - 1] if place else None
        above = (
            row_with(rows, anchor)
            if anchor
            else next((r for r in rows if r["route"] == target), None)
        )
        rows.insert(
            rows.index(above) + (bool(anchor) or (above["id"] == "depot" and above["stop"] == "0")),
            row,
        )
    else:
        below = routes[target][place] if place < len(routes[target]) else None
        row["stop"] = str(float(row_with(rows, below)["stop"]) - 0.5 if below else 99)
        row |= {"route": target} if way == "route" else {"vehicle": vehicles[target]}
    routes[target].insert(place, row["id"])
    return {source, target}


@pytest.mark.parametrize(
    "seed", [*range(40), *(pytest.param(n, marks=pytest.mark.long) for n in range(40, 500))]
)
def test_random_edits_give_the_edited_plans_cost_and_violations(seed, run):
    random = np.random.default_rng(seed)
    places = {f"S{number}": random.uniform(-20, 20, 2).round(1) for number in range(18)}
    write(
        "day.csv",
        "id,x,y,crates\ndepot,0,0,0\n"
        + "".join(f"{s},{x},{y},1\n" for s, (x, y) in places.items()),
    )
    prices = dict(zip("UVWXYZ", range(1, 7), strict=True))
    write(
        "fleet.csv",
        "name,capacity,cost per km\n" + "".join(f"{v},3,{p}\n" for v, p in prices.items()),
    )
    write(
        "plan.sol",
        "".join(f"Route #{n + 1}: {3 * n + 1} {3 * n + 2} {3 * n + 3}\n" for n in range(6)),
    )
    run("check", "day.csv", "plan.sol", "--fleet", "fleet.csv", "--export", "plan.csv")
    rows = rows_of("plan.csv")
    vehicles = {row["route"]: row["vehicle"] for row in rows}
    routes = {r: [row["id"] for row in rows if row["route"] == r][1:-1] for r in vehicles}
    untouched = dict(routes)
    while len(untouched) > 1:
        candidates = [row for row in rows if row["route"] not in untouched and row["id"] != "depot"]
        for row in candidates:
            row["was edited"] = True
        for route in random_edit(random, rows, untouched, vehicles):
            del untouched[route]
    for row in rows:
        row.pop("was edited", None)

    status, out, _ = run("check", "day.csv", saved_as("edited.csv", rows), "--fleet", "fleet.csv")
    cost = 0
    for route, stops in routes.items():
        path = np.array([(0, 0), *(places[stop] for stop in stops), (0, 0)])
        cost += prices[vehicles[route]] * np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
    overloaded = [vehicles[route] for route, stops in routes.items() if len(stops) > 3]
    assert f"cost {cost:.2f}" in out and status == bool(overloaded)
    assert [line.split()[0] for line in out.splitlines() if "overloaded" in line] == overloaded
