"""The drivers' sheets in a workbook, and their pages for printing and for phones."""

import re
import shutil
import subprocess
import zipfile
from html.parser import HTMLParser

import openpyxl
import pytest

import jaxvrp
from jaxvrp.formats.edited.sheets import read_sheet_plan
from jaxvrp.problem.checker.given_plan import as_solution
from jaxvrp.report.driver_pages import as_driver_zip, printable_sheets
from jaxvrp.report.handout import handouts_of
from jaxvrp.report.phone_page import phone_page
from jaxvrp.report.sheet_layout import lay_out

TWO_TRIPS = """id,x,y,demand,from,until,Delivery Date,COD,Order Value,Unit cost,Gate
depot,0,0,0,08:00,18:00,,,,,
A,10,0,1,,08:10,2027-01-11,Y,£11.50,0.77,North
B,20,0,2,,08:20,2027-01-11,N,£22.50,0.77,
C,0,10,1,09:00,09:10,2027-01-11,N,£33.50,0.77,
D,0,20,2,09:15,,2027-01-11,N,£44.50,0.77,
"""
MARKUP = '<script>alert(1)</script><img src="x">&amp;'


class Page(HTMLParser):
    """The tags, links and text of a page."""

    def __init__(self, markup):
        super().__init__()
        self.tags = set()
        self.links = []
        self.text = ""
        self.feed(markup[markup.index("<body>") :])

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("href", "src")]

    def handle_data(self, data):
        self.text += f"{data}\n"


@pytest.fixture
def day(read):
    return read(TWO_TRIPS, capacity=3, vehicles=1, reloads="any")


@pytest.fixture
def solved(day):
    return jaxvrp.solve(day, max_evaluations=200)


@pytest.fixture
def workbook(solved, tmp_path):
    jaxvrp.export(solved, tmp_path / "plan.xlsx")
    return tmp_path / "plan.xlsx"


def loaded_ids(result):
    (handout,) = handouts_of(result.stops, result.plan())
    return [[item.line.card.id for item in trip.items] for trip in handout.loading_lists]


def stops_and_marks(path, day):
    (route,) = read_sheet_plan(path.read_bytes(), day, []).itineraries
    return [(halt.id, halt.is_done) for halt in route.halts if halt.id != "depot"]


def test_each_trip_is_loaded_in_reverse_and_a_replan_lists_only_what_is_left(day, solved):
    assert loaded_ids(solved) == [["B", "A"], ["D", "C"]]
    replanned = jaxvrp.replan(day, solved, "08:15", max_evaluations=200)
    assert loaded_ids(replanned) == [["D", "C"]]
    (handout,) = handouts_of(day, replanned.plan())
    assert "Next: B at 08:20." in Page(phone_page(handout)).text


def test_a_driver_sees_the_date_and_what_to_collect_but_no_cost(day, solved):
    (handout,) = handouts_of(day, solved.plan())
    for markup in printable_sheets(day, solved.plan()), phone_page(handout):
        text = Page(markup).text
        assert "2027-01-11" in text and "Order Value: £11.50" in text and "Gate: North" in text
        assert "£22.50" not in text and "0.77" not in text
        assert "Not shown: Unit cost, Order Value (unless COD)." in text
    assert [line.marks for line in handout.lines if line.step.serves_stop] == [["COD"], [], [], []]


def test_the_date_comes_from_timestamps_or_is_a_blank(read):
    table = "id,x,y,demand,from,until\ndepot,0,0,0,{0}08:00,{0}18:00\nA,1,0,1,,\n"
    for prefix, shown in ("2027-03-04 ", "Date: 2027-03-04"), ("", "Date: ____"):
        day = read(table.format(prefix), capacity=1)
        assert shown in printable_sheets(day, as_solution(day, [[1]]))


def test_33_stops_with_addresses_and_notes_take_two_pages(read):
    table = "id,x,y,demand,Customer name,Address,Phone,Notes\ndepot,0,0,0,,,,\n"
    for number in range(33):
        table += f'SO51-00{number},{number + 1},0,1,Corner Primary School,"141 Otley Road, Leeds",'
        table += "07700 900003,No parking on front - use loading bay behind the bakery\n"
    day = read(table, capacity=40)
    plan = as_solution(day, [list(range(1, 34))])
    layout = lay_out(*handouts_of(day, plan))
    assert len(layout.pages) == 2 and layout.font_size >= 8
    text = Page(printable_sheets(day, plan)).text
    assert re.findall(r"Page \d of \d", text) == ["Page 1 of 2", "Page 2 of 2"]
    assert re.findall(r"☐ (\d+)", text).count("33") == 1 and text.count("☐") == 33


