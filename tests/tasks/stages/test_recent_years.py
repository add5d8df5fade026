"""Leakage and CAR-II on CBS's tables. Expected values are worked out here, from tables B1.5 and B1.6 of 2006."""

import pytest

from tests.cars import a_car, give_cars, total
from uitstoot.schemas.parameters import SHIPPED
from uitstoot.tasks.factors.years import FactorYears

ROADS = ("urban", "rural", "highway")
CARS = "year,vehicle_type,km_mln\n2023,car,1000\n"
NO_MOPEDS = CARS + "2023,van,180\n2023,lorry,20\n2023,road_tractor,50\n2023,special,5\n2023,bus,5\n2023,motorcycle,20\n"
AGES = "year,vehicle_type,build_year,km_mln\n2023,car,2021,400\n"
OLD = "2023,car,2005,600\n"
MIX = {"petrol": 600, "diesel": 150, "lpg": 10, "cng": 40, "electric": 150, "plug_in_hybrid": 50}
# Table B1.5: the share of each fuel's kilometres on highways. Other fuels take that of all cars.
ON_HIGHWAYS = {"petrol": 23_746 / 63_333, "diesel": 17_166 / 30_536, "lpg": 2_204 / 4_547, "all": 43_116 / 98_416}
HIGHWAY_KM = {
    fuel: km * ON_HIGHWAYS.get(fuel, ON_HIGHWAYS["all"])
    for fuel, km in {"petrol": 650, "diesel": 150, "lpg": 10, "cng": 40, "electric": 150}.items()
}
NOX = {"petrol": 0.1, "diesel": 0.6, "lpg": 0.3}


def said(stored, kind="assumptions"):
    return " ".join(getattr(stored.manifest, kind))


def mileage(*years, mix=MIX):
    return [
        {"year": year, "fuel": fuel, "age_from": 0, "mean_km": 12_000, "total_km_mln": km}
        for year in years
        for fuel, km in mix.items()
    ]


def by_fuel(values, year=2023, column="factor_g_km", vehicle_type="car", substance="nox", process="combustion"):
    cell = {"year": year, "vehicle_type": vehicle_type, "substance": substance, "process": process}
    return [cell | {"fuel": fuel, "road_type": road, column: one} for fuel, one in values.items() for road in ROADS]


def on_highways(stored, substance="nox"):
    light = stored.table("factors").filter(vehicle_class="light", speed_type="highway", substance=substance)
    return light["factor_g_km"].item()


def mean_of(g_km):
    return sum(HIGHWAY_KM[fuel] * one for fuel, one in g_km.items()) / sum(HIGHWAY_KM.values())


def test_cars_take_their_fuel_mix_from_mileage(project):
    project.give(traffic=CARS, fleet_factors=by_fuel(NOX))
    assert "rest on cars' fuel mix of 2006" in said(project.run("factors", 2023), "warnings")
    stored = project.give(mileage=mileage(2022, 2023)).run("factors", 2023)
    assert on_highways(stored) == pytest.approx(mean_of(NOX | {"cng": 0.1}))
    counts = stored.manifest.inputs["mileage"].counts
    assert (counts.accepted, counts.out_of_scope, stored.manifest.warnings) == (6, 6, [])


def test_petrol_stands_in_only_where_a_fuel_has_no_row(project):
    project.add_parameters(
        "factors_voc_profile", *(f"{fuel},combustion,benzene,0.5" for fuel in ("petrol", "diesel", "lpg"))
    )
    wear = by_fuel(dict.fromkeys(NOX, 0.02), substance="pm10", process="tyre_wear")
    emitted = by_fuel(dict.fromkeys(NOX, 1000), column="emission_kg", substance="co")
    given = by_fuel(NOX | {"cng": 0.9}) + wear + emitted + by_fuel(NOX, substance="voc")
    stored = project.give(traffic=CARS, mileage=mileage(2023), fleet_factors=given).run("factors", 2023)
    assert on_highways(stored) == pytest.approx(mean_of(NOX | {"cng": 0.9}))
    assert on_highways(stored, "pm10") == pytest.approx(0.02)
    assert on_highways(stored, "co") == pytest.approx(3 / sum(HIGHWAY_KM.values()))
    assert on_highways(stored, "benzene") == pytest.approx(mean_of(NOX | {"cng": 0.1}) / 2)


