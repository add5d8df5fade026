"""Emissions from oil spills by inland navigation (Deltares and TNO, 2008, sections 3, 4 and 8)."""

from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.spellings import fold
from uitstoot.tasks.arithmetic.emissions import speciate, with_groups

# Table 3: the average spill of 1990 to 2000.
AVERAGE = "average"
EXCLUDED = "excluded"
WITHOUT_PAH = "none"


@dataclass(frozen=True)
class SpillConstants:
    pah_warning_factor: float
    rounding_share: float
    near_total_share: float
    dated_total_from_parts: float
    pasted_from_kinds: float
    matters_from_share: float
    gap_chance_share: float
    gap_from_days: float


@dataclass(frozen=True)
class SpillParameters:
    constants: SpillConstants
    profiles: dict[str, pl.DataFrame]
    profile_by_product: dict[str, str]

    @classmethod
    def of(cls, files: Parameters) -> "SpillParameters":
        products = {
            fold(name): profile for name, profile in files["spills_products"].select("product", "profile").rows()
        }
        names = {AVERAGE, *products.values()} - {EXCLUDED, WITHOUT_PAH}
        rows = files.require("spills_profiles", files["spills_profiles"], "profile", sorted(names))
        contents = rows.select("profile", "substance", content_kg_kg=pl.col("content_g_kg") / 1000)
        profiles = {
            name: with_groups(contents.filter(profile=name), files["substance_groups"], "mineral_oil")
            for name in (*names, WITHOUT_PAH)
        }
        return cls(files.constants("spills_constants", SpillConstants), profiles, products)


def with_profile(spills: pl.DataFrame, method: SpillParameters) -> pl.DataFrame:
    """Adds each product's `profile`: null if the product is unknown, the average if none is named."""
    profiles = [AVERAGE if name is None else method.profile_by_product.get(fold(name)) for name in spills["product"]]
    return spills.with_columns(profile=pl.Series(profiles, dtype=pl.String))


def activity(spills: pl.DataFrame, *, from_products: bool) -> pl.DataFrame:
    """Section 3: the mineral oil spilled, less what was removed, by area and profile."""
    return (
        spills.with_columns(
            pl.col("removed_kg").fill_null(0), profile=pl.col("profile") if from_products else pl.lit(AVERAGE)
        )
        .sort("area", "profile", "spilled_kg", "removed_kg")
        .group_by("area", "profile", maintain_order=True)
        .agg(pl.sum("spilled_kg", "removed_kg"))
        .with_columns(oil_kg=(pl.col("spilled_kg") - pl.col("removed_kg")).clip(0))
    )


def estimate_spills(oil: pl.DataFrame, method: SpillParameters) -> pl.DataFrame:
    """Each product by its own profile, which is section 4's derivation. All goes to surface water."""
    parts = [speciate(oil.filter(profile=name), profile) for name, profile in sorted(method.profiles.items())]
    by_area = pl.concat(parts).group_by("area", "substance", maintain_order=True).agg(pl.sum("emission_kg"))
    return by_area.with_columns(compartment=pl.lit("surface_water"))


def ratios_to_average(oil: pl.DataFrame, method: SpillParameters) -> dict[str, float]:
    """For each PAH and group of table 3: what the products give, against the same oil by that table."""
    by_products, by_average = (
        dict(estimate_spills(rows, method).group_by("substance").agg(pl.sum("emission_kg")).rows())
        for rows in (oil, oil.with_columns(profile=pl.lit(AVERAGE)))
    )
    del by_average["mineral_oil"]
    return {name: by_products.get(name, 0) / kg for name, kg in sorted(by_average.items()) if kg}
