"""The one layout in which every source gives its emissions."""

import polars as pl

DIMENSIONS = ("vehicle_type", "fuel", "road_type", "substance", "compartment")
# Oil that porous asphalt holds back is accounted for, but is no release.
RELEASED = pl.col("compartment") != "porous_asphalt"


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
