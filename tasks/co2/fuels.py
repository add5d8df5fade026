"""Step 1: the fuel that a car drives on, and the norm that its maker declared for it."""

import polars as pl

from uitstoot.schemas.vocabulary import FUEL, FUELS, TEST_CYCLE, ZERO_EMISSION_FUELS

EMITS_NOTHING = pl.col("fuel").is_in(ZERO_EMISSION_FUELS)
NORMS = ("co2_wltp_weighted_g_km", "co2_nedc_weighted_g_km", "co2_wltp_g_km", "co2_nedc_g_km")
STUDY_CODES = {"A": "e85", "B": "petrol", "D": "diesel", "E": "electric", "G": "lpg", "H": "cng"}
BITS = {fuel: 1 << place for place, fuel in enumerate(FUELS)}
# Every set of fuels, such as "petrol+electric", numbered by its bits. Its fuels stand in order of precedence.
FUEL_SETS = pl.Enum(["+".join(fuel for fuel in FUELS if number & BITS[fuel]) for number in range(1 << len(FUELS))])
FIRST_OF_SET = pl.Series([fuels.split("+")[0] or None for fuels in FUEL_SETS.categories], dtype=FUEL)


def with_fuel(cars: pl.DataFrame) -> pl.DataFrame:
    """From a row of the study's sample, or from the columns of `fuels_by_plate`."""
    fuel = _fuel_in_sample() if "brandst_code" in cars.columns else _fuel_in_register()
    return cars.with_columns(fuel=fuel).with_columns(pl.col("plug_in") & ~EMITS_NOTHING)


def _fuel_in_sample() -> pl.Expr:
    """The primary fuel, except that an electric hybrid drives on its petrol or diesel."""
    primary, secondary = pl.col("brandst_code"), pl.col("brandstc2vrtg")
    code = pl.when((primary == "E") & secondary.is_in(["B", "D"])).then(secondary).otherwise(primary)
    return code.replace_strict(STUDY_CODES, return_dtype=FUEL)


def _fuel_in_register() -> pl.Expr:
    """The order of a car's rows means nothing, so their set decides."""
    first = pl.lit(FIRST_OF_SET).gather(pl.col("fuels_listed").to_physical())
    # A hybrid with only its electric row burns something, and that is mostly petrol.
    return pl.when(first == "electric", "hybrid").then(pl.lit("petrol", FUEL)).otherwise(first)


def join_by_fuel(rows: pl.DataFrame, table: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """Adds these parameters of each row's fuel."""
    fuels = pl.DataFrame({"fuel": FUELS})
    of_each = fuels.join(table.cast({"fuel": pl.String}), on="fuel", how="left", validate="1:1", maintain_order="left")
    return rows.hstack(of_each.select(columns).gather(rows["fuel"].cast(FUEL).to_physical()))


def fuels_by_plate(rows: pl.DataFrame) -> pl.DataFrame:
    """From distinct fuel rows sorted by key, a row per key. `fuels_listed` is null if one of them was rejected."""
    hybrid_class = pl.col("hybrid_class")
    rows = rows.select(
        "key",
        "fuel",
        *NORMS,
        bits=pl.col("fuel").replace_strict(BITS, return_dtype=pl.UInt8),
        spoilt=pl.col("fuel").is_null(),
        fuel_rows=pl.col("fuel").is_not_null().cast(pl.UInt32),
        hybrid=hybrid_class.is_in(["OVC-HEV", "NOVC-HEV"]).fill_null(False),
        chargeable=hybrid_class.eq_missing("OVC-HEV"),
    )
    has_several = rows["key"].eq_missing(rows["key"].shift()) | rows["key"].eq_missing(rows["key"].shift(-1))
    combined = _combine(rows.filter(has_several))
    plates = pl.concat([rows.filter(~has_several).select(combined.columns), combined])
    wltp_weighted, nedc_weighted, wltp, _ = (pl.col(name).is_not_null() for name in NORMS)
    weighted = wltp_weighted | nedc_weighted
    return plates.select(
        "key",
        "fuel_rows",
        "hybrid",
        fuels_listed=pl.when(~pl.col("spoilt")).then("bits").cat.to(FUEL_SETS),
        plug_in=pl.col("chargeable") | weighted,
        weighted_norm=weighted,
        declared_g_km=pl.coalesce(NORMS),
        test_cycle=pl.when(wltp_weighted | (wltp & ~nedc_weighted))
        .then(pl.lit("wltp", TEST_CYCLE))
        .otherwise(pl.lit("nedc", TEST_CYCLE)),
    )


def _combine(rows: pl.DataFrame) -> pl.DataFrame:
    """A norm may stand on any row. That on the row of the fuel that the car was tested on goes first."""
    first = pl.col("fuel").min().over("key")
    # The study takes an LPG car to have been tested on petrol (footnote 2).
    tested_on = pl.when(first == "lpg").then(pl.lit("petrol", FUEL)).otherwise(first)
    preferred = {f"preferred_{name}": pl.when("is_tested").then(name) for name in NORMS}
    return (
        rows.with_columns(is_tested=pl.col("fuel") == tested_on)
        .with_columns(**preferred)
        .group_by("key")
        .agg(
            pl.max(*NORMS, *preferred),
            pl.col("bits").bitwise_or(),
            pl.sum("fuel_rows"),
            pl.col("spoilt", "hybrid", "chargeable").any(),
        )
        .with_columns(pl.coalesce(f"preferred_{name}", name).alias(name) for name in NORMS)
        .drop(preferred)
    )
