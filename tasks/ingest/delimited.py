"""CSV and its kin, block by block."""

import csv
import io
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.fields import Kind
from uitstoot.tasks.ingest import limits
from uitstoot.tasks.ingest.decoding import Text
from uitstoot.tasks.ingest.fields import Lines, count_fields
from uitstoot.tasks.ingest.raw import (
    Block,
    Layout,
    Scorer,
    check_width,
    find_layout,
    frame_of,
    is_no_row,
    width_fault,
)

BLOCK_BYTES = 24 << 20
# Below this, loading the compiled scanner takes longer than it saves.
SCAN_FROM_BYTES = 16 << 20
SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
CUT_OFF = "the file ends inside a row, so the download was probably cut off.\nDownload it again."
OPEN_QUOTE = "a quote opens here and does not close in its row.\nClose or remove it."
LONG_LINE = f"the line is longer than the limit of {limits.LINE_BYTES >> 20} MiB.\nIs this the right file?"
csv.field_size_limit(max(csv.field_size_limit(), 4 * BLOCK_BYTES))


class Delimited:
    counts = "line"

    def __init__(self, text: Text, scorer: Scorer) -> None:
        self._text = text
        head = next(text.chunks(2 * limits.LINE_BYTES), b"")
        lines = head.split(b"\n", limits.HEADER_WITHIN_LINES)[: limits.HEADER_WITHIN_LINES]
        for number, line in enumerate(lines, 1):
            if len(line) > limits.LINE_BYTES:
                raise InputError(f"{text.part.name}, line {number}: {LONG_LINE}")
        sample = b"\n".join(lines).decode()
        layouts = {mark: _layout(sample, mark, scorer, text.part.name) for mark in SEPARATORS}
        self._separator = max(layouts, key=lambda mark: (layouts[mark].score, len(layouts[mark].header)))
        self.layout = layouts[self._separator]
        self.decimal = {",": ".", ";": ","}.get(self._separator)
        self._spaced = f'{self._separator} "' in sample

    def form(self) -> str:
        return f"text with {SEPARATORS[self._separator]}, {self._text.encoding}"

    def blocks(self, positions: list[int], kinds: Mapping[int, Kind] | None = None) -> Iterator[Callable[[], Block]]:
        """With the columns' `kinds`, the plain lines of a large file come typed."""
        rest, to_skip = b"", self.layout.lines
        scans = kinds and not self._spaced and self._text.part.path.stat().st_size >= SCAN_FROM_BYTES
        parse = partial(self._scan, kinds) if kinds and scans else self._parse
        for chunk in self._text.chunks(BLOCK_BYTES):
            if to_skip:
                *skipped, chunk = chunk.split(b"\n", to_skip)
                to_skip -= len(skipped)
                if to_skip:
                    continue
            cut = _last_row_end(chunk, rest.count(b'"'))
            if cut:
                yield partial(parse, b"".join((rest, memoryview(chunk)[:cut])), positions)
            rest = chunk[cut:] if cut else rest + chunk
            if len(rest) > 2 * limits.LINE_BYTES:
                break
        if rest:
            yield partial(self._parse_with_python, rest, positions)

    def _scan(self, kinds: Mapping[int, Kind], block: bytes, positions: list[int]) -> Block:
        from uitstoot.tasks.ingest.scanning import scan

        scanned = scan(block, self._separator, [kinds.get(at) for at in range(len(self.layout.header))])
        if not scanned or 2 * scanned.cells.height < len(scanned.ends):
            return self._parse(block, positions)
        bounds = np.pad(scanned.ends, (1, 0))
        if np.diff(bounds).max() > limits.LINE_BYTES:
            return self._parse(block, positions)

        def parse_rest(done: pl.Series) -> Block:
            lines = np.delete(np.arange(len(scanned.ends), dtype=np.uint32), done.to_numpy() - 1)
            rest = self._parse(b"".join(block[bounds[at] : bounds[at + 1]] for at in lines), positions)
            return Block(rest.cells.with_columns(row=pl.Series(lines + 1).gather(rest.cells["row"] - 1)), 0)

        cells = scanned.cells.with_columns(fault=pl.lit(None, pl.String))
        return Block(cells, len(scanned.ends), len(block), parse_rest=parse_rest)

    def _parse(self, block: bytes, positions: list[int]) -> Block:
        lines = None if self._spaced else count_fields(block, self._separator)
        cells = self._parse_with_polars(block, lines, positions) if lines else None
        if lines is None or cells is None:
            return self._parse_with_python(block, positions)
        return Block(cells, len(lines.ends), len(block))

    def _parse_with_polars(self, block: bytes, lines: Lines, positions: list[int]) -> pl.DataFrame | None:
        header = self.layout.header
        if np.diff(lines.ends, prepend=0).max() > limits.LINE_BYTES:
            return None
        try:
            cells = (
                pl.scan_csv(
                    block,
                    has_header=False,
                    separator=self._separator,
                    schema={str(at): pl.String for at in range(len(header))},
                    truncate_ragged_lines=True,
                )
                .select(map(str, positions))
                .collect()
            )
        except pl.exceptions.PolarsError:
            return None
        if cells.height != len(lines.ends):
            return None
        odd = lines.fields != len(header)
        # An empty row and a footer fill one cell at the most.
        filled = pl.sum_horizontal((pl.all().str.len_bytes() > 0).cast(pl.UInt16))
        odd |= cells.select(filled <= min(1, cells.width - 1)).to_series().to_numpy()
        cells = cells.select(
            pl.int_range(1, pl.len() + 1, dtype=pl.UInt32).alias("row"),
            pl.lit(None, pl.String).alias("fault"),
            pl.all(),
        )
        if not odd.any():
            return cells
        rows = [
            (int(at) + 1, self._split(block[lines.ends[at - 1] + 1 if at else 0 : lines.ends[at]]))
            for at in np.flatnonzero(odd)
        ]
        return pl.concat([cells.filter(pl.Series(~odd)), frame_of(rows, header, positions)]).sort("row")

    def _split(self, line: bytes) -> list[str]:
        return next(csv.reader([line.decode()], delimiter=self._separator, skipinitialspace=True), [])

    def _parse_with_python(self, block: bytes, positions: list[int]) -> Block:
        header, physical = self.layout.header, block.split(b"\n")
        unfinished = physical[-1] != b""
        refusal = next(((at, LONG_LINE) for at, line in enumerate(physical, 1) if len(line) > limits.LINE_BYTES), None)
        rows: list[tuple[int, list[str]]] = []
        for first, last, cells in [] if refusal else _records(block.decode(), self._separator):
            ragged = width_fault(cells, header) is not None
            open_quote = sum(line.count(b'"') for line in physical[first - 1 : last]) % 2 == 1
            if unfinished and last == len(physical) and first == last and not is_no_row(cells):
                cut_in_quotes = open_quote and self._split(physical[-1] + b'"') == cells
                if cut_in_quotes or any(header[len(cells) :]):
                    refusal = (first, CUT_OFF)
            swallows_rows = any(self._is_row(line) for cell in cells for line in cell.split("\n")[1:])
            if last > first and (ragged or open_quote or swallows_rows):
                refusal = (first, OPEN_QUOTE)
                break
            rows.append((first, cells))
        return Block(frame_of(rows, header, positions), len(physical) - (not unfinished), len(block), refusal)

    def _is_row(self, line: str) -> bool:
        return line.count(self._separator) >= len(self.layout.header) - 1 > 1


