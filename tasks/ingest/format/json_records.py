"""JSON and JSON Lines, record by record."""

import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import Any

import ijson

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest import limits
from uitstoot.tasks.ingest.format.blocks import Block, check_width, frame_of, number_text
from uitstoot.tasks.ingest.format.decoding import Text
from uitstoot.tasks.ingest.format.header_row import Layout

BLOCK_RECORDS, PIECE_BYTES = 50_000, 1 << 16
DEPTH_STEPS = {"start_map": 1, "start_array": 1, "end_map": -1, "end_array": -1}
# What scripts write between texts, and strict JSON lacks: a comma too few or too many, and Python's floats.
AS_STRICT_JSON = {rb"([}\]])(?=\s*[\[{])": rb"\1,", rb",(?=\s*\])": b"", rb"NaN": b"null", rb"Infinity": b"1e999"}
HALF_A_CHARACTER = rb"\\u(?i:(?<!\\ud[89ab]..\\u)d[c-f]..)"


class Records:
    counts = "record"
    decimal: str | None = "."

    def __init__(self, text: Text) -> None:
        self._text, self._name, self.form = text, text.part.name, f"JSON, {text.encoding}"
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
        self.layout = Layout(list(self.keys))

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
        """The items of arrays, or values one after another, without holding the file in memory."""
        parser = ijson.basic_parse_coro(events := ijson.sendable_list())
        # Only a first object can be a whole document, around the records.
        builder, depth, room_bytes = ijson.ObjectBuilder(), 0, limits.JSON_DOCUMENT_BYTES
        try:
            for piece in _strict(self._as_one_array()):
                parser.send(piece)
                # Without an event, the piece lies inside one long text.
                room_bytes = (room_bytes if events else min(room_bytes, limits.JSON_RECORD_BYTES)) - len(piece)
                if room_bytes < 0:
                    raise self._broken()
                for event, value in events:
                    if not depth and event in ("start_array", "end_array"):
                        continue
                    builder.event(event, value)
                    depth += DEPTH_STEPS.get(event, 0)
                    if not depth:
                        room_bytes = limits.JSON_RECORD_BYTES
                        yield builder.value
                    elif depth > limits.JSON_DEPTH:
                        raise InputError(
                            f"{self._name}: the JSON is nested past the limit of {limits.JSON_DEPTH} levels. "
                            "Give a flat table."
                        )
                events.clear()
            parser.close()
        # The library's message quotes the text, and so may quote a plate. An outsize number raises the others.
        except (ijson.JSONError, ValueError, ArithmeticError, SystemError):
            raise self._broken() from None

    def _as_one_array(self) -> Iterator[bytes]:
        """In pieces that end before a comma or colon, so that none splits what `_strict` mends."""
        rest = b"["
        for chunk in self._text.chunks(PIECE_BYTES):
            text = rest + chunk
            cut = max(text.rfind(b","), text.rfind(b":"), len(text) - PIECE_BYTES, 0)
            if cut:
                yield text[:cut]
            rest = text[cut:]
        yield rest + b"]"

    def _broken(self) -> InputError:
        return InputError(
            f"{self._name}: the JSON is broken, cut off, or has a record over the size limit.\nDownload it again."
        )


def _strict(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Leaves texts as they are. With their quotes spelt as codes, each other quote opens or closes one."""
    quotes = 0
    for piece in pieces:
        plain = piece.replace(rb"\\", rb"\u005c").replace(rb"\"", rb"\u0022")
        parts = re.sub(HALF_A_CHARACTER, b"?", plain).split(b'"')
        if outside := parts[quotes % 2 :: 2]:
            between = b'"'.join(outside)
            for loose, strict in AS_STRICT_JSON.items():
                between = re.sub(loose, strict, between)
            parts[quotes % 2 :: 2] = between.split(b'"')
        quotes += len(parts) - 1
        yield b'"'.join(parts)


def _cell(value: object) -> str:
    if isinstance(value, Decimal):
        return number_text(float(value))
    return "" if value is None else str(value)
