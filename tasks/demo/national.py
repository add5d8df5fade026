"""The tables that raise the demo's fleet to the country. Only their kilometres in all come from a report."""

import numpy as np
import polars as pl

from uitstoot.schemas.vocabulary import GROUP_OF_FUEL
from uitstoot.tasks.co2.parameters import Co2Constants
from uitstoot.tasks.co2.totals import TerritoryShares
from uitstoot.tasks.ingest.parameters import load_parameters
from uitstoot.tasks.ingest.reports import reports_table

# Invented, to look plausible: litres sold per kilometre of Dutch cars, what other traffic adds, and the biogenic share.
SALES = {"petrol": (0.074, 0.03, 0.04), "diesel": (0.057, 2.5, 0.03), "lpg": (0.098, 0.1, 0.0)}


def dutch_cars_km_mln(year: int) -> float:
    """Deltares and TNO (2016): all traffic of table 1, interpolated, at the cars' share of table B1.5."""
    traffic = reports_table("traffic").rows
    totals = traffic.group_by("year").agg(pl.sum("km_mln")).sort("year")
    split = traffic.drop_nulls("vehicle_type")
    cars_share = float(split.filter(vehicle_type="passenger_car")["km_mln"].sum()) / float(split["km_mln"].sum())
    constants = load_parameters(["co2_constants"]).constants("co2_constants", Co2Constants)
    shares = TerritoryShares(constants.home_share, constants.foreign_ratio)
    return float(np.interp(year, totals["year"], totals["km_mln"]) * cars_share / shares.in_nl_ratio)


def mileage(truth: pl.DataFrame) -> pl.DataFrame:
    """The simulated fleet's own mix of fuels, at the country's kilometres."""
    national = {year: dutch_cars_km_mln(year) for year in truth["year"].unique()}
    share = pl.col("km") / pl.sum("km").over("year")
    return (
        truth.filter("in_use", vehicle_type="passenger_car")
        .group_by("year", pl.col("fuel").cast(pl.String).replace(GROUP_OF_FUEL))
        .agg(pl.sum("km"), mean_km=pl.mean("km").round().cast(pl.Int64))
        .select(
            "year",
            "fuel",
            "mean_km",
            age_from=0,
            total_km_mln=(share * pl.col("year").replace_strict(national)).round(1),
        )
        .sort("year", "fuel")
    )


def fuel_sold(kilometres: pl.DataFrame) -> pl.DataFrame:
    sales = pl.DataFrame(
        [(fuel, *row) for fuel, row in SALES.items()], ["fuel", "l_km", "other", "biogenic_share"], orient="row"
    )
    litres = pl.col("total_km_mln") * 1e6 * pl.col("l_km")
    return kilometres.join(sales, on="fuel", validate="m:1", maintain_order="left").select(
        "year",
        "fuel",
        "biogenic_share",
        sold_litres=(litres * (1 + pl.col("other"))).round_sig_figs(3).cast(pl.Int64),
        other_use_litres=(litres * pl.col("other")).round_sig_figs(3).cast(pl.Int64),
    )
