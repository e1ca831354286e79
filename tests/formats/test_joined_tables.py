"""Orders with further tables of places, depots and vehicles."""

import pytest

from jaxvrp import InputError

PLACES = (
    "Place,Name,X,Y,From,Until,Needs\n"
    "P1,Corner Deli,1,2,08:00,12:00,\n"
    "P2,Noord Hotel,4,1,07:00,10:00,chilled\n"
    "P3,Bond Bar,3,6,10:00,15:00,\n"
)
DEPOTS = "Depot,Name,X,Y\n1,West DC,0,0\n2,East DC,9,0\n"
FLEET = "Vehicle,Start,Capacity,Skills\nV1,West DC,10,chilled\nV2,2,10,\n"
ORDERS = "Order,Place,Demand\nA,P1,1\nB,P2,1\nC,P3,1\n"


@pytest.fixture
def read_day(read, tmp_path):
    def read_day(orders=ORDERS, places=PLACES, **options):
        tables = {"places": places, "depots": DEPOTS, "fleet": FLEET}
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        files = {name: tmp_path / f"{name}.csv" for name in tables}
        return read(orders, speed=30, **files, **options)

    return read_day


def with_column(heading, *cells):
    rows = zip(ORDERS.splitlines(), [heading, *cells], strict=True)
    return "".join(f"{row},{cell}\n" for row, cell in rows)


def test_depots_go_by_id_or_name_and_customers_keep_their_names(read_day):
    day = read_day()
    assert [vehicle.start for vehicle in day.model.fleet] == [0, 1]
    assert day.ids[:2] == (1, 2)
    names = ["West DC", "East DC", "Corner Deli", "Noord Hotel", "Bond Bar"]
    assert day.legend.columns["Name"] == names


def test_a_need_that_no_vehicle_meets_does_not_switch_off_the_others(read_day):
    day = read_day(with_column("Needs", "tail lift", "", "chilled"), partial=True)
    assert day.model.skills[2:] == (("tail lift",), ("chilled",), ("chilled",))


def test_needs_that_no_vehicle_meets_are_asked_about(read_day):
    with pytest.raises(InputError, match="seems to list skills, but no vehicle has them"):
        read_day(with_column("Needs", "tail lift", "", ""))


def test_skills_under_any_other_heading_get_a_warning(read_day):
    with pytest.warns(UserWarning, match="lists skills that vehicles have, among other words"):
        read_day(with_column("Range", "ambient", "ambient", "chilled"))


def test_one_heading_in_two_tables_keeps_the_cells_of_both(read_day):
    day = read_day(with_column("Needs", "tail lift", "key", ""), columns={"skills": ""})
    assert day.legend.columns["Needs"][2:] == ["tail lift", "key; chilled", ""]


@pytest.mark.parametrize(
    ("heading", "cell", "due", "sentence"),
    [
        ("Until", "14:00", 14, "own times replace its place's 'Until'"),
        ("Window", "09:00-14:00", 12, "keeps both its own times and its place's 'From', 'Until'"),
    ],
)
def test_the_summary_says_whose_times_hold(read_day, heading, cell, due, sentence):
    day = read_day(with_column(heading, cell, "", ""))
    assert day.due[2] == 60 * due and sentence in day.legend.summary


def test_a_window_outside_its_places_names_the_order(read_day):
    with pytest.raises(InputError, match="leaves no time that the order on line 3 allows"):
        read_day(with_column("Window", "", "13:00-14:00", ""))


def test_a_repeated_place_is_named(read_day):
    with pytest.raises(InputError, match="line 5, column 'Place': 'P1' is repeated") as error:
        read_day(places=PLACES + "P1,Other Deli,7,7,08:00,12:00,\n")
    assert "problems" not in str(error.value)


def test_a_mistyped_place_is_named_even_if_its_order_can_be_left_out(read_day):
    with pytest.warns(UserWarning, match="names 'P9', which the table of places lacks"):
        day = read_day(ORDERS.replace("P3", "P9"), partial=True)
    assert not day.has_position(4)


@pytest.mark.parametrize("table", ["depots", "places"])
def test_the_advice_to_ignore_a_column_spares_its_namesakes(read, tmp_path, table):
    texts = {"places": PLACES, "depots": DEPOTS, "fleet": FLEET}
    heading, *rows = texts[table].splitlines()
    texts[table] = "\n".join(
        [f"{heading},Capacity", *(f"{row},{n}00" for n, row in enumerate(rows, 1))]
    )
    files = {name: tmp_path / f"{name}.csv" for name in texts}
    for name, file in files.items():
        file.write_text(texts[name])
    with pytest.raises(InputError, match=f"--ignore {table}.Capacity "):
        read(ORDERS, speed=30, **files)
    day = read(ORDERS, speed=30, ignore=[f"{table}.Capacity"], **files)
    assert [vehicle.capacity for vehicle in day.model.fleet] == [(10,), (10,)]


def test_a_fault_in_the_depots_position_is_not_blamed_on_a_stop_without_one(read):
    table = "id,x,y,demand\ndepot,here,0,0\nA,1,1,1\nB,,,1\n"
    with pytest.raises(InputError, match=r"line 2, column 'x': 'here' is not a number[^(]*$"):
        read(table, capacity=5, partial=True)
