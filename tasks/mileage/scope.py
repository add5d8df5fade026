"""Which vehicles of the register are in use in a year."""

from datetime import date

import polars as pl


def dated(vehicles: pl.DataFrame) -> pl.DataFrame:
    """Adds `in_use_from`, `build_year` and `undated`, and leaves out what has no date at all.

    A new car may be registered before its first admission is filled in; the registration then stands for it.
    """
    admission = pl.coalesce("first_admission", "first_registration_nl")
    return (
        vehicles.with_columns(
            undated=pl.col("first_admission").is_null(),
            first_admission=admission,
            in_use_from=pl.max_horizontal(admission, "first_registration_nl"),
            exported=pl.col("exported").fill_null(False),
        )
        .drop_nulls("first_admission")
        .with_columns(build_year=pl.col("first_admission").dt.year())
        .drop("first_registration_nl")
    )


def is_in_use(year: int) -> pl.Expr:
    """Of dated vehicles, those that came before the year's end, and were not deregistered by its start."""
    had_left = (pl.col("deregistered") <= date(year, 1, 1)).fill_null(False)
    return (pl.col("in_use_from") < date(year + 1, 1, 1)) & ~had_left
