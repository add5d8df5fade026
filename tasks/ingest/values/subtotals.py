"""Keeps `Totaal` rows from being counted beside their parts."""

import polars as pl

from uitstoot.schemas.notes import assumption
from uitstoot.schemas.spellings import RULED_LINE, VEHICLE_LABELS, fold
from uitstoot.schemas.vocabulary import TYPE_GROUPS
from uitstoot.tasks.ingest.spec import Settled, TableSpec

# A total, or a part of a year as StatLine writes it.
SUBTOTAL = r"(?i)^\s*((sub|eind|grand )?(totaal|total|sum\b|zware vrachtvoertuigen)|\d{4}\s*(KW|MM|HJ)\d\d)"
# Under the periods, also CBS's weeks, and the titles of all these.
PART_OF_YEAR = (
    r"(?i)^\s*\d{4}\s*([WX]\d{3}|Q[1-4]|week \d+.*|\d\w\w? (kwartaal|quarter|half)[\w ]*"
    r"|(jan|feb|ma[ary]|apr|mei|ju[nl]|aug|sep|o[ck]t|nov|dec)[a-z]*)\**\s*$"
)
DIMENSIONS = ("vehicle_type", "fuel", "road_type")
# Printed figures are rounded.
ROUNDING_SHARE, ROUNDING_KM_MLN = 0.01, 1.5
# Of the year's traffic. Kilometres that follow from whole mln kg of CO₂ are some mln off in every row.
WORTH_TELLING_SHARE = 0.001
ALL_AGES = (pl.col("age_from") == 0) & (pl.col("age_to").fill_null(200) == 200)


def is_subtotal(cells: pl.DataFrame, spec: TableSpec) -> pl.Series:
    """Which of these invalid rows are no data. Free text may start like a total, so there the whole cell must match."""
    free_text = [name for name, column in spec.columns.items() if column.spelling.kind == "text"]
    # Beside a date, "Total" may be the firm at which oil was spilled.
    is_undated = pl.col("date").fill_null("") == "" if "date" in spec.columns else True
    marks = [
        pl.exclude(free_text).str.contains(SUBTOTAL),
        pl.col(free_text).str.contains(f"{SUBTOTAL}$") & is_undated,
        pl.concat_str(pl.all(), ignore_nulls=True).str.contains(RULED_LINE),
    ]
    # Without a key, the rows of some weeks or months are no subtotals, but amounts of their own.
    if "year" in spec.key:
        marks.append(pl.col("year").str.contains(PART_OF_YEAR))
    return cells.select(pl.any_horizontal(marks).fill_null(False)).to_series()


def _covers(wide: str, narrow: str, name: str) -> pl.Expr:
    mine, theirs = pl.col(name + wide), pl.col(name + narrow)
    in_group = [(mine == group) & theirs.is_in(members) for group, members in TYPE_GROUPS.items()]
    return pl.any_horizontal(mine.is_null(), mine == theirs, *in_group).fill_null(False)


def settle_traffic(rows: pl.DataFrame) -> Settled:
    """A row that covers other rows is their subtotal. One that says so, or adds up, is out of scope."""
    labelled = pl.any_horizontal(pl.col(DIMENSIONS) == "total").fill_null(False)
    cells = rows.with_row_index("id").with_columns(
        labelled.alias("labelled"), pl.col(DIMENSIONS).replace("total", None)
    )
    pairs = cells.join(cells, on="year", suffix="_other").filter(pl.col("id") != pl.col("id_other"))
    covers = pl.all_horizontal(_covers("", "_other", name) for name in DIMENSIONS)
    covered = pl.all_horizontal(_covers("_other", "", name) for name in DIMENSIONS)
    meets = pl.all_horizontal(_covers("", "_other", name) | _covers("_other", "", name) for name in DIMENSIONS)
    wide = pairs.filter(covers & ~covered)["id"].unique().implode()
    leaves = pairs.filter(~pl.col("id_other").is_in(wide))
    # Totals by vehicle beside totals by road, say: the same kilometres twice, and neither is the finer.
    overlapping = leaves.filter(meets & ~pl.col("id").is_in(wide))["id"].unique()
    gaps = (
        leaves.filter(covers & pl.col("id").is_in(wide))
        .group_by("id", "year", "km_mln", "labelled")
        .agg(parts=pl.sum("km_mln_other"))
        .filter((pl.col("km_mln") - pl.col("parts")).abs() > ROUNDING_KM_MLN + ROUNDING_SHARE * pl.col("km_mln"))
        .sort("id")
    )
    unclear = pl.col("id").is_in(pl.concat([overlapping, gaps.filter(~pl.col("labelled"))["id"]]).implode())
    reason = "its kilometres overlap those of another row; label it Totaal, or fill in its blank dimensions"
    year_km = cells.filter(~pl.col("id").is_in(wide)).group_by("year").agg(year_km_mln=pl.sum("km_mln"))
    told = gaps.join(year_km, on="year", maintain_order="left").filter(
        "labelled", (pl.col("km_mln") - pl.col("parts")).abs() > WORTH_TELLING_SHARE * pl.col("year_km_mln")
    )
    notes = tuple(
        assumption(
            "total_differs",
            f"traffic {year}: a total of {total:,.0f} mln km has parts that add up to {parts:,.0f}; "
            "the parts were used.",
        )
        for year, total, parts in told.select("year", "km_mln", "parts").head(5).iter_rows()
    )
    return Settled(
        cells.filter(~unclear & ~pl.col("id").is_in(wide)).select(rows.columns),
        cells.filter(unclear).select(rows.columns).with_columns(reason=pl.lit(reason)),
        notes,
    )


