"""Finds the rows of spills that hold the sum of others: first those with a label, then those with a blank."""

from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.spellings import NATIONAL_REGION, STARTS_AS_TOTAL, TOTAL, fold
from uitstoot.tasks.spills import verdicts
from uitstoot.tasks.spills.method import EXCLUDED, SpillConstants
from uitstoot.tasks.spills.verdicts import COUNTS, KG, judge

# Such as months, quarters and the year.
MOST_LEVELS = 3
# Beside a date, "Nederland" may be where an incident happened, and "Total Vlissingen" the firm.
MAY_BE_A_NAME = r"(?i)^\s*((nederland|netherlands|NL\d\d)$|total[ -]+[a-z]{2})"
DIMENSIONS = ("product", "area")
HAS = {name: pl.col(name).is_not_null() for name in ("date", *DIMENSIONS)}
IS_YEARS_END = pl.col("date").dt.strftime("%m%d") == "1231"
# The product or the area is "Totaal" or "Nederland".
IS_ALL = {name: pl.col(f"{name}_is_all") for name in DIMENSIONS}
SAYS_TOTAL, IS_INCIDENT = pl.col("says_total"), pl.col("is_incident")


@dataclass(frozen=True)
class Parts:
    """The chosen rows that count, of a row's year and group."""

    chosen: pl.Expr
    group: tuple[str, ...] = ()

    def sum_of(self, amount: pl.Expr) -> pl.Expr:
        return pl.when(self.chosen & COUNTS).then(amount).sum().over("year", *self.group)

    @property
    def rows(self) -> pl.Expr:
        return self.sum_of(pl.lit(1))

    def add_up_to(self, kg: pl.Expr, share: float, slack_kg: float = 0) -> pl.Expr:
        """A total may hold the bilge water or leave it out."""
        gaps = ((kg - self.sum_of(one)).abs() for one in (KG, KG * pl.col("profile").ne_missing(EXCLUDED)))
        return (self.rows > 0) & (pl.min_horizontal(gaps) <= slack_kg + share * kg)


YEAR = Parts(pl.lit(True))
HAS_A_BLANK = pl.any_horizontal(~filled & (Parts(filled).rows > 0) for filled in HAS.values())


def judge_totals(rows: pl.DataFrame, like_spills: str, constants: SpillConstants) -> pl.DataFrame:
    """The rows need their `profile`."""
    is_incident = pl.col("has_number") & HAS["date"]
    if like_spills == "incidents":
        is_incident = pl.col("has_number") | (HAS["date"] & ~IS_YEARS_END)
    rounding = constants.rounding_share
    judged = _with_a_label(rows.with_columns(is_incident=is_incident), rounding)
    judged = _doubtful(_with_a_blank(judged.with_columns(says_total=False), constants), constants)
    is_total = verdicts.VERDICT.is_in([verdicts.TOTAL_ROW, verdicts.UNLABELLED_TOTAL])
    loses_removal = is_total & (pl.col("removed_kg") > 1 + (1 + rounding) * YEAR.sum_of(pl.col("removed_kg")))
    verdict = pl.when(loses_removal).then(pl.lit(verdicts.WRONG_TOTAL)).otherwise(verdicts.VERDICT)
    return judged.with_columns(verdict=verdict).select(rows.columns)


def _as_total(rows: pl.DataFrame, holds_a_sum: pl.Expr) -> pl.DataFrame:
    """Its own label can take out a row that is known to be an incident. A sum alone never does."""
    unlabelled = pl.when(IS_INCIDENT).then(pl.lit(verdicts.MAY_BE_TOTAL)).otherwise(pl.lit(verdicts.UNLABELLED_TOTAL))
    return judge(rows, holds_a_sum, pl.when(SAYS_TOTAL).then(pl.lit(verdicts.TOTAL_ROW)).otherwise(unlabelled))


def _is_all(cells: pl.Series) -> pl.Series:
    totals = [cell for cell in cells.drop_nulls().unique() if fold(cell) in TOTAL]
    return (cells.is_in(totals) | cells.str.contains(NATIONAL_REGION)).fill_null(False)


