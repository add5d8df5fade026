import numpy as np
import polars as pl
import pytest

from tests.cars import a_car, a_fuel, by_plate, give_cars

FUELS = "plate,fuel,co2_nedc_g_km\nZZ101Q,diesel,100\nZZ102Q,diesel,100"
ODOMETER = """plate,date,reading
ZZ101Q,2011-01-01,0
ZZ101Q,2012-01-01,10000
ZZ102Q,2011-01-01,0
ZZ102Q,2012-01-01,30000"""


def two_cars(project, header, first, second, **settings):
    """They drive 10,000 and 30,000 km."""
    vehicles = f"""plate,vehicle_type,empty_mass_kg,first_admission,{header}
ZZ101Q,passenger_car,1300,2011-01-01,{first}
ZZ102Q,passenger_car,1500,2011-01-01,{second}"""
    result = project.give(vehicles=vehicles, fuels=FUELS).run("co2", 2011, **settings)
    notes = {note.code: note.level for note in result.manifest.notes if "weight" in note.code}
    return result.table("fleet").select(pl.sum("km")).item(), notes


def test_kilometres_from_readings_count_by_weight(project):
    assert two_cars(project.give(odometer=ODOMETER), "weight", 40, 10) == (
        pytest.approx(700_000),
        {"weighted": "assumption"},
    )


@pytest.mark.parametrize(
    ("header", "cells", "declared", "km", "notes"),
    [
        ("ophoogfactor", (1450, 1450), {}, 58_000_000, {"weighted": "assumption"}),
        ("weight", (40, ""), {}, 430_000, {"weighted": "assumption", "weights_blank": "warning"}),
        ("Gewicht (kg)", (40, 10), {}, 40_000, {"weight_not_read": "assumption"}),
        ("weight", (1400, 1600), {}, 40_000, {"weight_not_read": "warning"}),
        ("weight", (1400, 1600), {"weight": "weight"}, 62_000_000, {"weighted": "assumption"}),
        ("weight", (40, 10), {"weight": ""}, 40_000, {}),
        ("weight", (1800, 2000), {"max_mass_kg": "weight"}, 40_000, {}),
    ],
)
def test_a_car_counts_by_its_weight_unless_that_is_a_mass(project, header, cells, declared, km, notes):
    project.give(kilometres="plate,year,km\nZZ101Q,2011,10000\nZZ102Q,2011,30000")
    assert two_cars(project, header, *cells, read={"vehicles": {"columns": declared}}) == (pytest.approx(km), notes)


def test_a_fitted_line_and_the_mean_of_plug_ins_go_by_weight(project):
    masses, norms, weights = np.arange(1000, 1600, 10), 100 + np.arange(60) ** 2 % 47, 1 + np.arange(60) % 7 * 9
    cars = {
        f"AA{at:04}": a_car(a_fuel("Benzine", wltp=norm), empty_mass_kg=mass, weight=weight)
        for at, (mass, norm, weight) in enumerate(zip(masses.tolist(), norms.tolist(), weights.tolist(), strict=True))
    }
    cars["BB0001"] = a_car(a_fuel("Benzine"), empty_mass_kg=1234, weight=1)
    for plate, norm, weight in (("CC0001", 20, 9), ("CC0002", 60, 1), ("CC0003", None, 1)):
        cars[plate] = a_car(a_fuel("Benzine", wltp_weighted=norm, hybrid="OVC-HEV"), weight=weight)
    found = by_plate(give_cars(project, 2011, cars).run("co2", 2011, imputation="fitted"))
    line = np.polyfit(masses, norms, 1, w=np.sqrt(weights))
    assert found["BB0001"]["norm_g_km"] == pytest.approx(np.polyval(line, 1234))
    assert found["CC0003"]["norm_g_km"] == pytest.approx(24)
