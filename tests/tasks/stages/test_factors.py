"""Each expected value is worked out here from the formulas in MNP (2006)."""

import polars as pl
import pytest

from uitstoot.schemas.errors import InputError, NoInputError

ROADS = ("urban", "rural", "highway")
KM_MLN = {
    ("passenger_car", "petrol"): 60,
    ("passenger_car", "diesel"): 20,
    ("van", "diesel"): 20,
    ("lorry", "diesel"): 100,
    ("road_tractor", "diesel"): 52,
    ("bus", "diesel"): 48,
    ("moped", None): 500,
}
G_KM = {"passenger_car": 1, "van": 2, "lorry": 10, "road_tractor": 20, "bus": 5}
LIGHT = 0.8 * 1 + 0.2 * 2
MEDIUM, HEAVY = (52 * 10 + 48 * 5) / 100, (48 * 10 + 52 * 20) / 100


def rows(substance, process="combustion", year=2005, scale=1, by_road=(1, 0.5, 0.8)):
    return [
        {
            "year": year,
            "vehicle_type": kind,
            "fuel": None,
            "road_type": road,
            "substance": substance,
            "process": process,
        }
        | {"factor_g_km": g_km * ratio * scale}
        for kind, g_km in G_KM.items()
        for road, ratio in zip(ROADS, by_road, strict=True)
    ]


def run(project, given, year=2005):
    traffic = [
        {"year": year, "vehicle_type": kind, "fuel": fuel, "road_type": road, "km_mln": km}
        for year in (2005, 2010)
        for (kind, fuel), km in KM_MLN.items()
        for road in ROADS
    ]
    stored = project.give(traffic=traffic, fleet_factors=given).run("factors", year)
    table = stored.table("factors").select("vehicle_class", "speed_type", "substance", "factor_g_km")
    return {tuple(key): value for *key, value in table.rows()}, stored


def light_ratio(petrol, diesel, speed):
    def at(formula, v):
        return formula[0] + formula[1] * v + formula[2] * v * v

    return 0.75 * at(petrol, speed) / at(petrol, 21) + 0.25 * at(diesel, speed) / at(diesel, 21)


def test_classes_are_weighted_by_kilometres(project):
    factors, _ = run(project, rows("nox"))
    found = {name: factors[name, "highway", "nox"] / 0.8 for name in ("light", "medium", "heavy", "bus")}
    assert found == pytest.approx({"light": LIGHT, "medium": MEDIUM, "heavy": HEAVY, "bus": 5})


def test_the_five_speed_types(project):
    factors, stored = run(project, rows("nox"))
    nox = (0.526, -0.0085, 0.0000854), (1.4335, -0.026, 0.0001785)
    expected = {
        ("light", "urban_congested"): LIGHT * light_ratio(*nox, 13),
        ("light", "urban_normal"): LIGHT * light_ratio(*nox, 19),
        ("light", "urban_flowing"): LIGHT * (1 - 0.5 * 5 / 29),
        ("light", "rural"): LIGHT * (1 - 0.5 * 23 / 29),
        ("heavy", "urban_congested"): HEAVY * (13 / 19) ** -0.7393,
        ("heavy", "urban_normal"): HEAVY,
        ("heavy", "urban_flowing"): HEAVY * (1 - 0.5 * 7 / 31),
        ("heavy", "rural"): HEAVY * (1 - 0.5 * 25 / 31),
    }
    assert {key: factors[*key, "nox"] for key in expected} == pytest.approx(expected)
    assert len(factors) == 4 * 5
    assert "highway_80, highway_100, highway_120 are left out" in " ".join(stored.manifest.assumptions)


def test_so2_comes_from_sulphur_and_follows_fuel_use(project):
    factors, _ = run(project, rows("sulphur"))
    ratio = light_ratio((135.44, -2.314, 0.0144), (91.106, -1.308, 0.00871), 13)
    assert factors["light", "urban_congested", "so2"] == pytest.approx(LIGHT * 0.95 * 2 * ratio)


def test_wear_goes_by_tyres_and_not_by_speed(project):
    wear = [row for process in ("tyre_wear", "brake_wear", "road_wear") for row in rows("dust", process)]
    factors, _ = run(project, wear + rows("pm10", scale=0))
    pm10 = 0.05 + 0.49 + 0.05
    assert factors["light", "urban_congested", "pm10"] == pytest.approx(LIGHT * pm10)
    assert factors["medium", "urban_congested", "pm10"] == pytest.approx((520 * 6 / 11 + 240) / 100 * pm10)
    assert factors["heavy", "urban_congested", "pm10"] == pytest.approx((480 * 12 / 11 + 1040) / 100 * pm10)


