"""The demo's fleet factors, locators and regions. Every figure here is invented to look plausible."""

import math
from itertools import product
from typing import Any

import numpy as np
import polars as pl

SEED = 2011
# g/km of a car in town, and the ratios of the other vehicles, roads and years to it.
SUBSTANCES = {"co": 3.0, "nox": 0.5, "pm10": 0.03, "so2": 0.004, "benzene": 0.02, "benzo_a_pyrene": 3e-6}
VEHICLES = {"passenger_car": 1, "van": 1.5, "motorcycle": 1.2, "lorry": 5, "road_tractor": 8, "bus": 7}
ROADS = {"urban": 1, "rural": 0.65, "highway": 0.7}
YEARS = {2005: 1, 2010: 0.7}
TYRE_DUST_G_KM = 0.08
LOCATORS = ("inhabitants", "cars", "rural_traffic", "rural_dwellings", "highway_traffic", "waterway_tonne_km")
COLUMNS, ROWS, CELL_M = 9, 11, 12_000


def fleet_factors() -> pl.DataFrame:
    rows = []
    for year, vehicle, road in product(YEARS, VEHICLES, ROADS):
        cell, ratio = (year, vehicle, None, road), YEARS[year] * VEHICLES[vehicle] * ROADS[road]
        rows += [(*cell, substance, "combustion", g_km * ratio) for substance, g_km in SUBSTANCES.items()]
        rows.append((*cell, "dust", "tyre_wear", TYRE_DUST_G_KM * VEHICLES[vehicle]))
    names = ["year", "vehicle_type", "fuel", "road_type", "substance", "process", "factor_g_km"]
    return pl.DataFrame(rows, names, orient="row").with_columns(pl.col("factor_g_km").round_sig_figs(4))


def _hexagons() -> dict[str, tuple[float, float]]:
    """The centre of each region of an island that does not exist, in metres on the Dutch grid."""
    centres = {
        f"synthetic {chr(65 + column)}{row + 1}": (
            110_000 + (column + row % 2 / 2) * CELL_M,
            400_000 + row * CELL_M * math.sqrt(3) / 2,
        )
        for column, row in product(range(COLUMNS), range(ROWS))
    }
    return {name: xy for name, xy in centres.items() if math.dist(xy, (160_000, 452_000)) < 54_000}


def locators() -> pl.DataFrame:
    random, rows = np.random.default_rng(SEED), []
    for locator, (region, centre) in product(LOCATORS, _hexagons().items()):
        near_town = 1 + 8 * math.exp(-math.dist(centre, (135_000, 460_000)) / 15_000)
        size = 1 if locator.startswith("rural") else near_town
        rows.append((region, locator, round(10_000 * size * random.lognormal(0, 0.3))))
    return pl.DataFrame(rows, ["region", "locator", "value"], orient="row")


def regions() -> dict[str, Any]:
    radius_m, angles = CELL_M / math.sqrt(3), [math.radians(30 + 60 * (at % 6)) for at in range(7)]
    features = [
        {
            "type": "Feature",
            "properties": {"region": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [
                    [[round(x + radius_m * math.cos(a)), round(y + radius_m * math.sin(a))] for a in angles]
                ],
            },
        }
        for name, (x, y) in _hexagons().items()
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::28992"}}
    return {"synthetic": True, "type": "FeatureCollection", "crs": crs, "features": features}
