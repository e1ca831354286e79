"""Tables as planners keep them. No rule and no row is dropped in silence."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas
import pytest

import jaxvrp
from jaxvrp import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
INF = np.inf
VAN = {"capacity": 10, "speed": 30}


def table(*extra, depot=""):
    """Return a table of a depot and two stops, with one further column."""
    heading, first, second = extra
    return (
        f'id,x,y,demand,{heading}\ndepot,0,0,0,{depot}\nA,10,0,1,"{first}"\nB,11,0,1,"{second}"\n'
    )


def hours(instance):
    """Return each row's ready and due time in hours."""
    return (np.transpose([instance.ready, instance.due]) / 60).tolist()


def saved_book(rows, change=lambda sheet: None):
    """Return the bytes of an xlsx file with these rows, after `change` has edited its sheet."""
    book = openpyxl.Workbook()
    content = io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(content)
    return content.getvalue()


def rewritten(content, old, new):
    """Return a workbook with bytes replaced in its XML, as another program might write it."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(copy := io.BytesIO(), "w") as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return copy.getvalue()


@pytest.mark.parametrize(
    "heading",
    [
        "delivery_id,delivery_lat,delivery_lng,package_weight,delivery_from,delivery_until,stop_minutes",
        "Cliente,Latitud,Longitud,Peso (kg),Hora de inicio,Hora fin,Tiempo de servicio",
        "Código,Latitude,Longitude,Quantidade,Início,Até,Duração (min)",
        "Référence,Latitude,Longitude,Poids,Début,Fin,Durée",
        "Kundennummer,Breitengrad,Längengrad,Liefermenge,Von,Bis,Standzeit in Minuten",
        "Klant,Breedtegraad,Lengtegraad,Aantal,Van,Tot,Lostijd",
        "Codice,Latitudine,Longitudine,Quantità,Dalle,Alle,Tempo di sosta",
        "Store ID,Lat,Lon,No. of boxes,Time window (start),Time window (end),Time on site (min)",
    ],
)
def test_headings_in_seven_languages(read, heading):
    instance = read(f"{heading}\nDepósito,50,8,0,8:00,18:00,0\nA,50.1,8,3,9:00,12:00,7\n", **VAN)
    assert (instance.ids[1], instance.demand[1], instance.service[1]) == ("A", 3, 7)
    assert instance.coordinates[1].tolist() == [8, 50.1] and hours(instance)[1] == [9, 12]


@pytest.mark.parametrize(
    ("typed", "window"),
    [
        ("1:00 - 3:00 PM", [13, 15]),
        ("9:00 - 11:00 AM", [9, 11]),
        ("11-1pm", [11, 13]),
        ("9am-5", [9, 17]),
        ("10-noon", [10, 12]),
        ("0900-1030", None),
        ("9.30-12.00", [9.5, 12]),
        ("von 9 bis 12 Uhr", [9, 12]),
        ("de 9h30 à 12h", [9.5, 12]),
        ("between 2 and 4 p.m.", [14, 16]),
        ("9-12", [9, 12]),
        ("before 11am", [8, 11]),
        ("after 14:00", [14, INF]),
        ("all day", [8, INF]),
        ("17:00-00:00", [17, 24]),
    ],
)
def test_windows_as_people_type_them(read, typed, window):
    instance = read(table("slot", typed, "", depot="8:00 AM - 6:00 PM"), capacity=9)
    assert hours(instance)[:2] == [[8, 18], window or [9, 10.5]]


@pytest.mark.parametrize(
    ("times", "options"),
    [
        ("0600,1800 0930,1015", {}),
        ("06.00,18.00 09.30,10.15", {}),
        ("600,1800 930,1015", {"clock_times": True}),
        ("6,18 9.30,10.15", {"clock_times": True}),
    ],
)
def test_clock_times_without_a_colon(read, times, options):
    text = "id,x,y,demand,open,close\ndepot,0,0,0,{}\nA,1,0,1,{}\n".format(*times.split())
    assert hours(read(text, capacity=9, **options)) == [[6, 18], [9.5, 10.25]]


def test_a_night_shift_runs_into_the_next_day(read):
    text = table("window", "23:00-01:00", "02:00-04:00", depot="22:00-06:00")
    assert hours(read(text, capacity=9)) == [[22, 30], [23, 25], [26, 28]]
    text = table("window", "22:00-06:00", "", depot="04:00-12:00")
    assert hours(read(text, capacity=9))[1] == [0, 6]


def test_a_slot_and_opening_hours_both_hold(read):
    text = "id,x,y,demand,opens,closes,slot\nd,0,0,0,8:00,18:00,\nA,1,0,1,8:00,14:30,14:00-15:00\n"
    assert hours(read(text, capacity=9))[1] == [14, 14.5]
    with pytest.raises(InputError, match=r"line 3.* leaves no time"):
        read(text.replace("14:30", "13:00"), capacity=9)


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (("pickup_latitude", 52.1, 52.2), "pickups"),
        (("break", 30, ""), "a limit"),
        (("required_vehicle", "fridge van", "flatbed"), "vehicle types"),
        (("needs tail lift", "yes", "no"), "vehicle types"),
        (("depot", "North", "South"), "several depots"),
        (("aikaa", "15 min", "20 min"), "time spent"),
        (("paperwork (min)", 5, 5), "time spent"),
        (("aika", "08:00-09:00", "10:00-11:00"), "times"),
        (("preference", "morning", "afternoon"), "times"),
        (("delivery_date", "2025-03-03", "2025-03-04"), "several days"),
        (("when", "Monday", "Tuesday"), "several days"),
    ],
)
def test_a_rule_that_is_not_kept_stops_the_run_until_it_is_ignored(read, column, words):
    with pytest.raises(InputError, match=f"{words}.*--ignore"):
        read(table(*column), capacity=9)
    instance = read(table(*column), capacity=9, ignore=[column[0]])
    assert instance.legend.columns[column[0]][1] == str(column[1])


@pytest.mark.parametrize(
    "column",
    [
        ("Pickup address", "4a High St", "12 Low Rd"),
        ("phone", "0800", "0930"),
        ("postcode", "1015", "0930"),
        ("Total amount (EUR)", 12.30, 9.45),
        ("price per kg", 3, 4),
        ("credit limit", 300, 400),
        ("notes", "ring before 10:00", "pickup"),
        ("order_date", "2025-03-01", "2025-03-02"),
        ("created_at", "2025-03-01 10:00", "2025-03-02 11:00"),
        ("delivery_date", "2025-03-03", "2025-03-03"),
        ("days", "Mon-Fri", "Tue, Sat"),
        ("vehicle", "van", "van"),
        ("pickup", 0, 0),
        ("flat", "4a", "7p"),
        ("state", "MA", "SA"),
        ("priority", 1, 3),
        ("deliver to", "Ann", "Bo"),
    ],
)
def test_a_column_that_binds_nothing_is_carried_along(read, column):
    assert read(table(*column), capacity=9).legend.columns[column[0]][2] == str(column[2])


@pytest.mark.parametrize("date", ["2025-03-14", "14/03/2025", datetime.date(2025, 3, 14), "Fri"])
def test_a_date_picks_its_rows_and_their_part_of_a_matrix(read, date):
    text = table("Fecha", "13/03/2025", "14/03/2025")
    matrix = [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
    instance = read(text, capacity=9, date=date, distance_matrix=matrix)
    assert (instance.ids, instance.distance.tolist()) == (("depot", "B"), [[0, 2], [5, 0]])
    with pytest.raises(InputError, match="no row has the date"):
        read(text, capacity=9, date="2025-03-20")


@pytest.mark.parametrize(
    ("heading", "cells", "loads"),
    [
        ("Weight (t),Capacity (kg)", ("0,3500", "2.5,"), (2.5, 3.5)),
        ("Quantity,Total Weight (kg),Vehicle Capacity (kg)", ("0,0,1000", "2,700,"), (700, 1000)),
        ("load,capacity", ("0 kg,1.5 t", "700 kg,"), (700, 1500)),
    ],
)
def test_the_capacity_and_the_demand_are_in_one_unit(read, heading, cells, loads):
    instance = read("id,x,y,{}\ndepot,0,0,{}\nA,1,0,{}\n".format(heading, *cells))
    assert (instance.demand[1], instance.capacity) == loads


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,x,y,Weight (kg),Capacity (m3)\nd,0,0,0,9\nA,1,0,1,\n", "in kg but the capacity in m3"),
        ("id,x,y,demand,capacity\nd,0,0,0,20\nA,1,0,1,20\nB,1,0,1,204\n", "line 4, column 'cap"),
        ("id,x,y,demand,capacity\nA,1,0,5,9\ndepot,0,0,3,\n", "line 3, column 'demand'"),
        ("NAME: t\nTYPE: x\nNB: 1\nSITES [id x y]:\nd 0 0 0 1 2 3 4 5\n", "an unknown format"),
        ('{"vehicles": [{"id": "T1"}], "customers": []}', "JSON in a layout"),
    ],
)
def test_messages_point_the_right_way(read, text, words, recwarn):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("text", "words", "answer"),
    [
        (table("window", "930-1015", "", depot="600-1800"), "--clock-times", {"clock_times": True}),
        ("id,x,y,demand\nd,105.8,21,0\nA,105.8,21.18,1\n", "--degrees", {"degrees": True}),
        ("id,lat,lon\nS1,25,121.5\nS2,25.1,121.5\n", "'S1' on line 2.*--depot", {"depot": "S1"}),
        (table("volume", 3, 4), "second load", {"ignore": "volume"}),
        ("id,lat,lon,demand\nd,50,8,0\nA,50.1,8,1\nB,0,0,1\n", "customer B is at latitude 0", None),
        ("id,lat,lon,demand\nd,50,8,0\nA,50.1,8,1\nB,8,50,1\n", "customer B is over", None),
        ("id,x,y,demand\nd,0,0,0\n# A,1,0,1\nB,2,0,1\n", "left out line 3", None),
        ("A,1,0,1\nid,x,y,demand\nd,0,0,0\n", "left out line 1", None),
    ],
)
def test_what_looks_wrong_gets_a_warning(read, text, words, answer):
    with pytest.warns(UserWarning, match=words):
        read(text, **VAN)
    if answer:
        read(text, **VAN, **answer)


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ('address,lat,lon,demand\nDepot,12.9,77.6,0\n"# 14, Lake Road",12.8,77.6,4\n', (0, 1)),
        ("id,x,y,demand,is_depot\nS,5,0,0,False\nPlant,0,0,0,True\n", ("Plant", "S")),
        ("id,name,x,y,demand\nW,Bakery,0,0,0\nS,Hub,1,1,2\n", ("W", "S")),
        (
            "name,lat,lon,demand\ndepot,52,5,0\nDeli,52.1,5,2\nTotal,52.2,5,2\n",
            ("depot", "Deli", "Total"),
        ),
        (
            "customer,x,y,demand\ndepot,0,0,0\nDeli,1,0,2\nDeli,1,0,3\n",
            ("depot", "Deli", "Deli (2)"),
        ),
        ('id,location,demand\ndepot,"52.09, 5.11",0\nA,"52.05, 5.18",6\n', ("depot", "A")),
        (
            "Monday\nCust\tX\tY\tDemand\tReady\tDue\tService\n"
            "0\t0\t0\t0\t0\t99\t0\nA 1\t1\t1\t1\t0\t9\t0\n",
            (0, "A 1"),
        ),
    ],
)
def test_every_row_is_what_it_seems(read, text, ids):
    assert read(text, **VAN).ids == ids


def test_a_plane_in_metres_takes_a_speed_in_km_an_hour(read):
    for heading, options in ("x (m),y (m)", {}), ("x,y", {"distance_unit": "m"}):
        instance = read(f"id,{heading},demand\nd,0,0,0\nA,3000,4000,1\n", **VAN, **options)
        assert (instance.distance[0, 1], instance.duration[0, 1]) == (5, 10)


ROWS = [
    ["id", "x", "y", "demand", "ready", "due"],
    ["depot", 0, 0, 0, datetime.time(6), datetime.datetime(1900, 1, 1)],
    ["A", 3, 4, 6, datetime.time(8), datetime.timedelta(hours=9)],
    ["B", 6, 8, 6, None, None],
]


def test_a_merged_window_holds_for_all_its_rows_and_a_merged_demand_is_refused(read):
    merged = saved_book(ROWS, lambda sheet: [sheet.merge_cells(f"{c}3:{c}4") for c in "EF"])
    assert hours(read(merged, capacity=9)) == [[6, 24], [8, 9], [8, 9]]
    for cells in "D3:D4", "E3:F3":
        with pytest.raises(InputError, match="is merged with another"):
            read(saved_book(ROWS, lambda sheet, cells=cells: sheet.merge_cells(cells)), capacity=9)


def test_workbooks_hide_nothing(read):
    hidden = saved_book(ROWS, lambda sheet: setattr(sheet.row_dimensions[4], "hidden", True))
    with pytest.warns(UserWarning, match="hides line 4"):
        assert read(hidden, capacity=9).customers == 2
    formula = saved_book([*ROWS[:2], ["A", 3, 4, "=B3*2"]])
    zero, six = (rewritten(formula, b"</f><v />", b"</f><v>%d</v>" % n) for n in (0, 6))
    assert read(six, capacity=9).demand[1] == 6
    with pytest.raises(InputError, match="never computed"):
        read(zero, capacity=9)
    strict = rewritten(formula, b"schemas.openxmlformats.org/spread", b"purl.oclc.org/ooxml/spread")
    with pytest.raises(InputError, match="Strict Open XML"):
        read(strict)


def test_a_due_date_without_a_time_is_not_midnight(read):
    rows = [["x", "y", "demand", "due"], [0, 0, 0, datetime.date(2026, 3, 3)]]
    frame = pandas.DataFrame(rows[1:], columns=rows[0]).astype({"due": "datetime64[ns]"})
    for reading in (
        lambda: read(saved_book(rows), capacity=9),
        lambda: jaxvrp.read(frame, capacity=9),
    ):
        with pytest.raises(InputError, match="a date without a time"):
            reading()


THREE = (
    "TYPE : {}\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : {}\nNODE_COORD_SECTION\n1 0 0\n2 10 0\n3 0 10\n"
)


@pytest.mark.parametrize(
    ("weights", "length"),
    [
        ("EUC_2D", 20 + 200**0.5),
        ("CEIL_2D", 35),
        ("FLOOR_2D\nSCALE : 10", 34.1),
        ("MAN_2D", 40),
        ("ATT", 13),
        ("GEO", 3799),
    ],
)
def test_tsplib_s_distances(read, weights, length):
    assert jaxvrp.solve(read(THREE.format("TSP", weights))).points == [(1, pytest.approx(length))]


def test_an_unknown_vrplib_type_is_a_rule(read):
    text = THREE.format("VRPSPD", "EUC_2D") + "DEMAND_SECTION\n1 0\n2 1\n3 1\n"
    with pytest.raises(InputError, match=r"TYPE 'VRPSPD'.*--ignore TYPE"):
        read(text, capacity=9)
    assert read(text, capacity=9, ignore="TYPE").customers == 2


@pytest.mark.parametrize(("heading", "columns"), [("asti", {"due": "asti"}), ("hasta", {})])
def test_a_short_row_is_refused_however_its_columns_got_their_roles(read, heading, columns):
    with pytest.raises(InputError, match="line 3 has 4 cells"):
        read(f"id,x,y,demand,{heading}\nd,0,0,0,18:00\nA,1,0,1\n", capacity=9, columns=columns)


def test_naming_a_window_s_column_leaves_the_opening_hours_in_force(read):
    text = "id,x,y,demand,opens,alkaen\nd,0,0,0,8:00,\nA,1,0,1,10:00,9:00\n"
    assert hours(read(text, capacity=9, columns={"ready": "alkaen"}))[1] == [10, INF]
    assert hours(read(text, capacity=9, columns={"ready": ""}))[1] == [0, INF]


def test_a_type_without_a_colon_can_be_ignored_too(read):
    text = THREE.format("VRPSPD", "EUC_2D").replace("TYPE : V", "TYPE V")
    text += "DEMAND_SECTION\n1 0\n2 1\n3 1\n"
    with pytest.raises(InputError, match="--ignore TYPE"):
        read(text, capacity=9)
    assert read(text, capacity=9, ignore="TYPE").customers == 2
