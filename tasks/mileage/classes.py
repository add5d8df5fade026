"""Kilometres for cars without usable readings, and raising. A class is an age and one of CBS's six groups."""

from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.vocabulary import KM_BASIS, MILEAGE_GROUP
from uitstoot.tasks.sums import exact_sum

CLASS = ("group", "age")
OLDEST = 200


def mileage_group() -> pl.Expr:
    fuel = pl.col("fuel")
    groups = {"e85": "petrol", "hydrogen": "electric"} | {
        name: name for name in ("petrol", "diesel", "lpg", "cng", "electric")
    }
    by_fuel = fuel.replace_strict(groups, return_dtype=MILEAGE_GROUP)
    return pl.when("plug_in").then(pl.lit("plug_in_hybrid", MILEAGE_GROUP)).otherwise(by_fuel)


def class_sums(cars: pl.DataFrame) -> pl.DataFrame:
    """What one bucket adds to the means of the classes."""
    measured, days = pl.col("km").is_not_null(), pl.col("days").cast(pl.Int64)
    return (
        cars.select(
            *CLASS,
            measured_km=pl.col("km").fill_null(0),
            measured_days=days * measured,
            open_days=days * ~measured,
            open_cars=(~measured & (days > 0)).cast(pl.Int64),
        )
        .group_by(CLASS)
        .agg(exact_sum(pl.col("measured_km")), pl.sum("measured_days", "open_days", "open_cars"))
    )


def with_fallbacks(classes: pl.DataFrame, table: pl.DataFrame | None) -> pl.DataFrame:
    """Adds, per class, `class_km_day` or `table_km`, the table's `band`, and the class's `km` in all."""
    bands = _bands(table)
    fitting = (
        classes.select(CLASS)
        .join(bands, on="group")
        .filter(pl.col("age").is_between("age_from", "age_to"))
        .sort(pl.col("age_to") - pl.col("age_from"))
        .unique(CLASS, keep="first")
        .select(*CLASS, "band", "mean_km")
    )
    km, days = pl.col("measured_km"), pl.col("measured_days")
    own = pl.when(days > 0).then(km / days)
    all_ages = pl.when(days.sum().over("group") > 0).then(km.sum().over("group") / days.sum().over("group"))
    return (
        classes.join(fitting, on=CLASS, how="left", validate="1:1", maintain_order="left")
        .with_columns(
            table_km=pl.when(own.is_null()).then("mean_km"),
            class_km_day=pl.coalesce(own, pl.when(pl.col("mean_km").is_null()).then(all_ages)),
            any_age=own.is_null() & pl.col("mean_km").is_null(),
        )
        .with_columns(
            km=km
            + pl.coalesce(pl.col("class_km_day") * pl.col("open_days"), pl.col("table_km") * pl.col("open_cars"), 0.0)
        )
    )


def _bands(table: pl.DataFrame | None) -> pl.DataFrame:
    schema = {
        "fuel": pl.String,
        "age_from": pl.Int32,
        "age_to": pl.Int32,
        "mean_km": pl.Float64,
        "total_km_mln": pl.Float64,
    }
    rows = pl.DataFrame(schema=schema) if table is None else table.select(list(schema))
    ordered = rows.with_columns(pl.col("age_to").fill_null(OLDEST)).sort("fuel", "age_from", "age_to")
    return ordered.with_columns(group=pl.col("fuel").cast(MILEAGE_GROUP)).with_row_index("band")


def fill_km(cars: pl.DataFrame) -> pl.DataFrame:
    """For cars with their class's fallbacks. The table's means already allow for part-years."""
    measured, days = pl.col("km").is_not_null(), pl.col("days")
    basis = (
        pl.when(measured & pl.col("ends_early") & ~pl.col("exported"))
        .then(pl.lit("extrapolated", KM_BASIS))
        .when(measured)
        .then(pl.lit("odometer", KM_BASIS))
        .when(pl.col("table_km").is_not_null())
        .then(pl.lit("mileage_table", KM_BASIS))
        .otherwise(pl.lit("class_mean", KM_BASIS))
    )
    filled = pl.coalesce(pl.col("class_km_day") * days, pl.col("table_km") * (days > 0))
    return cars.with_columns(km_basis=basis, km=pl.coalesce("km", filled), filled_km=pl.coalesce("filled_km", filled))


@dataclass(frozen=True)
class Raising:
    # The classes, with their `weight`.
    classes: pl.DataFrame
    coverage: float
    total_km: float
    empty_bands: list[str]
    empty_km: float
    unraised_km: float


def raise_to_totals(classes: pl.DataFrame, table: pl.DataFrame) -> Raising:
    """The weights with which each of the table's bands meets its total."""
    driven = classes.group_by("band", maintain_order=True).agg(pl.sum("km"))
    bands = (
        _bands(table)
        .drop_nulls("total_km_mln")
        .join(driven, on="band", how="left", validate="1:1", maintain_order="left")
        .with_columns(pl.col("km").fill_null(0), total_km=pl.col("total_km_mln") * 1e6)
    )
    weights = bands.filter(pl.col("km") > 0).select("band", weight=pl.col("total_km") / pl.col("km"))
    empty = bands.filter(pl.col("km") == 0, pl.col("total_km") > 0)
    weighted = classes.join(weights, on="band", how="left", validate="m:1", maintain_order="left")
    total_km = float(bands["total_km"].sum())
    return Raising(
        weighted.with_columns(pl.col("weight").fill_null(1.0)),
        float(classes["km"].sum()) / total_km,
        total_km,
        [_name(*band) for band in empty.select("fuel", "age_from", "age_to").iter_rows()],
        float(empty["total_km"].sum()),
        float(weighted.filter(pl.col("weight").is_null())["km"].sum()),
    )


def _name(fuel: str, first: int, last: int) -> str:
    ages = f"{first}" if first == last else f"{first}+" if last == OLDEST else f"{first}-{last}"
    return f"{fuel} aged {ages}"
