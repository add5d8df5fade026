"""Finds the header among a file's first rows, below any titles."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from uitstoot.schemas.spellings import UNITS, fold

# How many of the wanted columns a row would name, if it were the header.
Scorer = Callable[[Sequence[str]], int]


@dataclass
class Layout:
    header: list[str]
    titles: list[str] = field(default_factory=list)
    lines: int = 0
    score: int = 0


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
