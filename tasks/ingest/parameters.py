"""The parameter files: those that ship, or a user's of the same name."""

import fnmatch
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.inputs import Source, Table
from uitstoot.schemas.parameter_set import Parameters
from uitstoot.schemas.parameters import FILES, SHIPPED
from uitstoot.schemas.settings import ReadOptions
from uitstoot.tasks.ingest.format.parts import TABLE_SUFFIXES
from uitstoot.tasks.ingest.locating import named_in
from uitstoot.tasks.ingest.parameter_upgrades import ADDED, upgraded
from uitstoot.tasks.ingest.spec import TableSpec
from uitstoot.tasks.ingest.whole_tables import read_table

SPECS = {name: TableSpec(name, model, key=key) for name, (model, key) in FILES.items()}


def locate_parameters(patterns: Iterable[str], folder: Path | None) -> dict[str, Source]:
    if folder is not None:
        _check_names(folder)
    own = {name: folder and named_in(folder, name) for pattern in patterns for name in fnmatch.filter(FILES, pattern)}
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
        raise InputError(
            f"{reason.first_at}: {reason.quoting}{reason.choices}.\nEvery row of a parameter file must be valid."
        )
    if source.shipped or source.name not in ADDED:
        return table
    return upgraded(table, _read_shipped(locate_parameters([source.name], None)[source.name]))


@lru_cache
def _read_shipped(source: Source) -> Table:
    return read_parameter_file(source, ReadOptions())


def load_parameters(patterns: Iterable[str] = FILES, folder: Path | None = None) -> Parameters:
    return read_parameters(locate_parameters(patterns, folder), ReadOptions())


def read_parameters(sources: dict[str, Source], options: ReadOptions) -> Parameters:
    return Parameters(
        {
            name: _read_shipped(source) if source.shipped else read_parameter_file(source, options)
            for name, source in sources.items()
        }
    )
