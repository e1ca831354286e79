"""Tables as people save them, and the errors and questions that they can raise."""

import csv
import datetime
import io
import json
import re
import zipfile

import numpy as np
import openpyxl
import pandas
import pytest

import jaxvrp
from jaxvrp import InputError
from jaxvrp.formats import text as text_files

CLEAN = """id,lat,lon,demand,ready,due,service,address
depot,40.39,-3.69,0,08:00,18:00,0,Almacén
Café,40.41,-3.7,4.5,09:00,13:30,15,Peña 2
007,40.42,-3.71,1200,,,20,
"""
VAN = {"capacity": 2000, "speed": 30}
PLANE = "id,x,y,demand,ready,due\nd,0,0,0,,\na,3,4,1,{},{}\n"
STOPS = "id,demand\na,1\ndepot,0\nb,2\n"


def workbook(*sheets):
    """Return the bytes of an xlsx file with one sheet for each list of rows."""
    book = openpyxl.Workbook()
    content = io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def as_spreadsheet_value(cell):
    """Return what a spreadsheet stores when this text is typed into it."""
    if re.fullmatch(r"\d\d:\d\d", cell):
        return datetime.time.fromisoformat(cell)
    if re.fullmatch(r"-?(0|[1-9][\d.]*)", cell):
        return float(cell)
    return cell or None


ROWS = list(csv.reader(io.StringIO(CLEAN)))
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "a declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "title and empty rows": "Monday, north\n\n" + CLEAN.replace("\n0", "\n,,,,,,,\n\n0"),
    "stray spaces": CLEAN.replace(",", " ,\u00a0"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "grouped thousands": CLEAN.replace("1200", '"1,200"'),
    "other clocks": CLEAN.replace("13:30", "1:30 PM")
    .replace("09:00", "9am")
    .replace(",15,", ",0:15,"),
    "other names": CLEAN.replace(
        "id,lat,lon,demand,ready,due", "Stop,LAT,Lng,Weight (kg),TW_start,Due Time"
    ),
    "seconds": CLEAN.replace("service", "service (s)")
    .replace(",15,", ",900,")
    .replace(",20,", ",20 min,"),
    "other order": "\n".join(",".join(ROWS[row][::-1]) for row in (0, 2, 1, 3)),
    "one window column": re.sub(r"(:00),(\d\d:)", r"\1-\2", CLEAN)
    .replace("ready,due", "slot")
    .replace(",,,", ",,"),
    "xlsx": workbook(
        [["notes"]],
        [["Monday"], [], *([as_spreadsheet_value(cell) for cell in row] for row in ROWS)],
    ),
}


def test_a_clean_table(read):
    instance = read(CLEAN, **VAN)
    assert instance.ids == ("depot", "Café", "007")
    assert (instance.ready.tolist(), instance.due.tolist()) == (
        [480, 540, 480],
        [1080, 810, np.inf],
    )
    assert instance.distance[0, 1] == pytest.approx(2.3797, abs=1e-3)
    assert instance.duration[0, 1] == pytest.approx(2 * instance.distance[0, 1])
    assert instance.legend.summary == (
        "Read a table: 2 customers, depot 'depot'.\n"
        "Great-circle distances in km; speed 30 km an hour.\n"
        "Clock times, and durations in minutes.\n"
        "Units assumed: 'service' in minutes.\n"
        "Columns not used: address."
    )


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_equals_the_clean_one(read, form):
    clean = read(CLEAN, **VAN)
    variant = read(SAVED[form], **VAN)
    assert (variant.ids, variant.legend.columns) == (clean.ids, clean.legend.columns)
    assert variant.fingerprint() == clean.fingerprint()


def test_a_dataframe(read):
    frame = pandas.read_csv(io.StringIO(CLEAN))
    for source in frame, frame.set_index("id"):
        assert jaxvrp.read(source, **VAN).fingerprint() == read(CLEAN, **VAN).fingerprint()


