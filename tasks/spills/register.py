"""Which rows of a register of spills count. It has no key, so a repeat or a total can look like an incident.

Each function fills in the column `verdict` of the rows that have none yet.
"""

import polars as pl

from uitstoot.schemas.spellings import NATIONAL_REGION, TOTAL, fold

# Rows with these verdicts count, as do those with none.
LIKE_INCIDENT, MAY_BE_TOTAL = "like incident", "may be a total"
REPEAT, TOTAL_ROW, UNLABELLED_TOTAL = "repeat", "total", "unlabelled total"
# These are rejected.
UNCLEAR_REPEAT, WRONG_TOTAL, SPLIT_TWICE = "unclear repeat", "wrong total", "split twice"

SAME = ("year", "date", "spilled_kg", "removed_kg", "product", "area", "other_cells")
# A total is rounded, and one from another source may be somewhat off.
ROUNDING_SHARE, NEAR_SHARE = 0.01, 0.1
# Fewer different incidents may each occur equally often by chance.
PASTED_FROM_KINDS = 3

VERDICT, KG = pl.col("verdict"), pl.col("spilled_kg")
COUNTS = VERDICT.is_null() | VERDICT.is_in([LIKE_INCIDENT, MAY_BE_TOTAL])


def judge_rows(rows: pl.DataFrame, like_rows: str) -> pl.DataFrame:
    """`like_rows` is "incidents" or "repeats", or "auto" to go by their pattern."""
    rows = rows.with_columns(verdict=pl.lit(None, pl.String))
    return _unlabelled_totals(_labelled_totals(_like_rows(rows, like_rows)))


def _judge(rows: pl.DataFrame, where: pl.Expr, verdict: str) -> pl.DataFrame:
    return rows.with_columns(verdict=pl.when(where & COUNTS).then(pl.lit(verdict)).otherwise(VERDICT))


def _like_rows(rows: pl.DataFrame, asked: str) -> pl.DataFrame:
    marked = rows.with_columns(
        is_copy=~pl.struct(SAME).is_first_distinct(),
        times=pl.len().over(SAME),
        in_other_file=pl.col("part") != pl.first("part").over(SAME),
    )
    is_copy, times, is_dated = pl.col("is_copy"), pl.col("times"), pl.col("date").is_not_null()
    if asked != "auto":
        return _judge(marked, is_copy, REPEAT if asked == "repeats" else LIKE_INCIDENT).select(rows.columns)

    kinds, copies = (~is_copy).sum().over("year"), is_copy.sum().over("year")
    is_numbered = (pl.col("other_cells").n_unique().over("year") == kinds) & (kinds > 1) & (copies <= kinds)
    is_bare = pl.all_horizontal(pl.col("date", "product", "area").is_null())
    has_a_row_per_year = is_bare.all() & (kinds == 1).all() & (pl.col("year").n_unique() > 1)
    all_recur = times.min().over("year") == times.max().over("year")
    is_repeat = (
        is_numbered
        | has_a_row_per_year
        | (all_recur & (kinds >= PASTED_FROM_KINDS))
        | (pl.col("in_other_file") & is_dated)
    )
    # A table of totals has one amount for each product and area.
    lists_incidents = is_dated | (kinds > pl.struct("product", "area").n_unique().over("year"))
    marked = _judge(marked, is_copy & is_repeat, REPEAT)
    marked = _judge(marked, is_copy & (all_recur | pl.col("in_other_file") | ~lists_incidents), UNCLEAR_REPEAT)
    return _judge(marked, is_copy, LIKE_INCIDENT).select(rows.columns)


def _of_rows(chosen: pl.Expr, *group: str) -> tuple[pl.Expr, pl.Expr]:
    """How many of the chosen rows of the year and group count, and their kilograms."""
    kg = pl.when(chosen & COUNTS).then(KG)
    return kg.count().over("year", *group), kg.sum().over("year", *group)


def _says_total(rows: pl.DataFrame, name: str) -> pl.Expr:
    totals = [value for value in rows[name].drop_nulls().unique() if fold(value) in TOTAL]
    return (pl.col(name).is_in(totals) | pl.col(name).str.contains(NATIONAL_REGION)).fill_null(False)


def _labelled_totals(rows: pl.DataFrame) -> pl.DataFrame:
    """A total does not count beside its parts, which must add up to it. Without any, it counts as a blank."""

    def misses(sum_kg: pl.Expr) -> pl.Expr:
        return (KG - sum_kg).abs() > 1 + ROUNDING_SHARE * KG

    says = {name: _says_total(rows, name) for name in ("product", "area")}
    is_grand = pl.any_horizontal(says.values()) & pl.all_horizontal(
        says[name] | pl.col(name).is_null() for name in says
    )
    for name, other in (("product", "area"), ("area", "product")):
        parts, parts_kg = _of_rows(~says[name], other)
        is_subtotal = says[name] & ~is_grand & (parts > 0)
        rows = _judge(_judge(rows, is_subtotal & misses(parts_kg), WRONG_TOTAL), is_subtotal, TOTAL_ROW)
    parts, parts_kg = _of_rows(~is_grand)
    # A blank beside the label may also stand for the rows that have that blank.
    of_blanks = [misses(_of_rows(~is_grand & pl.col(name).is_null())[1]) | says[name] for name in says]
    rows = _judge(rows, is_grand & (parts > 0) & misses(parts_kg) & pl.all_horizontal(of_blanks), WRONG_TOTAL)
    rows = _judge(rows, is_grand & (parts > 0), TOTAL_ROW)
    return rows.with_columns(pl.when(~says[name] | ~COUNTS).then(name) for name in says)


def _unlabelled_totals(rows: pl.DataFrame) -> pl.DataFrame:
    """A row that leaves blank what other rows fill in, and holds their sum, is their total."""

    def is_about(kg: pl.Expr, sum_kg: pl.Expr, share: float = ROUNDING_SHARE) -> pl.Expr:
        return (kg > 0) & ((kg - sum_kg).abs() <= share * kg)

    has = {name: pl.col(name).is_not_null() for name in ("date", "product", "area")}
    for name, other in (("product", "area"), ("area", "product"), ("date", "area"), ("date", "product")):
        parts, parts_kg = _of_rows(has[name], other)
        is_subtotal = ~has[name] & ~has["date"] & has[other] & is_about(KG, parts_kg)
        # Beside one part it may as well be the rest.
        rows = _judge(_judge(rows, is_subtotal & (parts > 1), UNLABELLED_TOTAL), is_subtotal, MAY_BE_TOTAL)

    all_rows, all_kg = _of_rows(pl.lit(True))
    is_blanker = pl.any_horizontal(~filled & (filled & COUNTS).any().over("year") for filled in has.values())
    rows = _judge(rows, is_blanker & (all_rows > 2) & is_about(KG, all_kg - KG), UNLABELLED_TOTAL)
    is_suspect = (is_blanker & is_about(KG, all_kg - KG, NEAR_SHARE)) | ((all_rows > 2) & is_about(KG, all_kg - KG))
    rows = _judge(rows, is_suspect, MAY_BE_TOTAL)

    by_product, by_area = has["product"] & ~has["area"], has["area"] & ~has["product"]
    (products, products_kg), (areas, areas_kg) = _of_rows(by_product), _of_rows(by_area)
    return _judge(rows, by_product & (products + areas > 2) & is_about(products_kg, areas_kg), SPLIT_TWICE)
