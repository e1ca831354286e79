"""The report in a real browser."""

import base64
import re
import shutil
from http.server import BaseHTTPRequestHandler
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import jaxvrp
from tests.loopback import serving

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PIXEL = base64.b64decode("R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7")
OVERFLOWING = """() => [...document.querySelectorAll("td, th, h1, h2, p, .track span, select")]
    .filter((each) => each.getBoundingClientRect().right > innerWidth).length"""
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def opened(browser, tmp_path):
    errors = []

    def open_report(result, width=1200, offline=True):
        jaxvrp.export(result, path := tmp_path / "report.html")
        page = browser.new_page(offline=offline, viewport={"width": width, "height": 900})
        page.asked = []
        page.on("request", lambda request: page.asked.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: errors.append(message.text))
        page.goto(path.as_uri())
        assert page.asked == [path.as_uri()]
        return page

    yield open_report
    assert errors == []


@pytest.fixture(scope="module")
def bakery():
    path = Path(__file__).parents[2] / "data/deliveries.csv"
    options = {"capacity": 60, "speed": 30, "reloads": 2, "breaks": ["30min@11:30-13:30"]}
    return jaxvrp.solve(
        jaxvrp.read(path, **options, vehicles=1, partial=True), max_evaluations=3000
    )


def test_plans_and_routes_are_chosen_and_text_stays_text(opened, hostile):
    page = opened(hostile)

    def shown():
        return page.locator("#drawing g").count(), page.locator(".sheet tbody tr:visible").count()

    assert shown() == (1, 5)
    assert page.inner_text("#headline dd") == "1"
    page.locator(".point").nth(1).click()
    assert shown() == (2, 7) and page.inner_text("#plan").startswith("2 vehicles")
    assert page.inner_text("#headline dd") == "2"
    assert "<b>[red]$x^$" in page.inner_text("#timetable")
    assert page.title() == page.inner_text("h1") == hostile.stops.name
    assert page.locator("b, i, u").count() == 0
    page.select_option("#route", "0")
    assert shown() == (2, len(hostile.plan(2).routes[0]) + 2) and len(page.asked) == 1


def test_a_driver_gets_names_minutes_breaks_and_links(opened, bakery):
    page = opened(bakery)
    plan = bakery.plan()
    stop = plan.routes[0][0]
    sheet = page.locator(".sheet").first
    first = sheet.locator("tbody tr:not(.halt)").first
    columns = bakery.stops.legend.columns
    assert first.inner_text().startswith(f"1. {columns['Name'][stop]}")
    assert all(columns[name][stop] in first.inner_text() for name in ("Address", "Phone"))
    east, north = bakery.stops.coordinates[stop]
    assert first.locator(".navigate").get_attribute("href").endswith(f"={north},{east}")
    assert "Rest for 30 min" in sheet.inner_text() and "Reload" in page.inner_text("#timetable")
    assert not re.search(r"\d:\d\d:|\d\.\d{3}", page.inner_text("#timetable, #duties"))
    assert {"driving", "service", "break", "loading"} <= set(
        page.locator("#key span").all_inner_texts()
    )
    assert page.locator("#unserved tbody tr").count() == len(plan.unserved) > 0


def test_the_map_numbers_a_route_and_pans_and_zooms(opened, bakery):
    page = opened(bakery)
    page.locator("#duties tbody tr").first.click()
    stops = sum(row > 0 for row in bakery.plan().routes[0])
    assert page.locator("#marks text").all_text_contents() == list(map(str, range(1, stops + 1)))
    assert page.locator("#marks .arrow").count() > 3

    def ends():
        marks = page.locator("#marks circle")
        return [float(each.get_attribute("cx")) for each in (marks.first, marks.last)]

    before = ends()
    page.click("#in")
    zoomed = ends()
    assert zoomed[1] - zoomed[0] == pytest.approx(1.6 * (before[1] - before[0]))
    box = page.locator("#map").bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 260, box["y"] + 200, steps=3)
    page.mouse.up()
    assert ends() == pytest.approx([x + 60 for x in zoomed], abs=1)
    page.click("#fit")
    assert ends() == pytest.approx(before)


