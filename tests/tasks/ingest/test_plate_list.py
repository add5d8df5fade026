import openpyxl
import pytest

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.settings import ReadOptions
from uitstoot.tasks.ingest.plate_list import read_plate_list

BOTH = [("AA11AA", 12_500, None), ("B123CD", None, None)]
BARE = [("AA11AA", None, None), ("B123CD", None, None)]


@pytest.fixture
def read(tmp_path):
    def listed(text, **options):
        (tmp_path / "list.csv").write_text(text, encoding="utf-8")
        return read_plate_list(tmp_path / "list.csv", ReadOptions(**options), 2023)

    return listed


def rows_of(listed):
    return listed.rows.select("plate", "km", "left_out").rows()


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("Kentekens\n\nKenteken;Afdeling;Jaarkilometrage\naa-11-aa;x;12.500\nB 123 CD;y;\nTotaal;;12.500\n", BOTH),
        ('plate,km\nAA11AA,"12,500 KM"\nB-123-CD\n,12500', BOTH),
        ("Km 2022\tKm 2023\tKenteken\n1\t12 500\tAA.11.AA\n2\t-\tb123cd", BOTH),
        ("kenteken;km (x 1000)\nAA11AA;12,5\nB123CD;n.v.t.", BOTH),
        ("Onze auto's\nAA-11-AA\n\nb-123-cd", BARE),
        ("AA-11-AA, B-123-CD", BARE),
        ("plate,year,km\nAA11AA,2022,1\nAA11AA,2023,2", [("AA11AA", 1, "the row is of 2022"), ("AA11AA", 2, None)]),
        ("plate,km\nAA11AA,\nAA11AA,500", [("AA11AA", None, "a double of line 3"), ("AA11AA", 500, None)]),
    ],
)
def test_a_list_is_read_as_people_type_it(read, text, rows):
    assert rows_of(read(text)) == rows


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        ("ca. 9000", "no number"),
        ("-5", "cannot be"),
        ("12.500", "thousands"),
        ("12.5", "thousands"),
        ("1;2", "more cells"),
    ],
)
def test_a_bad_cell_leaves_out_its_row_only(read, cell, reason):
    good, bad = rows_of(read(f"plate;km\nAA11AA;8500.25\nB123CD;{cell}"))
    assert good == ("AA11AA", 8500.25, None)
    assert reason in bad[2]


def test_a_column_that_may_be_the_kilometres_is_named_and_not_guessed(read):
    text = "Auto;Kilometerstand\nAA11AA;12.500\nB123CD;"
    with pytest.raises(InputError, match="--column plate=HEADER"):
        read(text)
    (note,) = read(text, columns={"plate": "auto"}).notes
    assert (note.level, "--column 'km=Kilometerstand'" in note.text) == ("warning", True)
    assert rows_of(read(text, columns={"plate": "auto", "km": "kilometerstand"})) == BOTH


@pytest.mark.parametrize(
    ("text", "problem"),
    [("AA11AA;12.500", "line of headers"), ("Kenteken;Km", "no plates"), ('plate;km\n"AA11AA;1\nB123CD;2', "quote")],
)
def test_a_list_that_cannot_be_understood_is_refused(read, text, problem):
    with pytest.raises(InputError, match=problem):
        read(text)


def test_of_a_sheet_per_year_that_of_the_year_is_read(tmp_path):
    book = openpyxl.Workbook()
    for title, km in (("2022", 1), ("2023", 12_500)):
        sheet = book.create_sheet(title)
        for row in (["Kenteken", "Kilometers"], ["AA-11-AA", km], ["B-123-CD"]):
            sheet.append(row)
    book.save(tmp_path / "list.xlsx")
    assert rows_of(read_plate_list(tmp_path / "list.xlsx", ReadOptions(), 2023)) == BOTH