@pytest.mark.parametrize(
    ("ready", "due", "options"),
    [
        ("2024-07-22T09:00:00Z", "2024-07-22T14:00+02:00", {}),
        ("22.07.2024 09:00", "22.07.2024 12:00", {}),
        ("7/22/24 9:00 AM", "7/22/24 12:00 PM", {}),
        ("2024-07-22 09:00", "2024-07-22 12:00", {"time_unit": "seconds"}),
    ],
)
def test_timestamps(read, ready, due, options):
    instance = read(PLANE.format(ready, due), capacity=1, **options)
    seconds = np.array([*instance.ready, instance.due[1]]) * instance.legend.clock.unit
    assert (seconds - 1721606400).tolist() == [0, 9 * 3600, 12 * 3600]


@pytest.mark.parametrize(
    ("content", "words", "answer"),
    [
        (PLANE.format("01/02/2024 08:00", ""), "--date-order", {"date_order": "dmy"}),
        ("id;x;y;demand\nd;0;0;0\na;1.234;0;1\n", "1.234 or 1234; set --decimal", {"decimal": ","}),
        (
            PLANE.format(1, 9).replace("due", "due_tmie"),
            "did you mean 'due_time'",
            {"columns": {"due": "due_tmie"}},
        ),
        (
            PLANE.format("", "9:00").replace("due", "asti"),
            "'asti' seems to hold times",
            {"columns": {"due": "asti"}},
        ),
        (PLANE.format(45495.25, 45495.5), "day numbers", {"time_unit": "hours"}),
        (
            "id,x,y,weight,volume\nd,0,0,0,0\n",
            "'weight' or 'volume'",
            {"columns": {"demand": "volume"}},
        ),
        (
            "id,x,y,kpl\nd,0,0,0\na,1,1,2\n",
            "no column is called demand.*'kpl'",
            {"columns": {"demand": "KPL"}},
        ),
        ("id,x,y,demand\na,1,1,1\nb,2,2,0\n", "set --depot", {"depot": "b"}),
        ("id,x,y,demand\na,1,1,1\n", "set --depot", {"depot": "0,0"}),
        ("id,lat,lon,demand\nd,1,1,0\n", "set --speed", {"speed": 30}),
        ("id,x,y,demand\nСклад,1,1,0\n".encode("cp1251"), "--encoding", {"encoding": "cp1251"}),  # noqa: RUF001
        (workbook(*[[["x", "y", "demand"], [0, 0, 0]]] * 2), "--sheet", {"sheet": "Sheet2"}),
    ],
    ids=range(12),
)
def test_an_ambiguity_names_the_option_that_settles_it(read, content, words, answer):
    with pytest.raises(InputError, match=words):
        read(content, capacity=9)
    assert read(content, capacity=9, **answer).demand[0] == 0


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            CLEAN.replace("4.5", "0.00    1"),
            r"line 3, column 'demand': '0.00    1' is not a number",
        ),
        (
            CLEAN.replace("007", "Café").replace("4.5", "-1"),
            "(?s)line 4.*repeated id.*line 3.*negative",
        ),
        (CLEAN.replace("4.5", ""), "line 3, column 'demand': the cell is empty"),
        (CLEAN.replace("40.41", "105"), "customer Café has latitude 105.*may be swapped"),
        (
            CLEAN.replace("09:00", "540"),
            "line 3.* is a plain number, but the first time is a clock time",
        ),
        (CLEAN.replace("09:00", "0975"), "is a plain number, but the first time is a clock time"),
        (CLEAN.replace("13:30", "02:00"), "ready at 09:00:00 but due at 02:00:00"),
        (CLEAN.replace("Peña 2", "Peña, 2"), "line 3 has 9 cells, but the heading has 8"),
        (CLEAN.replace(",,,20,", ""), "line 4 has 4 cells"),
        (CLEAN.replace("Peña", '"Peña'), "line 3: a quotation mark is not closed"),
        (CLEAN + "Total,0,0,1204.5,,,35,\n", "line 5 is a row of totals"),
        (CLEAN.encode() + b"x\xe9", "line 5 is not UTF-8"),
        (
            workbook([["x", "y", "demand", "due"], [0, 0, 0, "=A1"]]),
            "'=A1' is a formula that was never computed",
        ),
        (workbook(ROWS)[:-99], "not a whole xlsx"),
        ("a,b\n1,2\n", "no row names its columns"),
    ],
    ids=range(15),
)
def test_faults_name_the_line_and_the_cell(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content, **VAN)


