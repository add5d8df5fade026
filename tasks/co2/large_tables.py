"""`vehicles.parquet` and `readings.parquet`, which are written as the buckets finish."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from uitstoot.schemas import results
from uitstoot.schemas.vocabulary import READING_REASON
from uitstoot.tasks.co2.fuels import FUEL_SETS
from uitstoot.tasks.columnar import as_arrow, parquet_writer
from uitstoot.tasks.ingest.rules import broken_rules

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
    "deregistered": pl.Date(),
    "level": pl.Float64(),
    "unread_ratio": pl.Float64(),
    "chance": pl.Float64(),
    "table_scale": pl.Float64(),
}
NO_READINGS = pl.DataFrame(
    schema={
        "plate": pl.String,
        "date": pl.Date,
        "reading_km": pl.Float64,
        "kept": pl.Boolean,
        "reason": READING_REASON,
        "days_in_year": pl.Int32,
        "km_day": pl.Float64,
        "measured": pl.Boolean,
        **dict.fromkeys(("interval_km", "curve_km", "level_share"), pl.Float64),
    }
)


def _validated(model: type[results.Published], rows: pl.DataFrame) -> Any:
    """pandera's own pass, which is slow, names the fault if the model's rules find one."""
    schema = results.schema_of(model)
    typed = all(rows.schema[name] == column.dtype.type for name, column in schema.columns.items())
    if not typed or any(broken_rules(schema, rows)):
        results.validate(model, rows)
    return as_arrow(rows, [name for name, column in schema.columns.items() if not column.nullable])


def published_cars(cars: pl.DataFrame, synthetic: bool) -> Any:
    rows = cars.select(
        *(name for name in results.schema_of(results.Cars).columns if name != "synthetic"),
        *(name if name in cars.columns else pl.lit(None, dtype).alias(name) for name, dtype in EXPLAINING.items()),
        synthetic=synthetic,
    )
    return _validated(
        results.Cars,
        rows.cast(dict.fromkeys(("last_km_day", "level", "unread_ratio", "chance", "table_scale"), pl.Float32)),
    )


def published_readings(readings: pl.DataFrame, synthetic: bool) -> Any:
    rows = readings if readings.width else NO_READINGS
    narrowed = pl.col("km_day", "interval_km", "curve_km", "level_share").cast(pl.Float32)
    return _validated(results.Readings, rows.with_columns(narrowed, synthetic=synthetic))


@dataclass
class LargeTables:
    folder: Path
    _stack: ExitStack
    _writers: dict[str, Any] = field(default_factory=dict)

    def append(self, pieces: Mapping[str, Any]) -> None:
        """Each piece is an Arrow table, or the file that a worker left one in."""
        import pyarrow.feather

        for name, piece in pieces.items():
            table = pyarrow.feather.read_table(piece) if isinstance(piece, Path) else piece
            if name not in self._writers:
                writer = parquet_writer(self.folder / f"{name}.parquet", table.schema, for_users=True)
                self._writers[name] = self._stack.enter_context(writer)
            if table.num_rows:
                self._writers[name].write_table(table)


@contextmanager
def large_tables(folder: Path) -> Iterator[LargeTables]:
    with ExitStack() as stack:
        yield LargeTables(folder, stack)
