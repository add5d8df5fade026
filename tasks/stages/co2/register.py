"""One bucket's passenger cars of all years, each with its fuel, its declared norm and its cleaned readings."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import polars as pl

from uitstoot.tasks.co2.fuels import fuels_by_plate, with_fuel
from uitstoot.tasks.co2.norms import cannot_be_imputed
from uitstoot.tasks.co2.parameters import Co2Constants
from uitstoot.tasks.ingest.store.buckets import Bucket, Buckets
from uitstoot.tasks.ingest.store.derived import DerivedCache, Frames
from uitstoot.tasks.ingest.store.distinct import distinct_fuel_rows, distinct_readings, one_row_per_plate
from uitstoot.tasks.ingest.store.keys import plates_of
from uitstoot.tasks.mileage.classes import mileage_group
from uitstoot.tasks.mileage.habits import Habits
from uitstoot.tasks.mileage.histories import Histories
from uitstoot.tasks.mileage.presence import dated, with_weight, without_idle_weight
from uitstoot.tasks.stages.co2.own_kilometres import kilometres_in

NO_MASS = "it has no declared CO₂, and no plausible empty mass to impute one from"


def cars_in(bucket: Bucket) -> tuple[pl.DataFrame, pl.DataFrame, Counter[str]]:
    """The passenger cars of all years, sorted by key; the rows that lost to another of their plate; and counts."""
    vehicles, repeated_vehicles, conflicts = one_row_per_plate(bucket.tables["vehicles"])
    fuel_rows, repeated_fuels = distinct_fuel_rows(bucket.tables["fuels"])
    listed = vehicles.filter(vehicle_type="passenger_car").drop("vehicle_type", "max_mass_kg")
    cars = (
        dated(listed)
        .join(fuels_by_plate(fuel_rows), on="key", how="left", validate="1:1", maintain_order="left")
        # The kilometres go by fuel too. A car without one is rejected later, but its readings tell as much as any.
        .pipe(with_fuel)
        .with_columns(group=mileage_group().fill_null("petrol"))
    )
    tally = Counter(
        vehicles_repeated=repeated_vehicles, fuels_repeated=repeated_fuels, dateless=listed.height - cars.height
    )
    tally.update({f"listed_{kind}": number for kind, number in vehicles["vehicle_type"].value_counts().rows()})
    return cars, conflicts, tally


@dataclass(frozen=True)
class CleanedCars:
    """Small enough to send to a worker."""

    cache: DerivedCache
    buckets: Buckets
    constants: Co2Constants
    # None without readings.
    habits: Habits | None

    def load(self, number: int) -> Frames:
        """`vehicles`, with `kept` and `dropped` as in `Histories`; a `tally`; and two kinds of rejection.

        `conflicts` are rejected in every year, and the `faulty` in those in which they would count.
        """
        frames = self.cache.frames(self.buckets.name_of(number), partial(self._clean, number))
        return frames | {"vehicles": with_weight(frames["vehicles"])}

    def _clean(self, number: int) -> Frames:
        bucket = self.buckets.load(number)
        cars, conflicts, tally = cars_in(bucket)
        reason = (
            pl.when(pl.col("fuel_rows").is_null())
            .then(pl.lit("the car has no fuel row"))
            .when(pl.col("fuel").is_null())
            .then(pl.lit("one of the car's fuel rows was rejected"))
            .when(cannot_be_imputed(self.constants))
            .then(pl.lit(NO_MASS))
        )
        reasons = cars.select("part", "row", reason=reason)
        cars = cars.with_columns(plates_of(cars["key"], bucket.aliases), is_faulty=reasons["reason"].is_not_null())
        frames = {"vehicles": without_idle_weight(cars)}
        if self.habits:
            readings, tally["odometer_repeated"] = distinct_readings(bucket.tables["odometer"])
            frames = Histories.of(cars, readings, self.habits).as_frames()
        if "kilometres" in bucket.tables:
            frames |= kilometres_in(bucket, tally)
        return frames | {
            "conflicts": bucket.rejections(conflicts, "vehicles"),
            "faulty": bucket.rejections(reasons.drop_nulls("reason"), "vehicles"),
            "tally": pl.DataFrame([{**tally, **bucket.served()}]),
        }
