"""Tables of totals as CBS and the reports lay them out."""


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
