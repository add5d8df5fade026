"""Lines from mass to norm, fitted on the register's own declared norms."""

import polars as pl

from uitstoot.tasks.co2.fuels import emits_nothing
from uitstoot.tasks.co2.norms import declared_norm_g_km, has_usable_mass, published_line_g_km
from uitstoot.tasks.co2.parameters import Co2Parameters
from uitstoot.tasks.sums import exact_sum, millionths

GROUP = ("fuel", "test_cycle", "build_year")


def _examples(cars: pl.DataFrame, method: Co2Parameters, *, held_out: bool) -> pl.DataFrame:
    """A plug-in's weighted norm follows its battery and not its mass, so it is no example."""
    usable = (
        pl.col("declared_g_km").is_not_null()
        & ~emits_nothing()
        & ~pl.col("plug_in")
        & has_usable_mass(method.constants)
    )
    return cars.filter(usable, (pl.col("lot") < method.constants.held_out_share) == held_out)


def fit_sums(cars: pl.DataFrame, method: Co2Parameters) -> pl.DataFrame:
    """What one bucket adds to the least-squares sums."""
    x, y = pl.col("empty_mass_kg"), pl.col("norm")
    return (
        _examples(cars, method, held_out=False)
        .with_columns(norm=declared_norm_g_km(method.lines))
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


def with_fitted(cars: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Adds `fitted_g_km` and `fitted_cycle`, from the cycle that most cars of that fuel and year were tested on."""
    commonest = (
        lines.sort("cars", "test_cycle")
        .unique(["fuel", "build_year"], keep="last")
        .rename({"test_cycle": "fitted_cycle"})
    )
    return _on_lines(cars, commonest, ["fuel", "build_year"]).with_columns(
        pl.when(pl.col("fitted_g_km").is_not_null()).then("fitted_cycle")
    )


def _on_lines(cars: pl.DataFrame, lines: pl.DataFrame, on: list[str]) -> pl.DataFrame:
    fitted = pl.col("intercept_g_km") + pl.col("slope_g_km_kg") * pl.col("empty_mass_kg")
    return (
        cars.join(lines.drop("cars"), on=on, how="left", validate="m:1", maintain_order="left")
        .with_columns(fitted_g_km=pl.when(fitted > 0).then(fitted))
        .drop("intercept_g_km", "slope_g_km_kg")
    )


def error_sums(cars: pl.DataFrame, lines: pl.DataFrame, method: Co2Parameters) -> pl.DataFrame:
    """What one bucket adds to the errors of both kinds of line, on the cars held out of the fit."""
    published, declared = published_line_g_km(method.lines), declared_norm_g_km(method.lines)
    guesses = {"published": published.clip(0), "fitted": pl.coalesce("fitted_g_km", published.clip(0))}
    held_out = _on_lines(_examples(cars, method, held_out=True), lines, list(GROUP))
    return pl.concat(
        held_out.select(
            lines=pl.lit(name),
            cars=pl.len().cast(pl.Int64),
            absolute=exact_sum((guess - declared).abs()),
            signed=(millionths(guess) - millionths(declared)).cast(pl.Int128).sum(),
        )
        for name, guess in guesses.items()
    )
