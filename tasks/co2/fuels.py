"""Step 1: the fuel that a car drives on, and the norm that its maker declared for it."""

import polars as pl

from uitstoot.schemas.vocabulary import FUEL, FUELS, TEST_CYCLE, ZERO_EMISSION_FUELS
from uitstoot.tasks.register.distinct import shares_its

NORMS = ("co2_wltp_weighted_g_km", "co2_nedc_weighted_g_km", "co2_wltp_g_km", "co2_nedc_g_km")
STUDY_CODES = {"A": "e85", "B": "petrol", "D": "diesel", "E": "electric", "G": "lpg", "H": "cng"}
# Every set of fuels, such as "petrol+electric", numbered by its bits.
FUEL_SETS = pl.Enum(
    ["+".join(fuel for bit, fuel in enumerate(FUELS) if number >> bit & 1) for number in range(1 << len(FUELS))]
)


def emits_nothing() -> pl.Expr:
    return pl.col("fuel").to_physical() >= FUELS.index(ZERO_EMISSION_FUELS[0])


def per_fuel(table: pl.DataFrame, column: str) -> pl.Expr:
    """A parameter of each car's fuel."""
    values = dict(table.select("fuel", column).iter_rows())
    return pl.lit(pl.Series([values.get(fuel) for fuel in FUELS], dtype=pl.Float64)).gather(
        pl.col("fuel").to_physical()
    )


def fuel_of_each_plate(rows: pl.DataFrame) -> pl.DataFrame:
    """From distinct fuel rows sorted by key, a row per key. Its fuel is null if one of its rows was rejected."""
    hybrid_class, rank = pl.col("hybrid_class"), pl.col("fuel").to_physical()
    rows = rows.select(
        "key",
        *NORMS,
        rank=rank,
        listed=pl.lit(pl.Series([1 << bit for bit in range(len(FUELS))], dtype=pl.UInt8)).gather(rank).fill_null(0),
        spoilt=rank.is_null(),
        fuel_rows=rank.is_not_null().cast(pl.UInt32),
        hybrid=hybrid_class.is_in(["OVC-HEV", "NOVC-HEV"]).fill_null(False),
        chargeable=hybrid_class.eq_missing("OVC-HEV"),
    )
    several = rows.select(shares_its("key")).to_series()
    combined = _combine(rows.filter(several)).select(rows.columns)
    # Each plate's row: its only one, or its combined one, which stands after the others.
    firsts = rows.select(pl.col("key").ne_missing(pl.col("key").shift())).to_series().arg_true()
    at = firsts.scatter(
        several.gather(firsts).arg_true(),
        pl.int_range(rows.height, rows.height + combined.height, dtype=pl.UInt32, eager=True),
    )
    plates = pl.concat([rows, combined], rechunk=True).gather(at)
    # A hybrid with only its electric row burns something, and that is mostly petrol.
    burns_petrol = (pl.col("rank") == FUELS.index("electric")) & pl.col("hybrid")
    chosen = pl.when("spoilt").then(None).when(burns_petrol).then(FUELS.index("petrol")).otherwise("rank")
    wltp_weighted, nedc_weighted, wltp, _ = (pl.col(name).is_not_null() for name in NORMS)
    weighted = wltp_weighted | nedc_weighted
    return plates.with_columns(fuel=pl.lit(pl.Series(FUELS, dtype=FUEL)).gather(chosen)).select(
        "key",
        "fuel",
        "fuel_rows",
        fuels_listed=pl.lit(FUEL_SETS.categories.cast(FUEL_SETS)).gather("listed"),
        plug_in=(pl.col("chargeable") | weighted) & ~emits_nothing(),
        weighted_norm=weighted,
        declared_g_km=pl.coalesce(NORMS),
        test_cycle=pl.when(wltp_weighted | (wltp & ~nedc_weighted))
        .then(pl.lit("wltp", TEST_CYCLE))
        .otherwise(pl.lit("nedc", TEST_CYCLE)),
    )


def _combine(rows: pl.DataFrame) -> pl.DataFrame:
    """The order of a car's rows means nothing, so the set decides. A norm may stand on any row."""
    first = pl.col("rank").min().over("key")
    # The study takes an LPG car to have been tested on petrol (footnote 2).
    tested_on = pl.when(first == FUELS.index("lpg")).then(FUELS.index("petrol")).otherwise(first)
    preferred = {f"preferred_{name}": pl.when(pl.col("rank") == pl.col("tested_on")).then(name) for name in NORMS}
    return (
        rows.with_columns(tested_on=tested_on)
        .with_columns(**preferred)
        .group_by("key", maintain_order=True)
        .agg(
            pl.max(*NORMS, *preferred),
            pl.min("rank"),
            pl.col("listed").bitwise_or(),
            pl.sum("fuel_rows"),
            pl.col("spoilt", "hybrid", "chargeable").any(),
        )
        .with_columns(pl.coalesce(f"preferred_{name}", name).alias(name) for name in NORMS)
    )


def fuel_in_sample() -> pl.Expr:
    """The primary fuel, except that an electric hybrid drives on its petrol or diesel."""
    primary, secondary = pl.col("brandst_code"), pl.col("brandstc2vrtg")
    code = pl.when((primary == "E") & secondary.is_in(["B", "D"])).then(secondary).otherwise(primary)
    return code.replace_strict(STUDY_CODES, return_dtype=FUEL)
