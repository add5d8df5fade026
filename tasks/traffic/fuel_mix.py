"""Cars' kilometres by fuel in a later year than 2006, from CBS's mileage table."""

import polars as pl

# CBS does not say what plug-ins burn, and an inventory has them under their engine's fuel. Nearly all take petrol.
COUNTS_AS = {"plug_in_hybrid": "petrol"}
MAIN_FUELS = ("petrol", "diesel")
IS_CAR = pl.col("vehicle_type") == "passenger_car"
TOTAL = pl.col("total_km_mln")


def years_with_a_mix(mileage: pl.DataFrame) -> list[int]:
    """Means say nothing of a fuel's share, and neither do totals without petrol's or diesel's."""
    driven = mileage.filter(TOTAL > 0, pl.col("fuel").is_in(MAIN_FUELS)).group_by("year").agg(pl.n_unique("fuel"))
    return sorted(driven.filter(fuel=len(MAIN_FUELS))["year"])


def fuel_shares(mileage: pl.DataFrame) -> dict[str, float]:
    """Of one year's rows, the largest first."""
    by_fuel = mileage.filter(TOTAL > 0).group_by(pl.col("fuel").replace(COUNTS_AS)).agg(TOTAL.sum())
    return dict(by_fuel.sort(TOTAL, "fuel", descending=True).select("fuel", TOTAL / TOTAL.sum()).iter_rows())


def fuels_with_gaps(mileage: pl.DataFrame) -> list[str]:
    """Of one year's rows. CBS leaves a few cells of the rare fuels blank, which is no gap."""
    ages = (pl.col("age_to").fill_null(200) - pl.col("age_from") + 1).filter(TOTAL.is_not_null()).sum()
    by_fuel = mileage.group_by("fuel").agg(ages=ages)
    gap = pl.when(pl.col("fuel").is_in(MAIN_FUELS)).then(pl.col("ages") <= 200).otherwise(pl.col("ages") == 0)
    return sorted(by_fuel.filter(gap)["fuel"])


def lacks_fuels_of_cars(traffic: pl.DataFrame) -> bool:
    return traffic.filter(IS_CAR.fill_null(True), pl.col("fuel").is_null(), pl.col("km_mln") > 0).height > 0


def as_traffic(mileage: pl.DataFrame) -> pl.DataFrame:
    """One year's shares, as rows of traffic without a road type."""
    rows = [("passenger_car", fuel, None, share) for fuel, share in fuel_shares(mileage).items()]
    schema = dict.fromkeys(("vehicle_type", "fuel", "road_type"), pl.String) | {"km_mln": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")
