"""Kilometres for cars without usable readings. A class is an age and one of CBS's six groups."""

import numpy as np
import polars as pl

from uitstoot.schemas.activity import Mileage
from uitstoot.schemas.outputs import no_rows
from uitstoot.schemas.vocabulary import FUELS, GROUP_OF_FUEL, KM_BASIS, MILEAGE_GROUP, fuel_class_of
from uitstoot.tasks.arithmetic.sums import exact_sum
from uitstoot.tasks.mileage.rules import MileageRules

CLASS = ("group", "age")
OLDEST = 200


def mileage_group() -> pl.Expr:
    groups = {fuel: GROUP_OF_FUEL.get(fuel, fuel) for fuel in FUELS}
    by_fuel = pl.col("fuel").replace_strict(groups, return_dtype=MILEAGE_GROUP)
    return pl.when("plug_in").then(pl.lit("plug_in_hybrid", MILEAGE_GROUP)).otherwise(by_fuel)


def rows_for(table: pl.DataFrame | None, year: int) -> pl.DataFrame | None:
    """The table's rows for the year, else for its last year before it."""
    earlier = None if table is None else table.filter(pl.col("year") <= year)
    return earlier.filter(year=pl.max("year")) if earlier is not None and earlier.height else None


def has_own_km(cars: pl.DataFrame) -> pl.Expr:
    """Whether the input `kilometres` gives a car's figure."""
    return pl.col("has_own_km") if "has_own_km" in cars.columns else pl.lit(False)


def class_sums(cars: pl.DataFrame) -> pl.DataFrame:
    """What these cars add to the classes. They count by their weight, and by their chance of having driven at all.

    A car with its own figure stands apart, so that what one user's car drove does not move the guess for the next.
    """
    is_given = has_own_km(cars)
    km, guessed_km, present = pl.col("km"), pl.col("guessed_km"), pl.col("present")
    amounts = {
        "given_km": km * is_given,
        "known_km": (km - guessed_km).clip(0) * ~is_given,
        "measured_km": (km - pl.col("filled_km")).clip(0),
        "guessed_km": guessed_km,
        "cars": present * ~is_given,
        "guessed_cars": present * (guessed_km > 0),
    }
    weighted = {name: amount * pl.col("weight") for name, amount in amounts.items()}
    return cars.select(*CLASS, **weighted).group_by(CLASS).agg(exact_sum(pl.all()))


def with_table(
    classes: pl.DataFrame, table: pl.DataFrame | None, rules: MileageRules, *, by_peers: bool
) -> pl.DataFrame:
    """Adds the table's `band`, the `scale` for the class's guessed kilometres, and its `km` in all.

    Where much of a band is guessed, those cars share what the others leave of its kilometres (`from_table`).
    Elsewhere the guess stands if it was made `by_peers`, and is null if not. Classes that come with an `age_km` share
    a band such as "6 or older" in that ratio.
    """
    bands = bands_of(table)
    classes = classes.with_columns(band=band_of(classes, pl.col("group"), bands)).join(
        bands.select("band", "mean_km", is_last=(pl.col("age_from") > 0) & (pl.col("age_to") == OLDEST)),
        on="band",
        how="left",
        validate="m:1",
        maintain_order="left",
    )
    by_age = pl.when("is_last").then("age_km").otherwise(1.0) if "age_km" in classes.columns else pl.lit(1.0)
    known_km, cars, guessed_cars = (pl.sum(name).over("band") for name in ("known_km", "cars", "guessed_cars"))
    mean_km, guessed_km = pl.col("mean_km"), (pl.col("guessed_km") * by_age).sum().over("band")
    limits, from_share = (rules.table_least_ratio, rules.table_most_ratio), rules.table_from_share
    left_km = (mean_km * cars - known_km).clip(*(limit * mean_km * guessed_cars for limit in limits))
    scale = (left_km * by_age / guessed_km).clip(upper_bound=rules.table_most_scale if by_peers else None)
    return (
        classes.with_columns(from_table=mean_km.is_not_null() & (guessed_km > 0) & (guessed_cars >= from_share * cars))
        .with_columns(scale=pl.when("from_table").then(scale).otherwise(1.0 if by_peers else None))
        .with_columns(
            km=pl.col("given_km") + pl.col("known_km") + (pl.col("scale") * pl.col("guessed_km")).fill_null(0)
        )
    )


