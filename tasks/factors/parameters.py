"""The parameters of the CAR-II factors."""

from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.parameters import LORRY_CLASSES
from uitstoot.tasks.leakage.parameters import oil_profile

# Appendices 2 and 3: SO₂ follows fuel use, and the hydrocarbons follow VOC.
FOLLOWS_VOC = {"benzene": "voc", "benzo_a_pyrene": "voc"}
COPERT_QUANTITY = {"co": "co", "nox": "nox", "pm10": "pm10", "so2": "fuel_use"} | FOLLOWS_VOC


@dataclass(frozen=True)
class FactorConstants:
    urban_congested_km_h: float
    urban_normal_km_h: float
    urban_flowing_km_h: float
    rural_km_h: float
    light_urban_road_km_h: float
    heavy_urban_road_km_h: float
    rural_road_km_h: float
    light_highway_road_km_h: float
    last_inventory_year: float
    mean_lorry_tyres: float
    sulphur_to_so2_share: float
    so2_per_sulphur: float
    tyre_wear_pm10_share: float
    brake_wear_pm10_share: float
    road_wear_pm10_share: float
    urban_evaporation_share: float
    mix_of_2006_years: float
    warning_from_g_km: float
    mix_of_mileage_years: float


@dataclass(frozen=True)
class FactorParameters:
    constants: FactorConstants
    classes: pl.DataFrame
    lorry_classes: pl.DataFrame
    lorry_ratios: pl.DataFrame
    highway_ratios: pl.DataFrame
    voc_profile: pl.DataFrame
    copert: pl.DataFrame
    benzo_a_pyrene_in_oil_kg_kg: float

    @classmethod
    def of(cls, files: Parameters, edition: str) -> "FactorParameters":
        files.require_whole("factors_lorry_classes", "km_share")
        for vehicles in ("light_petrol", "light_diesel", "heavy"):
            formulas = files["factors_copert"].filter(vehicles=vehicles)
            files.require("factors_copert", formulas, "quantity", sorted(set(COPERT_QUANTITY.values())))
        ratios = files["factors_lorry_ratios"]
        for substance in ratios["substance"].unique():
            files.require("factors_lorry_ratios", ratios.filter(substance=substance), "lorry_class", LORRY_CLASSES)
        oil = files.require("leakage_profile", oil_profile(files, edition), "substance", ["benzo_a_pyrene"])
        return cls(
            files.constants("factors_constants", FactorConstants),
            files["factors_classes"].select("vehicle_class", "vehicle_type", "lorry_class"),
            files.require("factors_lorry_classes", files["factors_lorry_classes"], "lorry_class", LORRY_CLASSES),
            _against_the_mean(ratios, files["factors_lorry_classes"]),
            files["factors_highway_ratios"],
            files["factors_voc_profile"],
            files["factors_copert"],
            oil.filter(substance="benzo_a_pyrene")["content_kg_kg"].item(),
        )


def _against_the_mean(ratios: pl.DataFrame, classes: pl.DataFrame) -> pl.DataFrame:
    """Section 3.1.3: each class against the mean by kilometres. So the ratios share the total out, and keep it."""
    mean = (pl.col("ratio") * pl.col("km_share")).sum().over("substance")
    weighted = ratios.join(classes, on="lorry_class", validate="m:1", maintain_order="left")
    return weighted.select("lorry_class", "substance", pl.col("ratio") / mean)
