"""JSON and JSON Lines, record by record."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest import limits
from uitstoot.tasks.ingest.format.blocks import Block, check_width, frame_of, number_text
from uitstoot.tasks.ingest.format.decoding import Text
from uitstoot.tasks.ingest.format.header_row import Layout

BLOCK_RECORDS = 50_000
GAP = re.compile(r"[\s,]*")


class Records:
    counts = "record"
    decimal: str | None = "."

    def __init__(self, text: Text) -> None:
        self._text, self._name = text, text.part.name
        # RDW's API leaves empty fields out, so only all records together show the columns.
        self.keys: dict[str, None] = {}
        self.has_records, self.layout = False, Layout([])
        for record in self._records():
            self.has_records = True
            if not record.keys() <= self.keys.keys():
                self.add_keys(record)

    def add_keys(self, keys: Iterable[str]) -> None:
        self.keys.update(dict.fromkeys(keys))
        check_width(self._name, len(self.keys))
        self.layout = Layout([_cell(key) for key in self.keys])

    def form(self) -> str:
        return f"JSON, {self._text.encoding}"

    def blocks(self, positions: list[int]) -> Iterator[Callable[[], Block]]:
        records = self._records()
        while batch := list(islice(records, BLOCK_RECORDS)):
            yield partial(self._block, batch, positions)

    def _block(self, batch: list[dict[str, Any]], positions: list[int]) -> Block:
        names = list(self.keys)
        keys = [names[at] for at in positions]
        # The last cell keeps a record with none of these fields from passing for an empty row.
        rows = (
            (at, [*(_cell(record.get(key)) for key in keys), "record" if record else ""])
            for at, record in enumerate(batch, 1)
        )
        cells = frame_of(rows, [*keys, ""], list(range(len(keys))))
        cells.columns = ["row", "fault", *map(str, positions)]
        return Block(cells, len(batch))

    def _records(self) -> Iterator[dict[str, Any]]:
        for value in self._values():
            check_depth(self._name, value)
            for record in self._unwrap(value):
                if not isinstance(record, dict):
                    raise InputError(
                        f"{self._name}: this JSON is not a table. Give a list of objects, or an object a line."
                    )
                yield record

    def _unwrap(self, value: Any) -> list[Any]:
        """OData wraps its records in `value`; pandas writes an object per column."""
        if not isinstance(value, dict) or not any(isinstance(item, list | dict) for item in value.values()):
            return [value]
        if value.get("odata.nextLink") or value.get("@odata.nextLink"):
            raise InputError(f"{self._name}: this is one page of a longer OData feed. Use `uitstoot fetch cbs`.")
        if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
            names = list(map(str, value["columns"]))
            return [dict(zip(names, row, strict=False)) if isinstance(row, list) else row for row in value["data"]]
        for name in ("value", "data", "rows", "records", "results", "items"):
            if isinstance(value.get(name), list):
                return list(value[name])
        if all(isinstance(item, list | dict) for item in value.values()):
            columns = {name: dict(enumerate(item)) if isinstance(item, list) else item for name, item in value.items()}
            index = dict.fromkeys(key for column in columns.values() for key in column)
            return [{name: column.get(key) for name, column in columns.items()} for key in index]
        return [value]

    def _values(self) -> Iterator[Any]:
        """The items of an array, or values one after another, without holding the file in memory."""
        chunks = (chunk.decode() for chunk in self._text.chunks(4 << 20))
        buffer = next(chunks, "").lstrip()
        in_array = buffer.startswith("[")
        at, lines, first, decode = int(in_array), 1, not in_array, json.JSONDecoder().raw_decode
        while True:
            at = GAP.match(buffer, at).end()  # type: ignore[union-attr]  # it matches the empty text
            if buffer[at : at + 1] == ("]" if in_array else "["):
                # Pages of the API are often saved one array after another.
                at, in_array = at + 1, not in_array
                continue
            try:
                value, at = decode(buffer, at)
            except RecursionError:
                raise _too_deep(self._name) from None
            except ValueError as error:
                # Only a first object can be a whole document, around the records.
                room = limits.LINE_BYTES * (256 if first else 4)
                more = "".join(islice(chunks, 1 + (len(buffer) >> 22))) if len(buffer) - at < room else ""
                if more:
                    lines += buffer.count("\n", 0, at)
                    buffer, at = buffer[at:] + more, 0
                    continue
                if at == len(buffer) and not in_array:
                    return
                raise InputError(
                    f"{self._name}, line {lines + buffer.count(chr(10), 0, getattr(error, 'pos', at))}: the JSON "
                    "is broken, cut off, or has a record over the size limit.\nDownload it again."
                ) from None
            first = False
            yield value


def _cell(value: object) -> str:
    if isinstance(value, float):
        return number_text(value)
    text = "" if value is None else str(value)
    # JSON can spell half a character, which is no text.
    return text if text.isascii() else text.encode(errors="replace").decode()


def check_depth(name: str, value: Any) -> None:
    level = [value]
    for _ in range(limits.JSON_DEPTH + 1):
        level = [item for item in level if isinstance(item, list | dict)]
        if not level:
            return
        level = [inner for item in level for inner in (item.values() if isinstance(item, dict) else item)]
    raise _too_deep(name)


def _too_deep(name: str) -> InputError:
    return InputError(f"{name}: the JSON is nested past the limit of {limits.JSON_DEPTH} levels. Give a flat table.")