def test_fuels_in_traffic_overrule_mileage(project):
    traffic = "year,vehicle_type,fuel,km_mln\n2023,car,diesel,1000"
    stored = project.give(traffic=traffic, mileage=mileage(2023), fleet_factors=by_fuel(NOX)).run("factors", 2023)
    assert (on_highways(stored), stored.manifest.inputs["mileage"].counts.accepted) == (pytest.approx(0.6), 0)


@pytest.mark.parametrize(
    ("table", "given", "warning"),
    [
        (mileage(2018), NOX, "fuel mix of 2018"),
        (mileage(2023, mix={"diesel": 150}), NOX, "fuel mix of 2006"),
        (mileage(2023, mix=MIX | {"electric": None}), NOX, "ages of electric"),
        (mileage(2023), {None: 0.1, "diesel": 0.6}, "Electric cars take the combustion factor with no fuel"),
    ],
)
def test_a_doubtful_fuel_mix_is_warned_of(project, table, given, warning):
    stored = project.give(traffic=CARS, mileage=table, fleet_factors=by_fuel(given)).run("factors", 2023)
    assert warning in said(stored, "warnings")


def test_the_real_mileage_table(project, shared):
    inputs = {"mileage": shared / "real/statline/85405NED_TypedDataSet.csv"}
    stored = project.run("factors", 2023, data=shared / "cases/car2-fuel-mix-of-2006", inputs=inputs)
    assert on_highways(stored) == pytest.approx(0.178, abs=0.0005)
    assert stored.manifest.figures["provisional"] == ["mileage"]


@pytest.mark.parametrize(("year", "g_km"), [(2005, 0.8), (2006, 0.76)])
def test_the_year_after_the_inventory_is_extrapolated_although_forecasts_follow(project, year, g_km):
    given = [row for its, one in {2003: 1, 2004: 0.9, 2010: 0.6}.items() for row in by_fuel({None: one}, its)]
    project.give(traffic=f"year,vehicle_type,km_mln\n{year},car,1000", fleet_factors=given)
    assert on_highways(project.run("factors", year)) == pytest.approx(g_km)


@pytest.mark.parametrize(
    ("year", "given", "needed"),
    [
        (2016, (2003, 2004, 2010, 2015, 2020), [2015, 2020]),
        (1992, (1990, 1991, 1995, 2000), [1991, 1995]),
        (2023, (2021, 2022, 2030), [2021, 2022]),
        (2025, (2021, 2022, 2030), [2021, 2022, 2030]),
        (2017, (2015, 2016, 2021, 2022), [2016, 2021]),
        (2005, (2004, 2010), [2004, 2010]),
        (2024, (2021, 2022), []),
    ],
)
def test_the_years_that_a_year_rests_on(year, given, needed):
    assert FactorYears(frozenset(given), 2005).needed_for(year) == needed


def test_a_missing_minor_type_is_as_one_that_drove_nothing(project):
    project.give(traffic_by_age=AGES + OLD)
    partial = project.give(traffic=NO_MOPEDS).run("leakage", 2023)
    cars_kg = total(partial, substance="engine_oil", vehicle_type="passenger_car")
    assert (partial.manifest.partial, total(partial, substance="engine_oil")) == (True, pytest.approx(12_800))
    whole = project.give(traffic=NO_MOPEDS + "2023,moped,0").run("leakage", 2023)
    assert total(whole, substance="engine_oil", vehicle_type="passenger_car") == pytest.approx(cars_kg)


