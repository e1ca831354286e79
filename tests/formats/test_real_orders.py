"""Orders that are too large for any vehicle, and orders without coordinates."""

import json
import math

import numpy as np
import pandas
import pytest

import jaxvrp
from jaxvrp import InputError
from jaxvrp.formats.options import Options
from jaxvrp.formats.reader import draft_of
from jaxvrp.formats.summary import summarise_reading
from jaxvrp.problem import reasons

ORDERS = (
    "id,lat,lon,weight (kg),pallets,service,prize,chilled\n"
    "depot,50.00,8.00,0,0,0,,\n"
    "big,50.02,8.01,2100,7,20,900,Y\n"
    "small,50.01,8.03,100,1,5,,N\n"
)
FLEET = "name,count,capacity (kg),max pallets,chilled\nvan,4,1000,4,Y\ntruck,1,9000,20,N\n"


def test_an_order_is_split_for_the_vehicles_that_may_serve_it(read, saved):
    instance = read(ORDERS, fleet=saved(FLEET), speed=40, split_orders=True)
    assert instance.ids == ("depot", "big (1/3)", "big (2/3)", "big (3/3)", "small")
    assert instance.model.delivery[1:4].tolist() == [[900, 3], [600, 2], [600, 2]]
    assert instance.service[1:4].tolist() == [20] * 3
    assert instance.model.prize[1:4].tolist() == [300] * 3
    assert instance.legend.columns["pallets"][1:] == ["3", "2", "2", "1"]
    assert instance.legend.columns["part of order"][2] == "2 of 3 of big"


@pytest.mark.parametrize("seed", range(25))
def test_the_parts_are_the_fewest_that_fit_and_add_up(read, seed):
    rng = np.random.default_rng(seed)
    demands, capacity = rng.integers(1, 90, 4).tolist(), int(rng.integers(3, 40))
    rows = "".join(f"S{n},{n},1,{demand}\n" for n, demand in enumerate(demands))
    instance = read(f"id,x,y,demand\ndepot,0,0,0\n{rows}", capacity=capacity, split_orders=True)
    for n, demand in enumerate(demands):
        parts = instance.demand[[str(stop).startswith(f"S{n}") for stop in instance.ids]]
        assert len(parts) == math.ceil(demand / capacity)
        assert parts.sum() == demand and parts.max() <= capacity


def test_parts_are_smaller_where_the_largest_vehicle_has_too_few_trips(read, saved):
    table = "id,x,y,demand\ndepot,0,0,0\nA,1,1,18\n"
    fleet = saved("name,count,capacity\ntruck,1,10\nvan,5,6\n")
    assert read(table, fleet=fleet, split_orders=True).demand[1:].tolist() == [6, 6, 6]
    assert read(table, fleet=fleet, split_orders=True, reloads=1).demand[1:].tolist() == [9, 9]


def test_a_shipment_is_split_at_both_ends_and_a_matrix_follows(read):
    table = (
        "id,type,shipment,demand\ndepot,depot,,0\nP,pickup,s,15\nD,delivery,s,15\nC,delivery,,2\n"
    )
    matrix = np.arange(16.0).reshape(4, 4)
    instance = read(table, capacity=9, distance_matrix=matrix, split_orders=True)
    assert instance.model.shipments == ((1, 3, (8,)), (2, 4, (7,)))
    assert instance.distance[2].tolist() == [4, 0, 0, 6, 6, 7]


def test_an_order_in_the_wrong_unit_is_not_split_without_end(read):
    with pytest.raises(InputError, match="more than 100 parts"):
        read("id,x,y,demand\ndepot,0,0,0\nA,1,1,3000\n", capacity=2, split_orders=True)


