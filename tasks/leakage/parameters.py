"""The parameters of the leakage method, for one edition and year."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.vocabulary import ROAD_TYPES, TRAFFIC_TYPES
from uitstoot.tasks.arithmetic.emissions import with_groups
from uitstoot.tasks.traffic.structure import STRUCTURE_YEAR


@dataclass(frozen=True)
class LeakageConstants:
    oil_mg_km: float
    urban_share: float
    register_from_share: float
    register_from_vehicles: float
    minor_types_share: float
    ages_from_share: float
    ages_up_to_ratio: float
    ages_of_assumed_from_share: float
    mix_of_mileage_years: float
    electric_leak_share: float


@dataclass(frozen=True)
class LeakageParameters:
    year: int
    constants: LeakageConstants
    age_weights: pl.DataFrame
    routes: pl.DataFrame
    profile: pl.DataFrame
    # What porous asphalt lets through of the oil on highways.
    released_share: float
    # The last year that has its own such share.
    released_share_until: int
    # Of the oil outside towns, by the years that the edition prints. That of 2006 follows from its traffic.
    rural_shares: dict[int, float]
    traffic_2006: pl.DataFrame
    ages_2006: pl.DataFrame

    @classmethod
    def of(
        cls, files: Parameters, year: int, edition: str, porous_asphalt: str, traffic: pl.DataFrame, ages: pl.DataFrame
    ) -> "LeakageParameters":
        """`traffic` and `ages` are the edition's own tables of traffic, and of traffic by age."""
        weights = files["leakage_age_weights"]
        files.require("leakage_age_weights", weights.filter(age_from=0), "vehicle_type", TRAFFIC_TYPES)
        files.require_whole("leakage_routes", "share", "road_type")
        asphalt = files["leakage_porous_asphalt"].filter(reading=porous_asphalt).sort("year")
        asphalt = files.require("leakage_porous_asphalt", asphalt, "edition", [edition]).filter(edition=edition)
        rural = files["leakage_rural_shares"].filter(edition=edition)
        return cls(
            year,
            files.constants("leakage_constants", LeakageConstants),
            weights,
            files.require("leakage_routes", files["leakage_routes"], "road_type", ROAD_TYPES),
            with_groups(oil_profile(files, edition), files["substance_groups"], "engine_oil"),
            float(np.interp(year, asphalt["year"], asphalt["released_share"])),
            asphalt["year"][-1],
            dict(rural.select("year", "rural_share").iter_rows()),
            traffic.filter(year=STRUCTURE_YEAR),
            ages,
        )


def oil_profile(files: Parameters, edition: str) -> pl.DataFrame:
    rows = files.require("leakage_profile", files["leakage_profile"], "edition", [edition])
    return rows.filter(edition=edition).select("substance", content_kg_kg=pl.col("content_mg_kg") / 1e6)
