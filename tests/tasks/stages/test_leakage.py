import pytest

from tests.cars import a_car, a_fuel, counts_of, give_cars, total
from uitstoot.schemas.errors import InputError, NoInputError
from uitstoot.schemas.vocabulary import TRAFFIC_TYPES
from uitstoot.tasks.ingest.reports import reports_table

OIL = {"substance": "engine_oil"}


def test_2006_gives_the_printed_figures(project):
    stored = project.run("leakage", 2006, edition="2008")
    assert total(stored, **OIL) == pytest.approx(1_306_000, abs=500)
    assert total(stored, **OIL, vehicle_type="passenger_car", fuel="petrol") == pytest.approx(574_000, abs=500)
    assert total(stored, substance="zinc", compartment="sewer") == pytest.approx(861.8, abs=0.05)


def test_2014_gives_the_printed_zinc(project):
    stored = project.run("leakage", 2014)
    assert total(stored, substance="zinc", compartment="sewer") == pytest.approx(737, abs=0.5)
    assert "takes the structure of 2006" in " ".join(stored.manifest.assumptions)


@pytest.mark.parametrize(
    ("year", "reading", "through"),
    [
        (2012, "as-printed", 0.19),
        (1980, "as-printed", 0.94),
        (2030, "as-printed", 0.17),
        (2030, "as-applied", 0.48),
    ],
)
def test_porous_asphalt_is_interpolated_and_held(project, year, reading, through):
    stored = project.give(traffic=f"year,km_mln\n{year},1000").run("leakage", year, porous_asphalt=reading)
    highway_kg = total(stored, **OIL, road_type="highway")
    assert total(stored, **OIL, compartment="porous_asphalt") == pytest.approx(highway_kg * (1 - through))
    assert total(stored, **OIL, road_type="highway", compartment="soil") == pytest.approx(highway_kg * through * 0.8)
    assert ("about a third" in " ".join(stored.manifest.warnings)) == (reading == "as-applied")


def test_cars_alone_leak_at_their_own_rate(project):
    stored = project.give(traffic="year,vehicle_type,km_mln\n2020,passenger_car,1000").run("leakage", 2020)
    # Table B1.6 against table B1.5.
    assert total(stored, **OIL) == pytest.approx(1000 * (574 + 172 + 45) / 98.417, rel=0.002)
    assert "partial: traffic has no motorcycle, moped, van" in stored.manifest.warnings[0]


def test_an_own_split_by_road_overrides_the_derived_share(project):
    project.give(traffic="year,road_type,km_mln\n2014,urban,100\n2014,rural,300\n2014,highway,0")
    stored = project.run("leakage", 2014)
    assert total(stored, **OIL, road_type="rural") == pytest.approx(0.2 * 4000, rel=0.01)


def test_ages_share_the_total_out(project):
    project.give(
        traffic="year,vehicle_type,fuel,km_mln\n2020,passenger_car,petrol,100\n2020,passenger_car,diesel,100",
        traffic_by_age="year,vehicle_type,fuel,build_year,km_mln\n2020,car,petrol,2000,7\n2020,car,diesel,2015,3",
    )
    stored = project.run("leakage", 2020)
    assert total(stored, **OIL, fuel="diesel") / total(stored, **OIL, fuel="petrol") == pytest.approx(0.6)


def test_the_register_lends_its_age_mix(project):
    cars = {f"CAR{n:03}": a_car(first_admission="2005-01-01" if n < 30 else "2018-01-01") for n in range(120)}
    stored = give_cars(project, 2020, cars).give(traffic="year,km_mln\n2020,1000").run("leakage", 2020)
    assert stored.table("activity").filter(vehicle_type="passenger_car")["age_weight"].to_list() == [0.25] * 3
    assert stored.manifest.figures["age_mix"]["register"] == ["passenger_car"]
    assert total(stored, **OIL) == pytest.approx(10_000)


def test_each_type_has_its_own_inspections_and_two_wheelers_none(project):
    """Half of each type is old, and was last read three years before. Only a car must then have stopped."""
    cars = {}
    for kind in ("Personenauto", "Motorfiets"):
        for n in range(40):
            old = {"first_admission": "2000-01-01", "readings": {"2016-01-01": 160_000, "2017-01-01": 170_000}}
            cars[f"{kind[0]}O{n}"] = a_car(None, vehicle_type=kind, **old)
            cars[f"{kind[0]}N{n}"] = a_car(None, vehicle_type=kind, first_admission="2019-01-01")
    give_cars(project, 2020, cars).give(traffic="year,km_mln\n2020,1000", fuels="plate\nPO1")
    stored = project.run("leakage", 2020, age_mix="register")
    # Fuels that cannot be read do not cost the age mix.
    assert {"fuels_not_used", "inspections_of_petrol"} <= {note.code for note in stored.manifest.notes}
    assert sorted(stored.manifest.figures["age_mix"]["register"]) == ["motorcycle", "passenger_car"]
    weights = dict(stored.table("activity").select("vehicle_type", "age_weight").rows())
    assert (weights["passenger_car"], weights["motorcycle"] > 0.2) == (0, True)