def _with_a_label(rows: pl.DataFrame, rounding: float) -> pl.DataFrame:
    """A total that has no parts counts, and its label becomes a blank."""
    own = (pl.when(IS_ALL[name] | pl.col(name).str.contains(STARTS_AS_TOTAL)).then(name) for name in DIMENSIONS)
    labels = [*own, pl.col("other_label")]
    is_of_a_day = HAS["date"] & (pl.col("has_number") | ~IS_YEARS_END)
    rows = rows.with_columns(_is_all(rows[name]).alias(f"{name}_is_all") for name in DIMENSIONS).with_columns(
        says_total=pl.any_horizontal(
            label.is_not_null() & ~(is_of_a_day & label.str.contains(MAY_BE_A_NAME)) for label in labels
        )
    )
    is_all = pl.any_horizontal(IS_ALL.values())

    # "Subtotaal" or "Totaal Q1" does not say which rows it sums, so all such rows are held against all others.
    is_subtotal = pl.coalesce(labels).is_not_null() & ~is_all
    parts, subtotals_kg = Parts(~is_subtotal & ~is_all), Parts(is_subtotal).sum_of(KG)
    adds_up = pl.any_horizontal(
        parts.add_up_to(subtotals_kg / levels, rounding) for levels in range(1, MOST_LEVELS + 1)
    )
    rows = _as_total(rows, is_subtotal & adds_up)
    rows = judge(rows, is_subtotal & SAYS_TOTAL & (parts.rows > 0), verdicts.MAY_BE_TOTAL)

    is_grand = is_all & pl.all_horizontal(IS_ALL[name] | ~HAS[name] for name in DIMENSIONS)
    for name, other in (DIMENSIONS, DIMENSIONS[::-1]):
        rows = _held_to(rows, IS_ALL[name] & ~is_grand, rounding, Parts(~IS_ALL[name], (other,)))
    # A blank beside the label may also stand for the rows that have that blank.
    rows = _held_to(rows, is_grand, rounding, Parts(~is_grand), *(Parts(~is_grand & ~HAS[name]) for name in DIMENSIONS))
    # Of several that stand alone, the first is the others' one part.
    alone = is_grand & ~HAS["date"] & COUNTS
    is_first = alone & (alone.cum_sum().over("year", "other_cells") == 1)
    rows = _held_to(rows, alone & ~is_first, rounding, Parts(is_first, ("other_cells",)))
    return rows.with_columns(pl.when(~IS_ALL[name] | ~COUNTS).then(name) for name in DIMENSIONS)


def _held_to(rows: pl.DataFrame, is_total: pl.Expr, rounding: float, parts: Parts, *or_else: Parts) -> pl.DataFrame:
    adds_up = pl.any_horizontal(one.add_up_to(KG, rounding, slack_kg=1) for one in (parts, *or_else))
    # With a date, the whole country's row may be of a day or month that has no other.
    if_off = pl.when(HAS["date"] & ~IS_ALL["product"]).then(pl.lit(verdicts.MAY_BE_TOTAL))
    rows = judge(
        rows, is_total & SAYS_TOTAL & (parts.rows > 0) & ~adds_up, if_off.otherwise(pl.lit(verdicts.WRONG_TOTAL))
    )
    return _as_total(rows, is_total & adds_up)


def _is_sum_of_the_year(share: float) -> pl.Expr:
    """A row that is the sum of the others is half of all."""
    return (KG > 0) & YEAR.add_up_to(2 * KG, share / 2)


def _with_a_blank(rows: pl.DataFrame, constants: SpillConstants) -> pl.DataFrame:
    """A row that leaves blank what two or more others fill in, and holds their sum."""
    rounding = constants.rounding_share
    for name, other in (DIMENSIONS, DIMENSIONS[::-1], ("date", "area"), ("date", "product")):
        parts = Parts(HAS[name], (other,))
        holds_a_sum = ~HAS[name] & ~HAS["date"] & HAS[other] & (KG > 0) & parts.add_up_to(KG, rounding)
        rows = judge(_as_total(rows, holds_a_sum & (parts.rows > 1)), holds_a_sum, verdicts.MAY_BE_TOTAL)
    fewest_parts = pl.when(HAS["date"] & ~IS_YEARS_END).then(constants.dated_total_from_parts).otherwise(2)
    return _as_total(rows, HAS_A_BLANK & _is_sum_of_the_year(rounding) & (YEAR.rows > fewest_parts))


def _doubtful(rows: pl.DataFrame, constants: SpillConstants) -> pl.DataFrame:
    """What may be a total counts, and is warned of. Only oil that stands both by product and by area is rejected."""
    rounding = constants.rounding_share
    is_bare = ~pl.any_horizontal(HAS.values())
    bare = Parts(is_bare)
    # Where most years have one row, that is the year's total.
    is_yearly = ((YEAR.rows == 1).sum() * 2 >= pl.col("year").n_unique()) & (bare.rows == YEAR.rows) & (YEAR.rows > 1)
    outweighs_products = (Parts(HAS["product"]).rows > 0) & (YEAR.sum_of(KG) < 2 * KG)
    may_be_total = (
        (_is_sum_of_the_year(rounding) & (YEAR.rows > 2))
        | (HAS_A_BLANK & _is_sum_of_the_year(constants.near_total_share))
        | (is_bare & (Parts(~is_bare).add_up_to(bare.sum_of(KG), rounding) | outweighs_products | is_yearly))
    )
    by_product, by_area = Parts(HAS["product"] & ~HAS["area"]), Parts(HAS["area"] & ~HAS["product"])
    area_kg, is_by_product = by_area.sum_of(KG), by_product.chosen & ~HAS["date"]
    says_twice = is_by_product & IS_ALL["area"] & (Parts(by_area.chosen & IS_ALL["product"]).rows > 0)
    are_equal = (area_kg > 0) & by_product.add_up_to(area_kg, rounding)
    seems_twice = is_by_product & (by_product.rows + by_area.rows > 2) & are_equal
    rows = judge(rows, may_be_total | seems_twice, verdicts.MAY_BE_TOTAL)
    return judge(rows, says_twice | (seems_twice & ~IS_INCIDENT), verdicts.SPLIT_TWICE)
