"""Step 3: from the norm to the real world, `real = A + α · norm`."""

from itertools import product

import numpy as np
import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.register import FIRST_DATE
from uitstoot.schemas.vocabulary import CORRECTION_BASIS, TEST_CYCLE, TEST_CYCLES
from uitstoot.tasks.co2.fuels import EMITS_NOTHING

LINES = list(product(TEST_CYCLES, ("petrol", "diesel"), (False, True)))


def by_build_year(rows: pl.DataFrame, year: int) -> pl.DataFrame:
    """Every line for every build year: linear between the rows given, and level beyond them.

    Only a year that has its own row keeps that row's basis. Plug-ins without rows take the ordinary ones.
    """
    years = pl.DataFrame({"build_year": pl.int_range(FIRST_DATE.year, year + 1, dtype=pl.Int32, eager=True)})
    lines = []
    for cycle, fuel, plug_in in LINES:
        of_fuel = rows.filter(test_cycle=cycle, fuel=fuel).sort("build_year")
        given = of_fuel.filter(plug_in=plug_in and of_fuel["plug_in"].any())
        values = {
            name: pl.Series(np.interp(years["build_year"].to_numpy(), given["build_year"], given[name]))
            if given.height
            else pl.lit(None, pl.Float64)
            for name in ("intercept_g_km", "slope")
        }
        between = f"From the rows for build year {', '.join(map(str, given['build_year']))}"
        if given.height == 1:
            between += f": {given['source'].item()}"
        lines.append(
            years.join(
                given.select("build_year", "basis", "source"),
                on="build_year",
                how="left",
                maintain_order="left",
            ).select(
                pl.lit(cycle).alias("test_cycle"),
                pl.lit(fuel).alias("fuel"),
                pl.lit(plug_in).alias("plug_in"),
                "build_year",
                **values,
                correction_basis=pl.col("basis").fill_null("estimated"),
                source=pl.col("source").fill_null(between),
            )
        )
    return pl.concat(lines)


def with_real_world(cars: pl.DataFrame, corrections: pl.DataFrame) -> pl.DataFrame:
    """Fuels other than diesel take the petrol rows. The intercept must not give an electric car an exhaust."""
    lines = corrections.select(
        pl.col("test_cycle").cast(TEST_CYCLE),
        "build_year",
        "intercept_g_km",
        "slope",
        pl.col("correction_basis").cast(CORRECTION_BASIS),
        is_diesel=pl.col("fuel") == "diesel",
        # A plug-in's correction is for its weighted norm only.
        weighted_norm="plug_in",
    )
    cars = cars.with_columns(is_diesel=pl.col("fuel") == "diesel").join(
        lines,
        on=["test_cycle", "is_diesel", "weighted_norm", "build_year"],
        how="left",
        validate="m:1",
        maintain_order="left",
    )
    lacking = cars.select("test_cycle", "is_diesel").filter(cars["slope"].is_null()).drop_nulls()
    if lacking.height:
        cycle, is_diesel = lacking.row(0)
        raise InputError(
            f"co2_corrections has no row for {cycle} {'diesel' if is_diesel else 'petrol'}, and some cars need one.\n"
            "Add it to the parameter file."
        )
    real_g_km = pl.col("intercept_g_km") + pl.col("slope") * pl.col("norm_g_km")
    return cars.with_columns(
        pl.col("correction_basis").fill_null("zero"), real_g_km=pl.when(EMITS_NOTHING).then(0.0).otherwise(real_g_km)
    ).drop("is_diesel", "intercept_g_km", "slope")
