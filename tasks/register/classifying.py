"""From RDW's kind, maximum mass and body to the inventory's vehicle types."""

from dataclasses import replace

import polars as pl

from uitstoot.schemas.spellings import VEHICLE_LABELS, fold
from uitstoot.schemas.vocabulary import VEHICLE_TYPE
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.spec import TableSpec


def vehicles_spec(rules: pl.DataFrame) -> TableSpec:
    """A kind that no rule names is rejected: it may be a car under a new name."""
    kinds = {**VEHICLE_LABELS, **{fold(kind): fold(kind) for kind in rules["kind"]}}
    return replace(SPECS["vehicles"], labels={"vehicle_type": kinds})


def classify(vehicles: pl.DataFrame, rules: pl.DataFrame) -> pl.DataFrame:
    """The first rule that fits decides. A vehicle that already has one of the inventory's types keeps it."""
    if vehicles.is_empty():
        return vehicles.cast({"vehicle_type": VEHICLE_TYPE}).drop("body")
    # With no maximum mass, the empty mass is a lower bound for it.
    mass_kg = pl.coalesce("max_mass_kg", "empty_mass_kg", 0.0)
    steps = [0.0, *sorted(set(rules["max_mass_above_kg"].drop_nulls()))]
    band = pl.sum_horizontal(pl.lit(0, pl.UInt64), *((mass_kg > step).cast(pl.UInt64) for step in steps[1:]))
    kind, body = (pl.col(name).to_physical().cast(pl.UInt64) for name in ("vehicle_type", "body"))
    case = (kind * (1 << 28) + (body + 1).fill_null(0)) * len(steps) + band
    vehicles = vehicles.with_columns(case.alias("case"), band.alias("band"))
    cases = vehicles.select("case", "vehicle_type", "body", "band").filter(pl.col("case").is_first_distinct())
    ordered = [
        (fold(kind), body and fold(body), above_kg, vehicle_type)
        for kind, body, above_kg, vehicle_type in rules.select(
            "kind", "body", "max_mass_above_kg", "vehicle_type"
        ).rows()
    ]

    def type_of(kind: str, body: str | None, band: int) -> str:
        fitting = (
            vehicle_type
            for its_kind, its_body, above_kg, vehicle_type in ordered
            if its_kind == kind
            and its_body in (None, body)
            and (above_kg is None or (band and steps[band] >= above_kg))
        )
        return next(fitting, VEHICLE_LABELS.get(fold(kind), "other"))

    types = pl.Series([type_of(*case) for case in cases.drop("case").iter_rows()], dtype=VEHICLE_TYPE)
    classified = pl.col("case").replace_strict(cases["case"], types, return_dtype=VEHICLE_TYPE)
    return vehicles.with_columns(vehicle_type=classified).drop("case", "band", "body")
