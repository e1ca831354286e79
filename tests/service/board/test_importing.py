"""What the Import screen is told about a setup."""

import json

import pytest

import jaxvrp
from jaxvrp.algorithms import ladder
from jaxvrp.errors import InputError
from jaxvrp.service.board import importing
from jaxvrp.service.board.importing import mapping_file, parse_mapping_file
from jaxvrp.service.board.setup import setup_from_options
from tests.service.board.setups import DATA, HEADER, ORDERS, Desk

EXPORT = """\
Order No,Lat,Long,Latest,Weight (kg),Chilled,Drop Time (mins)
Depot,53.78,-1.50,18:00,0,N,0
S1,53.80,-1.53,10:00,40,Y,10
S2,53.79,-1.55,12:00,1500,N,6
"""
VANS = """\
Name,Count,Payload (kg),Fridge,Lunch (mins),Lunch From,Lunch To
Cold,1,1100,Y,30,11:30,13:30
Dry,2,1100,N,30,11:30,13:30
"""


@pytest.fixture
def desk(tmp_path, monkeypatch):
    return Desk(tmp_path, monkeypatch)


def columns_of(description):
    return {
        (table["table"], column["heading"]): column
        for table in description["tables"]
        for column in table["columns"]
    }


def texts_of(description):
    columns = columns_of(description).values()
    problems = [*description["problems"], *(one for each in columns for one in each["problems"])]
    return [problem["text"] for problem in problems]


def test_one_round_of_suggestions_and_settings_makes_an_export_ready(desk):
    setup = desk.setup(EXPORT, VANS) | {"mapping": {"stops": {}, "vehicles": {}}}
    first = desk.describe(setup)
    assert not first["ready"]
    assert [problem["setting"] for problem in first["problems"]] == ["speed", "split_orders"]
    assert not any("--" in text for text in texts_of(first))
    for (table, heading), column in columns_of(first).items():
        if column["suggestions"]:
            assert column["suggestions"][0]["isRecommended"]
            setup["mapping"][table][heading] = column["suggestions"][0]["entry"]
    setup["options"] = {"speed": "30", "split_orders": True}

    second = desk.describe(json.loads(json.dumps(setup)))
    assert (second["ready"], texts_of(second)) == (True, [])
    assert second["counts"] == "3 stops, 3 vehicles, 1 depot"
    assert second["skills"] == ["chilled"]
    assert desk.read(setup).service.tolist() == [0, 10, 6, 6]


def test_a_column_shows_its_values_its_assumed_unit_and_who_chose_its_role(desk):
    orders = "id,x,y,demand,service\ndepot,0,0,0,\nA,1,0,2,5\nB,2,0,2,5\nC,3,0,4,7\nD,4,0,6,9\n"
    description = desk.describe(desk.setup(orders) | {"mapping": {"stops": {"x": "x"}}})
    columns = columns_of(description)
    assert columns["stops", "demand"]["samples"] == ["0", "2", "4"]
    assert columns["stops", "service"]["assumedUnit"] == "minutes"
    assert [heading for (_, heading), column in columns.items() if column["isUsers"]] == ["x"]


def test_cell_errors_stand_under_their_column_in_their_own_table(desk):
    orders = HEADER + "depot,0,0,0,500\nA,1,0,lots,100\nB,2,0,lots,200\n"
    description = desk.describe(desk.setup(orders, "name,capacity,due\nVan,10,soon\n"))
    columns = columns_of(description)
    [problem] = columns["stops", "demand"]["problems"]
    assert "Line 3" in problem["text"]
    assert "line 4" in problem["text"]
    assert "'soon'" in columns["vehicles", "due"]["problems"][0]["text"]
    assert len(texts_of(description)) == 2


