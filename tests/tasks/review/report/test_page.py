import re
from pathlib import Path

import polars as pl

from uitstoot.tasks.results.selection import Selection
from uitstoot.tasks.review.report.page import charts_of
from uitstoot.tasks.review.report.series import PRINTED_TOTALS, published_totals_kg, time_series


def test_the_report_opens_offline_wide_and_narrow(cli, demo, browser_page):
    file = Path(cli("report", 2006, "--outputs", demo.outputs).out.strip())
    requests, errors = [], []
    browser_page.on("request", lambda request: requests.append(request.url))
    browser_page.on("console", lambda message: errors.append(message.text))
    browser_page.goto(file.as_uri())
    assert ([url for url in requests if not url.startswith("data:")], errors) == ([file.as_uri()], [])
    assert browser_page.inner_text("body").startswith("SYNTHETIC DATA")
    assert "1,243 t" in browser_page.locator(".card", has_text="Engine oil released").inner_text()
    assert browser_page.evaluate("[...document.images].filter(image => image.naturalWidth > 0).length") == 18
    browser_page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
    for width in (1280, 360):
        browser_page.set_viewport_size({"width": width, "height": 800})
        assert browser_page.evaluate("document.documentElement.scrollWidth") <= width
    plates = set(pl.read_csv(demo.data / "vehicles.csv")["kenteken"])
    assert plates.isdisjoint(re.findall(r"\w+", browser_page.inner_text("body")))


def test_every_axis_of_figures_has_a_unit(demo):
    selection = Selection.of(demo.outputs, [2006])
    for chart in [time_series(selection, "leakage"), *charts_of(selection.by_year[2006])]:
        for label in (chart.figure.axes[0].get_xlabel(), chart.figure.axes[0].get_ylabel()):
            assert label in ("year", "road type", "index") or re.search(r", .*(kg|t|km|years|%)", label), chart.title


def test_the_published_points_leave_out_porous_asphalt():
    assert published_totals_kg("leakage").filter(year=2014)["kg"].item() == (145 + 36 + 1053) * 1000
    assert round(published_totals_kg("co2")["kg"].item() / 1e6, 2) == 19_124.53


def test_a_source_with_no_printed_total_has_its_own_line_only(project, monkeypatch):
    monkeypatch.delitem(PRINTED_TOTALS, "spills")
    project.run("spills", 2006)
    chart = time_series(Selection.of(project.outputs, [2006]), "spills")
    assert [line.get_label() for line in chart.figure.axes[0].lines] == ["computed"]


def test_a_users_text_stays_text(cli, project):
    file = project.folder / "<b onclick=x>.csv"
    file.write_text("year,spilled_kg\n2020,0\n")
    project.run("spills", 2020, inputs={"spills": file})
    page = Path(cli("report", 2020, "--outputs", project.outputs).out.strip()).read_text()
    assert "&lt;b onclick=x&gt;" in page
    assert "<b onclick" not in page
    assert "SYNTHETIC" not in page


def test_a_year_without_results_is_a_clear_error(cli, demo):
    assert "has no result for 1999 (it has 2006)" in cli("report", 1999, "--outputs", demo.outputs).err
