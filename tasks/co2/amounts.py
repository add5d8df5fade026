"""Steps 4 to 6: kilograms of CO₂, litres and kilograms of fuel, and the five territories."""

from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.vocabulary import TERRITORIES
from uitstoot.tasks.co2.fuels import emits_nothing, per_fuel

OLDEST_CLASS = 9


def with_fuel_use(rows: pl.DataFrame, conversions: pl.DataFrame) -> pl.DataFrame:
    """From `co2_kg`. The mass of CNG depends on its pressure, so it stays null."""
    co2_kg = pl.col("co2_kg")
    litres = co2_kg * 1000 / per_fuel(conversions, "co2_g_litre")
    kg = pl.coalesce(
        co2_kg * per_fuel(conversions, "fuel_g_per_g_co2"),
        litres * per_fuel(conversions, "fuel_g_litre") / 1000,
    )
    return rows.with_columns(
        fuel_litres=pl.when(emits_nothing()).then(0.0).otherwise(litres),
        fuel_kg=pl.when(emits_nothing()).then(0.0).otherwise(kg),
    )


def with_amounts(cars: pl.DataFrame, conversions: pl.DataFrame) -> pl.DataFrame:
    return with_fuel_use(cars.with_columns(co2_kg=pl.col("km") * pl.col("real_g_km") / 1000), conversions)


@dataclass(frozen=True)
class TerritoryShares:
    """The study takes every kind of car to drive the same share abroad, and foreign cars to be like Dutch ones."""

    home_share: float
    foreign_ratio: float

    def split(self, totals: pl.DataFrame, *amounts: str) -> pl.DataFrame:
        """From Dutch cars' amounts at home and abroad, a row per territory."""
        home, foreign = self.home_share, self.home_share * self.foreign_ratio
        shares = pl.DataFrame({"territory": TERRITORIES, "share": [home, 1 - home, 1.0, foreign, home + foreign]})
        crossed = totals.join(shares, how="cross", maintain_order="left_right")
        return crossed.with_columns(pl.col(amounts) * pl.col("share")).drop("share")


def summarise(by_territory: pl.DataFrame, conversions: pl.DataFrame) -> pl.DataFrame:
    """The study's three fuel classes and ten ages."""
    fuel = pl.col("fuel").cast(pl.String)
    return (
        with_fuel_use(by_territory, conversions)
        .with_columns(
            fuel_class=pl.when(fuel.is_in(["diesel", "lpg"])).then(fuel).otherwise(pl.lit("petrol_and_other"))
        )
        .group_by("fuel_class", "age", "territory", maintain_order=True)
        .agg(pl.sum("km", "co2_kg", "fuel_litres", "fuel_kg"))
        .sort("fuel_class", "age", "territory")
    )
