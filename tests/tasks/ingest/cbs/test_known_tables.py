"""CBS's tables in each form that they come in. The expected figures are those that the tables were made from."""

import json
import shutil

import polars as pl
import pytest

from tests import cbs_tables as cbs
from tests.cbs_tables import table_7063, table_85347, write_folder
from uitstoot.tasks.ingest.cbs import columns, declarations

FORMS = {
    "dump": lambda table: {"table.csv": table.dump()},
    "dump with lists": lambda table: table.with_lists(),
    "JSON": lambda table: {"table.json": json.dumps(table.resources()["TypedDataSet"])},
    "JSON with lists": lambda table: table.with_lists("json"),
    "OData 4": lambda table: table.observations(),
    "download": lambda table: {"table.csv": table.download()},
    "older download": lambda table: {"table.csv": table.older_download()},
    "years across": lambda table: {"table.csv": table.with_years_across()},
}
EVERY_FORM = pytest.mark.parametrize(
    ("form", "english"), [(form, english) for form in FORMS for english in (False, True)]
)


def by_cell(rows, year, value="km_mln"):
    return {
        tuple(cell): one
        for *cell, one in rows.filter(year=year).select("vehicle_type", "fuel", "road_type", value).rows()
    }


@EVERY_FORM
def test_7063_serves_three_inputs(check, tmp_path, form, english):
    folder = write_folder(tmp_path / "given", FORMS[form](table_7063(english=english)))
    assert by_cell(check("traffic", folder).rows, 2018) == pytest.approx(cbs.KM_MLN)
    assert check("official", folder).rows.rows() == [(2017, cbs.CARS_CO2_MLN_KG), (2018, cbs.CARS_CO2_MLN_KG)]
    factors = by_cell(check("fleet_factors", folder).rows.filter(substance="nox"), 2018, "factor_g_km")
    # The table prints 0.1 for petrol cars, and their emission tells the rest.
    assert (factors.keys(), factors["passenger_car", "petrol", "rural"]) == (cbs.KM_MLN.keys(), pytest.approx(0.14))


@EVERY_FORM
def test_85347_serves_two_inputs(check, tmp_path, form, english):
    folder = write_folder(tmp_path / "given", FORMS[form](table_85347(english=english, provisional=(2023,))))
    called = check("traffic", folder)
    assert called.rows.filter(year=2019)["km_mln"].to_list() == [km for *_, km, _ in cbs.TYPES]
    assert "28 rows read: 18 accepted, 0 repeated, 10 out of scope, 0 rejected" in called.err
    assert ("Provisional: 2023" in called.err) == (form not in ("dump", "JSON"))
    assert check("official", folder).rows.rows() == [(year, 15_000) for year in (2003, 2018, 2019, 2023)]


def test_keys_that_are_retyped_or_stand_under_a_group_still_serve(check):
    dump = table_7063().dump()
    for text in (dump.replace("_", " "), "Keys,,,Values" + "," * 15 + "\n" + dump):
        assert by_cell(check("traffic", text).rows, 2018) == pytest.approx(cbs.KM_MLN)


@pytest.mark.parametrize("form", ["dump with lists", "OData 4"])
def test_the_lists_serve_beside_a_named_file_and_in_an_archive(check, tmp_path, form):
    folder = write_folder(tmp_path / "given", FORMS[form](table_85347(provisional=(2023,))))
    table = next(file for file in folder.iterdir() if "Typed" in file.name or "Observations" in file.name)
    for path in (table, shutil.make_archive(tmp_path / "packed", "zip", folder)):
        assert "Provisional: 2023" in check("traffic", tmp_path / path).err


