"""Reading the instance of a setup."""

import json
from pathlib import Path

import pytest

import jaxvrp
from jaxvrp.errors import InputError
from jaxvrp.formats.columns import UserMapping
from jaxvrp.service.board.setup import setup_from_options
from tests.service.board.setups import DATA, HEADER, ORDERS, Desk


@pytest.fixture
def desk(tmp_path, monkeypatch):
    return Desk(tmp_path, monkeypatch)


def test_the_instance_is_named_after_the_file_which_is_not_written_under_that_name(desk):
    setup = desk.setup()
    setup["files"]["orders"]["name"] = "exports/monday.csv"
    assert desk.read(setup).name == "monday"
    assert [file.name for file in Path().iterdir()] == ["board-file-orders"]


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("day/morning.csv", {"fleet": str(DATA / "day/vehicles.csv"), "speed": 28}),
        ("fleet.xlsx", {"fleet": "Vehicles", "speed": 30, "late_cost": 0.5}),
        ("demo.txt", {"vehicles": 9}),
        ("vroom.json", {}),
    ],
)
def test_a_day_from_the_command_line_is_read_as_there(desk, file, options):
    setup = json.loads(json.dumps(setup_from_options(DATA / file, options, desk.store)))
    instance = desk.read(setup)
    expected = jaxvrp.read(DATA / file, **options)
    assert list(instance.ids) == list(expected.ids)
    assert instance.model.fleet == expected.model.fleet
    assert (instance.distance == expected.distance).all()


def test_column_options_become_entries_and_the_roads_are_left_out(desk, tmp_path):
    (tmp_path / "day.csv").write_text(ORDERS.replace("due", "when"))
    columns = UserMapping(roles={"due": "when", "service": ""})
    options = {"columns": columns, "capacity": 10, "roads": "map.osm.pbf", "partial": False}
    setup = setup_from_options(tmp_path / "day.csv", options, desk.store)
    assert setup["options"] == {"capacity": 10, "columns": {"service": ""}}
    assert desk.read(setup).due[1] == 100
    setup["mapping"]["stops"]["when"] = {"role": "carry"}
    assert desk.read(setup).due[1] > 500


def test_added_orders_join_and_replace_by_id_in_any_order_and_case_of_headings(desk):
    noon = desk.file("Demand;id;x;y;due\n7;B;2;0;250\n1;D;4;0;400\n", "noon.csv")
    instance = desk.read(desk.setup() | {"added_orders": [noon]})
    assert list(instance.ids) == ["depot", "A", "B", "C", "D"]
    assert instance.demand.tolist() == [0, 2, 7, 4, 1]
    assert "'noon.csv': 1 new, and 1 in place" in instance.legend.summary


def test_a_second_order_of_a_customer_is_added_unless_all_are_exported_again(desk):
    setup = desk.setup() | {"mapping": {"stops": {"id": "customer"}}}
    second_order = desk.read(setup | {"added_orders": [desk.file(HEADER + "A,1,0,5,400\n")]})
    assert list(second_order.ids) == ["depot", "A", "B", "C", "A (2)"]
    exported_again = desk.read(setup | {"added_orders": [desk.file(ORDERS.replace("2,1", "6,1"))]})
    assert exported_again.demand.tolist() == [0, 6, 3, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "D,4,0,lots,400\n", "Line 2 of 'noon.csv', column 'demand': 'lots'"),
        ("id,x,y,demand\nD,4,0,1\n", "'noon.csv': it has no column 'due'"),
        (HEADER + "D,4,0,1,400,9\n", "'noon.csv': line 2 has 6 cells"),
    ],
)
def test_an_error_in_added_orders_names_their_file(desk, text, message):
    with pytest.raises(InputError, match=message):
        desk.read(desk.setup() | {"added_orders": [desk.file(text, "noon.csv")]})


def test_cancelling_keeps_the_other_ids_and_distances(desk):
    setup = desk.setup("x,y,demand\n0,0,0\n1,0,2\n2,0,3\n3,0,4\n", depot="0")
    setup["files"]["distance_matrix"] = desk.file("0,1,2,9\n1,0,1,2\n2,1,0,1\n9,2,1,0\n")
    instance = desk.read(setup | {"cancelled": [2, "no longer listed"]})
    assert list(instance.ids) == [0, 1, 3]
    assert instance.distance[0].tolist() == [0, 1, 9]


def test_a_shipment_is_cancelled_whole_and_a_part_alone(desk):
    options = {"fleet": DATA / "day/vehicles.csv", "speed": 28, "split_orders": True}
    setup = setup_from_options(DATA / "day/morning.csv", options, desk.store)
    whole = desk.read(setup)
    instance = desk.read(setup | {"cancelled": ["D1", "SO-24035 (1/3)"]})
    assert set(whole.ids) - set(instance.ids) == {"P1", "D1", "SO-24035 (1/3)"}
    [(origin, destination, _)] = instance.model.shipments
    assert (instance.ids[origin], instance.ids[destination]) == ("P2", "D2")
    for row, stop_id in enumerate(instance.ids):
        old_row = list(whole.ids).index(stop_id)
        assert instance.legend.columns["Name"][row] == whole.legend.columns["Name"][old_row]
        assert (instance.model.delivery[row] == whole.model.delivery[old_row]).all()


def test_a_stop_of_a_benchmark_format_can_be_cancelled(desk):
    setup = setup_from_options(DATA / "demo.txt", {}, desk.store)
    whole = desk.read(setup)
    assert desk.read(setup | {"cancelled": [1]}).due[1:].tolist() == whole.due[2:].tolist()


@pytest.mark.parametrize(
    ("cancelled", "message"), [(["depot"], "is a depot"), (["A", "B", "C"], "nothing to plan")]
)
def test_what_cannot_be_cancelled(desk, cancelled, message):
    with pytest.raises(InputError, match=message):
        desk.read(desk.setup() | {"cancelled": cancelled})


def test_done_orders_stay_on_request(desk):
    setup = desk.setup("id,x,y,demand,status\ndepot,0,0,0,\nA,1,0,2,done\nB,2,0,3,open\n")
    assert list(desk.read(setup | {"keeps_done": True}).legend.done) == ["A"]
    with pytest.warns(UserWarning, match="choose “Show only” for that column"):
        assert list(desk.read(setup).ids) == ["depot", "B"]


def test_a_mapped_column_may_be_missing_only_if_it_was_just_shown(desk):
    assert desk.read(desk.setup() | {"mapping": {"stops": {"Note": "carry"}}}).customers == 3
    with pytest.raises(InputError, match="expects a column 'Note' with the role “Time at"):
        desk.read(desk.setup() | {"mapping": {"stops": {"Note": "service"}}})


def test_an_entry_does_not_pass_to_a_column_in_another_unit(desk):
    setup = desk.setup(ORDERS.replace("demand", "Weight (lb)"))
    setup["mapping"] = {"stops": {"Weight (kg)": {"role": "demand", "unit": "kg"}}}
    with pytest.raises(InputError, match="expects a column 'Weight \\(kg\\)'"):
        desk.read(setup)


@pytest.mark.parametrize("keyword", ["fleet", "roads", "osrm", "cancelled"])
def test_options_cannot_name_files_or_servers(desk, keyword):
    with pytest.raises(InputError, match=f"Unknown setting '{keyword}'"):
        desk.read(desk.setup() | {"options": {keyword: "anything"}})
