"""Finds the rows of spills that are the total of others, whether they say so or not."""

from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.spellings import NATIONAL_REGION, STARTS_AS_TOTAL, TOTAL, fold
from uitstoot.tasks.spills.method import EXCLUDED
from uitstoot.tasks.spills.verdicts import (
    COUNTS,
    KG,
    MAY_BE_TOTAL,
    SPLIT_TWICE,
    TOTAL_ROW,
    UNLABELLED_TOTAL,
    VERDICT,
    WRONG_TOTAL,
    judge,
)

# A total is rounded, and one from another source may be somewhat off.
ROUNDING_SHARE, NEAR_SHARE = 0.01, 0.1
# An incident may equal the sum of fewer others by chance.
DATED_TOTAL_FROM_PARTS = 5
# Such as months, quarters and the year.
MOST_LEVELS = 3
DIMENSIONS = ("product", "area")
HAS = {name: pl.col(name).is_not_null() for name in ("date", *DIMENSIONS)}
IS_OIL = pl.col("profile").ne_missing(EXCLUDED)


@dataclass(frozen=True)
class Parts:
    """The chosen rows that count, of a row's year and group."""

    chosen: pl.Expr
    group: tuple[str, ...] = ()

    def _over(self, amount: pl.Expr) -> pl.Expr:
        return pl.when(self.chosen & COUNTS).then(amount).sum().over("year", *self.group)

    @property
    def rows(self) -> pl.Expr:
        return self._over(pl.lit(1))

    @property
    def kg(self) -> pl.Expr:
        return self._over(KG)

    def add_up_to(self, kg: pl.Expr, share: float = ROUNDING_SHARE, slack_kg: float = 0) -> pl.Expr:
        """A total may hold the bilge water or leave it out."""
        gaps = ((kg - one).abs() for one in (self.kg, self._over(KG * IS_OIL)))
        return (self.rows > 0) & (pl.min_horizontal(gaps) <= slack_kg + share * kg)