def test_each_phone_page_has_only_its_own_stops(morning, tmp_path):
    jaxvrp.export(morning, tmp_path / "drivers.zip")
    handouts = handouts_of(morning.stops, morning.plan())
    all_ids = set(map(str, morning.stops.ids[morning.stops.depots :]))
    with zipfile.ZipFile(tmp_path / "drivers.zip") as archive:
        *names, last_name = archive.namelist()
        pages = [Page(archive.read(name).decode()) for name in names]
    assert last_name == "print.html"
    for page, handout in zip(pages, handouts, strict=True):
        own_ids = {line.card.id for line in handout.lines if line.step.serves_stop}
        assert set(page.text.splitlines()) & all_ids == own_ids
        assert any(link.startswith("https://www.google.com/maps") for link in page.links)
    assert any(line.marks for handout in handouts for line in handout.lines)


def test_users_text_stays_text_and_file_names_are_safe(read, tmp_path):
    quoted = '"' + MARKUP.replace('"', '""') + '"'
    table = "id,x,y,demand,name,Phone,Notes\ndepot,0,0,0,,,\n"
    table += f"A,1,0,1,{quoted},+44 (0)113 496,{quoted}\nB,2,0,1,Bo,{quoted},\n"
    (tmp_path / "vans.csv").write_text("name,capacity\n../Vän <b>,1\n..\\VAN b,1\n", "utf-8")
    day = read(table, fleet=tmp_path / "vans.csv")
    (tmp_path / "out.zip").write_bytes(as_driver_zip(day, as_solution(day, [[1], [2]], [0, 1])))
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        assert archive.namelist() == ["route-1-van-b.html", "route-2-van-b.html", "print.html"]
        pages = [Page(archive.read(name).decode()) for name in archive.namelist()]
    assert all(MARKUP in page.text and not page.tags & {"script", "img"} for page in pages)
    assert [page.links for page in pages] == [["#loading-1", "tel:+44113496"], ["#loading-1"], []]


def test_a_wide_list_of_unserved_stops_prints_only_its_first_columns(read, tmp_path):
    headings = "".join(f",remark {letter}" for letter in "abcdefgh")
    remarks = ",a remark that fills its whole column" * 8
    table = f"id,x,y,demand{headings}\ndepot,0,0,0{remarks}\nA,1,0,1{remarks}\nB,2,0,9{remarks}\n"
    result = jaxvrp.solve(read(table, capacity=1, vehicles=1, partial=True), max_evaluations=200)
    jaxvrp.export(result, tmp_path / "plan.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Unserved"]
    assert sheet.max_column > 10 and re.search(r"\$A\$1:\$[C-F]\$2$", sheet.print_area)


def test_the_visits_stay_first_and_active_but_are_not_printed(workbook):
    book = openpyxl.load_workbook(workbook)
    visits, driver, *_ = book.worksheets
    assert book.active is visits and visits["A1"].value == "route"
    assert int(visits.print_area.rpartition("$")[2]) > visits.max_row
    assert driver["A1"].value.startswith("Route 1") and driver.page_setup.firstPageNumber == 1
    assert driver.oddFooter.right.text == "Page &P of 1"


@pytest.mark.parametrize("first_column", [0, 1], ids=["as exported", "with the ids first"])
def test_the_loading_list_is_never_read_as_stops(first_column, day, workbook):
    book = openpyxl.load_workbook(workbook)
    sheet = book.worksheets[1]
    for row in sheet.iter_rows(min_row=2):
        if row[1].value is not None:
            row[0].value, row[first_column].value = row[first_column].value, row[0].value
    book.save(workbook)
    assert stops_and_marks(workbook, day) == [(stop, False) for stop in "ABCD"]


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_edits_on_a_drivers_sheet_survive_libreoffice(day, workbook, tmp_path):
    book = openpyxl.load_workbook(workbook)
    sheet = book.worksheets[1]
    rows = {row[1].value: row for row in sheet.iter_rows()}
    rows["D"][0].value = 2.5
    rows["Id"][-1].value = "done"
    rows["A"][-1].value = "yes"
    book.save(workbook)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved"]
    subprocess.run([*command, workbook.name], cwd=tmp_path, check=True, timeout=120)
    saved = tmp_path / "saved" / workbook.name
    assert stops_and_marks(saved, day) == [("A", True), ("B", False), ("D", False), ("C", False)]
