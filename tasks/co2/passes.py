"""The two passes over each bucket, with their files. A worker can run any of them, and run it again."""

import uuid
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from uitstoot.schemas import results
from uitstoot.schemas.vocabulary import READING_REASON
from uitstoot.tasks.co2 import fitting
from uitstoot.tasks.co2.estimating import FleetFacts, estimate, fleet_sums
from uitstoot.tasks.co2.fuels import FUEL_SETS
from uitstoot.tasks.co2.measuring import measure_register, measure_sample
from uitstoot.tasks.co2.parameters import Co2Parameters
from uitstoot.tasks.mileage.classes import class_sums
from uitstoot.tasks.register.buckets import Buckets

# Beside the study's figures, `vehicles.parquet` holds what explains a car once the extract is gone.
EXPLAINING = {
    "row": pl.UInt32(),
    "first_admission": pl.Date(),
    "in_use_from": pl.Date(),
    "exported": pl.Boolean(),
    "fuels_listed": FUEL_SETS,
    "plug_in": pl.Boolean(),
    "weighted_norm": pl.Boolean(),
    "declared_g_km": pl.Float64(),
    "days": pl.Int32(),
    "extrapolated_days": pl.Int32(),
    "last_km_day": pl.Float64(),
    "filled_km": pl.Float64(),
}
NO_READINGS = pl.Schema(
    {
        "plate": pl.String,
        "date": pl.Date,
        "reading_km": pl.Float64,
        "kept": pl.Boolean,
        "reason": READING_REASON,
        "days_in_year": pl.Int32,
        "km_day": pl.Float64,
    }
)


@dataclass(frozen=True)
class Outcome:
    sums: dict[str, pl.DataFrame]
    rejected: pl.DataFrame
    tally: Counter[str]


@dataclass(frozen=True)
class Passes:
    buckets: Buckets
    year: int
    method: Co2Parameters
    fit: bool
    synthetic: bool
    scratch: Path

    def measure(self, number: int) -> Outcome:
        bucket = self.buckets.load(number)
        from_sample = "sample" in bucket.tables
        measured = (measure_sample if from_sample else measure_register)(bucket, self.year, self.method)
        readings = pl.DataFrame(schema=NO_READINGS) if from_sample else measured.readings
        self._write(
            results.validate(results.Readings, readings.with_columns(synthetic=self.synthetic)),
            "readings",
            number,
        )
        self._write(measured.cars, "measured", number)
        sums = {} if from_sample else {"classes": class_sums(measured.cars)}
        if self.fit:
            sums["fit"] = fitting.fit_sums(measured.cars, self.method)
        return Outcome(sums, measured.rejected, measured.tally)

    def estimate(self, facts: FleetFacts, number: int) -> Outcome:
        measured = pl.read_ipc(self._file("measured", number).read_bytes())
        estimated = estimate(measured, facts, self.method)
        cars = estimated.cars
        published = cars.select(
            *(name for name in results.Cars.to_schema().columns if name != "synthetic"),
            *(
                name if name in cars.columns else pl.lit(None, dtype).alias(name)
                for name, dtype in EXPLAINING.items()
            ),
            synthetic=self.synthetic,
        )
        self._write(results.validate(results.Cars, published), "vehicles", number)
        sums = {"fleet": fleet_sums(cars)}
        if facts.fitted_lines is not None:
            sums["errors"] = fitting.error_sums(measured, facts.fitted_lines, self.method)
        return Outcome(sums, estimated.rejected, estimated.tally)

    def join_buckets(self, name: str, target: Path) -> None:
        files = [self._file(name, number) for number in range(self.buckets.count)]
        rows = pl.scan_ipc(files, glob=False, hive_partitioning=False)
        rows.with_columns(pl.selectors.enum().cast(pl.String)).sink_parquet(
            target, compression="lz4", statistics=False
        )

    def _file(self, name: str, number: int) -> Path:
        return self.scratch / f"{name}-{number}.arrow"

    def _write(self, rows: pl.DataFrame, name: str, number: int) -> None:
        """Whole or not at all: a worker that was given up for dead may still be writing the same bucket."""
        draft = self.scratch / uuid.uuid4().hex
        rows.write_ipc(draft)
        draft.replace(self._file(name, number))