def test_observations_of_a_table_that_is_not_known(check, tmp_path):
    files = {
        "Observations.csv": "Id,Measure,ValueAttribute,Value,StringValue,Soort,Perioden\n"
        "0,M1,None,101.5,,X1,2022JJ00\n1,M2,None,96,,X1,2022JJ00\n2,M1,Zero,,,X2,2022JJ00\n",
        "MeasureCodes.csv": "Identifier,Title,Unit\nM1,Verkeersprestatie,mld km\nM2,Voertuigen,aantal\n",
        "SoortCodes.csv": "Identifier,Title\nX1,Personenauto\nX2,Bus\n",
    }
    table = write_folder(tmp_path / "given", files) / "Observations.csv"
    assert check("traffic", table).rows.select("vehicle_type", "km_mln").rows() == [
        ("passenger_car", 101_500),
        ("bus", 0),
    ]
    table.with_name("MeasureCodes.csv").unlink()
    assert "only their MeasureCodes tell what they measure" in check("traffic", table).err


def test_a_member_in_the_title_and_a_unit_of_its_own(check):
    content = "Voertuigtype: Bussen\nPerioden;Kooldioxide (CO2) (ton);Kooldioxide (CO2) (g/km)\n2020;400.000;800\n"
    assert check("traffic", content).rows.select("vehicle_type", "km_mln").rows() == [("bus", 500)]


def test_a_code_list_must_agree(check, tmp_path):
    table = table_85347()
    table.titles["A018944"] = "Gemotoriseerde rijwielen"
    said = check("traffic", write_folder(tmp_path / "given", table.with_lists())).err
    assert "calls A018944 'Gemotoriseerde rijwielen', which was read as motorcycle" in said
    table.titles["A018944"] = "Bussen"
    refused = check("traffic", write_folder(tmp_path / "given", table.with_lists()))
    assert (refused.status, "A018944 is 'Bussen', and in CBS's table 85347NED it is motorcycle" in refused.err) == (
        1,
        True,
    )


@pytest.mark.parametrize(
    ("path", "unit"),
    [(("Emissies", "Emissie CO2", "Bebouwde kom"), "aantal"), (("Emissies", "Emissie NOx", "Bebouwde kom"), "mln kg")],
)
def test_a_description_must_agree(check, tmp_path, path, unit):
    table = table_7063()
    table.topics[5].path, table.topics[5].unit = path, unit
    assert (
        "by its code list BebouwdeKom_26 is"
        in check("traffic", write_folder(tmp_path / "given", table.with_lists())).err
    )


def test_a_bad_cell_and_an_unknown_code_are_rejected_with_their_line(check):
    table = table_85347((2019,))
    table.values["A018940", 2019][1] = None
    table.values["A099999", 2019] = [5, 100]
    said = check("traffic", table.dump().replace(",200,100", ",ca. 200,100")).err
    for reason in (
        "km_mln is not a number: 'ca. 200' (first at traffic.csv, line 4)",
        "no CO₂ per km",
        "unknown value: 'A099999'",
    ):
        assert reason in said


def test_a_known_table_keeps_its_mark_as_synthetic(check):
    marked = pl.read_csv(table_85347().dump().encode()).with_columns(synthetic=True)
    assert "SYNTHETIC" in check("official", marked.write_csv()).err


def test_a_selection_of_totals_or_of_emissions_serves_as_factors(check):
    dump = pl.read_csv(table_7063().dump().encode())
    rows = check("fleet_factors", dump.filter(pl.col("Bronnen").str.starts_with("Patot")).write_csv()).rows
    assert (set(rows["vehicle_type"]), set(rows["fuel"])) == ({"passenger_car"}, {None})
    rows = check("fleet_factors", dump.select("Bronnen", "Perioden", "BebouwdeKom_14").write_csv()).rows
    assert by_cell(rows, 2018, "emission_kg")["van", "diesel", "urban"] == 3e6


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        (
            "official",
            '"Means of transport";"Periods";"Carbon dioxide (CO2) (mln kg)"\n"Total";"2022";26100\n',
            "passenger cars",
        ),
        ("official", "Mode of transport,year,co2\nTotal,2022,26100\n", "passenger cars"),
        ("official", "vehicle_type,year,co2\nbus,2022,300\n", "passenger cars"),
        ("territory", "vehicle_type,year,NLinNL,NLinBU,BUinNL\nvan,2022,6,3,1\n", "passenger cars"),
        ("traffic", table_85347((1990, 2003)).dump(), "no usable row for any year"),
        ("traffic", "Voertuigtype,Perioden,KooldioxideCO2_1\nA018943,2022JJ00,15000\n", "Download it with both"),
        ("traffic", "year,km_mln\n", "a header, and no rows"),
        ("locators", "region,locator,value\nGM0014,cars,\n", "no figure for value"),
    ],
)
def test_a_table_without_a_usable_row_is_refused(check, name, content, cause):
    refused = check(name, content)
    assert (refused.status, cause in refused.err) == (1, True), refused.err


