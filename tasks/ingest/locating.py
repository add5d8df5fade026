"""Finds an input: `--input`, else in the year's folder, else in the data folder."""

from pathlib import Path

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.inputs import Source
from uitstoot.schemas.names import INPUTS
from uitstoot.schemas.settings import Settings
from uitstoot.tasks.ingest.format.parts import TABLE_SUFFIXES, files_of
from uitstoot.tasks.ingest.layout.code_lists import code_lists_beside


def named_in(folder: Path, name: str) -> Path | None:
    """The one `name.<ext>` or `name/` in a folder."""

    def is_it(path: Path) -> bool:
        stem, *suffixes = path.name.lower().split(".")
        return (
            stem == name and (path.is_dir() or bool(suffixes)) and all(f".{end}" in TABLE_SUFFIXES for end in suffixes)
        )

    found = sorted(filter(is_it, folder.iterdir())) if folder.is_dir() else []
    if len(found) > 1:
        raise InputError(
            f"{folder}: {' and '.join(path.name for path in found)} could each be {name}.\n"
            "Keep one, or put parts of one table in a folder of that name."
        )
    return found[0] if found else None


def closeness(name: str, year: int, settings: Settings) -> tuple[int, Path] | None:
    """An input's path, and 0, 1 or 2 for the place where it was found."""
    if name in settings.inputs:
        files_of(settings.inputs[name])
        return 0, settings.inputs[name]
    for rank, folder in enumerate((settings.data / str(year), settings.data), 1):
        if path := named_in(folder, name):
            return rank, path
    return None


def locate(names: tuple[str, ...], year: int, settings: Settings) -> dict[str, Source]:
    """Those of the inputs that are there."""
    return {name: Source(name, found[1]) for name in names if (found := closeness(name, year, settings))}


def passed_over(years: list[int], settings: Settings) -> list[Path]:
    """Tables in the data folder that bear no input's name: a run would fall back without them."""
    folders = (settings.data, *(settings.data / str(year) for year in years))
    named = [path.absolute() for path in settings.inputs.values() if path.is_file()]
    given = {*named, *(file for path in named for file in code_lists_beside(path))}
    return [
        path
        for folder in filter(Path.is_dir, folders)
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in TABLE_SUFFIXES
        and path.name.lower().split(".")[0] not in ("", "readme", *INPUTS)
        and path.absolute() not in given
    ]


def files_behind(path: Path) -> list[Path]:
    """All files that decide what an input reads as: its parts, and their code lists."""
    return [*files_of(path), *code_lists_beside(path)]
