import pytest

from uitstoot.tasks.ingest.format import decoding

READINGS = "plate,date,reading\nAA11AA,01/02/2011,5\nAA11AA,03/04/2011,9\n"


def test_ambiguous_dates_are_refused_with_an_option(check):
    assert "--date-order day-first" in check("odometer", READINGS).err
    assert check("odometer", READINGS, "--date-order", "month-first").rows["date"].to_list() == [
        "2011-01-02",
        "2011-03-04",
    ]


def test_one_date_decides_for_its_column(check):
    assert check("odometer", READINGS + "AA11AA,05/13/2011,12\n").rows["date"][0] == "2011-01-02"


@pytest.mark.parametrize(
    ("header", "day"), [("Datum eerste toelating DT", "2011-01-02"), ("Datum eerste toelating", "2011-02-01")]
)
def test_rdws_convention_decides_and_is_stated(check, header, day):
    called = check(
        "vehicles",
        f"Kenteken,Voertuigsoort,Massa ledig voertuig,{header}\nAA11AA,Personenauto,900,01/02/2011\n",
    )
    assert called.rows["first_admission"].item() == day
    assert "as RDW writes this column" in called.err


def test_the_header_from_before_2022(check):
    content = "kenteken,voertuigsoort,massa_ledig_voertuig,datum_eerste_toelating,datum_eerste_afgifte_nederland\n"
    assert (
        check("vehicles", content + "AA11AA,Personenauto,900,20010101,20030405\n").rows["first_registration_nl"].item()
        == "2003-04-05"
    )


@pytest.mark.parametrize(
    "content",
    ["plate,date,reading,unit\nA,20110101,1000,mi\n", "plate,date,reading (miles)\nA,20110101,1000\n"],
)
def test_miles(check, content):
    assert check("odometer", content).rows["reading"].item() == pytest.approx(1609.344)


def test_zero_stays_where_the_column_allows_it(check):
    assert check("odometer", "plate,date,reading\nA,20110101,0\n").rows["reading"].item() == 0


def test_an_ambiguous_number_is_refused_with_an_option(check):
    content = "year;km_mln\n2011;130.573\n"
    assert "--decimal point or --decimal comma" in check("traffic", content).err
    assert check("traffic", content, "--decimal", "comma").rows["km_mln"].item() == 130_573


def test_decoration_is_out_of_scope(check):
    called = check("odometer", "```csv\nplate,date,reading\n,-,-\nAA11AA\0,20110101,5\n```\n")
    assert called.rows["plate"].to_list() == ["AA11AA"]
    assert "1 accepted, 0 repeated, 2 out of scope, 0 rejected" in called.err


def test_a_spreadsheets_total_row_and_grouped_years(check):
    called = check("locators", "region;locator;value;year\nDen\u00a0Haag;cars;5;2\u00a0011\nTotal;;5;\n")
    assert (called.status, called.rows.rows()) == (0, [("Den Haag", "cars", 5, 2011)])


def test_pseudonyms_keep_their_case(check):
    rows = check("odometer", "plate,date,reading\nx9f-Aa7k2,20110101,5\nx9f-aa7k2,20110101,5\n").rows
    assert sorted(rows["plate"]) == ["x9f-Aa7k2", "x9f-aa7k2"]


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        (
            "vehicles",
            "plate,vehicle_type,empty_mass_kg,first_admission\nA,car,-1,20110101",
            "empty_mass_kg is below 0",
        ),
        (
            "vehicles",
            "plate,vehicle_type,empty_mass_kg,first_admission\nA,car,1,20110231",
            "first_admission is not a date",
        ),
        (
            "vehicles",
            "plate,vehicle_type,empty_mass_kg,first_admission\nA,zeppelin,1,20110101",
            "vehicle_type has an unknown value",
        ),
        (
            "vehicles",
            "plate,vehicle_type,empty_mass_kg,first_admission\nA,car,1,299,20110101",
            "it has more fields than the header",
        ),
        ("fuels", "plate,fuel,co2_nedc_g_km\nA,diesel,1500", "co2_nedc_g_km is above 1000"),
        ("fuels", "plate,fuel,co2_nedc_g_km\n,diesel,150", "plate is missing"),
        ("odometer", "plate,date,reading\nA,20110101,inf", "reading is not a number"),
        ("odometer", "plate,date,reading\nA,20110101,#N/A", "reading is not a number"),
        ("mileage", "year,fuel,age_from,age_to,mean_km\n2011,diesel,5,3,100", "age_to is below age_from"),
        ("traffic", "year,km_mln\n2011,5\n2011,6", "another row has the same year"),
        (
            "traffic_by_age",
            "year,vehicle_type,build_year,km_mln\n2011,van,2012,5",
            "build_year lies after year",
        ),
        ("spills", "year,date,spilled_kg\n2011,2012-01-01,5", "or they disagree"),
        (
            "fleet_factors",
            "year,vehicle_type,fuel,road_type,substance,factor_g_km\n2011,van,,,nox,1",
            "road_type is missing",
        ),
        (
            "fleet_factors",
            "year,vehicle_type,fuel,road_type,substance,factor_g_km\n2011,van,,urban,dust,1",
            "needs a wear process",
        ),
        ("locators", "region,locator,value\nA,cars,-1", "value is below 0"),
    ],
)
def test_each_rule_fires_on_the_real_path(check, name, content, reason):
    called = check(name, content + "\n")
    assert called.status == 1
    assert reason in called.err
    assert "line 2" in called.err


