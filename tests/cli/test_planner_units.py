"""The planner's currency and miles, and a terminal of 80 columns."""

import dataclasses
import json
import re
import warnings
from pathlib import Path

import pytest
from rich.cells import cell_len

import jaxvrp
from jaxvrp.cli.console import print_split_table, print_wrapped, print_wrapped_table
from jaxvrp.report.unserved import unserved_stops
from jaxvrp.report.wording import Wording

KM_PER_MILE = 1.609344
ORDERS = Path(__file__).parents[2] / "data/deliveries.csv"
FLEET = """Name,Vehicle Type,Capacity,Fixed Cost,Cost per Mile
YK71 ABF,3.5t Van,40,£45,£0.34
YK71 ABG,3.5t Van,40,£45,£0.34
YG19 HHT,7.5t Box,60,£85,£0.62
"""
IN_MILES = "Name,Count,Capacity,Max Distance (miles)\nvan,9,120,200\n"
READING = "--fleet", "fleet.csv", "--speed", 30


@pytest.fixture
def read(tmp_path):
    def read_with_fleet(fleet=FLEET, **options):
        (tmp_path / "fleet.csv").write_text(fleet, encoding="utf-8")
        return jaxvrp.read(ORDERS, fleet=tmp_path / "fleet.csv", speed=30, **options)

    return read_with_fleet


def priced_fleet(heading, *cells):
    rows = [f"van {number},400,{cell}" for number, cell in enumerate(cells)]
    return "\n".join([f"Name,Capacity,{heading}", *rows])


def page_data(path):
    return json.loads(re.search(r'application/json">(.*?)</script>', path.read_text("utf-8"))[1])


@pytest.mark.parametrize(
    ("heading", "cells", "stated", "expected"),
    [
        ("Fixed Cost", ["£45", "45 GBP"], None, "£1,234.50"),
        ("Fixed Cost (EUR)", ["45"], None, "€1,234.50"),
        ("Fixed Cost", ["$45"], None, "$1,234.50"),
        ("Fixed Cost", ["$45"], "cad", "CAD 1,234.50"),
        ("Fixed Cost", ["45"], "£", "£1,234.50"),
        ("Fixed Cost", ["45"], None, "1234.50"),
    ],
)
def test_the_currency_comes_from_cells_headings_or_the_option(
    read, heading, cells, stated, expected
):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message=".*currencies")
        money = Wording(read(priced_fleet(heading, *cells), currency=stated)).money
    assert money(1234.5) == expected
    assert money(-1234.5) == f"-{expected}"
    assert money(-1e-9) == money(-0.0) == money(0)


def test_mixed_currencies_are_named_and_an_unknown_one_is_refused(read):
    with pytest.warns(UserWarning, match="GBP in the column 'Fixed Cost', EUR in the column"):
        assert read(priced_fleet("Fixed Cost", "£45", "€50")).legend.currency == ""
    with pytest.warns(UserWarning, match="EUR in --currency. They are added up unconverted"):
        assert read(priced_fleet("Fixed Cost", "£45"), currency="EUR").legend.currency == "EUR"
    with pytest.raises(jaxvrp.InputError, match="--currency is 'pounds'; give a code"):
        read(currency="pounds")


def test_miles_are_only_shown(read):
    in_miles = read()
    in_km = read(FLEET.replace("£", ""), distance_unit="km")
    assert in_miles.fingerprint() == in_km.fingerprint()
    assert in_miles.legend.distance_unit == "km"
    assert Wording(in_miles).distance(10 * KM_PER_MILE) == "10 mi"
    assert Wording(in_miles).distance_heading == "Distance (mi)"
    assert Wording(in_km).distance(10) == "10 km"
    assert Wording(read(distance_unit="mi")).distance(10) == "10 mi"


