"""Accounts for the rows of a user's spills that do not count, and says how much oil rests on each choice."""

from dataclasses import replace
from datetime import date
from itertools import pairwise

import polars as pl

from uitstoot.schemas.accounts import as_rejected
from uitstoot.schemas.inputs import Table
from uitstoot.schemas.result import Result
from uitstoot.tasks.ingest.catalogue import SPECS
from uitstoot.tasks.ingest.whole_tables import lost_in
from uitstoot.tasks.spills import verdicts
from uitstoot.tasks.spills.method import SpillConstants, SpillParameters, with_profile
from uitstoot.tasks.spills.repeats import judge_like_rows
from uitstoot.tasks.spills.totals import judge_totals
from uitstoot.tasks.spills.verdicts import COUNTS, KG, VERDICT

UNKNOWN_PRODUCT = "product is not in spills_products.csv, so it may be no mineral oil"
REASONS = {
    verdicts.WRONG_TOTAL: pl.lit(
        "it is a total that its parts do not add up to, spilled or removed; give the rest as a row"
    ),
    verdicts.SPLIT_TWICE: pl.lit(
        "the same oil stands in other rows by area; give it once, or choose rows with keep in [read.spills]"
    ),
    verdicts.UNCLEAR_REPEAT: pl.format(
        "it is the same as another row, so {} kg of {} may count twice; "
        "add --like-spills incidents or --like-spills repeats",
        KG.sum().over("year", "verdict").map_elements("{:,.0f}".format, pl.String),
        "year",
    ),
}
# What is said of the rows with a verdict, and what to do if that is wrong.
REMARKS = {
    verdicts.REPEAT: (
        "repeated_spills",
        "Rows that repeat another are left out",
        "If they are incidents of their own, add --like-spills incidents.",
    ),
    verdicts.LIKE_INCIDENT: (
        "like_spills_counted",
        "Rows that are the same as another count as incidents of their own",
        "--like-spills incidents confirms that, and --like-spills repeats counts them once.",
    ),
    verdicts.UNLABELLED_TOTAL: (
        "unlabelled_totals",
        "Rows that hold the sum of others are left out as totals",
        "Label them Totaal; or if they are spills of their own, give them a number and a date.",
    ),
    verdicts.MAY_BE_TOTAL: (
        "possible_totals",
        "Rows that may be totals count as spills of their own",
        "If they are totals, they count twice: label them Totaal, or choose rows with keep in [read.spills]. "
        "If not, give them a number and a date, and add --like-spills incidents.",
    ),
}


def settled(table: Table, method: SpillParameters, like_spills: str) -> tuple[Table, pl.DataFrame]:
    """The table with only the rows that count; and all its rows, each with its `verdict`."""
    unjudged = with_profile(table.rows, method).with_columns(verdict=pl.lit(None, pl.String))
    judged = judge_like_rows(unjudged, like_spills, method.constants.pasted_from_kinds)
    judged = judge_totals(judged, like_spills, method.constants)
    # A total that stands alone has lost its label by now, and so names no product.
    is_unknown = COUNTS & pl.col("profile").is_null() & pl.col("product").is_not_null()
    reasons = [pl.when(verdict == VERDICT).then(reason) for verdict, reason in REASONS.items()]
    rows = judged.with_columns(reason=pl.coalesce(*reasons, pl.when(is_unknown).then(pl.lit(UNKNOWN_PRODUCT))))
    rejected, rows = rows.drop_nulls("reason"), rows.filter(pl.col("reason").is_null())
    counted, repeated = rows.filter(COUNTS), rows.filter(verdict=verdicts.REPEAT).height
    account = table.account.after(
        repeated=repeated,
        out_of_scope=rows.height - counted.height - repeated,
        rejected=as_rejected(rejected, list(SPECS["spills"].columns)),
    )
    lost = pl.concat([table.lost, lost_in(rejected, table.amount)])
    return replace(table, rows=counted.select(table.rows.columns), account=account, lost=lost, judged=judged), judged


def describe_verdicts(draft: Result, judged: pl.DataFrame, like_spills: str, constants: SpillConstants) -> None:
    """A choice of the product's own that moves a year's total is a warning."""
    for (year,), rows in judged.sort("year").group_by("year", maintain_order=True):
        for verdict, (code, choice, remedy) in REMARKS.items():
            if (these := rows.filter(verdict=verdict)).is_empty():
                continue
            kg = float(these["spilled_kg"].sum())
            text = f"{choice}: {these.height:,} in {year}, with {kg:,.0f} kg."
            is_of_like_rows = verdict in (verdicts.REPEAT, verdicts.LIKE_INCIDENT)
            is_numbered = these["has_number"].all() and not these["date"].has_nulls()
            if (is_of_like_rows and like_spills != "auto") or (is_numbered and like_spills == "incidents"):
                draft.assume(code, f"{text} That is as --like-spills says.")
            else:
                matters = kg > constants.matters_from_share * float(rows.filter(COUNTS)["spilled_kg"].sum())
                (draft.warn if matters else draft.assume)(code, f"{text} {remedy}")


def warn_of_gaps(draft: Result, rows: pl.DataFrame, year: int, constants: SpillConstants) -> None:
    """A register with a stretch of the year missing gives only a part of its total."""
    days = rows["date"].drop_nulls().unique().sort().to_list()
    if 0 < rows["date"].null_count() < rows.height:
        draft.warn(
            "spills_partly_dated",
            f"{year} has rows with and without a date. If those without are totals, they count twice.",
        )
    elif days:
        edges = [date(year, 1, 1), *days, date(year, 12, 31)]
        first, last = max(pairwise(edges), key=lambda pair: pair[1] - pair[0])
        gap_days = (last - first).days
        chance = (len(days) + 1) * (1 - gap_days / 366) ** len(days)
        if gap_days > constants.gap_from_days and chance < constants.gap_chance_share:
            draft.warn(
                "spills_have_gap",
                f"spills has no incident between {first} and {last}, so it seems to lack a part of the year, and the "
                "total is too low. Give the whole year.",
            )
