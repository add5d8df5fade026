import resource

import geopandas
import openpyxl
import polars as pl
import pytest
from openpyxl.utils.escape import unescape

from tests.cars import total
from tests.processes import finish, start
from uitstoot.tasks.results.stored import current
from uitstoot.tasks.review.export.layouts import Layout
from uitstoot.tasks.review.export.spreadsheets import write_csv
from uitstoot.tasks.review.export.workbook import write_workbook


def test_the_tables_have_the_reports_layout(cli, project):
    for year in (2005, 2006):
        project.run("leakage", year, edition="2008")
    assert cli("export", "2005-2007", "--outputs", project.outputs).status == 0
    folder = project.outputs / "export" / "2005-2006"
    header, *rows = openpyxl.load_workbook(folder / "tables.xlsx", read_only=True)["leakage_2008_table_3"].iter_rows(
        3, values_only=True
    )
    assert header == ("road_type", "2005", "2006")
    assert [(road, round(first), round(second)) for road, first, second in rows][::3] == [
        ("urban", 1033, 1045),
        ("total", 1291, 1306),
    ]
    dutch = (folder / "csv_nl" / "leakage_2008_table_11.csv").read_bytes()
    assert dutch.startswith(b"\xef\xbb\xbfsubstance;2005;2006;")
    assert b";861,78" in dutch


def test_the_demo_exports_marked_tables_and_geoparquet(cli, demo):
    assert cli("export", 2006, "--outputs", demo.outputs).status == 0
    folder, co2_kg = demo.outputs / "export" / "2006", total(current(demo.outputs, 2006, "co2"))
    first = pl.read_csv(folder / "csv" / "co2_2006_table_1.csv", infer_schema_length=None).row(0, named=True)
    assert (first["all_in_nl"], first["crf_code"], first["synthetic"]) == (
        pytest.approx(co2_kg / 1e6),
        None,
        True,
    )
    assert "SYNTHETIC" in openpyxl.load_workbook(folder / "tables.xlsx", read_only=True)["co2_table_1"]["A2"].value
    regions = geopandas.read_parquet(folder / "allocated_2006.parquet")
    assert regions.crs.to_epsg() == 28992
    assert regions.is_valid.all()
    assert regions["co2_co2_air_kg"].sum() == pytest.approx(co2_kg)


@pytest.mark.parametrize("pivots", [False, True])
def test_text_stays_text(tmp_path, pivots):
    texts = ["=1+1", "@SUM(A1)", "-2+3", "#N/A", "bell\x07", "</t> &amp; {}", "<r><t>rich</t></r>", "{=1}"]
    layout = Layout("sheet", "Title", pl.DataFrame({"text": texts, "kg": -1.5}), synthetic=False, pivots=pivots)
    write_workbook([layout], tmp_path / "book.xlsx")
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "book.xlsx")["sheet"].iter_rows(4)]
    assert [(unescape(cell.value), cell.data_type) for cell in cells] == [(text, "s") for text in texts]
    write_csv(layout, tmp_path / "table.csv", dutch=False)
    assert pl.read_csv(tmp_path / "table.csv").head(3).select("text", "kg").rows() == [
        (f"'{text}", -1.5) for text in texts[:3]
    ]


def test_stale_intervals_are_left_out(cli, project):
    for flow in ("spills", "uncertainty", "spills"):
        project.run(flow, 2006)
    assert "uncertainty 2006 is left out" in cli("export", 2006, "--outputs", project.outputs).out
    assert "low_kg" not in pl.read_csv(project.outputs / "export" / "2006" / "csv" / "inventory.csv").columns


def test_to_names_the_place_and_nothing_else_there_is_removed(cli, project):
    project.run("spills", 2006)
    (ours := project.folder / "out" / "allocated_1999.parquet").parent.mkdir()
    ours.write_text("of another export")
    assert "allocated_1999.parquet is not of this export" in cli("export", 2006, "--to", "out").out
    for target in ("out", "new/page.html"):
        cli("report", 2006, "--to", target)
    written = {str(file.relative_to(project.folder)) for file in project.folder.rglob("*.*")}
    assert written >= {"out/tables.xlsx", "out/csv/inventory.csv", "out/report_2006.html", "new/page.html"}
    assert (ours.exists(), sorted(path.name for path in project.outputs.glob("[!.]*"))) == (True, ["year=2006"])


def test_a_full_disk_gives_one_message_and_leaves_the_earlier_export(cli, project):
    project.run("leakage", 2006)
    cli("export", 2006)
    before = {file: file.read_bytes() for file in project.outputs.glob("export/**/*.*")}
    project.run("leakage", 2006, edition="2008")
    ended = finish(
        start(
            *("export", 2006),
            home=project.folder,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
            environment={"PYTHONDONTWRITEBYTECODE": "1"},
        )
    )
    message = "outputs/export/2006/tables.xlsx: File too large.\nMake room, and run again.\n"
    assert (ended.returncode, ended.err) == (1, message)
    assert {file: file.read_bytes() for file in project.outputs.glob("export/**/*.*")} == before
