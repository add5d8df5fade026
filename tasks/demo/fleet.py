"""A synthetic fleet in RDW's and NAP's layouts. Every figure here is invented to look plausible."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from uitstoot.tasks.register.keys import plates_of

SEED = 2011
# Kind, body, share of the register, mean empty mass in kg and mean km a day.
KINDS = (
    ("Personenauto", "hatchback", 0.8, 1150, 36),
    ("Bedrijfsauto", "gesloten opbouw", 0.1, 1700, 55),
    ("Motorfiets", "N.v.t.", 0.05, 200, 9),
    ("Bedrijfsauto", "opleggertrekker", 0.01, 7500, 150),
    ("Aanhangwagen", "open laadvloer", 0.04, 450, 0),
)
# A car's first and second fuel row, hybrid class, share, g/km per kg, and ratio to the mean distance.
DRIVES = (
    ("Benzine", None, None, 0.765, 0.145, 0.85),
    ("Diesel", None, None, 0.17, 0.125, 1.8),
    ("Benzine", "LPG", None, 0.03, 0.145, 1.4),
    ("Elektriciteit", "Benzine", "NOVC-HEV", 0.02, 0.09, 1.2),
    ("Benzine", "Elektriciteit", "OVC-HEV", 0.005, 0.035, 1.3),
    ("Elektriciteit", None, None, 0.006, 0.0, 0.9),
    ("CNG", None, None, 0.002, 0.115, 1.4),
    ("Benzine", "Alcohol", None, 0.002, 0.145, 1.0),
)
FAULTY_SHARE, UNREAD_SHARE = 0.03, 0.02
# Each plate is a Q and five signs, in a scrambled order.
PLATES, FIRST_KEY, SCRAMBLE = 36**5, 26 * 36**5, 37_156_667


@dataclass(frozen=True)
class Fleet:
    vehicles: pl.DataFrame
    fuels: pl.DataFrame
    odometer: pl.DataFrame


def _day(year: int) -> int:
    return (date(year, 1, 1) - date(1970, 1, 1)).days


def _pick(random: np.random.Generator, rows: pl.DataFrame, count: int) -> pl.DataFrame:
    return rows[random.choice(rows.height, count, p=rows["share"].to_numpy())].drop("share")


def make_fleet(numbers: range, years: range, readings_each: int) -> Fleet:
    """The vehicles with these numbers, read so many times around these years. The same call gives the same fleet."""
    random, count = np.random.default_rng([SEED, numbers.start]), len(numbers)
    keys = pl.Series(np.arange(numbers.start, numbers.stop) * SCRAMBLE % PLATES + FIRST_KEY, dtype=pl.UInt32)
    kinds = pl.DataFrame(KINDS, ["kind", "body", "share", "mass_kg", "km_day"], orient="row")
    drives = pl.DataFrame(DRIVES, ["fuel", "second", "hybrid", "share", "g_km_kg", "distance"], orient="row")
    age_days = (random.weibull(1.4, count) * 9.5 * 365).clip(0, 45 * 365).astype(np.int32)
    fleet = pl.DataFrame(
        {
            "kenteken": plates_of(keys, pl.Series(dtype=pl.String)),
            "admitted": _day(years.stop) - 1 - age_days,
            **{name: random.random(count) for name in ("import_lot", "export_lot", "norm_lot")},
            "mass_ratio": random.lognormal(0, 0.2, count),
            "norm_ratio": random.lognormal(0, 0.08, count),
            "km_ratio": random.lognormal(-0.1, 0.45, count),
        }
    ).hstack([*_pick(random, kinds, count), *_pick(random, drives, count)])
    is_car, built = pl.col("kind") == "Personenauto", pl.col("admitted").cast(pl.Date).dt.year()
    # Old cars have no electric drive.
    as_drawn = is_car & ((built >= 2005) | (pl.col("g_km_kg") > 0.1))
    fleet = fleet.with_columns(
        pl.when(as_drawn).then(pl.col("second", "hybrid")),
        fuel=pl.when(as_drawn)
        .then("fuel")
        .when(pl.col("kind") == "Bedrijfsauto")
        .then(pl.lit("Diesel"))
        .when(pl.col("km_day") > 0)
        .then(pl.lit("Benzine")),
        g_km_kg=pl.when(as_drawn).then("g_km_kg").otherwise(0.145),
        built=built,
        mass_kg=(pl.col("mass_kg") * pl.col("mass_ratio")).cast(pl.Int32),
        km_day=(pl.col("km_day") * pl.col("km_ratio") * pl.col("distance")).clip(0, 400),
    )
    return Fleet(_vehicles(fleet), _fuels(fleet), _odometer(fleet, years, readings_each, random))


def _as_rdw_date(day: pl.Expr) -> pl.Expr:
    return day.cast(pl.Int32).cast(pl.Date).dt.strftime("%Y%m%d")


def _vehicles(fleet: pl.DataFrame) -> pl.DataFrame:
    admitted, lot = pl.col("admitted"), pl.col("import_lot")
    return fleet.select(
        "kenteken",
        voertuigsoort="kind",
        inrichting="body",
        massa_ledig_voertuig="mass_kg",
        toegestane_maximum_massa_voertuig=pl.col("mass_kg") * 3 // 2,
        datum_eerste_toelating=_as_rdw_date(admitted),
        datum_eerste_tenaamstelling_in_nederland=_as_rdw_date(admitted + (lot < 0.08) * lot * 20_000),
        export_indicator=pl.when(pl.col("export_lot") < 0.01).then(pl.lit("Ja")).otherwise(pl.lit("Nee")),
    )


def _fuels(fleet: pl.DataFrame) -> pl.DataFrame:
    built, plug_in = pl.col("built"), pl.col("hybrid").eq_missing("OVC-HEV")
    progress = 1 - 0.015 * (built - 2003).clip(0, 20)
    norm = (pl.col("mass_kg") * pl.col("g_km_kg") * progress * pl.col("norm_ratio")).cast(pl.Int32)
    declared = (pl.col("kind") == "Personenauto") & (built >= 1998) & (pl.col("norm_lot") > 0.04) & (norm > 0)

    def rows(number: int, fuel: str) -> pl.DataFrame:
        has_norm = declared & pl.col(fuel).is_in(["Benzine", "Diesel", "CNG"])
        return fleet.drop_nulls(fuel).select(
            "kenteken",
            brandstof_volgnummer=pl.lit(number),
            brandstof_omschrijving=fuel,
            co2_uitstoot_gecombineerd=pl.when(has_norm, built < 2019, ~plug_in).then(norm),
            co2_uitstoot_gewogen=pl.when(has_norm, built < 2019, plug_in).then(norm),
            emissie_co2_gecombineerd_wltp=pl.when(has_norm, built >= 2019, ~plug_in).then(norm * 6 // 5),
            emis_co2_gewogen_gecombineerd_wltp=pl.when(has_norm, built >= 2019, plug_in).then(norm),
            klasse_hybride_elektrisch_voertuig="hybrid",
        )

    return pl.concat([rows(1, "fuel"), rows(2, "second")]).sample(fraction=1, shuffle=True, seed=SEED)


def _odometer(fleet: pl.DataFrame, years: range, each: int, random: np.random.Generator) -> pl.DataFrame:
    read = fleet.filter((fleet["km_day"] > 0) & pl.Series(random.random(fleet.height) > UNREAD_SHARE))
    admitted, km_day = (read[name].to_numpy()[:, None] for name in ("admitted", "km_day"))
    shape = (read.height, each)
    first = np.maximum(admitted, _day(years.start - 2))
    last = np.maximum(_day(years.stop + 1) + random.integers(-300, 300, (read.height, 1)), first + 60 * each)
    days = (first + (last - first) * (np.arange(each) + random.uniform(0.6, 1, shape)) / each).astype(np.int32)
    km = np.cumsum(np.diff(days, prepend=admitted) * km_day * random.uniform(0.9, 1.1, shape), axis=1)
    # A digit too many, a digit too few, or a new meter.
    fault = np.where(random.random(read.height) < FAULTY_SHARE, random.integers(1, 4, read.height), 0)[:, None]
    place, at = np.arange(each), random.integers(1, each, (read.height, 1))
    km = np.where((fault == 3) & (place >= at), km - np.take_along_axis(km, at - 1, 1), km)
    km *= np.where(place == at, np.choose(fault, [1, 10, 0.1, 1]), 1)
    readings = pl.DataFrame(
        {
            "kenteken": read["kenteken"].gather(np.repeat(np.arange(read.height), each)),
            "datum": pl.Series(days.ravel()).cast(pl.Date),
            "tellerstand": km.ravel().astype(np.int64),
        }
    )
    return readings.sample(fraction=1, shuffle=True, seed=SEED)
