"""Numbers as people write them. The decimal mark is decided per column, never per cell."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from uitstoot.schemas.notes import Note, assumption
from uitstoot.tasks.ingest.declaring import UndeclaredError, doubt, line
from uitstoot.tasks.ingest.spec import Column

EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
MARKS = {"point": ".", "comma": ","}
MARK_NAMES = {mark: name for name, mark in MARKS.items()}


def _pattern(decimal: str) -> str:
    group = "[ ',]" if decimal == "." else "[ '.]"
    return rf"^[+-]?(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)?([{decimal}]\d*)?([eE][+-]?\d+)?$"


def tidy(text: pl.Series, column: Column) -> pl.Series:
    """Without padding, a mark for provisional, or the column's own unit."""
    tidied = text.str.normalize("NFKC").str.strip_chars().str.replace_many(["−", "’"], ["-", "'"])
    units = [unit for unit in ("kg", "km", "g/km") if (column.spelling.units or {}).get(unit.replace("/", "")) == 1]
    return tidied.str.replace(rf"(\d)\s*(\*+{''.join('|' + unit for unit in units)})$", "${1}")


def parse(tidied: pl.Series, decimal: str) -> pl.Series:
    plain = tidied.str.replace_all(r"[ ',]" if decimal == "." else r"[ '.]", "").str.replace(",", ".", literal=True)
    return plain.cast(pl.Float64, strict=False).set(~tidied.str.contains(_pattern(decimal)).fill_null(False), None)


@dataclass
class Evidence:
    """What the values of a column prove about its decimal mark."""

    point: int = 0
    comma: int = 0
    either: int = 0
    example: str = ""
    plain_below_1000: int = 0
    plain_from_1000: int = 0

    def add(self, tidied: pl.Series) -> None:
        marked = tidied.filter(tidied.str.contains(r"\d[.,]|[.,]\d"))
        as_point, as_comma = marked.str.contains(_pattern(".")), marked.str.contains(_pattern(","))
        self.point += int((as_point & ~as_comma).sum())
        self.comma += int((as_comma & ~as_point).sum())
        either = marked.filter(marked.str.contains(EITHER_WAY))
        self.either += len(either)
        self.example = self.example or (either[0] if len(either) else "")
        self.plain_below_1000 += int(tidied.str.contains(r"^[1-9]\d{0,2}$").sum())
        self.plain_from_1000 += int(tidied.str.contains(r"^\d{4,}$").sum())

    def proven(self) -> str | None:
        if self.point == self.comma == 0:
            return None
        return "." if self.point >= self.comma else ","


def decide(
    column: Column,
    own: Evidence,
    siblings: Iterable[Evidence],
    asked: str | None,
    convention: str | None,
    file: str,
) -> tuple[str, Note | None]:
    """The decimal mark, and the assumption that it rests on if the column does not prove it."""
    if min(own.point, own.comma) > 0.1 * max(own.point, own.comma):
        if asked:
            return asked, None
        raise UndeclaredError(
            f"{file}: {column.name} mixes decimal points and decimal commas.\n"
            "Write its numbers one way, or choose with --decimal point or --decimal comma.",
            _declared(own.proven()),
        )
    if proven := own.proven():
        return proven, None
    if not own.either:
        return asked or ".", None
    mark = "." if "." in own.example else ","
    other = "," if mark == "." else "."
    if isinstance(column.maximum, int | float) and column.maximum <= 1000:
        return mark, None
    if asked:
        return asked, None
    if column.spelling.kind != "number":
        return other, None
    beside = {proven for sibling in siblings if (proven := sibling.proven())}
    if len(beside) == 1:
        return beside.pop(), None
    if own.plain_from_1000:
        return mark, None
    # Decimals are written for all values or trimmed at random; only grouping leaves just the small ones bare.
    looks_grouped = own.either >= 3 and own.plain_below_1000 > 0
    if mark == convention and not looks_grouped:
        decimal = mark
    elif mark != convention and looks_grouped:
        decimal = other
    else:
        raise UndeclaredError(
            f"{file}: in {column.name}, {own.example} may have decimals or grouped thousands, and no other "
            "value tells.\nName the decimal mark with --decimal point or --decimal comma.",
            _declared(convention or mark),
        )
    value = parse(pl.Series([own.example]), decimal).item()
    text = (
        f"{file}: {own.example} in {column.name} was read as {value:g}. "
        f"If that is wrong, add --decimal {MARK_NAMES['.' if decimal == ',' else ',']}."
    )
    return decimal, doubt(assumption("decimal_mark", text), _declared(decimal))


def _declared(likelier: str | None) -> str:
    return line("decimal", *sorted(MARKS, key=lambda name: MARKS[name] != likelier))