def bands_of(table: pl.DataFrame | None) -> pl.DataFrame:
    """A table's rows, each with its number as `band`."""
    rows = no_rows(Mileage) if table is None else table
    return (
        rows.with_columns(pl.col("age_to").fill_null(OLDEST)).sort("fuel", "age_from", "age_to").with_row_index("band")
    )


def band_of(classes: pl.DataFrame, fuel: pl.Expr, bands: pl.DataFrame) -> pl.Series:
    """For each class the narrowest band that holds it, if any. `fuel` gives its fuel as the bands name it."""
    named = classes.select("age", fuel=fuel.cast(pl.String))
    fitting = (
        named.unique()
        .join(bands, on="fuel")
        .filter(pl.col("age").is_between("age_from", "age_to"))
        .sort(pl.col("age_to") - pl.col("age_from"))
        .unique(named.columns, keep="first")
    )
    return named.join(fitting, on=named.columns, how="left", validate="m:1", maintain_order="left")["band"]


def fill_km(cars: pl.DataFrame, classes: pl.DataFrame) -> pl.DataFrame:
    """Scales each car's guessed kilometres as its class says, and multiplies its weight by the class's."""
    of_class = classes.select(*CLASS, "scale", "from_table", class_weight="weight")
    cars = cars.join(of_class, on=CLASS, how="left", validate="m:1", maintain_order="left")
    scale, guessed_km = pl.col("scale"), pl.col("guessed_km")
    basis = (
        pl.when(has_own_km(cars))
        .then(pl.lit("kilometres", KM_BASIS))
        .when((guessed_km > 0) & pl.col("from_table"))
        .then(pl.lit("mileage_table", KM_BASIS))
        .when(pl.col("by_peers") & ((guessed_km > 0) | (pl.col("extrapolated_days") > 0)))
        .then(pl.lit("class_mean", KM_BASIS))
        .when((pl.col("filled_km") > 0) | (pl.col("extrapolated_days") > 0))
        .then(pl.lit("extrapolated", KM_BASIS))
        .otherwise(pl.lit("odometer", KM_BASIS))
    )
    scaled = pl.when(guessed_km > 0).then(scale).otherwise(1.0)
    return cars.with_columns(
        *((pl.col(name) - guessed_km).clip(0) + guessed_km * scaled for name in ("km", "filled_km")),
        given_weight="weight",
        weight=pl.col("weight") * pl.col("class_weight"),
        km_basis=basis,
        table_scale=pl.when(guessed_km > 0, "from_table").then(scale),
    )


def km_by_age(classes: pl.DataFrame, by_age: pl.DataFrame | None, age_curve: pl.DataFrame) -> pl.Series:
    """For each class what a car of its age drives. Only the ratios between the ages of one group mean anything.

    An age that `by_age` lacks follows the curve from the nearest ages that it has.
    """
    ages, fuel_classes = classes["age"].to_numpy(), classes.select(fuel_class_of("group")).to_series().to_numpy()

    def on_curve(age: np.ndarray | pl.Series) -> np.ndarray:
        return np.asarray(np.interp(age, age_curve["age"], age_curve["km_year"]))

    km, cars = on_curve(ages), classes["cars"].to_numpy()
    for (fuel_class,), rows in bands_of(by_age).group_by("fuel"):
        # New cars drive part of a year, which the curve does not show.
        bands = rows.filter(pl.col("age_from") > 0, pl.col("mean_km") > 0)
        own, closed = fuel_classes == fuel_class, bands.filter(pl.col("age_to") < OLDEST)
        if closed.height:
            middles = (closed["age_from"] + closed["age_to"]) / 2
            km[own] *= np.interp(ages[own], middles, closed["mean_km"].to_numpy() / on_curve(middles))
        for age_from, mean_km in bands.filter(age_to=OLDEST).select("age_from", "mean_km").rows():
            # The oldest follow the curve too, around the mean that the table gives them.
            if cars[oldest := own & (ages >= age_from)].sum() and closed.height:
                km[oldest] *= mean_km / np.average(km[oldest], weights=cars[oldest])
    return pl.Series("age_km", km)
