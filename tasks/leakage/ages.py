"""Appendix 1: older vehicles leak more, so a vehicle type weighs in by its mix of ages."""

from collections.abc import Mapping

import polars as pl

from uitstoot.tasks.leakage.parameters import LeakageConstants

VEHICLE = ("vehicle_type", "fuel")


def mean_weights(by_age: pl.DataFrame, age_weights: pl.DataFrame) -> pl.DataFrame:
    """Table B1.2 weighted by table B1.3: per type and fuel, and per type alone under a null fuel."""
    weighted = (
        by_age.with_columns(age=pl.col("year") - pl.col("build_year"))
        .join(age_weights.select("vehicle_type", "age_from", "weight"), on="vehicle_type")
        .filter(pl.col("age") >= pl.col("age_from"))
        .sort(*VEHICLE, "age", "age_from")
        .unique([*VEHICLE, "age"], keep="last", maintain_order=True)
        .filter(pl.col("km_mln") > 0)
    )
    mean = ((pl.col("weight") * pl.col("km_mln")).sum() / pl.sum("km_mln")).alias("age_weight")
    by_fuel = weighted.drop_nulls("fuel").group_by(VEHICLE).agg(mean)
    return pl.concat([by_fuel, weighted.group_by("vehicle_type").agg(mean)], how="diagonal")


def with_age_weight(vehicles: pl.DataFrame, mixes: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Adds `age_weight` from the first of the mixes that knows the vehicle's type, and its name as `age_mix`."""
    vehicles = vehicles.with_columns(age_weight=pl.lit(None, pl.Float64), age_mix=pl.lit(None, pl.String))
    for name, means in mixes.items():
        of_type = means.filter(pl.col("fuel").is_null()).drop("fuel")
        for found, on in ((means, list(VEHICLE)), (of_type, ["vehicle_type"])):
            vehicles = (
                vehicles.join(
                    found.rename({"age_weight": "found"}),
                    on=on,
                    how="left",
                    validate="m:1",
                    maintain_order="left",
                )
                .with_columns(
                    pl.coalesce("age_weight", "found"),
                    pl.coalesce("age_mix", pl.when(pl.col("found").is_not_null()).then(pl.lit(name))),
                )
                .drop("found")
            )
    return vehicles


def incomplete_ages(
    by_age: pl.DataFrame, given: pl.DataFrame, cells: pl.DataFrame, constants: LeakageConstants
) -> dict[str, float]:
    """The share that the ages cover of each type for which it is far from whole, else of each such fuel of a type.

    `given` is traffic as it was read, and `cells` the same with all dimensions.
    """
    share = pl.col("share")
    off = ~share.is_between(constants.ages_from_share, constants.ages_up_to_ratio)
    is_given = pl.col("vehicle_type").is_in(given["vehicle_type"].drop_nulls().implode())
    types = _shares(by_age, cells, ("vehicle_type",)).filter(
        pl.when(is_given).then(off).otherwise(share < constants.ages_of_assumed_from_share)
    )
    fuels = _shares(by_age, given, VEHICLE).filter(off).join(types, on="vehicle_type", how="anti")
    name = pl.concat_str(VEHICLE, separator=" ", ignore_nulls=True)
    return dict(pl.concat([types, fuels], how="diagonal").sort(VEHICLE).select(name, share).iter_rows())


def _shares(by_age: pl.DataFrame, traffic: pl.DataFrame, key: tuple[str, ...]) -> pl.DataFrame:
    aged, driven = (rows.group_by(key).agg(pl.sum("km_mln")) for rows in (by_age, traffic))
    return (
        driven.filter(pl.col("km_mln") > 0)
        .join(aged, on=key, suffix="_aged", validate="1:1")
        .select(*key, share=pl.col("km_mln_aged") / pl.col("km_mln"))
    )