def test_a_position_as_depot_is_latitude_first(read):
    instance = read("lat,lon,demand\n52,13,1\n", depot="50,8", **VAN)
    assert (instance.ids, instance.coordinates.tolist()) == (("depot", 1), [[8, 50], [13, 52]])


def test_a_column_may_give_the_capacity(read):
    instance = read(" CUSTNO ,XCOORD,YCOORD,DEMAND,CAPACITY\r\n1,4,5,0,200\r\n2,4,6,10,\r\n")
    assert (instance.ids, instance.capacity) == ((1, 2), 200)


def test_oversized_files_are_refused(read, monkeypatch):
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(65 * 2**20))
    with pytest.raises(InputError, match="unpacks to 65 MiB, over the limit of 64 MiB"):
        read(bomb.getvalue())
    with pytest.raises(InputError, match="29,999 customers are more than the 10,000"):
        read("x,y,demand\n" + "1,1,0\n" * 30_000)
    monkeypatch.setattr(text_files, "LARGEST_FILE", 2**20)
    with pytest.raises(InputError, match="holds 2 MiB, over the limit of 1 MiB"):
        read(bytes(2**21))


@pytest.mark.parametrize(
    "matrix",
    [
        "0,1.5,2\n3,0,inf\n5,6,0\n",
        "0 1.5  2\n3 0 inf\n5 6 0\n",
        "km\n;b;A;depot\ndepot;inf;3;\nb;0;5;6\na;2;0;1,5\n",
        "a\tdepot\tb\n0\t1.5\t2\n3\t0\tinf\n5\t6\t0\n",
        json.dumps(
            {"code": "Ok", "distances": [[0, 1500, 2000], [3000, 0, None], [5000, 6000, 0]]}
        ),
    ],
)
def test_a_matrix_follows_its_stops_when_the_depot_moves(read, saved, matrix):
    instance = read(STOPS, capacity=9, distance_matrix=saved(matrix))
    assert instance.ids == ("depot", "a", "b")
    assert instance.distance.tolist() == [[0, 3, np.inf], [1.5, 0, 2], [6, 5, 0]]


def test_matrices_from_arrays_frames_and_one_osrm_answer(read, saved):
    ones = np.ones((3, 3))
    ids = ["b", "a", "depot"]
    frame = pandas.DataFrame(np.arange(9).reshape(3, 3), ids, ids)
    instance = read(STOPS, capacity=9, distance_matrix=frame, duration_matrix=ones)
    assert (instance.distance[0, 2], instance.duration[0, 2]) == (6, 1)
    answer = saved(
        json.dumps({"distances": (ones * 500).tolist(), "durations": (ones * 90).tolist()})
    )
    instance = read(STOPS, capacity=9, duration_matrix=answer)
    assert (instance.distance[0, 1], instance.duration[0, 1], instance.legend.distance_unit) == (
        0.5,
        1.5,
        "km",
    )


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ("0,1\n1,0\n", "2 rows and 2 columns, but there are 3 stops"),
        ("0,1,1,1\n" * 4, "4 rows and 4 columns, but there are 3 stops"),
        ("0,1,2\n3,0,\n5,6,0\n", "line 2: a cell is empty"),
        ("0,1,2\n3,0,-4\n5,6,0\n", "from depot depot to customer b is -4"),
        ('{"durations": []}', 'no "distances"'),
    ],
)
def test_bad_matrices(read, saved, matrix, words):
    with pytest.raises(InputError, match=words):
        read(STOPS, capacity=9, distance_matrix=saved(matrix))
