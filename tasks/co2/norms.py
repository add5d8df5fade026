"""Step 2: the norm, declared or imputed from the empty mass."""

import polars as pl

from uitstoot.schemas.vocabulary import NORM_BASIS, TEST_CYCLE
from uitstoot.tasks.co2.fuels import emits_nothing, per_fuel
from uitstoot.tasks.co2.parameters import Co2Constants


def needs_imputing() -> pl.Expr:
    return pl.col("declared_g_km").is_null() & ~emits_nothing()


def has_usable_mass(constants: Co2Constants) -> pl.Expr:
    return pl.col("empty_mass_kg").is_between(constants.min_mass_kg, constants.max_mass_kg).fill_null(False)


def declared_norm_g_km(lines: pl.DataFrame) -> pl.Expr:
    """As declared, but for LPG, which was tested on petrol."""
    return pl.col("declared_g_km") / per_fuel(lines, "declared_divisor")


def published_line_g_km(lines: pl.DataFrame) -> pl.Expr:
    on_line = per_fuel(lines, "intercept_g_km") + per_fuel(lines, "slope_g_km_kg") * pl.col("empty_mass_kg")
    return on_line / per_fuel(lines, "imputed_divisor")


def with_norm(cars: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """A car that has `fitted_g_km` and `fitted_cycle` takes those. The study's lines count as NEDC."""
    imputed, cycle = published_line_g_km(lines), pl.lit("nedc", TEST_CYCLE)
    if "fitted_g_km" in cars.columns:
        imputed, cycle = pl.coalesce("fitted_g_km", imputed), pl.coalesce("fitted_cycle", cycle)
    return cars.with_columns(
        norm_g_km=pl.when(emits_nothing()).then(0.0).otherwise(pl.coalesce(declared_norm_g_km(lines), imputed)),
        test_cycle=pl.when(needs_imputing()).then(cycle).when(~emits_nothing()).then("test_cycle"),
        norm_basis=pl.when(emits_nothing())
        .then(pl.lit("zero", NORM_BASIS))
        .when(needs_imputing())
        .then(pl.lit("imputed", NORM_BASIS))
        .otherwise(pl.lit("declared", NORM_BASIS)),
    )