def judge_totals(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows need their `profile`."""
    rows = _unlabelled(_labelled(_loosely_labelled(rows)))
    removed_kg = pl.col("removed_kg").fill_null(0)
    of_parts_kg = pl.when(COUNTS).then(removed_kg).sum().over("year")
    loses_removal = VERDICT.is_in([TOTAL_ROW, UNLABELLED_TOTAL]) & (removed_kg > 1 + (1 + ROUNDING_SHARE) * of_parts_kg)
    return rows.with_columns(verdict=pl.when(loses_removal).then(pl.lit(WRONG_TOTAL)).otherwise(VERDICT))


def _says_total(rows: pl.DataFrame) -> dict[str, pl.Expr]:
    def says(name: str) -> pl.Expr:
        totals = [value for value in rows[name].drop_nulls().unique() if fold(value) in TOTAL]
        return (pl.col(name).is_in(totals) | pl.col(name).str.contains(NATIONAL_REGION)).fill_null(False)

    return {name: says(name) for name in DIMENSIONS}


def _loosely_labelled(rows: pl.DataFrame) -> pl.DataFrame:
    """Such as "Subtotaal" or "Totaal Q1", in any column. A firm's name may start so too, so the sums decide."""
    is_labelled = pl.any_horizontal(_says_total(rows).values())
    starts_so = pl.any_horizontal(pl.col(DIMENSIONS).str.contains(STARTS_AS_TOTAL), "others_say_total").fill_null(False)
    is_loose = starts_so & ~is_labelled
    parts, loose_kg = Parts(~is_loose & ~is_labelled), Parts(is_loose).kg
    adds_up = pl.any_horizontal(parts.add_up_to(loose_kg / levels) for levels in range(1, MOST_LEVELS + 1))
    return judge(judge(rows, is_loose & adds_up, TOTAL_ROW), is_loose & ~HAS["date"] & (parts.rows > 0), MAY_BE_TOTAL)


def _labelled(rows: pl.DataFrame) -> pl.DataFrame:
    """A total does not count beside its parts, which must add up to it. Without any, it counts as a blank."""
    says = _says_total(rows)
    # In a register of incidents, "Nederland" is also where one happened.
    may_be_incident = HAS["date"] & pl.col("area").str.contains(NATIONAL_REGION).fill_null(False) & ~says["product"]

    def hold_to(rows: pl.DataFrame, is_total: pl.Expr, parts: Parts, *or_else: Parts) -> pl.DataFrame:
        adds_up = pl.any_horizontal(one.add_up_to(KG, slack_kg=1) for one in (parts, *or_else))
        rows = judge(rows, is_total & (parts.rows > 0) & ~adds_up & ~may_be_incident, WRONG_TOTAL)
        return judge(rows, is_total & adds_up, TOTAL_ROW)

    is_grand = pl.any_horizontal(says.values()) & pl.all_horizontal(says[name] | ~HAS[name] for name in says)
    for name, other in (DIMENSIONS, DIMENSIONS[::-1]):
        rows = hold_to(rows, says[name] & ~is_grand, Parts(~says[name], (other,)))
    by_product, by_area = (says[name] & ~is_grand & ~HAS["date"] for name in DIMENSIONS[::-1])
    rows = judge(rows, by_product & (Parts(by_area).rows > 0), SPLIT_TWICE)
    # A blank beside the label may also stand for the rows that have that blank.
    rows = hold_to(rows, is_grand, Parts(~is_grand), *(Parts(~is_grand & ~HAS[name]) for name in says))
    # Of several that stand alone, the first is the others' one part.
    alone = is_grand & ~HAS["date"] & COUNTS
    is_first = alone & (alone.cum_sum().over("year", "other_cells") == 1)
    rows = hold_to(rows, alone & ~is_first, Parts(is_first, ("other_cells",)))
    return rows.with_columns(pl.when(~says[name] | ~COUNTS).then(name) for name in says)


def _unlabelled(rows: pl.DataFrame) -> pl.DataFrame:
    """A row that leaves blank what other rows fill in, and holds their sum, is their total."""
    for name, other in (DIMENSIONS, DIMENSIONS[::-1], ("date", "area"), ("date", "product")):
        parts = Parts(HAS[name], (other,))
        is_subtotal = ~HAS[name] & ~HAS["date"] & HAS[other] & (KG > 0) & parts.add_up_to(KG)
        # Beside one part it may as well be the rest.
        rows = judge(judge(rows, is_subtotal & (parts.rows > 1), UNLABELLED_TOTAL), is_subtotal, MAY_BE_TOTAL)

    # A row that is the sum of the others is half of all.
    year, twice_kg = Parts(pl.lit(True)), pl.when(KG > 0).then(2 * KG)
    is_blanker = pl.any_horizontal(~filled & (Parts(filled).rows > 0) for filled in HAS.values())
    is_sum = year.add_up_to(twice_kg, ROUNDING_SHARE / 2) & (year.rows > 2)
    at_years_end = (pl.col("date").dt.strftime("%m%d") == "1231") | (year.rows > DATED_TOTAL_FROM_PARTS)
    rows = judge(rows, is_blanker & is_sum & (~HAS["date"] | at_years_end), UNLABELLED_TOTAL)
    rows = judge(rows, is_sum | (is_blanker & year.add_up_to(twice_kg, NEAR_SHARE / 2)), MAY_BE_TOTAL)

    is_bare = ~pl.any_horizontal(HAS.values())
    bare = Parts(is_bare)
    holds_others = Parts(~is_bare).add_up_to(bare.kg) | ((Parts(HAS["product"]).rows > 0) & (year.kg < 2 * KG))
    # Where most years have one row, that is the year's total.
    is_yearly = ((year.rows == 1).sum() * 2 >= pl.col("year").n_unique()) & (bare.rows == year.rows) & (year.rows > 1)
    rows = judge(rows, is_bare & (holds_others | is_yearly), MAY_BE_TOTAL)

    by_product, by_area = Parts(HAS["product"] & ~HAS["area"]), Parts(HAS["area"] & ~HAS["product"])
    is_split_twice = (by_product.rows + by_area.rows > 2) & (by_area.kg > 0) & by_product.add_up_to(by_area.kg)
    return judge(rows, by_product.chosen & ~HAS["date"] & is_split_twice, SPLIT_TWICE)
