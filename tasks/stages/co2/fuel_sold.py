"""Raises a CO₂ result to the fuel that was sold, beside its result by territory."""

import polars as pl

from uitstoot.schemas.inputs import Table
from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.result import Result
from uitstoot.tasks.co2.fuel_sold import on_fuel_sold
from uitstoot.tasks.co2.parameters import Co2Constants, Co2Parameters
from uitstoot.tasks.results.runs import Run

BLENDED_FUELS = ("petrol", "diesel", "e85")


def raise_to_fuel_sold(run: Run, parameters: Parameters, used: Result, table: Table) -> Result:
    result, sold = Result.after(used), table.rows.filter(year=run.year)
    result.inputs.append((table.source, table.used(sold, [run.year], run.settings.max_rejected)))
    if sold.is_empty():
        result.warn(
            "fuel_sold_lacks_year",
            f"{result.account_of('fuel_sold').lacks(run.year)}, so there is no result on fuel sold.",
        )
        return result

    method = Co2Parameters.of(parameters, run.year)
    rows = on_fuel_sold(used.tables["emissions"], sold, method.conversions)
    result.tables["fuel_sold"] = rows.select(pl.lit(run.year, pl.Int32).alias("year"), pl.all())
    totals = result.figures["fuel_sold"] = rows.select(pl.sum("fossil_co2_kg", "biogenic_co2_kg")).row(0, named=True)
    result.headline("on fuel sold: fossil CO₂", totals["fossil_co2_kg"], "kg")
    result.headline("  biogenic CO₂", totals["biogenic_co2_kg"], "kg")
    _describe(result, run.year, rows, sold, method.constants)
    return result


def _describe(result: Result, year: int, rows: pl.DataFrame, sold: pl.DataFrame, constants: Co2Constants) -> None:
    co2_kg = pl.col("fossil_co2_kg") + pl.col("biogenic_co2_kg")
    mattering = set(rows.filter(co2_kg > constants.sold_matters_from_share * co2_kg.sum())["fuel"])

    def say(code: str, fuels: pl.Series, words: str, *, may_warn: bool = True) -> None:
        if len(fuels):
            add = result.warn if may_warn and mattering & set(fuels) else result.assume
            add(code, words.format(", ".join(sorted(fuels))))

    unsold = rows.filter(pl.col("sold_litres").is_null(), co2_kg > 0)["fuel"]
    lacks = result.account_of("fuel_sold").lacks(*sorted(unsold), words="row for {}")
    say("fuel_sold_lacks_fuel", unsold, f"{lacks}: that CO₂ counts as it was used, and all as fossil.")
    say(
        "no_biogenic_share",
        sold.filter(pl.col("biogenic_share").is_null(), pl.col("fuel").is_in(BLENDED_FUELS))["fuel"],
        "fuel_sold has no biogenic_share for {}, so any biofuel in it counts as fossil.",
        may_warn=year >= constants.blended_since,
    )
    say(
        "no_other_use",
        sold.filter(pl.col("other_use_litres").is_null())["fuel"],
        "fuel_sold has no other_use_litres for {}, so all that was sold of it goes to cars.",
        may_warn=False,
    )
    far = rows.filter((pl.col("ratio") - 1).abs() > constants.sold_warning_share)
    if far.height:
        ratios = ", ".join(f"{ratio:.3g} times for {fuel}" for fuel, ratio in far.select("fuel", "ratio").rows())
        result.warn(
            "sold_far_from_used",
            f"Far more or less fuel was sold than used: {ratios}. Check that sold_litres is in litres, that "
            "other_use_litres holds all other traffic, and that the fleet is the whole country's.",
        )
