"""From a table's emissions and factors to kilometres, cars' CO₂ or fleet factors.

Each function takes a row per line, substance and road type. A figure has its `step`, to which CBS rounded it, and its
`text` if that is no number. It returns the input's own columns as text, for the reader to judge.
"""

from collections.abc import Callable

import polars as pl

from uitstoot.tasks.ingest.cbs.declarations import EMISSION, FACTOR
from uitstoot.tasks.ingest.format.blocks import as_number_text

NO_FACTOR = "it has CO₂ and no CO₂ per km, so its kilometres are not known"
MLN_KG, G_KM = pl.col(EMISSION), pl.col(FACTOR)
# mln kg ÷ g/km is 1,000 mln km.
KM_MLN = pl.when(MLN_KG == 0).then(0.0).when(G_KM > 0).then(1000 * MLN_KG / G_KM)


def as_cell(value: pl.Expr, *made_from: str) -> pl.Expr:
    """A cell that is no number stays as it is, so that the reader quotes it."""
    return pl.coalesce(*(f"text of {name}" for name in made_from), value.map_batches(as_number_text, pl.String))


def traffic(rows: pl.DataFrame) -> pl.DataFrame:
    """In a year without any factors, CO₂ alone is no fault."""
    has_factors = (G_KM > 0).any().over("year")
    is_lost = has_factors & (MLN_KG > 0) & KM_MLN.is_null()
    return rows.with_columns(
        km_mln=pl.when(has_factors).then(as_cell(KM_MLN, EMISSION, FACTOR)),
        fault=pl.coalesce("fault", pl.when(is_lost).then(pl.lit(NO_FACTOR))),
    )


def official(rows: pl.DataFrame) -> pl.DataFrame:
    wholes = [pl.col(name) == "total" for name in ("fuel", "road_type") if name in rows.columns]
    return rows.with_columns(co2_mln_kg=as_cell(MLN_KG, EMISSION)).filter(True, *wholes)


def fleet_factors(rows: pl.DataFrame) -> pl.DataFrame:
    """7063 prints NOx to 0.1 g/km, which is all that a petrol car emits. Emission ÷ kilometres is often far finer.

    Of the two, the one with the smaller rounding error is taken, unless they disagree.
    """

    def of_co2(value: pl.Expr) -> pl.Expr:
        return value.filter(pl.col("substance") == "co2").first().over("row", "year", "road_type")

    emission_step, factor_step = (pl.col(f"step of {name}") for name in (EMISSION, FACTOR))
    km_mln, km_error = of_co2(KM_MLN), of_co2(emission_step / MLN_KG + factor_step / G_KM)
    derived = 1000 * MLN_KG / km_mln
    derived_step = 1000 * emission_step / km_mln + derived * km_error
    is_finer = (km_mln > 0) & (derived_step < factor_step) & ((derived - G_KM).abs() <= factor_step)
    factor = as_cell(pl.when(is_finer).then(derived).otherwise(G_KM), FACTOR)
    return rows.with_columns(
        # The factor of all fuels serves only where there are none by fuel.
        pl.when(~(pl.col("fuel") == "total").all().over("year", "vehicle_type")).then("fuel"),
        emission_kg=pl.when(factor_step.is_null()).then(as_cell(MLN_KG * 1e6, EMISSION)),
        factor_g_km=factor,
        forecast=pl.lit("no"),
    )


# By input: the function, and how it gets which column.
DERIVATIONS: dict[str, tuple[Callable[[pl.DataFrame], pl.DataFrame], str]] = {
    "traffic": (traffic, "km_mln, as CO₂ ÷ CO₂ per km"),
    "official": (official, "co2_mln_kg"),
    "fleet_factors": (fleet_factors, "factor_g_km, or emission ÷ kilometres where that is finer"),
}
