"""The one layout in which every source gives its emissions."""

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
