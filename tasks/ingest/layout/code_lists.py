"""CBS's OData tables hold keys; their titles are in code lists beside the table."""

from pathlib import Path

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.spellings import fold
from uitstoot.tasks.ingest.format.blocks import as_text
from uitstoot.tasks.ingest.format.detection import open_tables
from uitstoot.tasks.ingest.format.parts import ODATA_TABLE, TABLE_SUFFIXES, parts_of

FINAL = ("definitief", "definitive", "final")


def code_lists_beside(table: Path) -> dict[str, Path]:
    """For `85405NED_TypedDataSet.csv`, the files `85405NED_<dimension>.*`, by folded dimension."""
    found = ODATA_TABLE.search(table.name)
    if not found:
        return {}
    prefix = table.name[: found.start()]
    return {
        fold(file.name.removeprefix(prefix).split(".")[0]): file
        for file in sorted(table.parent.iterdir())
        if file.name.startswith(prefix) and file.suffix.lower() in TABLE_SUFFIXES and not ODATA_TABLE.search(file.name)
    }


def read_code_list(path: Path) -> dict[str, str]:
    """Titles by key."""
    titles = _by_key(path, "title")
    if titles is None:
        raise InputError(f"{path.name}: a code list needs the columns Key and Title. Download it again.")
    return titles


def starred_periods(path: Path) -> dict[str, str]:
    """The key of each period that is not final, with the star that a StatLine download gives it."""
    statuses = _by_key(path, "status") or {}
    return {key: f"{key}*" for key, status in statuses.items() if fold(status) not in ("", *FINAL)}


def units_by_key(path: Path) -> dict[str, str]:
    return _by_key(path, "unit") or {}


def _by_key(path: Path, column: str) -> dict[str, str] | None:
    """None if the list lacks the column."""
    values: dict[str, str] = {}
    for part in parts_of(path):
        table = open_tables(part, lambda row: len({"key", column} & set(map(fold, row))))[0]
        header = [fold(name) for name in table.layout.header]
        if not {"key", column} <= set(header):
            return None
        at = [header.index("key"), header.index(column)]
        for block in table.blocks(at):
            cells = block().cells
            pairs = pl.DataFrame([as_text(cells[str(position)]).str.strip_chars() for position in at])
            values.update(pairs.drop_nulls().iter_rows())
    return values
