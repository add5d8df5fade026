"""One small register, saved in every way, must give the same rows."""

import csv
import gzip
import io
import json
import zipfile
from datetime import datetime

import openpyxl
import polars as pl
import pytest

HEADER = ["kenteken", "voertuigsoort", "massa_ledig_voertuig", "datum_eerste_toelating", "merk"]
ROWS = [
    ["00E123", "Personenauto", "1299", "20190913", "Citroën"],
    ["012345", "Personenauto", "", "20010203", "A, B; C"],
    ["AB12CD", "Motorfiets", "210", "19750425", ""],
]
EXPECTED = [
    ("00E123", "passenger_car", "1299", "2019-09-13"),
    ("012345", "passenger_car", None, "2001-02-03"),
    ("AB12CD", "motorcycle", "210", "1975-04-25"),
]
RECORDS = [{name: cell for name, cell in zip(HEADER, row, strict=True) if cell} for row in ROWS]


def text(lines=(HEADER, *ROWS), **dialect):
    written = io.StringIO()
    csv.writer(written, **{"lineterminator": "\n"} | dialect).writerows(lines)
    return written.getvalue()


def with_column(at, *cells, header=None, **dialect):
    lines = zip([HEADER, *ROWS], [header or HEADER[at], *cells], strict=True)
    return text([[*line[:at], cell, *line[at + 1 :]] for line, cell in lines], **dialect)


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def workbook(buffer):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("register")
    for line in (["Uittreksel"], [], HEADER):
        sheet.append(line)
    for plate, kind, mass, day, make in ROWS:
        sheet.append([plate, kind, float(mass) if mass else None, datetime.strptime(day, "%Y%m%d"), make])
    book.save(buffer)


def archive(buffer):
    with zipfile.ZipFile(buffer, "w") as packed:
        packed.writestr("a.csv", text([HEADER, ROWS[0]]))
        packed.writestr("b.csv", text([HEADER, *ROWS[1:]]))
        packed.writestr("__MACOSX/._a.csv", "junk")


FORMS = {
    "plain": text(),
    "semicolons": text(delimiter=";"),
    "tabs": text(delimiter="\t"),
    "bars": text(delimiter="|"),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "CRLF": text(lineterminator="\r\n"),
    "CR": text(lineterminator="\r"),
    "no last line end": text().rstrip("\n"),
    **{name: text().encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    "gzip": gzip.compress(text().encode(), mtime=0),
    "zip": saved(archive),
    "Excel": saved(workbook),
    "Parquet": saved(pl.DataFrame(RECORDS).cast({HEADER[2]: pl.Float64, HEADER[3]: pl.Int64}).write_parquet),
    "JSON": json.dumps(RECORDS),
    "JSON Lines": "\n".join(map(json.dumps, RECORDS)),
    "title and footer": "Gekentekende voertuigen\n\n" + text() + "Bron: CBS\n",
    "Excel's sep line": "sep=;\n" + text(delimiter=";"),
    "unit row": text([HEADER, ["", "", "kg", "", ""], *ROWS]),
    "empty rows": text([HEADER, ROWS[0], [], [""] * 5, *ROWS[1:], []]),
    "index column": text([[number or "", *line] for number, line in enumerate([HEADER, *ROWS])]),
    "padding": text([[f" {cell} " for cell in line] for line in [HEADER, *ROWS]]),
    "header between pages": text([HEADER, ROWS[0], HEADER, *ROWS[1:]]),
    "line end in a cell": with_column(4, "two\nlines", "", ""),
    "bulk headers": text([[name.replace("_", " ").upper() for name in HEADER], *ROWS]),
    "English": with_column(1, "Passenger car", "CAR", "motorcycle", header="Vehicle type"),
    "plates as typed": with_column(0, "00-e1-23", "01 23 45", "ab-12-cd"),
    "floats": with_column(2, "1299.0", "", "210.0"),
    "grouped": with_column(2, "1.299", "", "210"),
    "grouped with a decimal comma": with_column(2, "1.299,00", "", "210,00", delimiter=";"),
    "tonnes in the header": with_column(2, "1.2990", "", "0.21", header="Massa ledig voertuig (t)"),
    **{
        f"missing as {word}": with_column(2, "1299", word, "210")
        for word in ("Niet geregistreerd", "N.v.t.", "NA", ".", "0")
    },
    "ISO dates": with_column(3, "2019-09-13", "2001-02-03T00:00:00.000", "1975-04-25"),
    "day first": with_column(3, "13/09/2019", "03/02/2001", "25/04/1975"),
    "month first": with_column(3, "09/13/2019 12:00:00 AM", "02/03/2001 12:00:00 AM", "04/25/1975 12:00:00 AM"),
    "Excel's day numbers": with_column(3, "43721", "36925", "27509"),
    "dates as floats": with_column(3, "20190913.0", "20010203.0", "19750425.0"),
}


def accepted(called):
    assert called.status == 0, called.err
    assert "3 rows read: 3 accepted, 0 repeated, 0 out of scope, 0 rejected" in called.err
    return sorted(row[:4] for row in pl.read_csv(io.StringIO(called.out), infer_schema=False).rows())


@pytest.mark.parametrize("form", FORMS)
def test_form(cli, tmp_path, form):
    content = FORMS[form]
    (tmp_path / "download").write_bytes(content.encode() if isinstance(content, str) else content)
    assert accepted(cli("check", "vehicles", tmp_path / "download", "--csv")) == EXPECTED


def test_a_folder_of_parts_whose_columns_differ_in_order(cli, tmp_path):
    (tmp_path / "1.csv").write_text(text([HEADER, ROWS[0]]))
    (tmp_path / "2.tsv").write_text(text([line[::-1] for line in [HEADER, *ROWS[1:]]], delimiter="\t"))
    assert accepted(cli("check", "vehicles", tmp_path, "--csv")) == EXPECTED


def test_check_tells_what_it_recognised(cli, tmp_path):
    content = with_column(2, "1299", "heavy", "210", delimiter=";")
    (tmp_path / "v.csv").write_bytes(content.encode("cp1252"))
    called = cli("check", "vehicles", tmp_path / "v.csv")
    assert called.status == 1
    for expected in (
        "v.csv: text with semicolons, Windows-1252",
        "massa_ledig_voertuig → empty_mass_kg",
        "3 rows read: 2 accepted, 0 repeated, 0 out of scope, 1 rejected",
        "1 × empty_mass_kg is not a number (first at v.csv, line 3)",
    ):
        assert expected in called.out
