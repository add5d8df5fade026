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
    steps_kg = sorted(set(rules["max_mass_above_kg"].drop_nulls()), reverse=True)
    vehicles = vehicles.with_columns(above_kg=pl.coalesce(*(pl.when(mass_kg > kg).then(kg) for kg in steps_kg), -1.0))
    ordered = [
        (fold(kind), body and fold(body), above_kg, vehicle_type)
        for kind, body, above_kg, vehicle_type in rules.select(
            "kind", "body", "max_mass_above_kg", "vehicle_type"
        ).rows()
    ]

    def type_of(kind: str, body: str | None, above_kg: float) -> str:
        fitting = (
            vehicle_type
            for its_kind, its_body, its_kg, vehicle_type in ordered
            if its_kind == kind and its_body in (None, body) and (its_kg is None or above_kg >= its_kg)
        )
        return next(fitting, VEHICLE_LABELS.get(fold(kind), "other"))

    cases = vehicles.select("vehicle_type", "body", "above_kg").unique()
    types = cases.with_columns(its_type=pl.Series([type_of(*case) for case in cases.rows()], dtype=VEHICLE_TYPE))
    return (
        vehicles.join(types, on=cases.columns, how="left", validate="m:1", nulls_equal=True, maintain_order="left")
        .with_columns(vehicle_type="its_type")
        .drop("its_type", "above_kg", "body")
    )