def test_a_vehicle_has_the_inspections_of_its_fuel(project):
    """Three years old, and not read since two: on diesel it has missed an inspection, and on electricity not yet."""
    young = {"first_admission": "2018-05-01", "readings": {"2019-05-01": 10_000, "2020-05-01": 20_000}}
    cars = {}
    for body, fuel in (("gesloten opbouw", "Diesel"), ("hoogwerker", "Elektriciteit")):
        kind = {"vehicle_type": "Bedrijfsauto", "body": body}
        for n in range(20):
            cars[f"{fuel[0]}Y{n}"] = a_car(a_fuel(fuel), **kind, **young)
            cars[f"{fuel[0]}O{n}"] = a_car(a_fuel(fuel), **kind, first_admission="2000-01-01")
    give_cars(project, 2021, cars).give(traffic="year,km_mln\n2021,1000")
    stored = project.run("leakage", 2021, age_mix="register")
    # Only the old ones leak, so the weight is their share of the kilometres.
    weights = dict(stored.table("activity").select("vehicle_type", "age_weight").rows())
    assert (weights["van"], weights["special_light"]) == pytest.approx((1, 0.5), abs=0.1)
    assert counts_of(stored, "fuels") == (80, 0, 0, 0)


@pytest.mark.parametrize(
    ("share", "adds_kg", "said"),
    [
        (1, 2500, "add 2,500 kg, or 25.0% of the oil"),
        (0, 0, "count for 0%; by the fact sheet the oil is 2,500 kg more"),
    ],
)
def test_electric_kilometres_count_as_far_as_a_parameter_says(project, share, adds_kg, said):
    others = "".join(f"2020,{kind},diesel,0\n" for kind in TRAFFIC_TYPES)
    project.give(traffic=f"year,vehicle_type,fuel,km_mln\n{others}2020,car,petrol,750\n2020,car,electric,250")
    project.change_parameter("leakage_constants", "electric_leak_share,1,", f"electric_leak_share,{share},")
    stored = project.run("leakage", 2020)
    assert total(stored, **OIL) == pytest.approx(7500 + adds_kg)
    assert (total(stored, **OIL, fuel="electric") > 0) == bool(share)
    assert said in " ".join(stored.manifest.assumptions)


def test_outdated_readings_lend_no_age_mix(project):
    give_cars(project, 2010, {"A": a_car()}).give(traffic="year,km_mln\n2020,1000")
    assert "the readings end on 2011-01-01" in " ".join(project.run("leakage", 2020).manifest.warnings)
    with pytest.raises(InputError, match="the readings end on 2011-01-01"):
        project.run("leakage", 2020, age_mix="register")


def test_groups_are_sums_of_their_members(project):
    stored = project.run("leakage", 2006, edition="2008")
    assert total(stored, substance="pah_borneff_6") == pytest.approx(total(stored, **OIL) * 865e-6)


def test_a_year_without_traffic_is_skipped(project):
    with pytest.raises(NoInputError, match="lacks traffic"):
        project.run("leakage", 2011)


def test_a_year_whose_rows_are_bad_does_not_fall_back(project):
    project.give(traffic="year,km_mln\n2014,-1\n" + "".join(f"{year},1000\n" for year in range(1960, 2000)))
    with pytest.raises(InputError, match="1 of 1 rows for 2014"):
        project.run("leakage", 2014)


def test_a_large_cell_without_a_row_makes_the_result_partial(cli, project):
    rows = reports_table("traffic").rows.filter(year=2006).drop("part", "row")
    project.run("leakage", 2006)
    project.give(traffic=rows.remove(vehicle_type="passenger_car", fuel="petrol", road_type="highway"))
    assert "no row for passenger_car petrol highway" in project.run("leakage", 2006).manifest.warnings[0]
    assert "The new result is PARTIAL" in cli("diff", 2006, "--outputs", project.outputs).out
    project.change_parameter("traffic_constants", "large_row_share,0.02", "large_row_share,0.5")
    assert not project.run("leakage", 2006).manifest.partial
