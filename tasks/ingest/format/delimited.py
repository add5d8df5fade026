"""CSV and its kin, block by block."""

import csv
import io
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.csv

from uitstoot.schemas.errors import InputError
from uitstoot.tasks.ingest import limits
from uitstoot.tasks.ingest.format.blocks import Block, check_width, frame_of, is_no_row, width_fault
from uitstoot.tasks.ingest.format.decoding import Text
from uitstoot.tasks.ingest.format.header_row import Layout, Scorer, find_layout

BLOCK_BYTES, LAST_ROWS_BYTES = 16 << 20, 16 << 10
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
        for first, last, _ in _records(sample, self._separator):
            # Such a quote hides the header, or takes rows into it.
            hides = last == self.layout.lines or (not self.layout.score and first <= self.layout.lines)
            if hides and last > first and b"".join(lines[first - 1 : last]).count(b'"') % 2:
                raise InputError(f"{text.part.name}, line {first}: {OPEN_QUOTE}")
        self.decimal = {",": ".", ";": ","}.get(self._separator)
        self._spaced = f'{self._separator} "' in sample
        self.form = f"text with {SEPARATORS[self._separator]}, {text.encoding}"

    def blocks(self, positions: list[int], span: range | None = None) -> Iterator[Callable[[], Block]]:
        """A `span` of the file's bytes starts with a line. It is refused if it ends within a row."""
        rest, to_skip = b"", 0 if span and span.start else self.layout.lines
        for chunk in self._text.chunks(BLOCK_BYTES, span):
            if to_skip:
                *skipped, chunk = chunk.split(b"\n", to_skip)
                to_skip -= len(skipped)
                if to_skip:
                    continue
            cut = _last_row_end(rest, chunk, self._separator)
            if cut:
                yield partial(self._parse, b"".join((rest, memoryview(chunk)[:cut])), positions)
            rest = chunk[cut:] if cut else rest + chunk
            if len(rest) > 2 * limits.LINE_BYTES:
                break
        if span and span.stop < self._text.part.path.stat().st_size and (rest or to_skip):
            raise InputError(f"{self._text.part.name}: byte {span.stop} lies within a row.")
        if rest:
            yield partial(self._parse_with_python, rest, positions)

    def _parse(self, block: bytes, positions: list[int]) -> Block:
        """Arrow parses a block in which each line is a row. What it cannot settle goes to Python, which is slow."""
        lines, step = _count(block, "\n", len(block)), limits.LINE_BYTES // 2
        may_be_long = any(block.find(b"\n", at, at + step) < 0 for at in range(0, len(block), step))
        open_quote = block.count(b'"', block.rfind(b"\n", 0, -1) + 1) % 2
        if self._spaced or open_quote or may_be_long:
            return self._parse_with_python(block, positions)
        cells, ragged = _parse_with_arrow(block, self._separator, len(self.layout.header), positions)
        if cells.height + len(ragged) != lines:
            return self._parse_with_python(block, positions)

        rows = np.delete(np.arange(1, lines + 1, dtype=np.uint32), [row - 1 for row in ragged])
        cells = cells.select(pl.Series("row", rows), pl.lit(None, pl.String).alias("fault"), pl.all())
        # An empty row and a footer fill one cell at the most, and so not both of the first two.
        filled = [(pl.col(str(at)).str.len_bytes() > 0).fill_null(False) for at in positions]
        sparse = cells.filter(~pl.all_horizontal(filled[:2])).filter(pl.sum_horizontal(filled) <= 1)
        if odd := [*ragged, *sparse["row"]]:
            physical = block.split(b"\n")
            again = frame_of([(row, self._split(physical[row - 1])) for row in odd], self.layout.header, positions)
            cells = pl.concat([cells.join(sparse, on="row", how="anti"), again]).sort("row")
        return Block(cells, lines, len(block))

    def _split(self, line: bytes) -> list[str]:
        return next(csv.reader([line.decode()], delimiter=self._separator, skipinitialspace=True), [])

    def _parse_with_python(self, block: bytes, positions: list[int]) -> Block:
        header, physical = self.layout.header, block.split(b"\n")
        unfinished = physical[-1] != b""
        if long := [at for at, line in enumerate(physical, 1) if len(line) > limits.LINE_BYTES]:
            return Block(frame_of([], header, positions), 0, refusal=(long[0], LONG_LINE))
        rows, refusal = [], None
        for first, last, cells in _records(block.decode(), self._separator):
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


def _parse_with_arrow(block: bytes, separator: str, width: int, positions: list[int]) -> tuple[pl.DataFrame, list[int]]:
    """The cells of the rows that have this width, and the numbers of the other rows."""
    ragged, wanted = [], list(map(str, positions))

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        ragged.append(row.number)
        return "skip"

    table = pyarrow.csv.read_csv(
        pa.py_buffer(block),
        # Only without threads does Arrow know a row's number. The blocks are parsed side by side instead.
        read_options=pyarrow.csv.ReadOptions(
            column_names=list(map(str, range(width))), use_threads=False, block_size=len(block)
        ),
        parse_options=pyarrow.csv.ParseOptions(
            delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
        ),
        convert_options=pyarrow.csv.ConvertOptions(
            check_utf8=False,
            include_columns=wanted,
            column_types=dict.fromkeys(wanted, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        ),
    )
    return pl.DataFrame(table), ragged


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
    layout.is_text = True
    if layout.lines:
        layout.lines = records[layout.lines - 1][1]
    return layout


def _count(text: bytes, sign: str, end: int) -> int:
    """Many times faster than `bytes.count`, in pieces that stay in the processor's cache."""
    data, step = np.frombuffer(text, np.uint8, end), 1 << 18
    return sum(int(np.count_nonzero(data[at : at + step] == ord(sign))) for at in range(0, end, step))


def _last_row_end(rest: bytes, chunk: bytes, separator: str) -> int:
    """Just past the chunk's last line end that is not within a quoted cell, or 0. `rest` starts a row."""
    end = chunk.rfind(b"\n") + 1
    if not end or not (b'"' in rest or b'"' in chunk):
        return end

    def open_bytes(within_bytes: int) -> int:
        if end <= within_bytes:
            return _open_row_bytes(rest + chunk[:end], separator)
        return _open_row_bytes(chunk[chunk.find(b"\n", end - within_bytes) + 1 : end], separator)

    # Counting is quick, but a stray quote, as in 17" rims, misleads it either way. So it only raises suspicion.
    is_odd = (rest.count(b'"') + _count(chunk, '"', end)) % 2
    return max(end - open_bytes(limits.LINE_BYTES), 0) if is_odd or open_bytes(LAST_ROWS_BYTES) else end


def _open_row_bytes(lines: bytes, separator: str) -> int:
    """The length of the last row of these whole lines if a quote in it is still open, and else 0."""
    # One more line is a record of its own, unless it lies within a quote.
    *_, (first, last, _) = _records(f"{lines.decode()}.", separator)
    return sum(len(line) + 1 for line in lines.split(b"\n")[first - 1 : last - 1])