def test_ages_share_out_partial_traffic_and_keep_its_total(project):
    project.give(traffic=CARS + "2023,van,1000")
    cars, vans = 791 / 98.416, 156 / 20.51
    assert total(project.run("leakage", 2023), substance="engine_oil", vehicle_type="van") == pytest.approx(
        1000 * vans, rel=0.01
    )
    stored = project.give(traffic_by_age=AGES.replace("400", "1000")).run("leakage", 2023)
    assert total(stored, substance="engine_oil", vehicle_type="van") == pytest.approx(1000 * (cars + vans), rel=0.005)
    assert "No age mix has an effect" in said(project.give(traffic=CARS).run("leakage", 2023))


@pytest.mark.parametrize(
    ("traffic", "ages", "covered"),
    [
        (NO_MOPEDS, AGES, "40% of passenger_car"),
        ("year,km_mln\n2023,1327", AGES, "40% of passenger_car"),
        (NO_MOPEDS, AGES + OLD + "2023,car,2004,600", "160% of passenger_car"),
        (
            "year,vehicle_type,fuel,km_mln\n2023,car,petrol,900\n2023,car,diesel,100",
            "year,vehicle_type,fuel,build_year,km_mln\n2023,car,petrol,2005,900\n2023,car,diesel,2021,30",
            "30% of passenger_car diesel",
        ),
        (NO_MOPEDS, AGES + OLD, None),
    ],
)
def test_ages_are_held_against_traffic(project, traffic, ages, covered):
    warnings = said(project.give(traffic=traffic, traffic_by_age=ages).run("leakage", 2023), "warnings")
    assert f"covers {covered} in" in warnings if covered else "traffic_by_age" not in warnings


FETCHED = "year,vehicle_type,km_mln,cbs_table\n" + "".join(f"{year},car,1000,80302ned\n" for year in range(2005, 2011))


def test_a_download_does_not_displace_the_reports_traffic(project):
    give_cars(project, 2005, {f"CAR{n}": a_car(first_admission="2003-01-01") for n in range(120)})
    stored = project.give(traffic=FETCHED).run("leakage", 2005, edition="2008")
    assert (list(stored.manifest.figures["age_mix"]), stored.manifest.partial) == (["2006"], False)
    stored = project.run("leakage", 2006, edition="2008")
    assert total(stored, substance="engine_oil") == pytest.approx(1_306_000, abs=500)
    assert f"--input traffic={project.data / 'traffic.csv'}" in said(stored)
    asked = project.run("leakage", 2006, edition="2008", inputs={"traffic": project.data / "traffic.csv"})
    assert total(asked, substance="engine_oil") == pytest.approx(791_000 / 98.416, rel=0.002)
    assert asked.manifest.fingerprint != stored.manifest.fingerprint


def test_factors_of_a_printed_year_are_those_without_the_download(project):
    g_km = {"car": 1, "van": 2, "motorcycle": 3, "lorry": 9, "road_tractor": 9, "bus": 9}
    given = [
        row
        for year in (2005, 2009)
        for kind, one in g_km.items()
        for row in by_fuel({None: one}, year, vehicle_type=kind)
    ]
    stored = project.give(traffic=FETCHED, mileage=mileage(2018), fleet_factors=given).run("factors", 2006)
    assert on_highways(stored) == pytest.approx((43_116 + 2 * 6_153 + 3 * 753) / (43_116 + 6_153 + 753))
    assert ("--input traffic=" in said(stored), stored.manifest.inputs["traffic"].counts.accepted) == (True, 0)
    asked = project.run("factors", 2006, inputs={"traffic": project.data / "traffic.csv"})
    assert on_highways(asked) == pytest.approx(1)


def test_constants_of_an_earlier_release_still_serve(project):
    for name, rows in (("leakage_constants", 4), ("factors_constants", 16)):
        lines = (SHIPPED / "parameters" / f"{name}.csv").read_text(encoding="utf-8").splitlines(keepends=True)
        (project.parameters / f"{name}.csv").write_text("".join(lines[: rows + 1]), encoding="utf-8")
    project.give(traffic=CARS, fleet_factors=by_fuel(NOX))
    assert "lacks minor_types_share" in said(project.run("leakage", 2023))
    assert "lacks mix_of_2006_years" in said(project.run("factors", 2023))
