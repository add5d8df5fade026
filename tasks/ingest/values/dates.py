"""Dates as people write them. Day first or month first is decided per column, never per cell."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import polars as pl

from uitstoot.schemas.errors import InputError
from uitstoot.schemas.notes import Note, assumption
from uitstoot.schemas.spellings import fold

TIME = r"(?:T|,? +)\d{1,2}:\d\d.*$"
DAY_AND_MONTH = r"^(\d{1,2})([-/. ])(\d{1,2})[-/. ](\d{4})$"
EXCEL_DAY_ZERO = date(1899, 12, 30)
MONTHS = {
    name: number
    for number, names in enumerate(
        ("jan", "feb", "mar maa mrt", "apr", "may mei", "jun", "jul", "aug", "sep", "oct okt", "nov", "dec"),
        1,
    )
    for name in names.split()
}


def tidy(text: pl.Series) -> pl.Series:
    """Without padding or the time of day: the date stands as written, in whatever time zone."""
    return text.str.normalize("NFKC").str.strip_chars().str.replace(TIME, "")


@lru_cache(maxsize=1 << 17)
def parse(text: str, month_first: bool) -> date | None:
    try:
        if found := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:[.,]0+)?|(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text):
            return date(*(int(part) for part in found.groups() if part))
        if found := re.fullmatch(DAY_AND_MONTH, text):
            first, second, year = int(found[1]), int(found[3]), int(found[4])
            return date(year, first, second) if month_first else date(year, second, first)
        if found := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text):
            return EXCEL_DAY_ZERO + timedelta(int(found[1]))
        # A spreadsheet that groups thousands does so for 20190913 too.
        if re.fullmatch(r"(18|19|20)([., ]\d{3}){2}", text):
            return parse(re.sub(r"\D", "", text), month_first)
        # Seconds or milliseconds since 1970, as pandas writes dates to JSON.
        if re.fullmatch(r"-?\d{11,13}|\d{9,10}", text):
            per_day = 86_400_000 if len(text.lstrip("-")) > 10 else 86_400
            return date(1970, 1, 1) + timedelta(int(text) // per_day)
        if found := re.fullmatch(r"(\d\d?)[- ]([A-Za-z]{3,9})\.?[- ](\d{4})", text):
            return date(int(found[3]), MONTHS[found[2][:3].lower()], int(found[1]))
        if found := re.fullmatch(r"([A-Za-z]{3,9})\.? (\d\d?),? (\d{4})", text):
            return date(int(found[3]), MONTHS[found[1][:3].lower()], int(found[2]))
        if found := re.fullmatch(r"(\d{4})[- ]([A-Za-z]{3,9})\.?[- ](\d\d?)", text):
            return date(int(found[1]), MONTHS[found[2][:3].lower()], int(found[3]))
    except (ValueError, KeyError):
        return None
    return None


@dataclass
class Evidence:
    """What the values of a column prove about the order of day and month."""

    day_first: int = 0
    month_first: int = 0
    example: str = ""

    def add(self, tidied: pl.Series) -> None:
        texts = tidied.filter(tidied.str.contains(DAY_AND_MONTH.replace(r"\d", "[0-9]")))
        first, second = (texts.str.extract(DAY_AND_MONTH, group).cast(pl.Int32) for group in (1, 3))
        self.day_first += int(((first > 12) & (second <= 12)).sum())
        self.month_first += int(((second > 12) & (first <= 12)).sum())
        either = texts.filter((first <= 12) & (second <= 12) & (first != second))
        self.example = self.example or (either[0] if len(either) else "")

    def proven(self) -> bool:
        return self.day_first + self.month_first > 0


def is_month_first(name: str, header: str, own: Evidence, asked: str, file: str) -> tuple[bool, Note | None]:
    """The order, and the assumption that it rests on if the column does not prove it."""
    options = "--date-order day-first or --date-order month-first"
    mixed = min(own.day_first, own.month_first) > 0.1 * max(own.day_first, own.month_first)
    if own.proven() and not mixed:
        return own.month_first > own.day_first, None
    if asked != "detect":
        return asked == "month-first", None
    if mixed:
        raise InputError(
            f"{file}: {name} mixes dates with the day first and with the month first.\n"
            f"Write them one way, or choose with {options}."
        )
    if not own.example:
        return False, None
    folded = fold(header)
    if folded.startswith("datumeerste"):
        # RDW writes its DT columns month first, and wrote the others day first until 2022.
        month_first, ground = folded.endswith("dt") and "/" in own.example, "as RDW writes this column"
    elif "." in own.example or ("-" in own.example and "datum" in folded):
        month_first, ground = False, "as is usual in the Netherlands"
    else:
        raise InputError(
            f"{file}: the dates in {name} are ambiguous: each could have the day or the month first, "
            f"such as {own.example}.\nSay which, with {options}."
        )
    order = "month" if month_first else "day"
    return month_first, assumption(
        "date_order", f"{file}: no date in {name} shows its order; it was read {order} first, {ground}."
    )
