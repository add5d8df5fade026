"""The parameter files: those that ship, or a user's of the same name."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.parameters import FILES
from uitstoot.schemas.settings import ReadOptions
from uitstoot.tasks.ingest.locating import named_in
from uitstoot.tasks.ingest.parts import TABLE_SUFFIXES
from uitstoot.tasks.ingest.spec import Source, TableSpec
from uitstoot.tasks.ingest.totals import Table, read_table
from uitstoot.tasks.parameter_upgrades import ADDED, upgraded

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

SHIPPED = Path(str(files("uitstoot.data")))
SPECS = {name: TableSpec(name, model, key=key) for name, (model, key) in FILES.items()}
Constants = TypeVar("Constants", bound="DataclassInstance")


def locate_parameters(names: Iterable[str], folder: Path | None) -> dict[str, Source]:
    if folder is not None:
        _check_names(folder)
    own = {name: folder and named_in(folder, name) for name in names}
    return {
        name: Source(name, path or SHIPPED / "parameters" / f"{name}.csv", shipped=not path)
        for name, path in own.items()
    }


def _check_names(folder: Path) -> None:
    """A misspelt file would be passed over, and the shipped values used without a word."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder of parameters. Check --parameters.")
    for path in sorted(folder.iterdir()):
        is_table = path.suffix.lower() in TABLE_SUFFIXES - {".txt"} and not path.name.startswith((".", "~$"))
        if is_table and path.name.lower().split(".")[0] not in FILES:
            raise InputError(
                f"{path}: no parameter file has this name.\n"
                f"Name it like the file in {SHIPPED / 'parameters'} that it replaces, or move it away."
            )


def read_parameter_file(source: Source, options: ReadOptions) -> Table:
    table = read_table(SPECS[source.name], source, options.model_copy(update={"columns": {}}))
    for reason in table.account.reasons():
        raise InputError(f"{reason.first_at}: {reason.reason}.\nEvery row of a parameter file must be valid.")
    if source.shipped or source.name not in ADDED:
        return table
    return upgraded(table, _read_shipped(locate_parameters([source.name], None)[source.name]))


@lru_cache
def _read_shipped(source: Source) -> Table:
    return read_parameter_file(source, ReadOptions())


@dataclass(frozen=True)
class Parameters:
    tables: dict[str, Table]

    @classmethod
    def read(cls, sources: dict[str, Source], options: ReadOptions) -> "Parameters":
        return cls(
            {
                name: _read_shipped(source) if source.shipped else read_parameter_file(source, options)
                for name, source in sources.items()
            }
        )

    @classmethod
    def load(cls, names: Iterable[str] = FILES, folder: Path | None = None) -> "Parameters":
        return cls.read(locate_parameters(names, folder), ReadOptions())

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.tables[name].rows.drop("part", "row")

    def error(self, name: str, problem: str) -> InputError:
        return InputError(f"{self.tables[name].source.path}: {problem}.\nMend the parameter file.")

    def constants(self, name: str, into: type[Constants]) -> Constants:
        """A file of names and values, as the dataclass whose fields they are."""
        values = dict(self[name].select("name", "value").iter_rows())
        wanted = [field.name for field in fields(into)]
        if odd := sorted(values.keys() ^ set(wanted)):
            raise self.error(name, f"it must have exactly the rows {', '.join(wanted)}; see {', '.join(odd)}")
        for key, value in values.items():
            if key.endswith("_share") and value > 1:
                raise self.error(name, f"{key} is a share, from 0 to 1, and not {value:g}")
        return into(**values)

    def require(self, name: str, rows: pl.DataFrame, column: str, values: Iterable[object]) -> pl.DataFrame:
        """A lookup that finds no parameter is an error, never a null that a sum swallows."""
        if lacking := [str(value) for value in values if value not in rows[column].to_list()]:
            raise self.error(name, f"it has no row for {column} {', '.join(lacking)}")
        return rows

    def require_whole(self, name: str, column: str, *by: str) -> None:
        """The shares in a column must add up to one."""
        sums = self[name].group_by(by or pl.lit("all rows")).agg(pl.sum(column))
        for *group, total in sums.filter((pl.col(column) - 1).abs() > 1e-9).iter_rows():
            named = " ".join(str(part) for part in group if part)
            raise self.error(name, f"{column} adds up to {total:g} for {named}, and not to 1")
