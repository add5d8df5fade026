"""Tables of totals as CBS and the reports lay them out."""

import pytest


def test_a_download_counts_no_total_twice(check):
    content = (
        '\ufeff"Verkeersprestaties"\n"Voertuigtypes";"Perioden";'
        '"Kilometers in Nederland/Totaal kilometers in Nederland (x mln km)"\n'
        '"Totaal motorvoertuigen";"2022*";130,5\n"Personenauto";"2022*";100,5\n"Bestelauto";"2022*";30\n"Bron: CBS"\n'
    )
    called = check("traffic", content)
    assert called.rows.select("year", "vehicle_type", "km_mln").rows() == [
        (2022, "passenger_car", 100.5),
        (2022, "van", 30),
    ]
    assert "3 rows read: 2 accepted, 0 repeated, 1 out of scope" in called.err


def test_odata_keys_take_their_titles_from_the_code_lists(check, tmp_path):
    (tmp_path / "1NED_Voertuigtypes.csv").write_text("Key,Title\nT1 ,Totaal\nA1 ,Personenauto\nA2 ,Bus\n")
    table = tmp_path / "1NED_TypedDataSet.csv"
    table.write_text(
        "ID,Voertuigtypes,Perioden,TotaalKilometersInNederland_1\n"
        "0,T1 ,2019JJ00,12\n1,A1 ,2019JJ00,10\n2,A2 ,2019JJ00,2\n"
    )
    assert check("traffic", table).rows.select("year", "vehicle_type", "km_mln").rows() == [
        (2019, "passenger_car", 10),
        (2019, "bus", 2),
    ]


def test_a_blank_mileage_cell_takes_the_figure_for_all_ages(check):
    content = "Perioden;Brandstofsoort voertuig;Leeftijd voertuig;Gemiddeld jaarkilometrage (km)\n"
    content += "2023;LPG;Totaal;12000\n2023;LPG;0 jaar;.\n2023;LPG;1 jaar of ouder;11000\n2023;Totaal;Totaal;9000\n"
    assert check("mileage", content).rows.select("age_from", "age_to", "mean_km").rows() == [
        (0, 0, 12_000),
        (1, None, 11_000),
    ]


def test_a_column_per_road_type_with_the_year_in_the_title(check):
    content = "Traffic performance in 2006\n,Urban roads,Rural roads,Highways,Total\nVan - diesel,78,58,59,195\n"
    assert check("traffic", content).rows.rows() == [
        (2006, "van", "diesel", road, km) for road, km in (("urban", 78), ("rural", 58), ("highway", 59))
    ]


def test_a_column_per_year(check):
    rows = check("traffic", "voertuigtype;1990;1995\nPersonenauto;80 000;82 500\n").rows
    assert rows.select("year", "km_mln").rows() == [(1990, 80_000), (1995, 82_500)]


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        (
            "mileage",
            "Brandstof,Leeftijd,km_2021,aantal_2021,km_2020,aantal_2020\nDiesel,0 jaar,15000,100,14000,120\n",
            {"year": [2020, 2021], "mean_km": [14_000, 15_000]},
        ),
        (
            "mileage_by_age",
            "fuel;age;2020;2021*\n;;-;-\nLPG;3\u00a0jaar;9000;8000\n",
            {"year": [2020, 2021], "mean_km": [9000, 8000]},
        ),
        ("official", "Voertuigtype,2020 (kt),2021 (kt)\nPersonenauto,14,15\nBus,1,2\n", {"co2_mln_kg": [14, 15]}),
        ("fuel_sold", "fuel,2020 (mln l),2021 (m3)\ndiesel,2,3\n", {"sold_litres": [2e6, 3e3]}),
        (
            "spills",
            "product,2019,2020\ngasolie,5,\nsmeerolie,1,2\n",
            {"year": [2019, 2019, 2020], "spilled_kg": [5, 1, 2]},
        ),
        ("spills", "2019,2020\n5,6\n", {"year": [2019, 2020], "spilled_kg": [5, 6]}),
        ("traffic", "vehicle,snelweg_2020,stad_2020\nvan,4,5\n", {"road_type": ["highway", "urban"], "km_mln": [4, 5]}),
        (
            "traffic_by_age",
            "vehicle_type,build_year,2020,2021\nvan,2019,7,6\nvan,2020,2,3\n",
            {"year": [2020, 2021, 2020, 2021], "build_year": [2019, 2019, 2020, 2020], "km_mln": [7, 6, 2, 3]},
        ),
        (
            "fleet_factors",
            "vehicle_type,fuel,road_type,substance,2005 (mg/km),2010 (mg/km)\nvan,diesel,urban,nox,900,500\n",
            {"year": [2005, 2010], "factor_g_km": [0.9, 0.5]},
        ),
        (
            "locators",
            "Gemeentecode 2023,inwoners_2022,inwoners_2023\n14,5,6\n",
            {"region": ["GM0014"] * 2, "year": [2022, 2023], "value": [5, 6]},
        ),
    ],
)
def test_a_column_per_year_in_any_table_of_totals(check, name, content, expected):
    called = check(name, content)
    assert (called.status, called.rows.select(*expected).to_dict(as_series=False)) == (0, expected)


