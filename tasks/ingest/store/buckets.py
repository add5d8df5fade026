"""A bucket is all rows of some plates, from every per-vehicle input. Buckets are independent."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from uitstoot.schemas.accounts import as_rejected
from uitstoot.schemas.errors import InvalidResultError
from uitstoot.tasks.ingest.store import keys
from uitstoot.tasks.ingest.store.distinct import NOT_VALUES
from uitstoot.tasks.ingest.store.extracts import Extract
from uitstoot.tasks.ingest.store.keys import with_own_keys
from uitstoot.tasks.ingest.store.partitions import RowsFile

# Rows of the largest input in one bucket: some 300 MB of work.
MOST_ROWS = 1_250_000
# Enough to tell a fleet's yearly change within 0.2%.
SAMPLE_VEHICLES, SAMPLE_ROWS = 130_000, 2_500_000


@dataclass(frozen=True)
class Bucket:
    tables: dict[str, pl.DataFrame]
    aliases: pl.Series
    # Whether it has all plates.
    is_whole: bool

    @classmethod
    def of(cls, stored: dict[str, pl.DataFrame], *, is_whole: bool) -> "Bucket":
        tables, aliases = with_own_keys(list(stored.values()))
        return cls(dict(zip(stored, tables, strict=True)), aliases, is_whole)

    def served(self) -> Counter[str]:
        return Counter({f"{name}_served": rows.height for name, rows in self.tables.items()})

    def rejections(self, faulty: pl.DataFrame, name: str) -> pl.DataFrame:
        """For rows with `part`, `row` and `reason`, the values that the input has there."""
        rows = self.tables[name].filter(pl.col("row").is_in(faulty["row"].implode()))
        rows = rows.join(faulty.select("part", "row", "reason"), on=["part", "row"], validate="1:1")
        values = [column for column in self.tables[name].columns if column not in NOT_VALUES]
        return as_rejected(rows.with_columns(keys.plates_of(rows["key"], self.aliases)), ["plate", *values])


@dataclass(frozen=True)
class Buckets:
    """Small enough to send to a worker: it names the files only."""

    files: dict[str, tuple[Path, list[RowsFile]]]
    count: int

    @classmethod
    def of(cls, extracts: Mapping[str, Extract], count: int | None) -> "Buckets":
        files = {name: (one.folder, one.files) for name, one in extracts.items()}
        if count is None:
            count = keys.parts_for(max(one.stored_rows for one in extracts.values()), MOST_ROWS)
        return cls(files, count)

    @staticmethod
    def confirm_all_served(extracts: Mapping[str, Extract], tally: Counter[str]) -> None:
        """A row that no bucket got would pass for out of scope."""
        for name, one in extracts.items():
            if tally[f"{name}_served"] != one.stored_rows:
                raise InvalidResultError(
                    f"The buckets hold {tally[f'{name}_served']} of the {one.stored_rows} rows of {name}."
                )

    def name_of(self, number: int) -> str:
        return f"{number}-of-{self.count}"

    def load(self, number: int) -> Bucket:
        return Bucket.of(self.stored(number), is_whole=self.count == 1)

    def stored(self, number: int) -> dict[str, pl.DataFrame]:
        """Pseudonyms do not yet have keys of their own."""
        slots = range(number * keys.SLOTS // self.count, (number + 1) * keys.SLOTS // self.count)
        tables = {}
        for name, (folder, files) in self.files.items():
            rows = pl.concat((file.load(folder, slots) for file in files), how="diagonal")
            if name in ("vehicles", "sample"):
                # A number in [0, 1) that is the plate's own, whatever the bucket.
                rows = rows.with_columns(lot=(pl.col("key") % 997).cast(pl.Float32) * (1 / 997))
            tables[name] = rows.rechunk()
        return tables


def load_sample(extracts: Mapping[str, Extract], types: Collection[str] = (), *, only_read: bool = False) -> Bucket:
    """A fixed share of the plates, small enough to hold at once. It is the same for any number of buckets.

    Only vehicles of the `types` count towards its size, and with `only_read` only those that have readings.
    """
    most_rows = {name: SAMPLE_VEHICLES if name == "vehicles" else SAMPLE_ROWS for name in extracts}
    parts = max(keys.parts_for(one.stored_rows, most_rows[name]) for name, one in extracts.items())
    buckets = Buckets.of(extracts, parts)
    if not types or parts == 1:
        return buckets.load(0)

    def wanted_in(number: int) -> dict[str, pl.DataFrame]:
        tables = buckets.stored(number)
        wanted = tables["vehicles"].filter(pl.col("vehicle_type").is_in(list(types))).select("key")
        if only_read:
            wanted = wanted.join(tables["odometer"], on="key", how="semi")
        return {name: rows.filter(pl.col("key").is_in(wanted["key"].implode())) for name, rows in tables.items()}

    def has_room(name: str) -> bool:
        return 2 * sum(piece[name].height for piece in pieces) <= most_rows[name]

    pieces = [wanted_in(0)]
    while len(pieces) < parts and all(map(has_room, extracts)):
        pieces += [wanted_in(number) for number in range(len(pieces), 2 * len(pieces))]
    joined = {name: pl.concat([piece[name] for piece in pieces], how="diagonal", rechunk=True) for name in extracts}
    return Bucket.of(joined, is_whole=len(pieces) == parts)
