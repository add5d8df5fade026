"""Amounts and years as people read them."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import islice
from typing import Any, TypeVar

from uitstoot.schemas.manifest import Manifest
from uitstoot.schemas.names import FIRST_YEAR, FLOWS, LAST_YEAR
from uitstoot.schemas.notes import Note

Item = TypeVar("Item")


def figure(value: float, digits: int = 4) -> str:
    """At least so many significant digits, with grouped thousands."""
    if isinstance(value, int) or value == 0:
        return f"{value:,.0f}"
    if abs(value) < 1e-5:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def scale_for(value: float, unit: str) -> tuple[float, str]:
    """The divisor and unit that the reports use for an amount of this size."""
    if unit in ("kg", "l", "km") and abs(value) >= 1e7:
        return 1e6, f"mln {unit}"
    return (1e3, "t") if unit == "kg" and abs(value) >= 2e4 else (1, unit)


def amount(value: float, unit: str) -> str:
    if unit == "%":
        return f"{value:z.1f}%"
    divisor, shown = scale_for(value, unit)
    return f"{figure(value if divisor == 1 else value / divisor)} {shown}".rstrip()


def with_sign(shown: str) -> str:
    """A change, as `figure` or `amount` gives it. Nothing has no sign."""
    return shown if shown.split()[0] == "0" or not shown[0].isdigit() else f"+{shown}"


def spans(years: Iterable[int]) -> str:
    """Such as "1990, 2005-2014"."""
    given = set(years)
    firsts, lasts = (sorted(year for year in given if year + step not in given) for step in (-1, 1))
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))


def years_of_spans(texts: Iterable[str]) -> list[int]:
    return sorted({year for text in texts for year in _years_of_span(text)})


def years_in_setting(value: object) -> list[int]:
    """From 2011, "2005-2014", or a list of such."""
    return years_of_spans(map(str, value if isinstance(value, list | tuple) else [value]))


def _years_of_span(text: str) -> list[int]:
    """Raises ValueError for what is not like "2011" or "2005-2014"."""
    found = re.fullmatch(r"([0-9]{4})(?:[-–]([0-9]{4}))?", text)
    first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
    if not FIRST_YEAR <= first <= last <= LAST_YEAR:
        raise ValueError(f"{text!r} is no year from {FIRST_YEAR} to {LAST_YEAR}, and no range such as 2005-2014")
    return list(range(first, last + 1))


def notes_by_years(notes: Iterable[tuple[str, int, Note]]) -> list[Note]:
    """From each note's flow and year. One that holds for several years stands once."""
    return [note.about(subject) for note, subject in _subjects(notes)]


def by_years(texts: Iterable[tuple[str, int, str]]) -> list[str]:
    return [f"{subject}: {text}" for text, subject in _subjects(texts)]


def _subjects(items: Iterable[tuple[str, int, Item]]) -> list[tuple[Item, str]]:
    years = defaultdict(list)
    for flow, year, item in sorted(items, key=lambda one: list(FLOWS).index(one[0])):
        years[flow, item].append(year)
    return [(item, f"{flow} {spans(its)}") for (flow, item), its in years.items()]


def first_of(names: Collection[str], most: int) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(islice(names, most)) + more


def either(names: Iterable[str]) -> str:
    *first, last = names
    return f"{', '.join(first)} or {last}" if first else last


def counted(number: int, thing: str) -> str:
    return f"1 {thing}" if number == 1 else f"{number:,} {thing}s"


def in_words(headline: Mapping[str, Any]) -> tuple[str, str]:
    sign = "+" if headline.get("signed") and headline["value"] > 0 else ""
    return headline["label"], sign + amount(headline["value"], headline["unit"])


def headlines(manifest: Manifest) -> list[tuple[str, str]]:
    return [in_words(one) for one in manifest.figures.get("headlines", [])]


def main_figure(manifest: Manifest) -> str:
    """Such as "mineral oil 59.18 t". An interval takes two headlines."""
    (label, shown), *others = headlines(manifest) or [("no figure", "")]
    return f"{label} {shown}".strip() + (f" to {others[0][1]}" if manifest.flow == "uncertainty" else "")


def marked_figure(manifest: Manifest) -> str:
    return f"SYNTHETIC: {main_figure(manifest)}" if manifest.synthetic else main_figure(manifest)
