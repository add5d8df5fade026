"""A table before its cells are understood. Every form of file yields this."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.spellings import UNITS, fold
from uitstoot.tasks.ingest import limits

# How many of the wanted columns a row would name, if it were the header.
Scorer = Callable[[Sequence[str]], int]
FOOTERS = ("bron", "source", "©", "*", "#", "note", "noot", "voetnoot", "toelichting", "\x1a")


@dataclass
class Block:
    """Some rows: `row` counted from the block's start, `fault`, and the cells under their positions."""

    cells: pl.DataFrame
    lines: int
    size_bytes: int = 0
    # A row and what is wrong there, if the whole file must be refused.
    refusal: tuple[int, str] | None = None
    # If set, `cells` holds only the plain lines, already typed. This parses all lines but those it is given.
    parse_rest: "Callable[[pl.Series], Block] | None" = None


@dataclass
class Layout:
    header: list[str]
    titles: list[str] = field(default_factory=list)
    lines: int = 0
    score: int = 0


class RawTable(Protocol):
    layout: Layout
    # "line" or "record": what `row` counts.
    counts: str
    # The decimal mark that this form of file implies, if any.
    decimal: str | None

    def form(self) -> str: ...

    def blocks(self, positions: list[int]) -> Iterator[Callable[[], Block]]:
        """The blocks, as work still to do, so that several can be parsed at once."""
        ...


def check_width(name: str, columns: int) -> None:
    if columns > limits.COLUMNS:
        raise InputError(f"{name}: it has more than the limit of {limits.COLUMNS:,} columns. Keep fewer.")


def find_layout(rows: Sequence[Sequence[str]], scorer: Scorer) -> Layout:
    """The row that names most of the columns, with a second header row or a row of units under it."""
    best, best_rank = Layout([]), (-1, 0)
    for number, row in enumerate(rows):
        cells = [cell.strip() for cell in row]
        below = [cell.strip() for cell in rows[number + 1]] if number + 1 < len(rows) else []
        if not any(cells):
            continue
        candidates = [(cells, 1)]
        if _holds_units(cells, below):
            candidates.insert(0, (_with_units(cells, below), 2))
        elif len(below) == len(cells) and any(below) and "" in cells[1:]:
            candidates.append((_with_subheaders(cells, below), 2))
        for header, depth in candidates:
            score = scorer(header)
            # With nothing recognised, the widest row is the best guess for the error message.
            rank = (score, 0 if score else len(header))
            if rank > best_rank:
                titles = [" ".join(filter(None, title)) for title in rows[:number]]
                best, best_rank = Layout(header, titles, number + depth, score), rank
    return best


def _holds_units(header: list[str], below: list[str]) -> bool:
    named = [cell for name, cell in zip(header, below, strict=False) if name and fold(cell)]
    # StatLine puts the dimensions' names in the row of units, under empty cells.
    return bool(named) and all(fold(cell) in UNITS for cell in named)


def _with_units(header: list[str], below: list[str]) -> list[str]:
    units = below + [""] * (len(header) - len(below))
    return [
        f"{name} ({unit.strip('()[]')})" if name and fold(unit) else name or unit
        for name, unit in zip(header, units, strict=False)
    ]


def _with_subheaders(header: list[str], below: list[str]) -> list[str]:
    """As in table B1.3: a vehicle type above several fuels."""
    merged, above = [], ""
    for name, sub in zip(header, below, strict=True):
        above = name or above
        merged.append(f"{above} - {sub}" if above and sub else name or sub)
    return merged


def is_no_row(cells: Sequence[str]) -> bool:
    """An empty line, or a footer such as `Bron: CBS`."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if len(filled) != 1:
        return not filled
    text = filled[0].casefold()
    # A word alone may be a plate.
    return text.startswith(FOOTERS) and not text.isalnum()


def width_fault(cells: Sequence[str], header: Sequence[str]) -> str | None:
    if any(cell.strip() for cell in cells[len(header) :]):
        return "it has more fields than the header"
    if any(header[len(cells) :]):
        return "it has fewer fields than the header"
    return None


def frame_of(rows: Iterable[tuple[int, Sequence[str]]], header: list[str], positions: list[int]) -> pl.DataFrame:
    """The cells of rows that Python has split: the slow path, for what polars cannot parse."""
    kept = [
        (
            number,
            width_fault(cells, header),
            *(cells[at] or None if at < len(cells) else None for at in positions),
        )
        for number, cells in rows
        if not is_no_row(cells)
    ]
    schema = {"row": pl.UInt32, "fault": pl.String} | {str(at): pl.String for at in positions}
    return pl.DataFrame(kept, schema=schema, orient="row")


def number_text(number: float) -> str:
    """A number that the file stores as one, as text that cannot be taken for grouped thousands."""
    if number % 1 == 0:
        return str(int(number))
    text = repr(number)
    return text + "0" if text[-4:-3] == "." and "e" not in text else text
