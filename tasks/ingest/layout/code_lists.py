"""CBS's OData tables hold keys. Their titles and units are in code lists beside the table."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from pathlib import Path, PurePath

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.spellings import fold, is_unit
from uitstoot.tasks.ingest.format.blocks import RawTable, all_cells, as_text
from uitstoot.tasks.ingest.format.detection import open_tables
from uitstoot.tasks.ingest.format.parts import TABLE_SUFFIXES, Part, parts_of

# By folded column.
Record = Mapping[str, str]
FINAL = ("definitief", "definitive", "final")
VERSION_3, VERSION_4 = re.compile(r"(?i)(un)?typeddataset"), re.compile(r"(?i)observations")
# Such as 85347NED or 7063, and no year.
STARTS_WITH_ID = re.compile(r"(?i)(\d{4,5}(ned|eng)|(?!19|20)\d{4})(?=[_.-])")
# What else a service has of a table. It is no list of codes, and no part of the table.
ABOUT_THE_TABLE = re.compile(r"(?i)(tableinfos?|properties|dimensions|groups|metadata)\.")
KEYS = ("key", "identifier")


@dataclass(frozen=True)
class Description:
    # The titles of a topic's groups, and then its own.
    path: tuple[str, ...]
    unit: str


@dataclass(frozen=True)
class CodeLists:
    # By folded name, such as `perioden` or `periodencodes`. A list is read when it is needed.
    lists: Mapping[str, Callable[[], Sequence[Record]]] = field(default_factory=dict)

    def _records(self, *names: str) -> Sequence[Record]:
        return next((self.lists[name]() for name in names if name in self.lists), [])

    def _codes(self, dimension: str) -> dict[str, Record]:
        return {_key(one): one for one in self._records(fold(dimension), f"{fold(dimension)}codes")}

    def titles(self, dimension: str) -> dict[str, str]:
        codes = self._codes(dimension)
        if codes and not any(key and "title" in one for key, one in codes.items()):
            raise InputError(f"The code list of {dimension} needs the columns Key and Title. Download it again.")
        return {key: one["title"] for key, one in codes.items() if "title" in one}

    def starred(self, periods: str) -> dict[str, str]:
        """The key of each period that is not final, with the star that a StatLine download gives it."""
        return {
            key: f"{key}*" for key, one in self._codes(periods).items() if fold(one.get("status", "final")) not in FINAL
        }

    @cached_property
    def topics(self) -> dict[str, Description]:
        groups = {one["id"]: one for one in self._records("measuregroups", "dataproperties") if "id" in one}

        def path_of(record: Record) -> tuple[str, ...]:
            path = [record.get("title", _key(record))]
            while (record := groups.get(record.get("measuregroupid", record.get("parentid", "")), {})) and len(
                path
            ) < 10:
                path.insert(0, record.get("title", ""))
            return tuple(path)

        described = self._records("measurecodes", "dataproperties")
        return {_key(one): Description(path_of(one), one.get("unit", "")) for one in described if _key(one)}

    def header_of(self, key: str, *, as_key: bool) -> str:
        """With its unit. A key of OData 3 spells its title, and one of OData 4 does not."""
        if not (topic := self.topics.get(key)):
            return key
        name = "/".join(topic.path) if "measurecodes" in self.lists and not as_key else key
        return f"{name} ({topic.unit})" if is_unit(topic.unit) else name


def _key(record: Record) -> str:
    return next((record[name] for name in KEYS if name in record), "")


def _odata_name(file: str) -> re.Match[str] | None:
    """The word by which OData calls a table's rows."""
    return VERSION_3.search(file) or VERSION_4.search(file)


def _prefix(table: str) -> str | None:
    """What the names of a table's lists start with, such as `85405NED_`. None if its name does not tell."""
    if found := _odata_name(table):
        return table[: found.start()]
    return found[0] if (found := STARTS_WITH_ID.match(table)) else None


def code_lists_beside(table: Path) -> list[Path]:
    """Of a table that is given by its own path."""
    if (prefix := _prefix(table.name)) is None or not table.is_file():
        return []

    def is_list(name: str) -> bool:
        is_table = _odata_name(name) or name == table.name
        fits = not VERSION_4.search(table.name) or re.search(r"(?i)(codes|groups)\.", name)
        if not (name.startswith(prefix) and fits) or is_table:
            return False
        # Beside a table that only has its id in its name, other tables may have it too.
        return bool(_odata_name(table.name)) or all(map(_is_list, parts_of(table.with_name(name))))

    return [
        file
        for file in sorted(table.parent.iterdir())
        if file.suffix.lower() in TABLE_SUFFIXES and file.is_file() and is_list(file.name)
    ]


def with_code_lists(parts: Sequence[Part], path: Path) -> dict[Part, CodeLists]:
    """The parts of an input that are tables, each with the lists that lie beside it in its folder or archive."""
    lists = [part for part in parts if _is_list(part)] if len(parts) > 1 else []
    if len(lists) == len(parts):
        raise InputError(f"{path}: it holds code lists, and not their table. Put that beside them.")
    outside = {fold(_stem(file.name, path.name)): partial(_records_in, file) for file in code_lists_beside(path)}
    found = {}
    for table in (part for part in parts if part not in lists):
        place = PurePath(table.name)
        near = (one for one in lists if PurePath(one.name).parent == place.parent)
        inside = {fold(_stem(PurePath(one.name).name, place.name)): partial(_records_of, one) for one in near}
        found[table] = CodeLists({name: cache(read) for name, read in (outside | inside).items()})
    return found


def _stem(name: str, table: str) -> str:
    return name.removeprefix(_prefix(table) or "").lstrip("_-").split(".")[0]


def _is_list(part: Part) -> bool:
    name = PurePath(part.name).name
    if _odata_name(name):
        return False
    if ABOUT_THE_TABLE.search(name):
        return True
    with suppress(InputError):
        header = set(map(fold, _opened(part).layout.header))
        return "title" in header and not header.isdisjoint(KEYS)
    return False


def _opened(part: Part) -> RawTable:
    return open_tables(part, lambda row: len({*KEYS, "id", "title"} & set(map(fold, row))))[0]


def _records_in(file: Path) -> list[Record]:
    return [record for part in parts_of(file) for record in _records_of(part)]


def _records_of(part: Part) -> list[Record]:
    table = _opened(part)
    cells = all_cells(table, part.name)
    # pandas saves a column of ids with blanks as 2.0.
    columns = {
        fold(name): as_text(cells[str(at)]).str.strip_chars().str.replace(r"^(\d+)\.0$", "$1")
        for at, name in enumerate(table.layout.header)
    }
    return [
        {name: cell for name, cell in zip(columns, row, strict=True) if cell}
        for row in zip(*columns.values(), strict=True)
    ]
