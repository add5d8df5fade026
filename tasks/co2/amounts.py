"""Steps 4 to 6: kilograms of CO₂, and litres and kilograms of fuel."""

import polars as pl

from uitstoot.tasks.co2.fuels import EMITS_NOTHING, join_by_fuel


def with_co2(cars: pl.DataFrame) -> pl.DataFrame:
    return cars.with_columns(co2_kg=pl.col("km") * pl.col("real_g_km") / 1000)


def with_fuel_litres(rows: pl.DataFrame, conversions: pl.DataFrame) -> pl.DataFrame:
    litres = pl.col("co2_kg") * 1000 / pl.col("co2_g_litre")
    return (
        join_by_fuel(rows, conversions, "co2_g_litre")
        .with_columns(fuel_litres=pl.when(EMITS_NOTHING).then(0.0).otherwise(litres))
        .drop("co2_g_litre")
    )


def with_fuel_kg(rows: pl.DataFrame, conversions: pl.DataFrame) -> pl.DataFrame:
    """The mass of CNG depends on its pressure, so it stays null."""
    by_carbon_kg = pl.col("co2_kg") * pl.col("fuel_g_per_g_co2")
    by_density_kg = pl.col("fuel_litres") * pl.col("fuel_g_litre") / 1000
    return (
        join_by_fuel(rows, conversions, "fuel_g_per_g_co2", "fuel_g_litre")
        .with_columns(fuel_kg=pl.when(EMITS_NOTHING).then(0.0).otherwise(pl.coalesce(by_carbon_kg, by_density_kg)))
        .drop("fuel_g_per_g_co2", "fuel_g_litre")
    )
