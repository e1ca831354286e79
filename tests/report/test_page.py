import shutil

import pytest
from playwright.sync_api import sync_playwright

import jaxvrp

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_the_report_in_a_browser(hostile, tmp_path):
    path, requests, errors = tmp_path / "report.html", [], []
    jaxvrp.export(hostile, path)
    with sync_playwright() as playwright:
        page = (
            playwright.chromium.launch(executable_path=CHROMIUM)
            .new_context(offline=True)
            .new_page()
        )
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: errors.append(message.text))
        page.goto(path.as_uri())

        def shown():
            return page.locator("#map g").count(), page.locator("#timetable tbody tr").count()

        assert shown() == (1, 5)
        page.locator(".point").nth(1).click()
        assert shown() == (2, 7)
        assert page.inner_text("#plan").startswith("2 vehicles")
        assert "<b>[red]$x^$" in page.inner_text("#timetable")
        assert page.title() == page.inner_text("h1") == hostile.stops.name
        assert page.locator("b, i, u").count() == 0
        page.select_option("#route", "1")
        assert shown() == (2, len(hostile.plan(2).routes[0]) + 2)
    assert (requests, errors) == ([path.as_uri()], [])
