"""What a row of spills can turn out to be. The table has no key, so a repeat or a total can look like an incident."""

import polars as pl

# Rows with these verdicts count, as do those with none.
LIKE_INCIDENT, MAY_BE_TOTAL = "like incident", "may be a total"
# These are left out.
REPEAT, TOTAL_ROW, UNLABELLED_TOTAL = "repeat", "total", "unlabelled total"
# These are rejected.
UNCLEAR_REPEAT, WRONG_TOTAL, SPLIT_TWICE = "unclear repeat", "wrong total", "split twice"

VERDICT, KG = pl.col("verdict"), pl.col("spilled_kg")
COUNTS = VERDICT.is_null() | VERDICT.is_in([LIKE_INCIDENT, MAY_BE_TOTAL])


def judge(rows: pl.DataFrame, where: pl.Expr, verdict: str | pl.Expr) -> pl.DataFrame:
    """A row that no longer counts keeps its verdict."""
    given = pl.lit(verdict) if isinstance(verdict, str) else verdict
    return rows.with_columns(verdict=pl.when(where & COUNTS).then(given).otherwise(VERDICT))
