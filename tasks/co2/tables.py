"""The study's tables 1 to 4, from a summary."""

import polars as pl

IN_NL = ("all_in_nl", "dutch_in_nl", "foreign_in_nl")
DUTCH = ("dutch_total", "dutch_in_nl", "dutch_abroad")
# Each table's amount, territories and title.
TABLES = {
    "1": ("co2_kg", IN_NL, "CO₂ from cars in the Netherlands, mln kg"),
    "2": ("co2_kg", DUTCH, "CO₂ from Dutch cars, mln kg"),
    "3": ("fuel_litres", IN_NL, "Fuel used by cars in the Netherlands, mln litres"),
    "4": ("fuel_litres", DUTCH, "Fuel used by Dutch cars, mln litres"),
}


def in_millions_with_totals(summary: pl.DataFrame) -> pl.DataFrame:
    """`fuel_class` and `age` as text, each also with the value "total"."""
    rows = summary.select(
        "fuel_class", pl.col("age").cast(pl.String), "territory", pl.col("co2_kg", "fuel_litres") / 1e6
    )
    for name in ("age", "fuel_class"):
        rows = pl.concat([rows.with_columns(pl.lit("total").alias(name)), rows])
    return rows.group_by("fuel_class", "age", "territory", maintain_order=True).sum()