def test_people_get_their_units_and_programs_the_instances(run, read):
    read()
    budget = "--partial", "--late-cost", 0.5, "--max-evaluations", 2000
    _, solved, notes = run("solve", ORDERS, *READING, *budget, "--out", "result.json")
    assert max(map(cell_len, (solved + notes).splitlines())) <= 80
    _, exported, _ = run("export", "result.json", "a.plan.json", "a.html", "a.front.tsv")
    assert exported == solved
    plan = jaxvrp.Result.load("result.json").plan()
    miles = plan.distance / KM_PER_MILE
    assert f"{miles:.2f}" in solved and f"£{plan.cost:,.2f}" in solved
    assert "2 \u00d7 3.5t Van, 1 \u00d7 7.5t Box" in solved

    document = json.loads(Path("a.plan.json").read_text("utf-8"))
    assert (document["units"]["currency"], document["units"]["distance"]) == ("GBP", "km")
    assert document["summary"]["distance"] == pytest.approx(plan.distance)
    assert "distance (km)" in Path("a.front.tsv").read_text("utf-8")
    _, checked, _ = run("check", ORDERS, "result.json", *READING, *budget[:3])
    assert f"distance {plan.distance:.2f}, cost {plan.cost:.2f}" in checked

    data = page_data(Path("a.html"))
    headline = {label: text for label, text, _ in data["plans"][data["shown"]]["headline"]}
    assert list(headline) == ["Vehicles", "Stops served", "Cost", "Distance", "Lateness"]
    assert headline["Stops served"] == f"{48 - len(plan.unserved)} of 48"
    assert headline["Cost"] == f"£{plan.cost:,.2f}"
    assert data["chart"]["measure"] == "Stops served"
    assert data["question"] == "How many stops does each fleet serve?"


def test_a_bound_on_distance_keeps_its_unit(run, read):
    result = jaxvrp.solve(read(IN_MILES), max_evaluations=2000)
    result.save("result.json")
    km = result.front[-1].distance
    miles = km / KM_PER_MILE
    assert run("export", "result.json", "--plan", f"distance<={miles:.2f}mi")[0] == 0
    assert run("export", "result.json", "--plan", f"distance<={miles - 0.01:.2f}mi")[0] == 2
    assert run("export", "result.json", "--plan", f"distance<={km:.2f}")[0] == 0
    status, _, errors = run("export", "result.json", "--plan", f"distance<={miles:.2f}")
    assert status == 2 and f"is read as {miles:.2f} km" in errors
    assert f"the least distance is {km:.2f} km" in errors


def test_objectives_are_shown_in_miles_under_their_heading(read, tmp_path):
    from matplotlib.figure import Figure

    instance = read(IN_MILES)
    result = jaxvrp.solve(instance, max_evaluations=2000)
    ax = jaxvrp.plot.front(result, ax=Figure().subplots())
    miles = [plan.distance / KM_PER_MILE for plan in result.front]
    assert ax.get_ylabel() == "Distance (mi)"
    assert ax.lines[0].get_ydata() == pytest.approx(miles)

    model = dataclasses.replace(result.stops.model, objectives=("vehicles", "distance"))
    front = [
        dataclasses.replace(
            plan, objective_values={"vehicles": plan.vehicles, "distance": plan.distance}
        )
        for plan in result.front
    ]
    chosen = dataclasses.replace(result, stops=result.stops.with_model(model), front=front)
    jaxvrp.export(chosen, tmp_path / "a.html")
    axis = page_data(tmp_path / "a.html")["parallel"]["axes"][1]
    assert axis["heading"] == "Distance (mi)"
    assert axis["values"] == [round(value, 2) for value in miles]


def test_a_limit_on_distance_is_explained_with_its_unit(read):
    instance = read(IN_MILES.replace("200", "5"), partial=True)
    result = jaxvrp.solve(instance, max_evaluations=500)
    figures = {stop.figures for stop in unserved_stops(result.stops, result.plan())}
    assert any(f"{5 * KM_PER_MILE:.6g}" in text and "in km" in text for text in figures)


@pytest.mark.parametrize("print_rows", [print_split_table, print_wrapped_table])
def test_wide_tables_fit_and_lose_nothing(print_rows, capsys):
    rows = [["id", "name", "cost", "reason"], ["7", "店" * 70, "12.50", "Q" * 150]]
    print_rows(rows, ["name", "reason"])
    print_wrapped("倉 " * 60)
    text = capsys.readouterr().out
    assert max(map(cell_len, text.splitlines())) <= 80
    assert [text.count(part) for part in ("店", "Q", "12.50", "倉")] == [70, 150, 1, 60]
