import polars as pl
import pytest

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
    result = project.give(vehicles=vehicles, fuels=FUELS, odometer=ODOMETER).run("co2", 2011, **settings)
    notes = {note.code: note.level for note in result.manifest.notes if "weight" in note.code}
    return result.table("fleet").select(pl.sum("km")).item(), notes


@pytest.mark.parametrize(
    ("header", "cells", "declared", "km", "notes"),
    [
        ("weight", (40, 10), {}, 700_000, {"weighted": "assumption"}),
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
    assert two_cars(project, header, *cells, read={"vehicles": {"columns": declared}}) == (pytest.approx(km), notes)
