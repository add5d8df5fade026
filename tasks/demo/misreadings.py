"""What goes wrong between the true distance and the recorded reading. Every figure here is invented."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from uitstoot.tasks.demo.days import YEAR_DAYS, Ints, day_of
from uitstoot.tasks.demo.scenario import FAULTS, Scenario
from uitstoot.tasks.demo.visits import Readings

# The faulty vehicles were read in the years before the extract. The faults that are switched on share them evenly.
RECENT_YEARS = 8
KM_PER_MILE = 1.609344
ROUNDED_TO_KM, FIVE_DIGITS_KM = 1000, 100_000
MISTYPED_DECADE_DAYS = 3652

KM, DAY = pl.col("km"), pl.col("day")
# How many readings lie between this one and the one at which the fault strikes; negative before it.
PLACE = pl.col("place")
# Two draws from 0 to 1 for each vehicle, that set the direction and the size of its fault.
UPWARD, SIZE = pl.col("side") < 0.5, pl.col("size")


@dataclass(frozen=True)
class Records:
    """`rows` has vehicle, day, reading and in_miles. A vehicle is in `faults` only if its fault shows in a reading."""

    rows: pl.DataFrame
    faults: pl.DataFrame


def record(readings: Readings, numbers: range, scenario: Scenario) -> Records:
    rows = pl.DataFrame({"vehicle": readings.vehicle, "day": readings.day, "km": readings.km.astype(np.int64)})
    victims = _victims(rows.with_row_index("row"), numbers, scenario)
    wrong = (
        rows.with_row_index("row")
        .join(victims, on="vehicle", validate="m:1", maintain_order="left")
        .with_columns(place=pl.col("row").cast(pl.Int64) - pl.col("struck_row"))
        .with_columns(reading=_shown(), shown_day=_shown_day())
    )
    shows = (pl.col("reading") != KM) | (pl.col("shown_day") != DAY)
    faults = wrong.filter(shows).select("vehicle", "fault").unique(maintain_order=True)
    recorded = rows.select(
        "vehicle",
        day=rows["day"].clone().scatter(wrong["row"], wrong["shown_day"]),
        reading=rows["km"].clone().scatter(wrong["row"], wrong["reading"]),
        in_miles=pl.col("vehicle").is_in(faults.filter(fault="miles")["vehicle"].implode()),
    )
    return Records(recorded, faults)


def _victims(rows: pl.DataFrame, numbers: range, scenario: Scenario) -> pl.DataFrame:
    """The vehicles with a fault, and the recent reading at which it strikes."""
    random, count = scenario.random(numbers, "faults"), len(numbers)
    names = pl.Series([name for name in FAULTS if name in scenario.faults], dtype=pl.String)
    vehicle: Ints = np.flatnonzero((random.random(count) < scenario.faulty_share) & bool(scenario.faults))
    draws = pl.DataFrame({name: random.random(len(vehicle)) for name in ("which", "when", "side", "size")})
    drawn = draws.with_columns(
        vehicle=pl.Series(vehicle), fault=names.gather((draws["which"] * len(names)).cast(pl.UInt32))
    )
    recent = (
        rows.filter(day_of(scenario.until) - RECENT_YEARS * YEAR_DAYS < DAY)
        .join(drawn, on="vehicle", how="semi")
        .group_by("vehicle")
        .agg(first_row=pl.min("row"), readings=pl.len())
    )
    # A pair cannot start at the last reading.
    choices = pl.col("readings") - (pl.col("fault") == "two_wrong").cast(pl.UInt32)
    return drawn.join(recent, on="vehicle", validate="1:1").select(
        "vehicle", "fault", "side", "size", struck_row=pl.col("first_row") + (pl.col("when") * choices).cast(pl.Int64)
    )


def _shown() -> pl.Expr:
    struck_km, before_km = (KM.filter(PLACE.eq(at)).sum().over("vehicle") for at in (0, -1))
    # The readings that each fault touches, and what they show.
    faults = {
        "miles": (pl.lit(True), KM / KM_PER_MILE),
        "rounding": (pl.lit(True), (KM / ROUNDED_TO_KM).round() * ROUNDED_TO_KM),
        "swapped_digits": (PLACE == 0, _with_digits_swapped()),
        "slipped_digit": (PLACE == 0, pl.when(UPWARD).then(KM * 10).otherwise(KM // 10)),
        # Both are off by the same ratio, so they vouch for each other.
        "two_wrong": (PLACE.is_between(0, 1), KM * pl.when(UPWARD).then(1.5 + 1.5 * SIZE).otherwise(0.3 + 0.4 * SIZE)),
        "rollback": (PLACE >= 0, KM - (struck_km * (0.2 + 0.3 * SIZE)).floor()),
        # It starts from nothing, somewhere between two readings.
        "new_meter": (PLACE >= 0, KM - (before_km + (struck_km - before_km) * SIZE).floor()),
        "rollover": (pl.lit(True), KM % FIVE_DIGITS_KM),
    }
    shown = (pl.when(pl.col("fault") == name, touched).then(km) for name, (touched, km) in faults.items())
    return pl.coalesce(*shown, KM).cast(pl.Int64)


def _with_digits_swapped() -> pl.Expr:
    """Any two neighbours."""
    pairs = KM.cast(pl.String).str.len_bytes() - 1
    unit = pl.lit(10, pl.Int64).pow((SIZE * pairs).cast(pl.UInt32))
    low, high = KM // unit % 10, KM // (10 * unit) % 10
    return KM + (low - high) * 9 * unit


def _shown_day() -> pl.Expr:
    return pl.when(PLACE == 0, fault="future_date").then(DAY + MISTYPED_DECADE_DAYS).otherwise(DAY)
