"""Tells a row of spills that was given twice from two incidents that are alike."""

import polars as pl

from uitstoot.tasks.spills.verdicts import KG, LIKE_INCIDENT, REPEAT, UNCLEAR_REPEAT, judge

SAME = ("year", "date", "spilled_kg", "removed_kg", "product", "area", "other_cells")


def judge_like_rows(rows: pl.DataFrame, asked: str, pasted_from_kinds: float) -> pl.DataFrame:
    """`asked` is "incidents" or "repeats", or "auto" to go by their pattern."""
    marked = rows.with_columns(
        is_copy=~pl.struct(SAME).is_first_distinct(),
        times=pl.len().over(SAME),
        in_other_file=pl.col("part") != pl.first("part").over(SAME),
    )
    is_copy, times, is_dated = pl.col("is_copy"), pl.col("times"), pl.col("date").is_not_null()
    if asked != "auto":
        return judge(marked, is_copy, REPEAT if asked == "repeats" else LIKE_INCIDENT).select(rows.columns)

    kinds, copies = (~is_copy).sum().over("year"), is_copy.sum().over("year")
    is_numbered = (pl.col("other_cells").n_unique().over("year") == kinds) & (kinds > 1) & (copies <= kinds)
    is_bare = pl.all_horizontal(pl.col("date", "product", "area").is_null())
    has_a_row_per_year = is_bare.all() & (kinds == 1).all() & (pl.col("year").n_unique() > 1)
    all_recur = times.min().over("year") == times.max().over("year")
    is_repeat = (
        is_numbered
        | has_a_row_per_year
        | (all_recur & (kinds >= pasted_from_kinds))
        | (pl.col("in_other_file") & is_dated)
    )
    # A table of totals has one amount for each product and area.
    lists_incidents = is_dated | (kinds > pl.struct("product", "area").n_unique().over("year"))
    marked = judge(marked, is_copy & is_repeat, REPEAT)
    is_unclear = all_recur | pl.col("in_other_file") | ~lists_incidents
    marked = judge(marked, is_copy & is_unclear & (KG > 0), UNCLEAR_REPEAT)
    return judge(marked, is_copy, LIKE_INCIDENT).select(rows.columns)
