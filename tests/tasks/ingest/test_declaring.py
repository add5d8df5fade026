"""`[read.INPUT]`: what is declared holds, and the block that `check` prints settles the doubt."""

import io
import json
import re
import tomllib
from pathlib import Path

import openpyxl
import polars as pl
import pytest

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.settings import Settings
from uitstoot.tasks import api
from uitstoot.tasks.results.stored import current
from uitstoot.tasks.stages.preparing import prepare_run

KM = "year,dutch_in_nl_km_mln,dutch_abroad_km_mln,foreign_in_nl_km_mln"
SCENARIOS = "year,scenario,km_mln\n2020,High growth,9\n2020,low,5\n"
REGISTER = "plate,vehicle_type,empty_mass_kg,first_admission,merk\nA,car,900,20110102,Kia\nB,car,800,20110102,Fiat\n"
SQUARE = {"type": "Polygon", "coordinates": [[[5, 52], [6, 52], [6, 53], [5, 52]]]}
MAP = json.dumps({"features": [{"properties": {"nr": "A"}, "geometry": SQUARE}]})


@pytest.fixture
def declared(check):
    def call(name, content, lines):
        Path("uitstoot.toml").write_text(f"[read.{name}]\n{lines}\n")
        return check(name, content)

    return call


# The input, the file, and a column with its right values.
SETTLED = {
    "two scenarios": ("traffic", SCENARIOS, "km_mln", [9]),
    "two editions": ("official", "ID,edition,year,co2\n1,2021,2019,9\n2,2022,2019,8\n", "co2_mln_kg", [9]),
    "one scenario": ("traffic", "year,scenario,km_mln\n2020,high,9\n", "km_mln", [9]),
    "text to quote": ("traffic", 'year,"a ""b"" [c].d",km_mln\n2020,"[red]\\ ""x""",9\n2020,yy,5\n', "km_mln", [9]),
    "an unnamed column": ("traffic", "year,,km_mln\n2020,north,9\n2020,south,5\n", "km_mln", [9]),
    "a total beside its parts": ("traffic", "year,wie,km_mln\n2020,Totaal,9\n2020,Bedrijf,5\n", "km_mln", [9]),
    "a part": ("territory", f"Bouwjaren,{KM}\n2010,2014,6,3,1\n", "dutch_in_nl_km_mln", [6]),
    "a part by its title": ("territory", f"Brandstof: diesel\n{KM}\n2014,6,3,1\n", "dutch_in_nl_km_mln", [6]),
    "rows of another subject": ("official", "Bronnen,year,co2\nPW,2015,80\n", "co2_mln_kg", [80]),
    "a title of another subject": ("territory", f"Naast vrachtauto's\n{KM}\n2014,6,3,1\n", "dutch_in_nl_km_mln", [6]),
    "a key without its list": ("traffic", "Perioden,Personenauto_2\n2019JJ00,8\n", "km_mln", [8]),
    "other headers": ("odometer", "mileage,day,car\n5,2023-01-10,A\n", "reading", [5]),
    "a date under another header": ("spills", "wanneer,lozing\n2020-03-04,7\n", "year", [2020]),
    "a locator": ("locators", "plaats,zielen\nZeist,7\n", "value", [7]),
    "a column per year": ("spills", "product,lozing_2020,lozing_2021\ngasolie,7,8\n", "spilled_kg", [7, 8]),
    "a similar header": ("fuels", "plate,fuel,co2_uitstoot_gecombineerde\nA,diesel,99\n", "co2_nedc_g_km", [99]),
    "two like headers": ("traffic", "jaar;A/Verkeersprestatie;B/Verkeersprestatie\n2020;1;2\n", "km_mln", [1]),
    "no year": ("traffic", "road_type,km_mln\nurban,7\n", "km_mln", [7]),
    "a year in a header": ("traffic", "road_type,afstand 2019\nurban,7\n", "year", [2019]),
    "a year in the title": ("traffic", "In 2006\n,Stad (mln km)\nVan,78\n", "year", [2006]),
    "an open decimal mark": ("spills", "year;spilled_kg\n2020;1.250\n", "spilled_kg", [1250]),
    "an assumed decimal mark": ("spills", "year;spilled_kg\n2020;1,250\n", "spilled_kg", [1.25]),
    "an open date order": ("odometer", "plate,date,reading\nA,02/01/2011,5\n", "date", ["2011-01-02"]),
    "an assumed date order": ("spills", "datum,spilled_kg\n02-01-2011,5\n", "date", ["2011-01-02"]),
    "UTF-16 without its mark": ("locators", "regio,cars\nFryslân,7\n".encode("utf-16-le"), "region", ["Fryslân"]),
    "a DOS code page": ("locators", "regio,cars\nBrünssum,7\n".encode("cp850"), "region", ["Brünssum"]),
    "a map's code": ("regions", MAP, "code", ["A"]),
    "levels": ("locators", "regio,Soort regio,cars\nEde,Gemeente,7\nKom,Wijk,4\n", "value", [7]),
}