def settle_traffic_by_age(rows: pl.DataFrame) -> Settled:
    by_fuel = pl.col("fuel").is_not_null().any().over("year", "vehicle_type", "build_year")
    unclear = pl.col("fuel").is_null() & by_fuel
    reason = "it has no fuel, and other rows split the same kilometres by fuel"
    return Settled(rows.filter(~unclear), rows.filter(unclear).with_columns(reason=pl.lit(reason)))


def settle_mileage(rows: pl.DataFrame) -> Settled:
    """Leaves bands of ages that do not overlap. The row for all ages fills their blanks and gaps."""
    group = ("year", "fuel")
    # With no upper ages at all, each band runs up to the next.
    following = pl.col("age_from").shift(-1).over(group) - 1
    consecutive = pl.col("age_to").is_null().all().over(group)
    rows = rows.sort(*group, "age_from", "age_to", nulls_last=True).with_columns(
        age_to=pl.when(consecutive).then(following).otherwise("age_to")
    )
    bands, rejected = _without_overlaps(rows.filter(~ALL_AGES))
    totals = rows.filter(ALL_AGES).unique(group, keep="first").with_columns(age_to=pl.lit(None, pl.Int32))
    span = pl.col("age_to").fill_null(200) - pl.col("age_from") + 1
    coverage = bands.group_by(group).agg(ages=span.sum(), banded_km_mln=pl.sum("total_km_mln"))
    # Where the bands leave ages out, the row for all ages stays, for what is left.
    rest = (
        totals.join(coverage, on=group, how="left", validate="1:1")
        .filter(pl.col("ages").fill_null(0) <= 200)
        .with_columns(total_km_mln=(pl.col("total_km_mln") - pl.col("banded_km_mln").fill_null(0)).clip(0))
    )
    filled = bands.join(
        totals.select(*group, all_km="mean_km", all_km_mln="total_km_mln"), on=group, how="left", validate="m:1"
    )
    blanks = filled.filter(pl.col("mean_km").is_null() & pl.col("all_km").is_not_null())
    fuels = ", ".join(sorted(set(blanks["fuel"])))
    note = assumption(
        "blank_mileage", f"mileage: {blanks.height} blank cells ({fuels}) take their fuel's mean of all ages."
    )
    total = pl.col("total_km_mln")
    only_blank = (total.null_count().over(group) == 1) & (span.sum().over(group) > 200)
    remainder = pl.when(only_blank).then((pl.col("all_km_mln") - total.sum().over(group)).clip(0))
    filled = filled.with_columns(pl.coalesce("mean_km", "all_km"), pl.coalesce(total, remainder))
    kept = pl.concat([filled.select(rows.columns), rest.select(rows.columns)]).filter(
        pl.col("mean_km").is_not_null() | pl.col("total_km_mln").is_not_null()
    )
    return Settled(kept.sort("part", "row"), rejected, (note,) if blanks.height else ())


def settle_mileage_by_age(rows: pl.DataFrame) -> Settled:
    """Without upper ages each row is one age. A blank cell and the row for all ages say nothing about an age."""
    rows = rows.filter(pl.col("age_to").ne_missing(200) | (pl.col("age_from") > 0))
    single = pl.col("age_to").is_null().all().over("year", "fuel")
    rows = rows.with_columns(age_to=pl.when(single).then("age_from").otherwise("age_to"))
    bands, rejected = _without_overlaps(rows.filter(~ALL_AGES).sort("year", "fuel", "age_from", "age_to"))
    return Settled(bands.drop_nulls("mean_km").sort("part", "row"), rejected)


def _without_overlaps(bands: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Of sorted bands, those that stay and those that are rejected."""
    reached = pl.col("age_to").fill_null(200).cum_max().shift().over("year", "fuel")
    overlaps = (pl.col("age_from") <= reached).fill_null(False)
    rejected = bands.filter(overlaps).with_columns(reason=pl.lit("its ages overlap those of another row"))
    return bands.filter(~overlaps), rejected


def settle_official(rows: pl.DataFrame) -> Settled:
    kinds = rows["vehicle_type"].drop_nulls().unique()
    cars = [kind for kind in kinds if VEHICLE_LABELS.get(fold(kind)) == "passenger_car"]
    of_cars = rows.filter(pl.col("vehicle_type").is_in(cars) | kinds.is_empty()).drop_nulls("co2_mln_kg")
    twice = pl.col("year").is_duplicated()
    rejected = of_cars.filter(twice).with_columns(reason=pl.lit("another row gives cars' CO₂ of the same year"))
    return Settled(of_cars.filter(~twice), rejected)


def settle_territory(rows: pl.DataFrame) -> Settled:
    return Settled(rows.filter(pl.col("vehicle_type").fill_null("passenger_car") == "passenger_car"))