def test_cbs_codes_serve_in_a_table_that_is_not_known(check):
    assert check("official", "type,vehicle,year,co2\nx,A018928,2022,26\nx,A018943,2022,15\n").rows.rows() == [
        (2022, 15)
    ]
    assert check("mileage", "year,fuel,age,km\n2022,A041289,72003,9000\n").rows.row(0)[1:4] == ("diesel", 6, None)


def test_the_next_table_is_a_declaration(check, monkeypatch):
    declared = declarations.KnownTable(
        ids=["99999NED"],
        title="A successor",
        serves={"traffic": 1},
        rows={"Soort": {"S1": {"vehicle_type": "van"}}},
        columns={"Afstand_3": {"figure": "km_mln", "unit": "mld km", "road_type": "urban"}},
    )
    monkeypatch.setattr(columns, "known_tables", lambda: (declared,))
    assert check("traffic", "Soort,Perioden,Afstand_3\nS1,2030JJ00,2.5\n").rows.rows() == [
        (2030, "van", None, "urban", 2500)
    ]


@pytest.mark.parametrize("headers", ["CO (g/km),NOx (mg/km),PM2.5 (kg)", "co_g_km,NOx [mg/km],pm2_5_kg"])
def test_a_column_per_substance(check, headers):
    content = f"year,vehicle_type,fuel,road_type,{headers}\n2007,car,petrol,urban,5.1,410,30\n"
    rows = check("fleet_factors", content).rows.select("substance", "factor_g_km", "emission_kg")
    assert rows.rows() == [("co", 5.1, None), ("nox", 0.41, None), ("pm2_5", None, 30)]


def test_a_title_that_is_not_known_is_rejected_by_name(check):
    called = check("traffic", table_7063().download().replace("Vrachtauto's", "Zware wagens"))
    assert (called.status, "unknown value: 'Zware wagens (diesel)'" in called.err) == (1, True)


def test_only_an_id_and_a_code_list_make_a_sibling_a_code_list(check, tmp_path):
    own = {"2023_traffic.csv": "year,fuel,km_mln\n2023,petrol,80\n", "2023_fuel.csv": "year,litres\n2023,5\n"}
    assert check("traffic", write_folder(tmp_path, own) / "2023_traffic.csv").rows["km_mln"].to_list() == [80]
    table = table_85347(provisional=(2023,))
    periods = table.with_lists()["85347NED_Perioden.csv"]
    files = {"85347NED.csv": table.dump(), "85347NED_Perioden.csv": periods}
    assert "Provisional: 2023" in check("traffic", write_folder(tmp_path / "traffic", files)).err
    write_folder(tmp_path, files | {"85347NED_Voertuigtype.csv": "my,notes\n1,2\n"})
    assert "Provisional: 2023" in check("traffic", tmp_path / "85347NED.csv").err


def test_observations_whose_titles_repeat_need_their_groups(check, tmp_path):
    files = table_7063().observations()
    del files["MeasureGroups.csv"]
    assert "Put the table's MeasureGroups beside it" in check("traffic", write_folder(tmp_path / "given", files)).err


def test_a_row_for_the_other_vehicles_leaves_nothing_to_add(check, tmp_path):
    own = "year,vehicle_type,km_mln\n2023,car,100000\n2023,other,30000\n"
    folder = write_folder(tmp_path / "traffic", {"own.csv": own, "cbs.csv": table_85347().dump()})
    assert check("traffic", folder).rows.filter(year=2023)["km_mln"].sum() == 130_000
