"""The input `kilometres`: a car's own figure for a year, which goes before its readings and the tables."""

from collections import Counter

import polars as pl

from uitstoot.schemas.figures import counted
from uitstoot.schemas.result import Result
from uitstoot.tasks.ingest.store.buckets import Bucket
from uitstoot.tasks.ingest.store.derived import Frames
from uitstoot.tasks.ingest.store.distinct import one_row_per_year
from uitstoot.tasks.results.runs import Run

# Few cars but taxis drive this far in a year, and most meters show more.
LIKE_A_METER_FROM_KM = 100_000
OWN_FIGURE = {"filled_km": 0.0, "guessed_km": 0.0, "extrapolated_days": 0, "present": 1.0, "in_use_share": 1.0}


def kilometres_in(bucket: Bucket, tally: Counter[str]) -> Frames:
    """Of all years: the `kilometres`, each with its `vehicle_type` if that is known, and their conflicts."""
    rows, tally["kilometres_repeated"], conflicts = one_row_per_year(bucket.tables["kilometres"])
    types = bucket.tables["vehicles"].group_by("key").agg(pl.min("vehicle_type"))
    rows = rows.drop("part", "row").join(types, on="key", how="left", validate="m:1")
    return {"kilometres": rows, "kilometre_conflicts": bucket.rejections(conflicts, "kilometres")}


def conflicts_of(year: int, cleaned: Frames) -> pl.DataFrame:
    return cleaned["kilometre_conflicts"].filter(pl.col("values").str.json_path_match("$.year") == str(year))


def with_own_km(cars: pl.DataFrame, rows: pl.DataFrame, tally: Counter[str]) -> pl.DataFrame:
    """Adds `has_own_km`. Such a car drove, whatever the register or its readings say. `rows` are the year's."""
    # A weight beside the kilometres is of that year, so it goes before the register's.
    own = rows.select("key", own_km="km", own_weight="weight" if "weight" in rows.columns else pl.lit(None, pl.Float64))
    cars = cars.join(own, on="key", how="left", validate="1:1", maintain_order="left")
    has_own = pl.col("own_km").is_not_null()
    tally.update(
        kilometres_of_year=rows.height,
        kilometres_of_unknown=rows["vehicle_type"].null_count(),
        kilometres_of_others=int((rows["vehicle_type"] != "passenger_car").sum()),
        kilometres_not_in_use=int((rows["vehicle_type"] == "passenger_car").sum()) - cars["own_km"].count(),
        kilometres_high=int((cars["own_km"] >= LIKE_A_METER_FROM_KM).sum()),
        kilometres_weighted=cars["own_weight"].count(),
        weights_overruled=cars.filter(pl.col("weight") != 1, pl.col("weight") != pl.col("own_weight")).height,
    )
    if "readings" in cars.columns:
        tally["readings_passed_over"] = int(cars.filter(has_own)["readings"].sum())
        cars = cars.with_columns(readings=pl.col("readings") * ~has_own)
    return cars.with_columns(
        *(pl.when(has_own).then(value).otherwise(name).alias(name) for name, value in OWN_FIGURE.items()),
        km=pl.coalesce("own_km", "km"),
        weight=pl.coalesce("own_weight", "weight"),
        has_own_km=has_own,
    ).drop("own_km", "own_weight")


def describe_own_km(result: Result, run: Run, tally: Counter[str]) -> None:
    if not tally["kilometres_of_year"]:
        result.warn("kilometres_lack_year", f"kilometres has no rows for {run.year}, so no car has its own figure.")
    if unknown := tally["kilometres_of_unknown"]:
        result.warn(
            "kilometres_of_unknown",
            f"kilometres has {counted(unknown, 'plate')} in {run.year} that vehicles lacks. What they drove is left "
            "out. Do both files spell plates alike?",
        )
    if absent := tally["kilometres_not_in_use"]:
        result.warn(
            "kilometres_not_in_use",
            f"kilometres has {counted(absent, 'car')} that, by the dates in vehicles, cannot have been in use here in "
            f"{run.year}. What they drove is left out.",
        )
    if tally["kilometres_high"] > run.settings.max_rejected * tally["km_kilometres"]:
        result.warn(
            "kilometres_high",
            f"{counted(tally['kilometres_high'], 'car')} drove {LIKE_A_METER_FROM_KM:,} km or more in {run.year}. "
            "Are those the year's kilometres, and not what the meter shows?",
        )
    others = tally["cars"] - tally["km_kilometres"]
    if tally["kilometres_weighted"] and others and not run.settings.raise_to_totals:
        result.warn(
            "sample_beside_others",
            f"The cars in kilometres have weights, and the total also has {counted(others, 'car')} that it lacks. "
            "If the weights stand for those cars too, they count twice: leave out odometer and mileage.",
        )
