"""One method through the years, on tables in CBS's forms. Expected values follow from how those were made."""

from itertools import pairwise

import polars as pl
import pytest

from tests import cbs_tables as cbs
from tests.cars import total
from tests.cbs_tables import give_both, table_7063, table_85347, write_folder
from uitstoot.schemas.errors import InputError
from uitstoot.tasks import api

OIL = {"substance": "engine_oil"}
MILEAGE = (
    "year,fuel,age_from,mean_km,total_km_mln\n2023,petrol,0,9000,70\n2023,diesel,0,9000,20\n2023,electric,0,9000,10\n"
)
COUNTED = "year,vehicle_type,km_mln,cbs_table\n" + "".join(
    f"{year},{kind},{km},85395NED\n"
    for year in (2018, 2019)
    for kind, km in {
        "car": 101_000,
        "van": 17_000,
        "lorry": 2000,
        "road_tractor": 5000,
        "special": 400,
        "bus": 600,
    }.items()
)


def said(stored, kind="assumptions"):
    return " ".join(getattr(stored.manifest, kind))


def km_of(stored, **which):
    return stored.table("activity").filter(**which)["km_mln"].sum()


def test_7063_serves_all_its_years_and_the_break_has_its_size(project):
    give_both(project, (2006, 2018))
    printed, last, next_ = (project.run("leakage", year) for year in (2006, 2018, 2019))
    assert [total(one, **OIL) for one in (printed, last, next_)] == pytest.approx([1_296_000, 1_296_000, 1_245_000])
    # Table B1.5 adds up to 130,573 mln km.
    assert "leaks 1,306 t. This result's gap to that is -0.7%" in said(printed)
    assert "breaks at 2019, from table 7063 to 85347NED. Its size is -3.9% in 2018" in said(next_)
    assert [one.manifest.figures["series"]["traffic"]["tables"] for one in (last, next_)] == [["7063"], ["85347NED"]]


def test_what_a_year_lacks_comes_from_the_nearest_year_that_has_it(project):
    stored = give_both(project).run("leakage", 2023)
    # Vans are 16,000 of the 24,000 mln km of 7063's commercial vehicles.
    assert km_of(stored, vehicle_type="van") == pytest.approx(21_000 * 16 / 24)
    assert km_of(stored, vehicle_type="passenger_car", fuel="diesel") == pytest.approx(100_000 * 20 / 102)
    assert stored.table("activity").filter(vehicle_type="road_tractor")["rural_share"].item() == pytest.approx(7 / 47)
    assert (stored.manifest.partial, "takes the shares of 2018" in said(stored)) == (False, True)
    assert stored.manifest.inputs["traffic"].counts.accepted == len(cbs.TYPES) + len(cbs.KM_MLN)


def test_each_dimension_has_its_own_nearest_year(project):
    rows = [
        *((2010, "car", "petrol", road, km) for road, km in zip(cbs.ROADS, (1, 1, 3), strict=True)),
        *((2018, "car", fuel, None, 5) for fuel in ("petrol", "diesel")),
        (2019, "car", None, "urban", 7),
        (2020, "car", None, None, 1000),
    ]
    traffic = pl.DataFrame(rows, ["year", "vehicle_type", "fuel", "road_type", "km_mln"], orient="row")
    activity = api.leakage(2020, traffic=traffic).tables["activity"]
    assert activity.select("fuel", "km_mln", "rural_share").rows() == [("diesel", 500, 0.25), ("petrol", 500, 0.25)]


def test_a_year_of_cars_alone_lends_no_types(project):
    stored = project.give(traffic="year,vehicle_type,km_mln\n2019,car,900\n2020,,1000").run("leakage", 2020)
    assert km_of(stored, vehicle_type="passenger_car") == pytest.approx(1000 * 98_416 / 130_573, rel=1e-4)


def test_cars_fuels_come_from_mileage_unless_the_year_has_its_own(project):
    give_both(project).give(mileage=MILEAGE)
    assert km_of(project.run("leakage", 2023), fuel="electric") == pytest.approx(10_000)
    assert km_of(project.run("leakage", 2019), fuel="electric") == 0
    assert "mileage" not in project.give(mileage="not read").run("leakage", 2018).manifest.inputs