def test_benzene_is_a_fraction_of_voc_and_evaporates_mostly_in_towns(project):
    project.add_parameters(
        "factors_voc_profile",
        "petrol,combustion,benzene,0.04",
        "diesel,combustion,benzene,0.02",
        "petrol,evaporation,benzene,0.01",
    )
    evaporated = {
        "year": 2005,
        "vehicle_type": "car",
        "fuel": "petrol",
        "substance": "voc",
        "process": "evaporation",
    }
    factors, _ = run(project, [*rows("voc"), evaporated | {"emission_kg": 100_000}])
    burnt = 0.6 * 0.04 + 0.2 * 0.02 + 0.2 * 2 * 0.02
    ratio = light_ratio((0.4494, -0.00888, 0.0000521), (0.1978, -0.003925, 0.0000224), 13)
    assert factors["light", "urban_congested", "benzene"] == pytest.approx(burnt * ratio + 0.9 * 0.01)
    assert factors["light", "highway", "benzene"] == pytest.approx(burnt * 0.8 + 0.05 * 0.01)


def test_benzo_a_pyrene_from_oil_follows_the_oils_profile(project):
    project.change_parameter("leakage_profile", "2016,benzo_a_pyrene,", "2016,other,")
    text = (project.parameters / "leakage_profile.csv").read_text()
    (project.parameters / "leakage_profile.csv").write_text(text + "2016,benzo_a_pyrene,200,,estimated,a test\n")
    factors, _ = run(project, rows("engine_oil", "oil", scale=0.01))
    assert factors["bus", "urban_congested", "benzo_a_pyrene"] == pytest.approx(0.05 * 200e-6)


def test_emissions_are_divided_by_traffic(project):
    given = [row | {"emission_kg": 96_000, "factor_g_km": None} for row in rows("co")]
    assert run(project, given)[0]["bus", "highway", "co"] == pytest.approx(2)


def test_lorry_classes_take_their_own_ratios(project):
    project.add_parameters("factors_lorry_ratios", "under_10_t,nox,0.5", "from_10_to_20_t,nox,0.8", "over_20_t,nox,1.3")
    mean = 0.13 * 0.5 + 0.39 * 0.8 + 0.48 * 1.3
    factors, _ = run(project, rows("nox"))
    assert factors["medium", "urban_normal", "nox"] == pytest.approx(((130 * 0.5 + 390 * 0.8) / mean + 240) / 100)


@pytest.mark.parametrize(("year", "at_80"), [(2005, 0.7), (2010, 0.9)])
def test_speed_limits(project, year, at_80):
    project.add_parameters(
        "factors_highway_ratios",
        *("highway_80,light,nox,2004,0.7", "highway_80,light,nox,2010,0.9"),
        *("highway_80,heavy,nox,,0.95", "highway_120,light,nox,,1.2"),
    )
    factors, _ = run(project, rows("nox", year=year) + rows("co", year=year), year)
    assert {key: value / 0.8 for key, value in factors.items() if key[1].startswith("highway_")} == pytest.approx(
        {
            ("light", "highway_80", "nox"): LIGHT * at_80,
            ("light", "highway_100", "nox"): LIGHT * (at_80 + (1 - at_80) * 2 / 3),
            ("light", "highway_120", "nox"): LIGHT * 1.2,
            ("heavy", "highway_80", "nox"): HEAVY * 0.95,
        }
    )


@pytest.mark.parametrize(
    ("year", "scale", "basis"),
    [(2010, 0.5, "given"), (2007, 0.8, "interpolated"), (2011, 0.4, "extrapolated")],
)
def test_years(project, year, scale, basis):
    factors, stored = run(project, rows("nox") + rows("nox", year=2010, scale=0.5), year)
    assert factors["bus", "urban_normal", "nox"] == pytest.approx(5 * scale)
    table = pl.read_csv(stored.folder / "factors.csv")
    assert table.filter(year=year, basis=basis, speed_type="urban_normal")["nox_bus_g_km"].item() == pytest.approx(
        5 * scale
    )
    assert table.height == 5


def test_two_years_past_the_last_has_no_factors(project):
    with pytest.raises(NoInputError):
        run(project, rows("nox") + rows("nox", year=2010), 2012)


def test_kilometres_without_a_factor_are_an_error_that_names_the_type(project):
    with pytest.raises(InputError, match="no nox factor in 2005 for van"):
        run(project, [row for row in rows("nox") if row["vehicle_type"] != "van"])
