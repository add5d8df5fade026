"""Small registers for tests."""

import polars as pl

VEHICLE = {"vehicle_type": "Personenauto", "empty_mass_kg": 1000, "first_admission": "2010-01-01"}
NORMS = ("co2_nedc_g_km", "co2_nedc_weighted_g_km", "co2_wltp_g_km", "co2_wltp_weighted_g_km")


def a_fuel(fuel, nedc=None, nedc_weighted=None, wltp=None, wltp_weighted=None, hybrid=None):
    norms = dict(zip(NORMS, (nedc, nedc_weighted, wltp, wltp_weighted), strict=True))
    return {"fuel": fuel, **norms, "hybrid_class": hybrid}


def a_car(*fuels, readings=None, **vehicle):
    """`readings` maps dates to kilometres. By default the car has one fuel row, and drives 10,000 km in the year."""
    return {"vehicle": VEHICLE | vehicle, "fuels": fuels or [a_fuel("Benzine", 150)], "readings": readings}


def give_cars(project, year, cars):
    """`cars` maps plates to cars."""
    tables = {"vehicles": [], "fuels": [], "odometer": []}
    for plate, car in cars.items():
        tables["vehicles"].append({"plate": plate, **car["vehicle"]})
        tables["fuels"] += [{"plate": plate, **row} for row in car["fuels"] if row]
        readings = car["readings"]
        if readings is None:
            first = max(car["vehicle"]["first_admission"] or "", f"{year}-01-01")
            start_km = 12_000 * (year - int((car["vehicle"]["first_admission"] or first)[:4]))
            readings = {first: start_km, f"{year + 1}-01-01": start_km + 10_000}
        pairs = readings.items() if isinstance(readings, dict) else readings
        tables["odometer"] += [{"plate": plate, "date": date, "reading": km} for date, km in pairs]
    return project.give(**{name: rows for name, rows in tables.items() if rows})


def by_plate(stored):
    return {row["plate"]: row for row in stored.table("vehicles").to_dicts()}


def counts_of(stored, name):
    """Accepted, repeated, out of scope and rejected."""
    counts = stored.manifest.inputs[name].counts
    return counts.accepted, counts.repeated, counts.out_of_scope, counts.rejected


def total(stored, table="emissions", column="emission_kg", **equal_to):
    return stored.table(table).filter(pl.lit(True), **equal_to)[column].sum()
