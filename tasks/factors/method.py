"""The CAR-II factors of one given year (MNP, 2006, chapters 2 and 3)."""

from dataclasses import replace

import polars as pl

from uitstoot.schemas.notes import Note
from uitstoot.schemas.vocabulary import FACTOR_SUBSTANCES, SPEED_TYPES, VEHICLE_CLASSES
from uitstoot.tasks.factors.classes import weigh_into_classes
from uitstoot.tasks.factors.fleet import CELL, check_complete, from_precursors, per_kilometre, with_petrols_fractions
from uitstoot.tasks.factors.parameters import FactorParameters
from uitstoot.tasks.factors.speeds import at_speed_types


def diesel_share_of_cars(cells: pl.DataFrame) -> float | None:
    """Appendix 3: of the kilometres that cars drive on petrol or diesel."""
    petrol, diesel = (
        float(cells.filter(vehicle_type="passenger_car", fuel=fuel)["km_mln"].sum()) for fuel in ("petrol", "diesel")
    )
    return diesel / (petrol + diesel) if petrol + diesel else None


def derive_factors(
    given: pl.DataFrame,
    traffic: pl.DataFrame,
    diesel_share: float,
    year: int,
    method: FactorParameters,
    *,
    petrol_stands_in: bool = False,
) -> tuple[pl.DataFrame, list[Note]]:
    """The factors per class, speed type and substance, and warnings about them.

    `petrol_stands_in` is for traffic whose fuels the user did not give, and so cannot be asked to have factors for.
    """
    if petrol_stands_in:
        method = replace(method, voc_profile=with_petrols_fractions(method.voc_profile))
    # The reports give two-wheelers no fuel.
    cells = (
        traffic.filter(pl.col("km_mln") > 0, pl.col("vehicle_type").is_in(method.classes["vehicle_type"].implode()))
        .with_columns(pl.col("fuel").fill_null("petrol"))
        .group_by(CELL, maintain_order=True)
        .agg(pl.sum("km_mln"))
    )
    per_km = per_kilometre(given, cells, method.constants.urban_evaporation_share, petrol_stands_in=petrol_stands_in)
    fleet, warnings = from_precursors(per_km, method)
    warnings += check_complete(fleet, cells, year)
    return at_speed_types(weigh_into_classes(fleet, cells, method), diesel_share, year, method), warnings


def in_order(factors: pl.DataFrame) -> pl.DataFrame:
    orders = {"speed_type": SPEED_TYPES, "substance": FACTOR_SUBSTANCES, "vehicle_class": VEHICLE_CLASSES}
    return factors.sort("year", *(pl.col(name).cast(pl.Enum(values)) for name, values in orders.items()))


def modellers_table(factors: pl.DataFrame) -> pl.DataFrame:
    """A row per year and speed type, a column per substance and class. `partial` names the classes that are."""
    named = in_order(factors).with_columns(column=pl.format("{}_{}_g_km", "substance", "vehicle_class"))
    wide = named.pivot("column", index=["year", "speed_type", "basis", "synthetic"], values="factor_g_km")
    classes = pl.col("vehicle_class").filter("partial").unique(maintain_order=True).str.join(" ").replace("", None)
    return wide.join(named.group_by("year").agg(partial=classes), on="year", validate="m:1", maintain_order="left")