@pytest.mark.parametrize("case", SETTLED)
def test_pasting_the_block_settles_it(check, case):
    name, content, column, expected = SETTLED[case]
    (block,) = re.findall(r"(?m)^\[read\.\w+\]\n(?:.+\n)+", check(name, content).err)
    Path("uitstoot.toml").write_text(block)
    called = check(name, content)
    assert (called.status, called.rows[column].to_list()) == (0, expected)
    assert "[read." not in called.err
    assert "Declared: " in called.err


def test_the_block_repeats_what_is_declared_already(declared):
    said = declared("traffic", SCENARIOS, 'decimal = "point"').err
    block = tomllib.loads(said[said.index("[read.") :])
    assert block == {"read": {"traffic": {"decimal": "point", "keep": {"scenario": "High growth"}}}}


def as_workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (rows.columns, *rows.rows()):
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def as_parquet(rows):
    rows.write_parquet(file := io.BytesIO())
    return file.getvalue()


FORMS = {
    "CSV": lambda rows: rows.write_csv(separator=";", decimal_comma=True),
    "Excel": as_workbook,
    "JSON": lambda rows: json.dumps(rows.to_dicts()),
    "Parquet": as_parquet,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_takes_every_declaration(declared, form):
    rows = pl.DataFrame({"Variant": [1.0, 1.0, 2.0], "Soort weg": ["Stad", "snelweg", "Stad"], "x": [1.125, 2.5, 9]})
    lines = 'year = 2019\ndecimal = "comma"\ncolumns = { km_mln = "X" }\nkeep = { variant = 1, "soort  WEG" = " STAD" }'
    called = declared("traffic", FORMS[form](rows), lines)
    assert called.rows.select("year", "road_type", "km_mln").rows() == [(2019, "urban", 1.125)]
    assert "3 rows read: 1 accepted, 0 repeated, 2 out of scope, 0 rejected" in called.err


@pytest.mark.parametrize("form", FORMS)
def test_keep_serves_a_register(declared, form):
    called = declared("vehicles", FORMS[form](pl.read_csv(REGISTER.encode())), 'keep.merk = "kia"')
    assert called.rows["plate"].to_list() == ["A"]
    assert "2 rows read: 1 accepted, 0 repeated, 1 out of scope" in called.err


@pytest.mark.parametrize(
    ("name", "content", "lines", "expected"),
    [
        ("traffic", SCENARIOS, 'keep.scenery = "low"', "'scenery', which is no header. It has 'year', 'scenario'"),
        ("traffic", SCENARIOS, 'keep.scenario = ["low", "mid"]', "'mid', which no row has in 'scenario'. It has 'High"),
        ("traffic", "soort,2020,2021\nBus,1,2\n", 'keep.soort = "Tram"', "'Tram', which no row has"),
        ("traffic", SCENARIOS, 'columns.km_mln = "afstand"', "no header 'afstand' can be read as km_mln"),
        ("traffic", "year,x\n2020,1\n", 'columns.km_mln = "afstand"', "no header 'afstand' can be read as km_mln"),
        ("traffic", SCENARIOS, 'columns.mass = "km_mln"', "traffic has no column 'mass'. It has year"),
        ("traffic", SCENARIOS, "year = 2021", "it names 2020, and is declared to be of 2021"),
        ("traffic", SCENARIOS, 'encoding = "klingon"', "read: traffic.encoding: there is no encoding 'klingon'"),
        ("traffic", SCENARIOS, 'encoding = "zip"', "there is no encoding 'zip'"),
        ("traffic", SCENARIOS, "keep.scenario = []", "read: traffic.keep.scenario: "),
        ("traffic", SCENARIOS, "decimals = 1", "read: traffic.decimals: "),
        ("locators", "regio,cars\nFryslân,7\n".encode("cp1252"), 'encoding = "utf-8"', 'encoding = "windows-1252"'),
        ("spills", "date,spilled_kg\n2020-01-02,1\n", "year = 2021", "it names 2020"),
        ("regions", MAP, 'columns.code = "id"', "no header 'id' can be read as code. It has 'nr'"),
        ("regions", MAP, "year = 2021", "regions takes only"),
        ("vehicles", REGISTER, "year = 2021", "takes no year"),
        ("vehicles", REGISTER, 'keep.merk = "Opel"', "'Opel', which no row has in 'merk'.\n"),
        ("vehicles", REGISTER, 'keep.plate = "A"', "keep cannot choose by plate"),
        (
            "vehicles",
            REGISTER + "merk,plate,vehicle_type,empty_mass_kg,first_admission\n",
            'keep.merk = "Kia"',
            "order",
        ),
    ],
)
def test_a_declaration_that_does_not_fit_is_refused(declared, name, content, lines, expected):
    called = declared(name, content, lines)
    assert called.status != 0
    assert expected in called.err


def test_a_declared_mark_or_order_is_not_overruled_as_a_default_is(check, declared):
    numbers, days = "year;spilled_kg\n2020;1.250\n2021;1.5\n", "date,spilled_kg\n02/01/2011,1\n01/13/2011,2\n"
    assert check("spills", numbers, "--decimal", "comma").rows["spilled_kg"].to_list() == [1.25, 1.5]
    called = declared("spills", numbers, 'decimal = "comma"')
    assert called.rows["spilled_kg"].to_list() == [1250]
    assert "spilled_kg is not a number: '1.5'" in called.err
    assert declared("spills", days, 'date_order = "day-first"').rows["date"].to_list() == ["2011-01-02"]


@pytest.mark.parametrize(
    ("name", "content", "lines", "column", "expected"),
    [
        ("traffic", "year,x (voorlopig)\n2020,7\n", 'columns.km_mln = "x"', "km_mln", [7]),
        ("traffic", "vehicle,km_2020,km_2021\nBus,7,8\n", 'columns.km_mln = "km_2021"', "km_mln", [8]),
        ("traffic", "In 2006\n,Stad,Snelweg\nVan,7,8\n", "year = 2007", "year", [2007, 2007]),
        ("traffic", "Perioden,km_mln\n2020JJ00,7\n2021*,8\n2022,9\n", "keep.perioden = [2020, 2021]", "km_mln", [7, 8]),
        ("traffic", "year,klasse,km_mln\n2020,<5,7\n2020,>5,8\n", 'keep.klasse = ">5"', "km_mln", [8]),
        ("official", "year,voertuigtype,co2\n2020,M1,7\n2020,N1,8\n", 'keep.voertuigtype = "M1"', "co2_mln_kg", [7]),
        ("official", "year,nr,bronnen,co2\n2020,1,PW,7\n2020,2,VW,8\n", "keep.nr = 1", "co2_mln_kg", [7]),
        ("locators", "regio,cars\nEde,7\nDrenthe,9\nLimburg,8\n", 'columns.region = "regio"', "value", [7, 9, 8]),
    ],
)
def test_no_guess_overrules_a_declaration(declared, name, content, lines, column, expected):
    called = declared(name, content, lines)
    assert (called.status, called.rows[column].to_list()) == (0, expected)


def test_a_guess_that_gave_way_is_told(declared):
    called = declared("traffic", "Kilometers vrachtauto's\nyear,x\n2020,7\n", 'columns.km_mln = "x"')
    assert "shows that its rows are not all traffic. It was read as declared." in called.err
    called = declared("official", "year,bronnen,co2\n2020,Wegverkeer,7\n", 'keep.bronnen = "wegverkeer"')
    assert "Warning: official.csv: 'bronnen' (Wegverkeer) seems to be about something else" in called.err
    vans = declared("official", "year,voertuigtype,co2\n2020,Bestelauto,7\n", 'keep.voertuigtype = "bestelauto"')
    assert "none gives co2_mln_kg for passenger cars" in vans.err


def test_a_code_is_kept_by_its_title(declared, tmp_path):
    (tmp_path / "1NED_Marges.csv").write_text("Key,Title\nB1,Ondergrens\nB2,Bovengrens\n")
    (table := tmp_path / "1NED_TypedDataSet.csv").write_text("Marges,Perioden,km_mln\nB1 ,2019JJ00,7\nB2 ,2019JJ00,9\n")
    assert declared("traffic", table, 'keep.Marges = "bovengrens"').rows["km_mln"].to_list() == [9]


def test_a_known_table_of_cbs_takes_declarations(declared):
    content = "Voertuigtype;KooldioxideCO2_1;KooldioxideCO2_16\nA018943;1500,0;150\nT001064;3000;200\n"
    lines = 'year = 2020\ndecimal = "comma"\nkeep.Voertuigtype = "A018943"\ncolumns.vehicle_type = "Voertuigtype"'
    called = declared("traffic", content, lines)
    assert called.rows.select("year", "vehicle_type", "km_mln").rows() == [(2020, "passenger_car", 10_000)]
    assert "2 rows read: 1 accepted, 0 repeated, 1 out of scope" in called.err
    assert "not a number: '1500.5" in declared("traffic", content.replace("1500,0", "1500.5"), lines).err


def test_one_part_may_lack_what_another_has(declared, tmp_path):
    (folder := tmp_path / "traffic").mkdir()
    (folder / "a.csv").write_text(SCENARIOS.replace("km_mln", "afstand"))
    (folder / "b.csv").write_text("year,km_mln\n2021,6\n")
    called = declared("traffic", folder, 'keep.scenario = "low"\ncolumns.km_mln = "afstand"')
    assert called.rows["km_mln"].to_list() == [5, 6]
    assert "b.csv has no 'scenario', so all its rows were kept" in called.err


def test_a_declaration_decides_only_the_results_that_read_its_input(project):
    project.give(traffic=SCENARIOS, spills="year,spilled_kg\n2020,5\n")
    low, high = ({"traffic": {"keep": {"scenario": label}}} for label in ("low", "high growth"))
    with pytest.raises(InputError, match=r"\[read.traffic\]\nkeep.scenario = "):
        project.run("leakage", 2020)
    project.run("spills", 2020)
    manifest = project.run("leakage", 2020, read=low).manifest
    assert 'Declared: keep.scenario = ["low"]' in manifest.inputs["traffic"].recognised

    def why_stale(flow, read):
        settings = Settings.of(current(project.outputs, 2020, flow).manifest.settings | {"read": read})
        return prepare_run(flow, 2020, settings).why_stale(current(project.outputs, 2020, flow))

    assert why_stale("spills", high) == why_stale("leakage", low | {"spills": {"year": 2020}}) == []
    assert "setting read.traffic" in why_stale("leakage", high)[0].text


def test_the_library_takes_it_as_a_keyword():
    rows = api.read("traffic", pl.read_csv(SCENARIOS.encode()), read={"traffic": {"keep": {"scenario": "low"}}})
    assert rows["km_mln"].to_list() == [5]


@pytest.mark.parametrize(("labels", "warns"), [('"Basis"', True), ('["Basis", ""]', False)])
def test_keep_warns_when_it_leaves_out_rows_without_a_label(declared, labels, warns):
    pivot = "year,Scenario,road_type,km_mln\n2020,Basis,urban,10\n2020,,highway,12\n"
    assert ("'Scenario' is blank" in declared("traffic", pivot, f"keep.Scenario = {labels}").err) == warns


def test_a_byte_that_windows_1252_lacks_matters_only_in_a_plate(check):
    assert "2 accepted" in check("vehicles", REGISTER.replace("Kia", "MÉGANE").encode("cp850")).err
    assert "1 rejected" in check("vehicles", REGISTER.replace("A,car", "É,car").encode("cp850")).err
