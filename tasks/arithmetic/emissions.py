"""The one layout in which every source gives its emissions, and the step from oil to the substances in it."""

import polars as pl

from uitstoot.schemas.vocabulary import COMPARTMENTS

DIMENSIONS = ("vehicle_type", "fuel", "road_type", "substance", "compartment")
# Oil that porous asphalt holds back is accounted for, but is no release.
RELEASED_TO = tuple(name for name in COMPARTMENTS if name != "porous_asphalt")
RELEASED = pl.col("compartment").is_in(RELEASED_TO)


def as_emissions(rows: pl.DataFrame, year: int, source: str) -> pl.DataFrame:
    """A dimension that `rows` lacks does not apply, and is null."""
    dimensions = (
        (pl.col(name) if name in rows.columns else pl.lit(None)).cast(pl.String).alias(name) for name in DIMENSIONS
    )
    return rows.select(
        pl.lit(year, pl.Int32).alias("year"), pl.lit(source).alias("source"), *dimensions, "emission_kg"
    ).sort(DIMENSIONS)


def total_kg(emissions: pl.DataFrame, *conditions: pl.Expr, **equal_to: str) -> float:
    return float(emissions.filter(*conditions, **equal_to)["emission_kg"].sum())


def with_groups(profile: pl.DataFrame, groups: pl.DataFrame, oil: str) -> pl.DataFrame:
    """A profile (`substance`, `content_kg_kg`) with the oil itself, and each group as the sum of its members."""
    members = groups.select("group", "substance").join(profile, on="substance", validate="m:1")
    sums = members.sort("group", "substance").group_by("group", maintain_order=True).agg(pl.sum("content_kg_kg"))
    whole = pl.DataFrame({"substance": [oil], "content_kg_kg": [1.0]})
    return pl.concat([whole, profile.select(whole.columns), sums.rename({"group": "substance"})])


def speciate(oil: pl.DataFrame, profile: pl.DataFrame) -> pl.DataFrame:
    """Each row's `oil_kg` becomes a row per substance, with its `emission_kg`."""
    return (
        oil.join(profile, how="cross", maintain_order="left_right")
        .with_columns(emission_kg=pl.col("oil_kg") * pl.col("content_kg_kg"))
        .drop("oil_kg", "content_kg_kg")
    )
