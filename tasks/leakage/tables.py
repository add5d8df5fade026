"""The fact sheets' result tables, from a year's emissions."""

import polars as pl

from uitstoot.tasks.arithmetic.emissions import RELEASED

# The number of the table of oil by compartment, and those of the substances in each compartment.
OIL_BY_COMPARTMENT = {"2008": "8", "2016": "7"}
SUBSTANCES_IN = {
    "2008": {"soil": "9", "surface_water": "10", "sewer": "11"},
    "2016": {"soil": "8", "surface_water": "9", "sewer": "10"},
}


def result_tables(emissions: pl.DataFrame, edition: str) -> pl.DataFrame:
    """`table`, `substance`, `scope` and `value`: tonnes of oil, and kilograms of the rest."""
    is_oil = pl.col("substance") == "engine_oil"
    # Tables 3 and 4 of 2008 include what porous asphalt holds, and those of 2016 do not.
    leaked, released = emissions.filter(RELEASED | (edition == "2008")), emissions.filter(RELEASED)
    in_compartment = pl.col("compartment").replace_strict(SUBSTANCES_IN[edition], default=None)
    cells = pl.concat(
        rows.select("substance", "emission_kg", table=table, scope=scope)
        for rows, table, scope in (
            (leaked.filter(is_oil), pl.lit("3"), pl.col("road_type")),
            (leaked, pl.when(is_oil).then(pl.lit("3")).otherwise(pl.lit("4")), pl.lit("total")),
            (released.filter(is_oil), pl.lit(OIL_BY_COMPARTMENT[edition]), pl.col("compartment")),
            (released.filter(~is_oil), in_compartment, pl.col("compartment")),
        )
    )
    return (
        cells.drop_nulls("table")
        .group_by("table", "substance", "scope", maintain_order=True)
        .agg(value=pl.sum("emission_kg"))
        .with_columns(pl.col("value") / pl.when(is_oil).then(1000).otherwise(1))
    )


def vehicle_name() -> pl.Expr:
    """Tables B1.4 and B1.6 split only cars and vans by fuel."""
    fuel = pl.when(pl.col("vehicle_type").is_in(["passenger_car", "van"])).then("fuel")
    return pl.concat_str("vehicle_type", fuel, separator=" ", ignore_nulls=True).alias("vehicle")


def oil_by_vehicle_t(emissions: pl.DataFrame) -> pl.DataFrame:
    """Table B1.6: `vehicle`, `scope` (a road type, or the total) and `value`."""
    oil = emissions.filter(substance="engine_oil").select(vehicle_name(), "emission_kg", scope="road_type")
    return (
        pl.concat([oil, oil.with_columns(scope=pl.lit("total"))])
        .group_by("vehicle", "scope", maintain_order=True)
        .agg(value=pl.sum("emission_kg") / 1000)
    )
