"""A rejected row that may matter is warned of, and is not reported as missing."""

import json

import pytest
from shapely import box
from shapely.geometry import mapping

from tests.cars import a_car, a_fuel, give_cars, total
from uitstoot.schemas.errors import InputError
from uitstoot.tasks import api

SPILLS = "year,spilled_kg\n" + "".join(f"{2018 + at % 2},{500 + at}\n" for at in range(60))
CAR = a_car(a_fuel("Diesel", 100))


def said(stored, code):
    return " ".join(note.text for note in stored.manifest.notes if note.code == code)


@pytest.mark.parametrize(("row", "warns"), [("2019,ca. 9000", True), ("20l9,90", True), ("2018,ca. 9000", False)])
def test_one_rejected_spill_warns_if_it_may_be_of_the_year(project, row, warns):
    stored = project.give(spills=SPILLS + row).run("spills", 2019)
    assert total(stored, substance="mineral_oil") == sum(range(501, 560, 2))
    assert ["spills.csv, line 62" in text for text in stored.manifest.warnings] == ([True] if warns else [])
    assert len(api.spills(2019, spills=project.data / "spills.csv").warnings) == 1


@pytest.mark.parametrize(("year", "warns"), [(2018, True), (2021, True), (2010, False)])
def test_so_does_a_row_of_a_year_that_lends_or_would_have(project, year, warns):
    lender = "".join(f"2018,passenger_car,{road},100\n" for road in ("urban", "rural", "highway"))
    project.give(traffic=f"year,vehicle_type,road_type,km_mln\n2020,passenger_car,,300\n{lender}{year},van,urban,x\n")
    stored = project.run("leakage", 2020, max_rejected=0.5)
    assert "shares of 2018" in said(stored, "shares_of_other_year")
    assert bool(said(stored, "rows_rejected")) == warns


@pytest.mark.parametrize(("cars", "warns"), [(199, True), (200, False)])
def test_the_register_warns_from_one_row_in_200(project, cars, warns):
    fleet = {f"C{at}": CAR for at in range(cars)} | {"BAD": a_car(a_fuel("Kolen"))}
    stored = give_cars(project, 2011, fleet).run("co2", 2011)
    assert ("fuels: rejected 1 ×" in said(stored, "rows_rejected")) == warns
    assert "one of the car's fuel rows was rejected" in list(stored.table("rejected")["reason"])


@pytest.mark.parametrize(
    ("row", "code", "words"),
    [
        ("van,urban,x", "traffic_lacks_types", "has only rejected rows for van, and no "),
        ("vna,urban,5", "traffic_lacks_types", "but perhaps in a rejected row"),
        ("passenger_car,highway,x", "traffic_lacks_roads", "has only rejected rows for highway."),
    ],
)
def test_rejected_traffic_is_not_missing(project, row, code, words):
    rows = f"2020,passenger_car,urban,9\n2020,passenger_car,rural,9\n2020,{row}\n"
    project.give(traffic=f"year,vehicle_type,road_type,km_mln\n{rows}")
    assert words in said(project.run("leakage", 2020, max_rejected=0.5), code)


def test_a_rejected_fuel_or_year_is_not_missing(project):
    give_cars(project, 2011, {"AA11AA": CAR}).give(
        fuel_sold="year,fuel,sold_litres\n2011,petrol,500\n2011,diesel,x\n",
        official="year,co2_mln_kg\n2010,5\n2011,x\n",
        territory="year,dutch_in_nl_km_mln,dutch_abroad_km_mln,foreign_in_nl_km_mln\n2010,8,2,1\n2011,8,x,1\n",
    )
    stored = project.run("co2", 2011, max_rejected=1)
    assert "fuel_sold has only rejected rows for diesel:" in said(stored, "fuel_sold_lacks_fuel")
    assert "official has only rejected rows for 2011," in said(stored, "official_lacks_year")
    assert "territory has only rejected rows for 2011;" in said(stored, "other_year_used")


def test_a_refusal_for_a_gap_names_the_rejected_factor(project):
    project.give(
        traffic="year,vehicle_type,road_type,km_mln\n2020,passenger_car,urban,9\n2020,van,urban,1\n",
        fleet_factors="year,vehicle_type,fuel,road_type,substance,factor_g_km\n"
        "2020,passenger_car,,urban,nox,1\n2020,van,,urban,nox,x\n",
    )
    with pytest.raises(InputError, match=r"(?s)^Rows were rejected.*fleet_factors\.csv, line 3.*Without them"):
        project.run("factors", 2020, max_rejected=0.5)


def test_a_gap_that_names_no_row_points_at_the_rejected_ones(project):
    project.give(
        traffic="year,vehicle_type,road_type,km_mln\n2020,passenger_car,urban,9\n",
        fleet_factors="year,vehicle_type,fuel,road_type,substance,factor_g_km\n"
        "2020,passenger_car,,urban,nox,1\n2020,passenger_car,,urban,pm10,x\n",
    )
    stored = project.run("factors", 2020, max_rejected=0.5)
    assert "Rejected rows of fleet_factors may be the cause." in said(stored, "factors_left_out")


def test_a_rejected_region_or_shape_is_not_missing(project):
    codes = [f"GM{number:04}" for number in range(1, 343)]
    features = [{"properties": {"statcode": code}, "geometry": mapping(box(4, 51, 7, 53))} for code in codes]
    features[1]["geometry"] = None
    (project.data / "regions.geojson").write_text(json.dumps({"features": features}))
    values = "".join(f"{code},inhabitants,50000\n" for code in codes[1:])
    project.give(locators=f"region,locator,value\nGM0001,inhabitants,x\n{values}").run("leakage", 2006)
    stored = project.run("spatial", 2006, national=True)
    assert "it has only a rejected row for GM0001" in said(stored, "locator_covers_part")
    assert "were rejected, so they are on no map: GM0002" in said(stored, "regions_without_shape")


def test_a_dated_spill_at_a_firm_called_total_is_rejected_and_no_subtotal(project, cli):
    project.give(spills="date,spilled_kg,area\n2019-05-05,ca. 9000,Total\n")
    assert "0 out of scope, 1 rejected" in cli("check", project.data / "spills.csv").out
