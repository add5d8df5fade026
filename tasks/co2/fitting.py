"""For step 2: lines from mass to norm, fitted on the register's own declared norms."""

import polars as pl

from uitstoot.tasks.arithmetic.sums import exact_sum, millionths
from uitstoot.tasks.co2.fuels import EMITS_NOTHING
from uitstoot.tasks.co2.norms import has_usable_mass, with_fitted_norm, with_study_norms
from uitstoot.tasks.co2.parameters import Co2Parameters

GROUP = ("fuel", "test_cycle", "build_year")


def _examples(cars: pl.DataFrame, method: Co2Parameters, *, held_out: bool) -> pl.DataFrame:
    """A plug-in's weighted norm follows its battery and not its mass, so it is no example."""
    usable = (
        pl.col("declared_g_km").is_not_null() & ~EMITS_NOTHING & ~pl.col("plug_in") & has_usable_mass(method.constants)
    )
    examples = cars.filter(usable, (pl.col("lot") < method.constants.held_out_share) == held_out)
    return with_study_norms(examples, method.lines)


def fit_sums(cars: pl.DataFrame, method: Co2Parameters) -> pl.DataFrame:
    """What these cars add to the least-squares sums."""
    x, y = pl.col("empty_mass_kg"), pl.col("own_g_km")
    return (
        _examples(cars, method, held_out=False)
        .group_by(GROUP)
        .agg(
            cars=pl.len().cast(pl.Int64),
            x=exact_sum(x),
            y=exact_sum(y),
            xx=exact_sum(x * x),
            xy=exact_sum(x * y),
        )
    )


def fit_lines(sums: pl.DataFrame, method: Co2Parameters) -> pl.DataFrame:
    """A line for each group with enough cars, and with masses that differ."""
    n, x, y = pl.col("cars"), pl.col("x"), pl.col("y")
    variance = pl.col("xx") / n - (x / n) ** 2
    return (
        sums.filter(n >= max(method.constants.fit_from_cars, 2), variance > 1)
        .with_columns(slope_g_km_kg=(pl.col("xy") / n - x / n * y / n) / variance)
        .select(*GROUP, "cars", (y / n - pl.col("slope_g_km_kg") * x / n).alias("intercept_g_km"), "slope_g_km_kg")
    )


def error_sums(cars: pl.DataFrame, lines: pl.DataFrame, method: Co2Parameters) -> pl.DataFrame:
    """What these cars add to the errors of both kinds of line, on the cars held out of the fit."""
    published, declared = pl.col("published_g_km"), pl.col("own_g_km")
    guesses = {"published": published.clip(0), "fitted": pl.coalesce("fitted_g_km", published.clip(0))}
    held_out = with_fitted_norm(_examples(cars, method, held_out=True), lines, list(GROUP))
    return pl.concat(
        held_out.select(
            lines=pl.lit(name),
            cars=pl.len().cast(pl.Int64),
            absolute=exact_sum((guess - declared).abs()),
            signed=(millionths(guess) - millionths(declared)).cast(pl.Int128).sum(),
        )
        for name, guess in guesses.items()
    )