@pytest.mark.long
def test_it_fits_a_phone_and_prints_a_page_for_each_route(opened, bakery, hostile):
    for result in hostile, bakery:
        page = opened(result, width=390)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert page.evaluate(OVERFLOWING) == 0
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 900})  # A4 within its margins
    assert page.evaluate(OVERFLOWING) == 0
    page = opened(hostile)
    page.locator(".point").nth(1).click()

    def pages():
        return len(re.findall(rb"/Type /Page\b", page.pdf(format="A4")))

    both = pages()
    page.select_option("#route", "0")
    assert both == pages() + 1 >= 3


def test_tiles_load_only_when_asked_for_and_with_their_credit(opened, hostile, monkeypatch):
    asked = []

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(tuple(map(int, self.path[1:].split("/"))))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(PIXEL)

    with serving(Tiles) as url:
        monkeypatch.setenv("JAXVRP_TILES", url + "/{z}/{x}/{y}")
        page = opened(hostile, offline=False)
        assert not asked and not page.is_visible("#credit")
        page.check("#tiles")
        while len(asked) < page.locator("#streets image").count():
            page.wait_for_timeout(20)
        assert (12, 2104, 1352) in asked  # it holds the depot, at 52 north and 5 east
        assert "OpenStreetMap contributors" in page.inner_text("#credit")
        page.uncheck("#tiles")
        assert page.locator("#streets image").count() == 0


# Each word whose letters are not all on one line, and each pair of parts that overlap.
BROKEN_WORDS = """() => {
    const broken = [], texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
        for (const word of texts.currentNode.data.matchAll(/\\S+/g)) {
            if (texts.currentNode.parentElement.closest("script, svg, select")) break;
            const range = new Range();
            range.setStart(texts.currentNode, word.index);
            range.setEnd(texts.currentNode, word.index + word[0].length);
            if (range.getClientRects().length > 1) broken.push(word[0]);
        }
    }
    return broken;
}"""


@pytest.mark.parametrize(("width", "media"), [(390, "screen"), (1280, "screen"), (700, "print")])
@pytest.mark.long
def test_no_word_breaks_and_nothing_overlaps_on_a_day_with_all_rules(width, media, opened, noon):
    page = opened(noon, width)
    page.emulate_media(media=media)
    assert page.evaluate(BROKEN_WORDS) == [] and page.evaluate(OVERFLOWING) == 0
    table, frame = (page.locator(name).bounding_box() for name in ("#trade-off", "#frame"))
    assert table["y"] >= frame["y"] + frame["height"]


def test_it_shows_changes_risks_and_who_is_left_out(opened, morning, noon):
    page = opened(noon)
    assert "SO-24037 South Bakery (new)" in page.inner_text("#changes")
    assert "14 pallets, 2600 kg\t09:00\u201312:00" in page.inner_text("#unserved")
    assert "Canal Café" in page.locator("#marks .missed").all_text_contents()
    # The head of a table is printed on each of its pages.
    assert noon.plan().names[0] in page.locator(".sheet thead").first.inner_text()
    page = opened(morning)
    assert page.locator("#drawing .risk").count() == len(morning.plan().risk.late)
    assert "drive=0.2" in page.inner_text("#remarks") and "Stops served" in page.text_content(
        "#front"
    )


def listed_numbers(page):
    return list(
        map(int, page.locator("#trade-off tbody tr:visible td:first-child").all_inner_texts())
    )


def test_bounds_on_objectives_are_typed_and_dragged(opened, five):
    page = opened(five, 1280)
    assert page.locator("#parallel .line").count() == len(five.front)
    minutes = [int(plan.objectives["waiting"] + 0.5) for plan in five.front]
    limit = sorted(minutes)[5]
    waiting = page.locator("#bounds input").nth(3)
    waiting.fill(f"{limit // 60}h{limit % 60}")
    waiting.press("Enter")
    within = [number for number, value in enumerate(minutes, 1) if value <= limit]
    assert listed_numbers(page) == within
    assert page.locator("#parallel .line:not(.outside)").count() == len(within)
    shortest = min(within, key=lambda number: five.front[number - 1].distance)
    assert page.inner_text("#plan").startswith(f"Plan {shortest}:")

    waiting.fill("20")
    waiting.press("Enter")
    assert "The bound on Waiting is ignored" in page.inner_text("#within")
    page.click("#clear")
    assert len(listed_numbers(page)) == len(five.front)

    axis = page.locator("#parallel .axis").nth(1).locator("line").first.bounding_box()
    page.mouse.move(axis["x"], axis["y"])
    page.mouse.down()
    page.mouse.move(axis["x"] + 60, axis["y"] + axis["height"] / 2, steps=3)
    page.mouse.up()
    distances = [plan.distance for plan in five.front]
    middle = (min(distances) + max(distances)) / 2
    assert listed_numbers(page) == [n for n, value in enumerate(distances, 1) if value <= middle]