def _records(text: str, separator: str) -> Iterator[tuple[int, int, list[str]]]:
    """Each record with its first and last line."""
    reader = csv.reader(io.StringIO(text, newline="\n"), delimiter=separator, skipinitialspace=True)
    first = 1
    for cells in reader:
        yield first, reader.line_num, cells
        first = reader.line_num + 1


def _layout(sample: str, separator: str, scorer: Scorer, name: str) -> Layout:
    records = list(_records(sample, separator))
    check_width(name, max((len(cells) for _, _, cells in records), default=0))
    layout = find_layout([cells for _, _, cells in records], scorer)
    if layout.lines:
        layout.lines = records[layout.lines - 1][1]
    return layout


def _last_row_end(chunk: bytes, quotes_before: int) -> int:
    """Just past the last line end that is not between quotes. A stray quote leaves the last line end."""
    last = end = chunk.rfind(b"\n")
    if last < 0 or not (quotes_before or b'"' in chunk):
        return last + 1
    data, step = np.frombuffer(chunk, np.uint8, end), 1 << 18
    # In pieces that stay in the processor's cache.
    quotes = quotes_before + sum(np.count_nonzero(data[at : at + step] == ord('"')) for at in range(0, end, step))
    while quotes % 2:
        earlier = chunk.rfind(b"\n", 0, end)
        if earlier < 0 or last - earlier > limits.LINE_BYTES:
            return last + 1
        quotes -= chunk.count(b'"', earlier, end)
        end = earlier
    return end + 1