def test_85347_gives_the_types_that_85395_lacks(project):
    write_folder(give_both(project).data / "traffic", {"counted.csv": COUNTED})
    assert total(project.run("leakage", 2018), **OIL) == pytest.approx(1_296_000)
    stored = project.run("leakage", 2019)
    assert (total(stored, **OIL), stored.manifest.partial) == (pytest.approx(1_260_000 + 30_000), False)
    assert "to 85395NED and 85347NED. Its size is -0.5% in 2018" in said(stored)


def test_own_rows_that_give_way_are_warned_of(project):
    write_folder(give_both(project).data / "traffic", {"mine.csv": "year,km_mln\n2017,5\n2023,1000\n"})
    assert "Your own rows of traffic for 2017 are not used" in said(project.run("leakage", 2017), "warnings")
    assert total(project.run("leakage", 2023), **OIL) == pytest.approx(10_000)


def test_the_revised_official_figure_goes_before_the_older(tmp_path):
    files = {"old.csv": table_7063((1985, 2018)).dump(), "new.csv": table_85347((2018,)).dump()}
    rows = api.read("official", write_folder(tmp_path / "official", files))
    assert dict(rows.rows()) == {1985: cbs.CARS_CO2_MLN_KG, 2018: 15_000}


@pytest.mark.parametrize("edition", ["2016", "2008"])
def test_the_rural_share_has_no_step_but_the_reports_own(edition):
    years = (1989, 1990, 1991, 2005, 2006, 2007, 2009, 2010, 2011, 2014, 2015)
    traffic = pl.DataFrame({"year": years, "km_mln": 1000})
    results = {year: api.leakage(year, traffic=traffic, edition=edition).tables["emissions"] for year in years}
    rural_kg = {year: rows.filter(**OIL, road_type="rural")["emission_kg"].sum() for year, rows in results.items()}
    steps = [
        later
        for year, later in pairwise(years)
        if later == year + 1 and abs(rural_kg[later] / rural_kg[year] - 1) > 0.03
    ]
    assert steps == ([2006] if edition == "2016" else [])
    # Table 3 of each edition: a fifth of the way from 1990 to 1995, of the 2,000 kg outside towns.
    first, last = (98 / 197.9, 91 / 209.9) if edition == "2016" else (99 / 193.6, 91 / 204.4)
    assert rural_kg[1991] == pytest.approx(2000 * (0.8 * first + 0.2 * last), rel=1e-3)


def test_factors_from_7063_keep_its_emissions(project):
    stored = give_both(project).give(fleet_factors=table_7063().dump()).run("factors", 2018)
    light = stored.table("factors").filter(vehicle_class="light")
    nox = (30_000 * 0.14 + 10_000 * 0.6 + 1000 * 0.3 + 500 * 0.2 + 8000 * 1.0) / 49_500
    assert light.filter(speed_type="highway", substance="nox")["factor_g_km"].item() == pytest.approx(nox)
    urban_co2 = (20_000 * 200 + 4000 * 150 + 500 * 160 + 500 * 100 + 3000 * 250) / 28_000
    passed = dict(light.filter(substance="co2").select("speed_type", "factor_g_km").rows())
    assert (passed.keys(), passed["urban_normal"]) == ({"urban_normal", "rural", "highway"}, pytest.approx(urban_co2))
    assert (stored.manifest.partial, stored.manifest.warnings, "no speed ratios for co2" in said(stored)) == (
        False,
        [],
        True,
    )


def factors_of(g_km_by_year, vehicle_type="car", substance="nox"):
    cell = {"vehicle_type": vehicle_type, "fuel": None, "substance": substance}
    return [
        cell | {"year": year, "road_type": road, "factor_g_km": g_km}
        for year, g_km in g_km_by_year.items()
        for road in cbs.ROADS
    ]