def test_topics_in_rows_and_a_dimension_in_the_title(check):
    content = (
        '"Verkeer motorvoertuigen"\n"Voertuigtypes: Personenauto"\n"";"";"Perioden";"Perioden"\n'
        '"Onderwerp";"";"2018";"2019*"\n'
        '"Kilometers in Nederland|Totaal kilometers in Nederland";"x mln km";110,5;121\n'
        '"Kilometers in Nederland|Kilometers door Nederlandse voertuigen";"x mln km";100,5;110\n'
        '"Kilometers in Nederland|Kilometers door buitenlandse voertuigen";"x mln km";10;11\n'
        '"Nederlandse voertuigen|Kilometers in het buitenland";"x 1 000 km";20000;22000\n'
        '"Voertuigen in gebruik";"aantal";9;9\n"Bron: CBS"\n'
    )
    assert check("territory", content).rows.rows() == [(2018, 100.5, 20, 10), (2019, 110, 22, 11)]
    traffic = check("traffic", content).rows.select("year", "vehicle_type", "km_mln")
    assert traffic.rows() == [(2018, "passenger_car", 110.5), (2019, "passenger_car", 121)]
    assert check("territory", content.replace("Personenauto", "Bestelauto")).rows.is_empty()


def test_a_row_of_figures_that_look_like_years_is_no_header(check):
    for content in ("jaar,haven,massa\n2020,Rotterdam,2000\n2021,Rotterdam,1990\n", "a,b\n2020,2015\n2021,3\n"):
        assert check("spills", content).status == 1


def test_a_unit_in_the_header_is_converted_or_refused(check):
    assert check("traffic", "year,km (mld km)\n2020,1.5\n").rows["km_mln"].item() == 1500
    assert "no known unit" in check("traffic", "year,km (furlongs)\n2020,1.5\n").err


def test_provinces_do_not_count_their_municipalities_again(check):
    content = "Regio's;Perioden;Totale bevolking\nNederland;2023;30\nUtrecht (PV);2023;30\nZeist;2023;30\nWeesp;2023;\n"
    assert check("locators", content).rows.select("region", "locator", "value").rows() == [("Zeist", "inhabitants", 30)]


def test_one_district_does_not_replace_all_municipalities(check):
    content = "region,locator,value\nTotaal Nederland,cars,100\nGM0363,cars,60\nGM0344,cars,40\nWK034401,cars,3\n"
    called = check("locators", content)
    assert called.rows["region"].to_list() == ["GM0363", "GM0344"]
    assert "wider regions were used" in called.err


def test_mileage_keeps_every_total(check):
    content = "year,fuel,age_from,age_to,mean_km,total_km_mln\n2023,diesel,0,,,500\n"
    content += "2023,petrol,0,5,15000,100\n2023,petrol,6,,10000,\n2023,petrol,Totaal,,12000,300\n"
    assert check("mileage", content).rows["total_km_mln"].to_list() == [500, 100, 200]


def test_codes_go_before_names_that_change_over_the_years(check):
    content = "RegioS,Perioden,cars,Naam_23\nGM9001,2022,6,Oost\nGM9001,2023,6,Oost (Fr.)\nGM9002,2022,4,West\n"
    assert check("locators", content).rows["region"].to_list() == ["GM9001", "GM9001", "GM9002"]


def test_a_locator_without_any_figure_is_refused(check):
    called = check("locators", "buurtcode,aantal_inwoners\nBU99010000,\nBU99010001,\n")
    assert (called.status, "it has no figure" in called.err) == (1, True)


@pytest.mark.parametrize("header", ['"Voertuigtypes";"Perioden";"km (x mln km)', '"Title\nvehicle;year;km_mln'])
def test_a_quote_that_the_header_leaves_open_is_named(check, header):
    assert "line 1: a quote opens here" in check("traffic", f'{header}\n"Bus";"2021";"9"\n"Bus";"2022";"8"\n').err
