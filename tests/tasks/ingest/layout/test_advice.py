"""What a message advises is done here as it is written, and must give the right figure."""

import io
import re
import shlex

import polars as pl
import pytest

VEHICLE = "kenteken,voertuigsoort,massa_ledig_voertuig,datum_eerste_toelating\nAA11AA,Personenauto,900,20110102\n"
# The input, the file, and a column with its right value.
ADVISED = {
    "a near miss": ("vehicles", VEHICLE.replace("ledig", "ledige"), "empty_mass_kg", 900),
    "an optional column": ("fuels", "kenteken,fuel,co2_uitstoot_gecombineerde\nA,diesel,99\n", "co2_nedc_g_km", 99),
    "all columns": ("odometer", "car,day,mileage\nA,2023-01-10,5\n", "reading", 5),
    "a locator": ("locators", "regio,zielen\nZeist,7\n", "value", 7),
    "a region and a locator": ("locators", "plaats,zielen\nZeist,7\n", "locator", "inhabitants"),
    "a column per year": ("spills", "product,lozing_2020,lozing_2021\ngasolie,7,\n", "spilled_kg", 7),
    "another input": ("vehicles", "kenteken,brandstof_omschrijving\nAA11AA,Diesel\n", "fuel", "diesel"),
    "the other of two": ("traffic", "jaar;A/Verkeersprestatie;B/Verkeersprestatie\n2020;1;2\n", "km_mln", 2),
    "miles": ("odometer", "plate,date,reading\nA,2023-01-10,1000000\n", "reading", 1_609_344),
    "the order of a date": (
        "vehicles",
        VEHICLE.replace("datum_eerste_toelating", "first_admission").replace("20110102", "02/01/2011"),
        "first_admission",
        "2011-01-02",
    ),
    "a decimal mark": ("spills", "year;spilled_kg\n2020;1.250\n", "spilled_kg", 1.25),
    "a map's code": (
        "regions",
        '{"features": [{"properties": {"nr": "A"}, "geometry":'
        '{"type": "Polygon", "coordinates": [[[4, 52], [5, 52], [5, 53], [4, 52]]]}}]}',
        "code",
        "A",
    ),
}


@pytest.mark.parametrize("case", ADVISED)
def test_following_the_advice_gives_the_right_figure(check, case):
    name, content, column, expected = ADVISED[case]
    said = check(name, content).err
    advised = re.findall(r"--column '[^']*'|--input \w+|--(?:decimal|date-order|odometer-unit) [\w-]+", said)
    assert advised
    if advised[0].startswith("--input"):
        name, advised = advised[0].split()[1], []
    # Of two choices, the first.
    advised = advised if "--column" in said else advised[:1]
    followed = check(name, content, *shlex.split(" ".join(advised).replace("HEADER", "nr")))
    assert (followed.status, followed.rows[column].item()) == (0, expected)


@pytest.mark.parametrize("form", ["csv", "parquet", "json"])
def test_the_headers_found_and_needed_are_listed(check, form):
    file = io.BytesIO()
    getattr(pl.DataFrame({"merk": ["A"], "prijs": [2]}), f"write_{form}")(file)
    said = check("fuels", file.getvalue()).err
    assert "needs the columns plate (kenteken), fuel (brandstof_omschrijving).\nIt has 'merk', 'prijs'." in said


def test_a_row_of_data_is_never_shown_as_headers(check):
    said = check("traffic", "nr,soort,merk,massa\n68AOO5,Bus,X,12750\n").err
    assert "It has 'nr', 'soort', 'merk', 'massa'." in said


@pytest.mark.parametrize("plate", ["AB123C", "ab123c", "ab-123-c", "AB 123 C", "stand AB-123-C", "12-ABC-3"])
def test_no_plate_is_shown(check, plate):
    assert plate not in check("fuels", f"{plate};keuring;garage;juni\n").err
    assert plate not in check("traffic", f"year;km_mln;wagen\n2020;1;{plate}\n").err


def test_a_column_option_that_does_nothing_says_so(check):
    content = "year,spilled_kg\n2020,1\n"
    assert "spills has no column mass. It has year, date" in check("spills", content, "--column", "mass=x").err
    assert "which has no such header" in check("spills", content, "--column", "area=x").err
    assert "which has no such header" in check("spills", "year,kilo\n2020,1\n", "--column", "spilled_kg=x").err


def test_no_higher_limit_is_advised_where_no_row_would_be_left(check):
    assert "--max-rejected" not in check("traffic", "year,km_mln\n2020,veel\n").err


@pytest.mark.parametrize("name", ["vehicles", "regions"])
def test_a_git_lfs_pointer_is_not_the_data(check, name):
    assert "Git LFS" in check(name, f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 1\n").err


def test_a_column_of_numbers_is_no_unit(check):
    assert "unit=Units" not in check("odometer", "plate,date,reading,Units\nA,2023-01-04,9000,41.5\n").err
    assert "unit=Units" in check("odometer", "plate,date,reading,Units\nA,2023-01-04,9000,mi\n").err
    assert check("spills", "year,spilled_kg,Units\n2020,7,3\n").rows["spilled_kg"].item() == 7


def test_no_mark_or_counter_is_proposed_as_the_plate(check):
    assert "columns.plate" not in check("fuels", "volgnummer,fuel,synthetic\n1,diesel,yes\n2,lpg,yes\n").err


@pytest.mark.parametrize(("header", "warns"), [("spilled_kg (ton)", True), ("spilled (ton)", False)])
def test_a_header_with_two_units_is_warned_of(check, header, warns):
    checked = check("spills", f"year,{header}\n2020,3\n")
    assert ("3000" in checked.out, "names two units" in checked.err) == (True, warns)
