"""The fleet in RDW's and NAP's columns. The norms are invented to look plausible."""

import polars as pl

from uitstoot.tasks.demo.days import day_of
from uitstoot.tasks.demo.scenario import Scenario


def _as_rdw_date(day: str) -> pl.Expr:
    return pl.col(day).cast(pl.Date).dt.strftime("%Y%m%d")


def as_vehicles(register: pl.DataFrame, scenario: Scenario) -> pl.DataFrame:
    has_left = pl.col("left_day") <= day_of(scenario.until)
    flagged = has_left & pl.col("exported") & (scenario.leavers in ("exports_flagged", "dated"))
    dated = {"deregistered": pl.when(has_left).then(_as_rdw_date("left_day"))} if scenario.leavers == "dated" else {}
    return register.select(
        kenteken="plate",
        voertuigsoort="kind",
        inrichting="body",
        massa_ledig_voertuig="mass_kg",
        toegestane_maximum_massa_voertuig=pl.col("mass_kg") * 3 // 2,
        datum_eerste_toelating=_as_rdw_date("admitted_day"),
        datum_eerste_tenaamstelling_in_nederland=_as_rdw_date("registered_day"),
        export_indicator=pl.when(flagged).then(pl.lit("Ja")).otherwise(pl.lit("Nee")),
        **dated,
    )


def as_fuels(register: pl.DataFrame, scenario: Scenario) -> pl.DataFrame:
    built, plug_in = pl.col("build_year"), pl.col("fuel") == "plug_in_hybrid"
    progress = 1 - 0.015 * (built - 2003).clip(0, 20)
    norm = (pl.col("mass_kg") * pl.col("g_km_kg") * progress * pl.col("norm_ratio")).cast(pl.Int32)
    declared = (pl.col("vehicle_type") == "passenger_car") & (built >= 1998) & pl.col("declares_norm") & (norm > 0)

    def rows(number: int, fuel: str) -> pl.DataFrame:
        has_norm = declared & pl.col(fuel).is_in(["Benzine", "Diesel", "CNG"])
        return register.drop_nulls(fuel).select(
            kenteken="plate",
            brandstof_volgnummer=pl.lit(number),
            brandstof_omschrijving=fuel,
            co2_uitstoot_gecombineerd=pl.when(has_norm, built < 2019, ~plug_in).then(norm),
            co2_uitstoot_gewogen=pl.when(has_norm, built < 2019, plug_in).then(norm),
            emissie_co2_gecombineerd_wltp=pl.when(has_norm, built >= 2019, ~plug_in).then(norm * 6 // 5),
            emis_co2_gewogen_gecombineerd_wltp=pl.when(has_norm, built >= 2019, plug_in).then(norm),
            klasse_hybride_elektrisch_voertuig="hybrid_class",
        )

    return _shuffled(pl.concat([rows(1, "first_fuel"), rows(2, "second_fuel")]), scenario)


def as_odometer(records: pl.DataFrame, plates: pl.Series, scenario: Scenario) -> pl.DataFrame:
    records = _shuffled(records, scenario)
    unit = pl.when("in_miles").then(pl.lit("mi")).otherwise(pl.lit("km"))
    return records.select(
        kenteken=plates.gather(records["vehicle"]),
        datum=pl.col("day").cast(pl.Date),
        tellerstand="reading",
        **({"eenheid": unit} if "miles" in scenario.faults else {}),
    )


def _shuffled(rows: pl.DataFrame, scenario: Scenario) -> pl.DataFrame:
    """An extract promises no order."""
    return rows.sample(fraction=1, shuffle=True, seed=scenario.seed)
