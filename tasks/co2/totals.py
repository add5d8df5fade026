"""From the fleet's sums by fuel and age to the published tables."""

import polars as pl

from uitstoot.tasks.co2.amounts import TerritoryShares, summarise
from uitstoot.tasks.emissions import as_emissions

# In the sample the columns decide (step 4).
SAMPLE_TERRITORIES = {
    "dutch_in_nl": ["dutch_in_nl_"],
    "dutch_abroad": ["dutch_abroad_"],
    "dutch_total": [""],
    "foreign_in_nl": ["foreign_in_nl_"],
    "all_in_nl": ["dutch_in_nl_", "foreign_in_nl_"],
}


def by_territory(fleet: pl.DataFrame, shares: TerritoryShares | None) -> pl.DataFrame:
    if shares:
        return shares.split(fleet.select("fuel", "age", "km", "co2_kg"), "km", "co2_kg")
    return pl.concat(
        fleet.select(
            "fuel",
            "age",
            *(pl.sum_horizontal(part + amount for part in parts).alias(amount) for amount in ("km", "co2_kg")),
            territory=pl.lit(territory),
        )
        for territory, parts in SAMPLE_TERRITORIES.items()
    )


def tables_of(
    fleet: pl.DataFrame, shares: TerritoryShares | None, conversions: pl.DataFrame, year: int
) -> dict[str, pl.DataFrame]:
    territories = by_territory(fleet, shares)
    in_nl = territories.filter(territory="all_in_nl").select("fuel", "age", km_in_nl="km", co2_in_nl_kg="co2_kg")
    by_fuel = in_nl.group_by("fuel", maintain_order=True).agg(emission_kg=pl.sum("co2_in_nl_kg"))
    labelled = by_fuel.with_columns(
        vehicle_type=pl.lit("passenger_car"), substance=pl.lit("co2"), compartment=pl.lit("air")
    )
    return {
        "emissions": as_emissions(labelled, year, "co2"),
        "summary": summarise(territories, conversions),
        "fleet": fleet.select("fuel", "age", "cars", "km", "norm_co2_kg", "co2_kg")
        .join(in_nl, on=["fuel", "age"], validate="1:1", maintain_order="left")
        .cast({"fuel": pl.String}),
    }