@pytest.mark.parametrize("later", [{2015: 0.4}, {2015: 0.4, 2016: 0.38}])
def test_forecasts_can_be_declared(project, later):
    given = factors_of({2003: 1.0, 2004: 0.9, 2010: 0.6} | later)
    project.give(traffic="year,vehicle_type,km_mln\n2005,car,1000", fleet_factors=given)
    assert "does not say which years are forecasts" in said(project.run("factors", 2005), "warnings")
    stored = project.give(
        fleet_factors=[row | {"forecast": "ja" if row["year"] >= 2010 else None} for row in given]
    ).run("factors", 2005)
    assert (stored.table("factors").filter(speed_type="rural")["factor_g_km"].item(), stored.manifest.warnings) == (
        pytest.approx(0.8),
        [],
    )


def test_lorry_ratios_share_the_total_out(project):
    project.add_parameters("factors_lorry_ratios", "under_10_t,nox,1", "from_10_to_20_t,nox,1.6", "over_20_t,nox,2.4")
    project.give(traffic="year,vehicle_type,km_mln\n2004,lorry,300", fleet_factors=factors_of({2004: 1.0}, "lorry"))
    g_km = dict(
        project.run("factors", 2004)
        .table("factors")
        .filter(speed_type="highway")
        .select("vehicle_class", "factor_g_km")
        .rows()
    )
    assert g_km == pytest.approx({"medium": 0.761, "heavy": 1.259}, abs=0.0005)
    assert 0.52 * g_km["medium"] + 0.48 * g_km["heavy"] == pytest.approx(1)


def test_a_class_without_some_of_its_vehicles_is_partial(project):
    given = factors_of({2020: 1.0}, substance="NO2") + factors_of({2020: 2.0}, "bus", "NO2")
    stored = project.give(traffic="year,vehicle_type,km_mln\n2020,car,900\n2020,bus,5", fleet_factors=given).run(
        "factors", 2020
    )
    marks = dict(stored.table("factors").select("vehicle_class", "partial").rows())
    assert (marks, stored.manifest.partial) == ({"light": True, "medium": True, "bus": False}, True)
    assert "The class light is partial: traffic has no van, motorcycle." in stored.manifest.assumptions
    assert set(pl.read_csv(stored.folder / "factors.csv")["partial"]) == {"light medium"}


def test_factors_of_no_class_are_refused(project):
    with pytest.raises(InputError, match="has only moped for 2006, which no class holds"):
        project.give(fleet_factors=factors_of({2006: 1.0}, "moped")).run("factors", 2006)


@pytest.fixture
def real(shared, project):
    statline = shared / "real" / "statline"
    (project.data / "traffic").mkdir()
    for name in ("7063_full_data.csv", "85347NED_full_data.csv"):
        (project.data / "traffic" / name).symlink_to(statline / name)
    (project.data / "fleet_factors.csv").symlink_to(statline / "7063_full_data.csv")
    return project


def test_the_real_tables_give_the_printed_oil(real):
    """Deltares and TNO (2016), table 1, at 10 mg/km. The last two were worked out apart from this product."""
    expected_t = {1990: 990, 2000: 1198, 2006: 1306, 2010: 1327, 2014: 1317}
    oil_t = {year: total(real.run("leakage", year), **OIL) / 1000 for year in (*expected_t, 2018, 2023)}
    assert (round(oil_t.pop(2018)), round(oil_t.pop(2023))) == (1428, 1376)
    assert oil_t == pytest.approx(expected_t, rel=0.01)


def test_the_real_table_gives_the_factors_that_were_worked_out_apart(real):
    light = real.run("factors", 2016).table("factors").filter(vehicle_class="light", substance="nox")
    assert light["factor_g_km"].to_list()[:4] == pytest.approx([0.453, 0.412, 0.384, 0.325], abs=0.001)


def test_the_real_tables_meet_the_printed_oil(shared, tmp_path):
    tables = {file.name: file.read_text() for file in (shared / "real/statline").glob("*_full_data.csv")}
    folder = write_folder(tmp_path / "traffic", tables)
    # Deltares and TNO (2016), table 1; the last two are each table's CO₂ ÷ its factor, added up apart.
    for year, tonnes, within in ((1990, 990, 0.01), (2006, 1306, 0.01), (2018, 1428, 5e-4), (2023, 1376, 5e-4)):
        oil_kg = api.leakage(year, traffic=folder).tables["emissions"].filter(**OIL)["emission_kg"].sum()
        assert oil_kg == pytest.approx(1000 * tonnes, rel=within)