def test_a_makespan_with_a_colon_is_a_time_of_day(opened, five):
    page = opened(five, 1280)
    returns = [int(max(duty.end for duty in plan.duties) + 0.5) for plan in five.front]
    makespan = page.locator("#bounds input").nth(2)
    makespan.fill(f"{min(returns) // 60}:{min(returns) % 60:02}")
    makespan.press("Enter")
    assert listed_numbers(page) == [n for n, end in enumerate(returns, 1) if end == min(returns)]


def test_the_objectives_are_explained_and_their_labels_are_clear(opened, five):
    page = opened(five, 1280)
    assert "Delay is the lateness of all stops added" in page.inner_text("#explanation")
    assert "Cost" not in page.inner_text("#duties thead")
    label = page.locator("text.value").first.bounding_box()
    assert page.locator(".label-background").first.bounding_box()["width"] > label["width"]


def test_a_line_or_a_row_shows_its_plan(opened, five):
    page = opened(five, 1280)
    longest = max(five.front, key=lambda plan: plan.distance)
    axis = page.locator("#parallel .axis").nth(1).locator("line").first.bounding_box()
    number = five.front.index(longest) + 1
    line = page.locator("#parallel .line").nth(number - 1).get_attribute("points").split()
    (_, top), (_, next_y) = (map(float, point.split(",")) for point in line[1:3])
    spacing = page.locator("#parallel").bounding_box()["width"] / 5
    page.mouse.click(axis["x"] + 0.1 * spacing, axis["y"] + 0.1 * (next_y - top))
    assert page.inner_text("#plan").startswith(f"Plan {number}:")
    assert page.locator("#drawing g").count() == longest.vehicles

    page.locator("#trade-off th", has_text="Waiting").click()
    page.locator("#trade-off tbody tr").first.click()
    number = five.front.index(five.plan(least="waiting")) + 1
    assert page.inner_text("#plan").startswith(f"Plan {number}:")
    assert page.inner_text("#trade-off .chosen td") == str(number)


BARS = """() => [...document.querySelectorAll(".track div")]
    .map((bar) => [bar.title, parseFloat(bar.style.left), parseFloat(bar.style.width)])
    .filter(([, , width]) => width > 0.1)"""


def test_a_large_front_keeps_each_timeline_and_says_what_it_lacks(opened, five, monkeypatch):
    whole = opened(five)
    monkeypatch.setattr("jaxvrp.report.page_objectives.MAX_STOPS_IN_FULL", 100)
    outlined = opened(five)
    listed = re.search(r"plans: ([\d, ]+)\.", outlined.inner_text("#detail"))[1].split(", ")
    number = next(number for number in range(1, 20) if str(number) not in listed)
    for page in whole, outlined:
        page.locator("#trade-off tbody tr").nth(number - 1).click()
    assert whole.locator(".sheet").count() > 0 == outlined.locator(".sheet").count()
    assert f"--plan number={number}" in outlined.inner_text("#remarks")
    assert outlined.inner_html("#drawing") == whole.inner_html("#drawing")
    assert whole.evaluate(BARS)
    for bar, expected in zip(outlined.evaluate(BARS), whole.evaluate(BARS), strict=True):
        assert bar == pytest.approx(expected, abs=0.02)

    monkeypatch.setattr("jaxvrp.report.page_objectives.MAX_STOPS_IN_OUTLINES", 1)
    page = opened(five)
    page.locator("#trade-off tbody tr").nth(number - 1).click()
    assert "The routes of this plan are not in this report" in page.inner_text("#remarks")


def test_an_objectives_name_stays_text(opened, oddly_named):
    page = opened(oddly_named, 390)
    assert "=<b>$x^$,a=1</script>" in page.inner_text("#bounds")
    assert page.locator("b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