def test_parts_and_orders_without_coordinates_reach_every_output(read, saved, tmp_path):
    table = ORDERS + "lost,,,50,1,5,,N\n"
    with pytest.raises(InputError, match="line 5, column 'lat'"):
        read(table, fleet=saved(FLEET), speed=40)
    instance = read(table, fleet=saved(FLEET), speed=40, split_orders=True, partial=True)
    jaxvrp.solve(instance, max_evaluations=500).save(tmp_path / "result.json")
    result = jaxvrp.Result.load(tmp_path / "result.json")
    assert result.plan().unserved == {5: reasons.NO_POSITION}

    jaxvrp.export(result, tmp_path / "plan.csv")
    schedule = pandas.read_csv(tmp_path / "plan.csv")
    assert sorted(schedule["part of order"].dropna()) == [f"{n} of 3 of big" for n in (1, 2, 3)]
    jaxvrp.export(result, tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert [f["properties"]["id"] for f in features if f["geometry"] is None] == ["lost"]
    jaxvrp.export(result, tmp_path / "plan.vroom.json")
    (unassigned,) = json.loads((tmp_path / "plan.vroom.json").read_text())["unassigned"]
    assert "location" not in unassigned
    again = jaxvrp.replan(instance, tmp_path / "plan.csv", 1, max_evaluations=500)
    assert again.plan().unserved == {5: reasons.NO_POSITION}


def test_an_order_whose_place_is_unknown_has_no_position(read, saved):
    places = saved("code,x,y\ndepot,0,0\n" + "".join(f"S{n},{n},1\n" for n in range(5)))
    orders = "order,code,demand\n" + "".join(f"N{n},S{n},1\n" for n in range(6))
    instance = read(orders, places=places, capacity=9, partial=True)
    assert [instance.has_position(row) for row in range(7)] == [True] * 6 + [False]


def test_a_piece_that_must_be_divided_gets_a_warning(read, saved):
    with pytest.warns(UserWarning, match="more parts than pieces"):
        read(ORDERS.replace("2100,7", "2100,1"), fleet=saved(FLEET), speed=40, split_orders=True)


def test_an_order_that_fits_nowhere_is_compared_with_the_largest_vehicle(read, saved):
    fleet = saved("name,capacity\nbike,5\ntruck,50\nvan,20\n")
    day = read("id,x,y,demand\ndepot,0,0,0\nA,1,1,60\n", fleet=fleet)
    with pytest.raises(jaxvrp.InfeasibleError, match="'truck' holds 50"):
        jaxvrp.solve(day)


def test_a_type_of_stop_that_never_has_a_load_gets_advice_that_works(read, tmp_path):
    table = (
        "id,x,y,demand,type\nD,0,0,0,depot\nA,1,1,6,hospital\nS,2,1,0,supply\nB,3,1,0,hospital\n"
    )
    with pytest.warns(UserWarning, match="is 'supply' have no load.* line 4") as caught:
        assert read(table, capacity=9).customers == 3
    advice = str(caught[0].message).partition("--columns: ")[2]
    (tmp_path / "columns.toml").write_text(f"[stops]\n{advice}\n")
    day = read(table, capacity=9, columns=tmp_path / "columns.toml")
    assert day.ids[: day.depots] == ("D", "S")


REQUESTS = "id,x,y,demand,{}\ndepot,0,0,0,\nA,1,1,1,0\nB,2,1,1,5\nC,3,1,1,10\n"


def test_a_column_that_sounds_like_pairs_but_makes_none_is_not_dropped_in_silence(read):
    with pytest.warns(UserWarning, match="'request_tick' pairs no pickup with a delivery"):
        read(REQUESTS.format("request_tick"), capacity=9)
    with pytest.raises(InputError, match="'request_time' seems to hold times"):
        read(REQUESTS.format("request_time"), capacity=9)
    said = read(REQUESTS.format("pair_id"), capacity=9).legend.summary
    assert "'pair_id' pairs no pickup with a delivery" in said


def test_the_summary_names_no_depot_that_is_refused(saved):
    options = Options(capacity=9)
    draft = draft_of(saved("id,x,y,demand\nA,1,1,1\nB,2,1,1\n"), options)
    assert summarise_reading(draft, options).startswith("Read a table: 2 customers, no depot yet.")