def test_two_columns_with_one_role_are_one_problem(desk):
    orders = "id,x,y,demand,a,b\ndepot,0,0,0,90,90\nA,1,0,2,50,60\n"
    description = desk.describe(
        desk.setup(orders) | {"mapping": {"stops": {"a": "due", "b": "due"}}}
    )
    [text] = texts_of(description)
    assert "'a' and 'b' both have the role “Latest start of service”" in text
    assert not description["problems"]


def test_unknown_statuses_ask_for_their_meanings(desk):
    setup = desk.setup("id,x,y,demand,status\ndepot,0,0,0,\nA,1,0,2,Held\nB,2,0,3,Picked\n")
    column = columns_of(desk.describe(setup))["stops", "status"]
    assert column["unknownValues"] == ["Held", "Picked"]
    assert column["valueChoices"] == ["open", "done", "cancelled"]
    values = {"Held": "cancelled", "Picked": "open"}
    setup["mapping"] = {"stops": {"status": column["entry"] | {"values": values}}}
    assert desk.describe(setup)["counts"] == "1 stop, 1 depot"


def test_bad_entries_and_settings_are_all_listed_beside_their_causes(desk):
    setup = desk.setup(speed="fast", max_day=-1)
    setup["mapping"] = {"stops": {"due": {"role": "due", "unit": "kg"}, "Gone": "service"}}
    description = desk.describe(setup)
    columns = columns_of(description)
    assert [problem["setting"] for problem in description["problems"]] == ["speed", "max_day"]
    assert "unit" in columns["stops", "due"]["problems"][0]["text"]
    assert columns["stops", "Gone"]["suggestions"][0]["entry"]["role"] == "carry"


def test_the_orders_are_shown_although_the_vehicles_cannot_be_read(desk):
    description = desk.describe(desk.setup(fleet="hello\n"))
    assert columns_of(description)["stops", "due"]["entry"]["role"] == "due"
    assert [problem["slot"] for problem in description["problems"]] == ["fleet"]


@pytest.mark.parametrize("orders", [None, "", "Dear Sam,\n", "{", "%PDF-1.4", HEADER])
def test_a_file_without_orders_is_a_problem_of_its_slot(desk, orders):
    description = desk.describe({} if orders is None else desk.setup(orders))
    [problem] = description["problems"]
    assert (problem["blocks"], problem["slot"], description["ready"]) == (True, "orders", False)
    assert "board-file" not in problem["text"]


def test_a_format_without_tables_is_ready(desk):
    description = desk.describe(setup_from_options(DATA / "demo.txt", {}, desk.store))
    assert (description["ready"], description["tables"]) == (True, [])


def test_the_default_time_limits_are_the_ladders():
    assert importing.DEFAULT_TIME_LIMITS == ladder.DEFAULT_TIME_LIMITS


def test_every_role_has_a_label_of_its_own(desk):
    roles_by_table = desk.describe({})["roles"]
    assert roles_by_table["stops"] and roles_by_table["vehicles"]
    for roles in roles_by_table.values():
        assert "Other" not in {role["group"] for role in roles}
        assert len({role["label"] for role in roles}) == len(roles)


def test_a_saved_mapping_works_on_the_board_and_on_the_command_line(desk, tmp_path):
    orders = ORDERS.replace("due", 'The "last" call')
    setup = desk.setup(orders) | {"mapping": {"stops": {'The "last" call': "due"}}}
    text = mapping_file(setup, desk.blobs, desk.settings)
    loaded = desk.setup(orders) | {"mapping": parse_mapping_file(text.encode())}
    assert desk.read(loaded).due[1] == 100
    (tmp_path / "columns.toml").write_text(text)
    (tmp_path / "day.csv").write_text(orders)
    instance = jaxvrp.read(tmp_path / "day.csv", columns=tmp_path / "columns.toml", capacity=10)
    assert instance.due[1] == 100


@pytest.mark.parametrize("content", [ORDERS.encode(), b"", b'[stops]\na = "deu"'])
def test_a_wrong_mapping_file_is_refused(content):
    with pytest.raises(InputError, match="mapping file"):
        parse_mapping_file(content)
