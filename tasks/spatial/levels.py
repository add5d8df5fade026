"""A locator goes by regions of one level: a province would count its municipalities again."""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.notes import Note, assumption, warning
from uitstoot.schemas.region_codes import LEVELS, MUNICIPALITIES, level_of
from uitstoot.tasks.spatial.parameters import Country

GROUP = ("year", "locator")
# CBS's codes without their prefix. Beside names, four digits are a postcode.
BY_DIGITS = {4: "codes of 4 digits", 6: "districts", 8: "neighbourhoods"}
_WIDER = list(LEVELS)[: list(LEVELS).index(MUNICIPALITIES)]
RANKS = {level: rank for rank, level in enumerate((*_WIDER, BY_DIGITS[4], *list(LEVELS)[len(_WIDER) :]))}


@dataclass(frozen=True)
class OneLevel:
    # With `level`.
    rows: pl.DataFrame
    notes: list[Note]


def one_level(rows: pl.DataFrame, country: Country, drawn: Collection[str] = ()) -> OneLevel:
    """Of the levels that cover the whole, the one whose regions are `drawn` in the shapes, else the finest."""
    rows, total = _with_level(rows, country), pl.col("total")
    levels = (
        rows.group_by(*GROUP, "level")
        .agg(total=pl.sum("value"), drawn=pl.col("value").filter(pl.col("region").is_in(list(drawn))).sum())
        .with_columns(
            rank=pl.col("level").replace_strict(RANKS, default=RANKS["COROP regions"]),
            drawn=(pl.col("drawn") / total).fill_nan(0).round(1),
        )
        .with_columns(whole=total >= country.whole_from_share * total.max().over(GROUP))
        .sort("whole", "drawn", "rank", descending=True)
    )
    notes = set()
    for (_, locator), own in levels.partition_by(GROUP, as_dict=True).items():
        taken, *others = own.rows(named=True)
        if others:
            why = "which the shapes have" if taken["drawn"] else "the finest that covers the whole"
            left = ", ".join(one["level"] for one in sorted(others, key=lambda one: one["rank"]))
            text = f"The locator {locator} goes by {taken['level']}, {why}. Not added to that: {left}."
            notes.add(assumption("locator_level", text))
        if one := next((one for one in others if one["rank"] > taken["rank"] and not one["whole"]), None):
            share = one["total"] / taken["total"]
            holds = f"The {one['level']} of the locator {locator} hold only {share:.0%} of its total"
            notes.add(warning("finer_level_incomplete", f"{holds}, so they are left out and wider regions were used."))
    chosen = levels.unique(GROUP, keep="first").select(*GROUP, "level")
    kept = rows.join(chosen, on=[*GROUP, "level"], how="semi", nulls_equal=True, maintain_order="left")
    return OneLevel(kept, sorted(notes, key=lambda note: note.text))


def _with_level(rows: pl.DataFrame, country: Country) -> pl.DataFrame:
    """Bare numbers may be the user's own codes. They are a level only where they add up to as much as another."""
    region, level = pl.col("region"), pl.col("level")
    digits = pl.when(region.str.contains(r"^\d+$")).then(region.str.len_bytes())
    as_cbs = digits.is_in(list(BY_DIGITS)).all().over(GROUP)
    numbered = pl.when(as_cbs).then(digits.replace_strict(BY_DIGITS, default=None, return_dtype=pl.String))
    # Beside CBS's own codes, one like AM01 is of another of its divisions.
    kind = pl.when(pl.col("coded").is_not_null().any().over(GROUP)).then(region.str.extract(r"^([A-Z]{2})\d{2,4}$"))
    rows = rows.with_columns(coded=level_of(region))
    rows = rows.with_columns(coded=pl.coalesce("coded", "regions of the kind " + kind))
    rows = rows.with_columns(level=pl.coalesce("coded", numbered, pl.lit(MUNICIPALITIES)))
    rows = rows.with_columns(total=pl.sum("value").over(*GROUP, "level"))
    is_whole = pl.col("total") >= country.whole_from_share * pl.max("total").over(GROUP)
    rows = rows.with_columns(whole=is_whole).with_columns(wholes=level.filter(pl.col("whole")).n_unique().over(GROUP))
    stands = pl.col("coded").is_not_null() | (pl.col("wholes") > 1)
    return rows.with_columns(level=pl.when(stands).then(level).otherwise(pl.lit(MUNICIPALITIES))).drop(
        "coded", "total", "whole", "wholes"
    )
