"""From a measured car to its emission: what needs the whole fleet's means, and then the study's steps."""

from collections import Counter
from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.vocabulary import FUEL
from uitstoot.tasks.co2.amounts import OLDEST_CLASS, with_amounts
from uitstoot.tasks.co2.corrections import with_real_world
from uitstoot.tasks.co2.fitting import with_fitted
from uitstoot.tasks.co2.measuring import SAMPLE_KM
from uitstoot.tasks.co2.norms import with_norm
from uitstoot.tasks.co2.parameters import Co2Parameters
from uitstoot.tasks.ingest.accounting import as_rejected
from uitstoot.tasks.mileage.classes import OLDEST, fill_km
from uitstoot.tasks.register.distinct import positions_in
from uitstoot.tasks.sums import exact_sums

NO_KM = "the car has no usable readings, and neither other cars nor the mileage table give kilometres"


@dataclass(frozen=True)
class FleetFacts:
    # Per class: `scale`, `from_table` and `weight`. None for the sample.
    classes: pl.DataFrame | None
    fitted_lines: pl.DataFrame | None


# For cars whose own readings give their kilometres.
NO_FACTS = FleetFacts(pl.DataFrame(), None)


@dataclass(frozen=True)
class Estimated:
    cars: pl.DataFrame
    rejected: pl.DataFrame
    tally: Counter[str]


def estimate(cars: pl.DataFrame, facts: FleetFacts, method: Co2Parameters) -> Estimated:
    if facts.classes is not None:
        cars = fill_km(_with_class(cars, facts.classes))
    lacking = cars["km"].is_null()
    rejected = as_rejected(
        cars.filter(lacking).with_columns(reason=pl.lit(NO_KM)),
        ["plate", "fuel", "build_year", "empty_mass_kg"],
    )
    cars = cars.filter(~lacking) if rejected.height else cars
    if facts.fitted_lines is not None:
        cars = with_fitted(cars, facts.fitted_lines)
    cars = (
        cars.pipe(with_norm, method.lines)
        .pipe(with_real_world, method.corrections)
        .pipe(with_amounts, method.conversions)
    )
    used = {"fuels": "fuel_rows", "odometer": "readings"}
    tally = Counter(
        {f"{name}_used": int(cars[column].sum()) for name, column in used.items() if column in cars.columns}
    )
    tally.update(
        {f"km_{basis}": count for basis, count in cars["km_basis"].value_counts().iter_rows()},
        cars=cars.height,
    )
    return Estimated(cars, rejected, tally)


def _with_class(cars: pl.DataFrame, classes: pl.DataFrame) -> pl.DataFrame:
    if not classes.width:
        return cars.with_columns(scale=1.0, from_table=False, weight=1.0)
    number = pl.col("group").to_physical().cast(pl.Int32) * (OLDEST + 1) + pl.col("age")
    ordered = classes.select("scale", "from_table", "weight", number=number).sort("number")
    at = positions_in(ordered["number"], cars.select(number).to_series())
    return cars.with_columns(ordered.drop("number").select(pl.all().gather(at)))


def fleet_sums(cars: pl.DataFrame) -> pl.DataFrame:
    """What one bucket adds to the raised totals by fuel and age."""
    km, co2_kg, real_kg_km = pl.col("km"), pl.col("co2_kg"), pl.col("real_g_km") / 1000
    amounts = {
        "cars": pl.col("in_use_share"),
        "km": km,
        "filled_km": pl.col("filled_km"),
        "co2_kg": co2_kg,
        "norm_co2_kg": km * pl.col("norm_g_km") / 1000,
        "imputed_norms_kg": co2_kg * (pl.col("norm_basis") == "imputed"),
        "filled_km_kg": pl.col("filled_km") * real_kg_km,
        "estimated_corrections_kg": co2_kg * (pl.col("correction_basis") == "estimated"),
    }
    for territory in set(SAMPLE_KM.values()) & set(cars.columns):
        amounts |= {
            f"{territory}_km": pl.col(territory),
            f"{territory}_co2_kg": pl.col(territory) * real_kg_km,
        }
    raised = cars.select(**{name: amount * pl.col("weight") for name, amount in sorted(amounts.items())})
    ages, group = OLDEST_CLASS + 1, pl.col("group")
    groups = cars["fuel"].to_physical().cast(pl.Int32) * ages + cars["age"].clip(upper_bound=OLDEST_CLASS)
    return exact_sums(groups.alias("group"), raised).select(
        (group // ages).cast(pl.UInt8).cat.to(FUEL).alias("fuel"),
        (group % ages).alias("age"),
        *raised.columns,
    )