def test_parameter_files_go_through_the_same_reader(project):
    content = "Eigen cijfers\nName;Value;Basis;Source\noil_mg_km;12,5;estimated;x\nurban_share;0,8;published;x\n"
    content += "register_from_share;0,5;estimated;x\nregister_from_vehicles;100;estimated;x\n"
    (project.parameters / "leakage_constants.csv").write_bytes(content.encode("utf-16"))
    stored = project.give(traffic="year,km_mln\n2020,100").run("leakage", 2020)
    assert stored.table("activity")["oil_kg"].sum() == pytest.approx(1250)
    assert "Own parameters replace leakage_constants." in stored.manifest.assumptions


def test_a_misspelt_parameter_file_is_not_passed_over(cli, project):
    (project.parameters / "leakage_constant.csv").write_text("name,value\n")
    assert "no parameter file has this name" in cli("verify", "--parameters", project.parameters).err


@pytest.mark.parametrize(
    ("written", "days"),
    [
        ("3/14/21 3/27/22 4/19/23", ["2021-03-14", "2022-03-27", "2023-04-19"]),
        ("14-03-21 02-04-98", ["1998-04-02", "2021-03-14"]),
        ("14-Mar-21", ["2021-03-14"]),
    ],
)
def test_years_of_two_digits(check, written, days):
    called = check("odometer", "plate,date,reading\n" + "".join(f"A,{day},5\n" for day in written.split()))
    assert called.rows["date"].to_list() == days
    assert "a year of two digits" in called.err


def test_two_digits_in_front_may_be_the_year(check):
    called = check("odometer", "plate,date,reading\nA,21-03-14,5\nA,22-03-27,6\nA,23-04-02,7\n")
    assert (called.status, "may have the year first" in called.err) == (1, True)


def test_parts_of_a_year_are_out_of_scope(check):
    periods = ["2020X000", "2020W101", "2020KW01", "2020 1e kwartaal*", "2020 maart", "2020 week 3", "2020JJ00"]
    called = check("traffic", "Perioden,km_mln\n" + "".join(f"{one},{at}\n" for at, one in enumerate(periods)))
    assert called.rows.select("year", "km_mln").rows() == [(2020, 6)]
    assert "6 out of scope, 0 rejected" in called.err
    assert "1 rejected" in check("spills", "year,spilled_kg\n2020,5\n2021W101,7\n").err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["Fryslân", "© €", "’s-Hertogenbosch"])
def test_a_short_text_is_decoded(check, encoding, name):
    assert check("locators", f"regio,cars\n{name},7\n".encode(encoding)).rows["region"].item() == name


def test_utf_8_with_odd_signs_is_not_taken_for_another_encoding(check):
    assert check("official", "year,co₂\n2020,5\n").rows["co2_mln_kg"].item() == 5


@pytest.mark.parametrize("sample_bytes", range(40, 60, 4))
def test_a_register_is_told_by_its_head_and_bears_a_later_stray_byte(check, monkeypatch, sample_bytes):
    monkeypatch.setattr(decoding, "REGISTER_SAMPLE_BYTES", sample_bytes)
    content = f"plate,date,reading,note\nAé,20110101,5,{'€é' * 9}\n".encode() + b"B,20110101,6,Citro\xebn\n"
    assert sorted(check("odometer", content).rows["plate"]) == ["Aé", "B"]
